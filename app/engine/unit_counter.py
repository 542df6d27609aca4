"""Counts the motor units of each finished trial, by way of a process that cannot disturb the recording."""

import json
import multiprocessing
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from pathlib import Path
from typing import Any

from ...drivers.opening import in_background
from .unit_worker import LAST_LOOK, Place, work


@dataclass(frozen=True, slots=True)
class GridCount:
    grid: int
    accepted: int
    bad_channels: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class UnitCount:
    """With neither `grids` nor a `problem`, the trial is being decomposed."""

    trial: int
    attempt: int
    is_maximal: bool = False
    grids: tuple[GridCount, ...] = ()
    problem: str = ""

    @property
    def is_under_way(self) -> bool:
        return not (self.grids or self.problem)


@dataclass(frozen=True, slots=True)
class _Worker:
    process: BaseProcess
    news: Connection
    orders: Connection


class UnitCounter:
    """Only `stop` may wait, briefly. `counts` are in the order of the work; `problem` is the worker's."""

    def __init__(self, folder: Path) -> None:
        self.counts: dict[Place, UnitCount] = {}
        self.problem = ""
        self.has_done_all = False
        self._folder = folder
        self._worker: Future[_Worker] | None = None
        self._is_over = False
        self._has_told_of_end = False

    @property
    def is_running(self) -> bool:
        return self._worker is not None

    def start(self) -> None:
        """It goes on from where it was stopped, and tries the trials that failed again."""
        if self._worker is None:
            self.problem, self._has_told_of_end = "", False
            counted = [place for place, count in self.counts.items() if count.grids]
            # Starting a process can take a good part of a second on Windows.
            self._worker = in_background("starting to decompose", lambda: _spawn(self._folder, counted))

    def finish(self) -> None:
        """The recording has ended, so the worker ends when nothing is left."""
        self._is_over = True

    def poll(self) -> None:
        if self._worker is None or not self._worker.done():
            return
        if error := self._worker.exception():
            self._worker, self.problem = None, f"Decomposition could not be started: {error}"
            return
        worker = self._worker.result()
        if self._is_over and not self._has_told_of_end:
            self._has_told_of_end = True
            with suppress(OSError):
                worker.orders.send_bytes(LAST_LOOK)
        try:
            while worker.news.poll():
                self._take(json.loads(worker.news.recv_bytes()))
        except (EOFError, OSError):
            self.stop()
            self.problem = "" if self.has_done_all else "Decomposition stopped unexpectedly."

    def stop(self) -> None:
        """At once. A decomposition is kept only when it is whole, so nothing is left half done."""
        future, self._worker = self._worker, None
        self.counts = {place: count for place, count in self.counts.items() if not count.is_under_way}
        if future and not future.exception():
            worker = future.result()
            worker.process.kill()
            worker.news.close()
            worker.orders.close()
            # A process of low priority may wait long for its turn to die.
            in_background("ending the decomposition", worker.process.join)

    def _take(self, message: dict[str, Any]) -> None:
        if not message:
            self.has_done_all = True
            return
        grids = (
            GridCount(g["grid"], g["accepted"], tuple(g["bad_channels"])) for g in message.pop("grids", ())
        )
        count = UnitCount(grids=tuple(grids), **message)
        self.counts.pop((count.trial, count.attempt), None)
        self.counts[count.trial, count.attempt] = count


def _spawn(folder: Path, counted: list[Place]) -> _Worker:
    context = multiprocessing.get_context("spawn")
    news, sender = context.Pipe(duplex=False)
    receiver, orders = context.Pipe(duplex=False)
    process = context.Process(target=work, args=(folder, counted, sender, receiver), daemon=True)
    with sender, receiver:
        process.start()
    return _Worker(process, news, orders)
