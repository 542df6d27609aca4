"""A virtual X screen for scripts that need real windows of a known size."""

import os
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from unittest.mock import patch

from skipping import skip


@contextmanager
def x_server(width: int, height: int) -> Iterator[dict[str, str]]:
    """Gives the environment that leads Qt to it."""
    size = f"{width}x{height}x24"
    command = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-noreset", "-screen", "0", size]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server:
        assert server.stdout is not None
        try:
            yield {"DISPLAY": f":{int(server.stdout.readline())}", "QT_QPA_PLATFORM": "xcb"}
        finally:
            server.terminate()


@contextmanager
def virtual_screen(width: int, height: int) -> Iterator[None]:
    """Qt must be started inside it, and stopped before it ends. Windows and macOS use their own screen."""
    if sys.platform != "linux":
        yield
        return
    if not shutil.which("Xvfb"):
        skip("it needs Xvfb (sudo apt-get install xvfb)")
    with x_server(width, height) as environment, patch.dict(os.environ, environment):
        yield
