"""Reduces samples, as they arrive, to a minimum and a maximum per pixel column."""

import math

import numpy as np

from .streams import Floats


class Columns:
    """Keeps the newest `capacity` columns. Column c starts at sample `origin + c × samples_per_column`."""

    def __init__(self, origin: int, samples_per_column: float, capacity: int) -> None:
        self._origin = origin
        self._samples_per_column = samples_per_column
        self._capacity = capacity
        # The lows and the highs of the columns from `_first` on. There is room for twice as many as are kept.
        self._ends = np.full((2, 2 * capacity), np.nan)
        self._first = -capacity
        self.newest = -1

    def add(self, first_sample: int, values: Floats) -> None:
        """`values` should begin with the last sample of the call before, so that the line is unbroken."""
        if len(values) == 0:
            return
        start, per_column = first_sample - self._origin, self._samples_per_column
        position = np.arange(start, start + len(values)) / per_column
        first, last = math.floor(start / per_column), math.floor((start + len(values) - 1) / per_column)
        borders = np.arange(first, last + 1)
        starts = position.searchsorted(borders)
        ends = np.array([np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)], np.float64)
        if last > first:
            lows, highs = ends
            if per_column <= 1:
                ends[:, :-1][:, starts[:-1] == starts[1:]] = np.nan
            # The line's height at each border belongs to the columns on both sides of it. That joins
            # steep edges, and fills the columns of a slow signal that hold no sample.
            crossings = np.interp(borders[1:], position, values)
            for side in (slice(1, None), slice(-1)):
                np.fmin(lows[side], crossings, out=lows[side])
                np.fmax(highs[side], crossings, out=highs[side])
        self._store(first, ends)

    def read(self, start: int, stop: int) -> Floats:
        """Two rows, the lows and the highs; NaN for a column that is to come, or is no longer kept."""
        ends = np.full((2, max(0, stop - start)), np.nan)
        low = max(start, self.newest - self._capacity + 1, self._first)
        if (high := min(stop, self.newest + 1)) > low:
            ends[:, low - start : high - start] = self._ends[:, low - self._first : high - self._first]
        return ends

    def _store(self, first: int, ends: Floats) -> None:
        if first == self.newest:
            low, high = self._ends[:, first - self._first]
            ends[0, 0], ends[1, 0] = np.fmin(ends[0, 0], low), np.fmax(ends[1, 0], high)
        stop = first + ends.shape[1]
        ends = ends[:, -self._capacity :]
        start, room = stop - ends.shape[1], 2 * self._capacity
        if start < self._first or stop > self._first + room:
            oldest = stop - self._capacity
            self._ends, self._first = self.read(oldest, oldest + room), oldest
        self._ends[:, start - self._first : stop - self._first] = ends
        self.newest = stop - 1
