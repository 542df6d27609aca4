"""An export or a copy in another process, so that it cannot hold up acquisition or painting."""

import logging
import multiprocessing
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from multiprocessing.connection import Connection
from pathlib import Path

from ...dsp.errors import InputError
from ...dsp.progress import Progress
from ...storage.exporters.second_copy import copy_session, verify_copy
from ...storage.exporters.selection import Choices
from ...storage.exporters.writing import export
from ...storage.session import open_session
from ..logs import failure_text, start_logging
from .formats import ALL_FORMATS

log = logging.getLogger(__name__)

# Does the work, and gives the words for its success.
Task = Callable[[Progress], str]


class _Cancelled(Exception):
    pass


class Job:
    """Call `start`, then `poll` until it is True. `outcome` then says how it went.

    `name` is a noun for messages, and `activity` the words to show meanwhile.
    """

    def __init__(self, name: str, activity: str, task: Task) -> None:
        self.name = name
        self.activity = activity
        self.share_done = 0.0
        self.outcome = f"The {name} stopped unexpectedly."
        self.has_failed = True
        self._task = task

    def start(self) -> None:
        # Forking a process that has threads is unsafe, and Windows cannot do it.
        context = multiprocessing.get_context("spawn")
        self._news, sender = context.Pipe(duplex=False)
        receiver, self._orders = context.Pipe(duplex=False)
        # Not a daemon: should the app end some other way than by its window, the work is still finished.
        self._process = context.Process(target=_work, args=(self.name, self._task, sender, receiver))
        self._process.start()
        sender.close()
        receiver.close()

    def poll(self) -> bool:
        try:
            while self._news.poll():
                kind, _, content = self._news.recv_bytes().decode().partition(" ")
                if kind == "share":
                    self.share_done = float(content)
                else:
                    self.outcome, self.has_failed = content, kind == "failed"
        except (EOFError, OSError):
            return not self._process.is_alive()
        return False

    def cancel(self) -> None:
        # The work may have ended already.
        with suppress(OSError):
            self._orders.send_bytes(b"cancel")


def export_job(session: Path, format_name: str, place: Path, choices: Choices) -> Job:
    return Job("export", "Exporting…", partial(_export, session, format_name, place, choices))


def copy_job(session: Path, parent: Path) -> Job:
    name = f"second copy of {session.name}"
    return Job(name, f"Copying {session.name} to {parent}…", partial(_copy, session, parent))


def verify_job(folder: Path) -> Job:
    return Job("check", f"Checking {folder}…", partial(_verify, folder))


def _export(session: Path, format_name: str, place: Path, choices: Choices, progress: Progress) -> str:
    notes = export(open_session(session), format_name, place, progress, choices, ALL_FORMATS)
    return "\n".join([f"Exported to {place}", *notes])


def _copy(session: Path, parent: Path, progress: Progress) -> str:
    return f"A verified copy is in {copy_session(session, parent, progress)}"


def _verify(folder: Path, progress: Progress) -> str:
    return "\n".join([f"The checksums match in {folder}", *verify_copy(folder, progress)])


def _work(name: str, task: Task, news: Connection, orders: Connection) -> None:
    told_pct = -1

    def report(share: float) -> None:
        nonlocal told_pct
        # If the app has gone, nobody is left to tell or to obey, and the work goes on.
        with suppress(EOFError, OSError):
            if orders.poll() and orders.recv_bytes():
                raise _Cancelled
            # So few messages fit in the pipe, whether or not they are read.
            if round(100 * share) > told_pct:
                told_pct = round(100 * share)
                news.send_bytes(f"share {share:.2f}".encode())

    try:
        last_word = f"ended {task(report)}"
    except (_Cancelled, KeyboardInterrupt):
        last_word = f"ended The {name} was cancelled."
    except InputError as error:
        last_word = f"failed The {name} failed: {error}"
    except Exception as error:
        start_logging()
        log.exception("The %s failed.", name)
        last_word = f"failed The {name} failed: {failure_text(error)}"
    with suppress(OSError):
        news.send_bytes(last_word.encode(errors="replace"))
