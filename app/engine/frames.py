"""Measures what the participant saw: the frame rate, and the display delay of every block."""

from collections import deque
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, slots=True)
class FrameFigures:
    frames: int
    frames_per_s: float
    delay_median_ms: float
    delay_p99_ms: float
    delay_max_ms: float


class FrameMeter:
    """A block's delay runs from its handover by the driver to the end of the first paint that shows it.

    A paint that shows no new block is not a frame.
    """

    def __init__(self, handovers: deque[tuple[int, float]]) -> None:
        self._handovers = handovers
        self._since = 0.0
        self._frames = 0
        self._delays_s: list[float] = []

    def restart(self, now: float) -> None:
        self._since, self._frames, self._delays_s = now, 0, []

    def painted(self, samples_shown: int, now: float) -> None:
        before = len(self._delays_s)
        while self._handovers and self._handovers[0][0] <= samples_shown:
            _, handed_over = self._handovers.popleft()
            if handed_over >= self._since:
                self._delays_s.append(now - handed_over)
        self._frames += len(self._delays_s) > before

    def figures(self, now: float) -> FrameFigures | None:
        if not self._frames:
            return None
        delays_ms = (np.percentile(self._delays_s, [50, 99, 100]) * 1000).round(2).tolist()
        return FrameFigures(self._frames, round(self._frames / (now - self._since), 1), *delays_ms)
