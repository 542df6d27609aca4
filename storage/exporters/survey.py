"""What a format with no NaN must know before it writes: each channel's range, and where samples are lost."""

import numpy as np

from ...dsp.streams import Floats

# Beyond this many, neighbouring gaps are joined, so that a channel which loses every other sample
# cannot fill the memory.
MOST_GAPS = 10_000


class Survey:
    """Takes chunks in order. Only the first `measured` columns can lose samples; a target cannot."""

    def __init__(self, columns: int, measured: int) -> None:
        self.rows = 0
        self.least = np.full(columns, np.inf)
        self.greatest = np.full(columns, -np.inf)
        self.is_whole = np.ones(columns, bool)
        self.lost = np.zeros(measured, int)
        self._gaps = np.empty((0, 2), int)
        self._is_alive = np.zeros(measured, bool)
        self._bridge = 0

    @property
    def gaps(self) -> list[tuple[int, int]]:
        """Start and exclusive end of each stretch that any channel lost. Empty channels do not count."""
        return [(start, end) for start, end in self._gaps.tolist()]

    def add(self, values: Floats) -> None:
        missing = ~np.isfinite(values)
        if missing.any():
            values = np.where(missing, np.nan, values)
        self.least = np.fmin(self.least, np.fmin.reduce(values))
        self.greatest = np.fmax(self.greatest, np.fmax.reduce(values))
        so_far = np.flatnonzero(self.is_whole)
        self.is_whole[so_far] = ~(np.abs(values[:, so_far] - np.rint(values[:, so_far])) > 0).any(axis=0)
        missing = missing[:, : len(self.lost)]
        lost_now = missing.sum(axis=0)
        wakes = ~self._is_alive & (lost_now < len(values))
        if self.rows and wakes.any():
            # It was taken for an empty channel, so its gap up to here is not yet on the list.
            self._gaps = np.array([[0, self.rows]])
        self._is_alive |= wakes
        self.lost += lost_now
        flags = missing[:, self._is_alive & (lost_now > 0)].any(axis=1)
        edges = self.rows + np.flatnonzero(np.diff(flags, prepend=False, append=False))
        self._gaps = np.concatenate([self._gaps, edges.reshape(-1, 2)])
        self._join_gaps()
        while len(self._gaps) > MOST_GAPS:
            self._bridge = 2 * self._bridge + 1
            self._join_gaps()
        self.rows += len(values)

    def _join_gaps(self) -> None:
        close = np.flatnonzero(self._gaps[1:, 0] - self._gaps[:-1, 1] <= self._bridge)
        self._gaps = np.delete(self._gaps.ravel(), [2 * close + 1, 2 * close + 2]).reshape(-1, 2)
