"""The process that decomposes a session's trials as they finish. It follows the journal, and not the engine.

It lowers its priority before it imports anything heavy, so it begins with the standard library alone.
"""

import json
import os
import sys
from collections.abc import Collection
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

# A trial's number and attempt.
Place = tuple[int, int]

LAST_LOOK = b"last"
_NICENESS = 10
_BELOW_NORMAL_PRIORITY_CLASS = 0x4000
_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
_LOOK_EVERY_S = 0.5


class _Orphaned(BaseException):
    """The app has gone. No handler of a trial's failure must take this for one."""


def work(folder: Path, counted: Collection[Place], news: Connection, orders: Connection) -> None:
    """Sends a JSON object as each trial is begun and ended, and an empty one when it has done all."""
    yield_processor()
    from threadpoolctl import threadpool_limits

    from ..logs import start_logging
    from .unit_queue import TrialQueue

    start_logging()
    is_last = False

    def listen(timeout_s: float = 0.0) -> None:
        nonlocal is_last
        try:
            is_last |= orders.poll(timeout_s) and orders.recv_bytes() == LAST_LOOK
        except (EOFError, OSError):
            raise _Orphaned from None

    def tell(message: dict[str, Any]) -> None:
        try:
            news.send_bytes(json.dumps(message).encode())
        except OSError:
            raise _Orphaned from None

    queue = TrialQueue(folder, counted, tell, lambda share: listen())
    # numpy may have been loaded with the program's main module, before the limits were set.
    with threadpool_limits(1), suppress(_Orphaned, KeyboardInterrupt):
        while not is_last:
            listen(0.0 if queue.step() else _LOOK_EVERY_S)
        while queue.step():
            pass
        tell({})


def yield_processor() -> None:
    """Acquisition and painting come first."""
    os.environ.update(dict.fromkeys(_THREAD_LIMITS, "1"))
    if sys.platform == "win32":
        import ctypes

        # -1 is the handle of the process itself.
        ctypes.windll.kernel32.SetPriorityClass(ctypes.c_void_p(-1), _BELOW_NORMAL_PRIORITY_CLASS)
    else:
        with suppress(OSError):
            os.nice(_NICENESS)
