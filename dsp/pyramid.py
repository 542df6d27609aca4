"""Minima and maxima of a long signal at several scales, so that any stretch is drawn in a fixed time."""

import numpy as np
from numpy.typing import NDArray

from .streams import Floats

Indices = NDArray[np.int64]

# Samples in a bin of each level.
BINS = (16, 64, 256, 1024, 4096, 16384)


class Pyramid:
    """Is filled piece by piece, and may be read meanwhile: what is still to come is NaN, as a gap is."""

    def __init__(self, samples: int) -> None:
        self.samples = samples
        self._levels = [np.full((2, -(-samples // size)), np.nan, np.float32) for size in BINS]

    def fill(self, first_sample: int, values: Floats) -> None:
        """`first_sample` is a multiple of the largest bin."""
        lows, highs, before = values, values, 1
        for size, level in zip(BINS, self._levels, strict=True):
            lows, highs = _binned(np.fmin, lows, size // before), _binned(np.fmax, highs, size // before)
            level[:, first_sample // size :][:, : len(lows)] = lows, highs
            before = size

    def columns(self, borders: Indices) -> tuple[Floats, Floats]:
        """As `extremes_between`, with each border moved by under half a column to that of a bin."""
        per_column = (borders[-1] - borders[0]) / (len(borders) - 1)
        index = max(0, int(np.searchsorted(BINS, per_column, "right")) - 1)
        size, (lows, highs) = BINS[index], self._levels[index]
        bins = np.where(borders < self.samples, (borders + size // 2) // size, len(lows))
        return _between(np.fmin, lows, bins), _between(np.fmax, highs, bins)


def extremes_between(values: Floats, borders: Indices) -> tuple[Floats, Floats]:
    """The least and the greatest from each rising border to the next. NaN where there is no value."""
    return _between(np.fmin, values, borders), _between(np.fmax, values, borders)


def _between(pick: np.ufunc, values: Floats, borders: Indices) -> Floats:
    borders = np.clip(borders, 0, len(values))
    found, is_held = np.full(len(borders) - 1, np.nan), np.diff(borders) > 0
    if is_held.any():
        found[is_held] = pick.reduceat(values[: borders[-1]], borders[:-1][is_held])
    return found


def _binned(pick: np.ufunc, values: Floats, size: int) -> Floats:
    # Striding is several times as fast as a reduction along so short an axis.
    found = values[::size].copy()
    for offset in range(1, size):
        part = values[offset::size]
        pick(found[: len(part)], part, out=found[: len(part)])
    return found
