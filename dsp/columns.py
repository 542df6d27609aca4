"""Reduces samples, as they arrive, to a minimum and a maximum per pixel column."""

import numpy as np

from .streams import Floats


class Columns:
    """Keeps the newest `capacity` columns. Column c starts at sample `origin + c × samples_per_column`."""

    def __init__(self, origin: int, samples_per_column: float, capacity: int) -> None:
        self._origin = origin
        self._samples_per_column = samples_per_column
        self._lows = np.full(capacity, np.nan)
        self._highs = np.full(capacity, np.nan)
        self.newest = -1

    def add(self, first_sample: int, values: Floats) -> None:
        """`values` should begin with the last sample of the call before, so that the line is unbroken."""
        if len(values) == 0:
            return
        position = (np.arange(len(values)) + (first_sample - self._origin)) / self._samples_per_column
        first, last = int(np.floor(position[0])), int(np.floor(position[-1]))
        borders = np.arange(first + 1, last + 1)
        # The line's height at each border belongs to the columns on both sides of it. That joins
        # steep edges, and fills the columns of a slow signal that hold no sample.
        crossings = np.interp(borders, position, values)
        cuts = np.searchsorted(position, borders)
        line = np.insert(values.astype(np.float64), cuts, crossings)
        starts = np.concatenate([[0], cuts + np.arange(len(cuts))])
        lows, highs = np.fmin.reduceat(line, starts), np.fmax.reduceat(line, starts)
        lows[:-1], highs[:-1] = np.fmin(lows[:-1], crossings), np.fmax(highs[:-1], crossings)

        capacity = len(self._lows)
        if first == self.newest:
            lows[0] = np.fmin(lows[0], self._lows[first % capacity])
            highs[0] = np.fmax(highs[0], self._highs[first % capacity])
        skipped = np.arange(max(self.newest + 1, first - capacity), first) % capacity
        self._lows[skipped] = self._highs[skipped] = np.nan
        slots = np.arange(first, last + 1)[-capacity:] % capacity
        self._lows[slots], self._highs[slots] = lows[-capacity:], highs[-capacity:]
        self.newest = last

    def read(self, start: int, stop: int) -> tuple[Floats, Floats]:
        """Lows and highs; NaN for a column that is to come, or is no longer kept."""
        capacity = len(self._lows)
        wanted = np.arange(start, stop)
        kept = (wanted <= self.newest) & (wanted > self.newest - capacity)
        slots = wanted % capacity
        return np.where(kept, self._lows[slots], np.nan), np.where(kept, self._highs[slots], np.nan)
