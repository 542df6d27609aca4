"""A virtual X screen for scripts that need real windows of a known size."""

import os
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def virtual_screen(width: int, height: int) -> Iterator[None]:
    """Qt must be started inside it, and stopped before it ends."""
    if not shutil.which("Xvfb"):
        sys.exit("This needs Xvfb: sudo apt-get install xvfb")
    command = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-screen", "0", f"{width}x{height}x24"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server:
        assert server.stdout is not None
        os.environ.update(DISPLAY=f":{int(server.stdout.readline())}", QT_QPA_PLATFORM="xcb")
        try:
            yield
        finally:
            server.terminate()
