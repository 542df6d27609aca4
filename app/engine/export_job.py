"""An export in another process, so that it cannot hold up acquisition or painting."""

import logging
import multiprocessing
from multiprocessing.connection import Connection
from multiprocessing.synchronize import Event
from pathlib import Path

from ...dsp.errors import InputError
from ...storage.exporters.writing import export
from ...storage.session import open_session
from ..logs import failure_text, start_logging

log = logging.getLogger(__name__)


class _Cancelled(Exception):
    pass


class ExportJob:
    """Call `poll` until it is True. `problem` is then empty if the export is complete."""

    def __init__(self, session: Path, format_name: str, folder: Path) -> None:
        self.folder = folder
        self.share_done = 0.0
        self.problem = "The export stopped unexpectedly."
        # Forking a process that has threads is unsafe, and Windows cannot do it.
        context = multiprocessing.get_context("spawn")
        self._cancelling = context.Event()
        self._news, sender = context.Pipe(duplex=False)
        arguments = (session, format_name, folder, sender, self._cancelling)
        self._process = context.Process(target=_work, args=arguments, daemon=True)
        self._process.start()
        sender.close()

    def poll(self) -> bool:
        try:
            while self._news.poll():
                kind, _, content = self._news.recv_bytes().decode().partition(" ")
                if kind == "share":
                    self.share_done = float(content)
                else:
                    self.problem = content
        except (EOFError, OSError):
            return not self._process.is_alive()
        return False

    def cancel(self) -> None:
        self._cancelling.set()


def _work(session: Path, format_name: str, folder: Path, news: Connection, cancelling: Event) -> None:
    def report(share: float) -> None:
        if cancelling.is_set():
            raise _Cancelled
        news.send_bytes(f"share {share}".encode())

    problem = ""
    try:
        export(open_session(session), format_name, folder, report)
    except _Cancelled:
        problem = "The export was cancelled."
    except InputError as error:
        problem = str(error)
    except Exception as error:
        start_logging()
        log.exception("The export failed.")
        problem = f"The export failed: {failure_text(error)}"
    news.send_bytes(f"end {problem}".encode(errors="replace"))
