"""Reads or imports a file in another process, so that a large or damaged one cannot freeze the window."""

import json
import logging
import multiprocessing
import shutil
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import numpy as np

from ...dsp.errors import InputError
from ...storage.description import describe
from ...storage.importers.hints import Hints
from ...storage.importers.importing import ImportRequest, import_recording
from ...storage.importers.reading import open_recording
from ...storage.importers.to_session import draft_of
from ...storage.recording import Signal
from ..logs import failure_text, start_logging

log = logging.getLogger(__name__)

_VALUES_PREVIEWED = 4_000_000


class ImportJob:
    """Imports if there is a request, and else only describes the file. Call `poll` until it is True.

    `problem` is then empty if all went well. `description` is that of `info`, with each channel's `range`.
    """

    def __init__(self, path: Path, hints: Hints, request: ImportRequest | None = None) -> None:
        self.request = request
        self.share_done = 0.0
        self.description: dict[str, Any] | None = None
        self.problem = "Reading the file stopped unexpectedly."
        # Forking a process that has threads is unsafe, and Windows cannot do it.
        context = multiprocessing.get_context("spawn")
        self._news, sender = context.Pipe(duplex=False)
        self._process = context.Process(target=_work, args=(path, hints, request, sender), daemon=True)
        self._process.start()
        sender.close()

    def poll(self) -> bool:
        try:
            while self._news.poll():
                news = json.loads(self._news.recv_bytes())
                self.share_done = news.get("share", self.share_done)
                self.description = news.get("description", self.description)
                self.problem = news.get("problem", self.problem)
        except (EOFError, OSError):
            return not self._process.is_alive()
        return False

    def cancel(self) -> None:
        """At once, since a parser cannot be asked to stop. No part of a session is left."""
        self._process.kill()
        self._process.join()
        self._news.close()
        if self.request and self._process.pid:
            shutil.rmtree(draft_of(self.request.folder, self._process.pid), ignore_errors=True)


def _work(path: Path, hints: Hints, request: ImportRequest | None, pipe: Connection) -> None:
    def send(**news: Any) -> None:
        pipe.send_bytes(json.dumps(news).encode())

    try:
        if request:
            import_recording(request, lambda share: send(share=share))
        else:
            recording = open_recording(path, hints)
            description = describe(recording)
            for stream, signal in zip(description["streams"], recording.signals.values(), strict=True):
                for channel, extremes in zip(stream["channels"], _ranges(signal), strict=True):
                    channel["range"] = extremes
            send(description=description)
        send(problem="")
    except InputError as error:
        send(problem=str(error))
    except Exception as error:
        start_logging()
        log.exception("The import failed.")
        send(problem=f"The import failed: {failure_text(error)}")


def _ranges(signal: Signal) -> list[list[float]]:
    """Each channel's least and greatest value; in a long signal, of twenty stretches across it."""
    step = signal.samples // 20 + 1
    rows = min(step, _VALUES_PREVIEWED // 20 // len(signal.stream.channels))
    values = np.vstack([signal.calibrated(start, start + rows) for start in range(0, signal.samples, step)])
    return np.column_stack([np.fmin.reduce(values), np.fmax.reduce(values)]).tolist()
