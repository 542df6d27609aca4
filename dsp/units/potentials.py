"""A unit's action potential across the grid: the mean of the EMG round its firings."""

import numpy as np
from scipy import signal

from ..streams import Floats
from .trains import Firings

# What is kept of one, round its start.
BEFORE_S, AFTER_S = 0.005, 0.035
_ONSET_SHARE = 0.1


def mean_round(values: Floats, firings: Firings, before: int, after: int) -> Floats:
    """(before + after, channels)."""
    total = np.zeros((before + after, values.shape[1]), np.float32)
    for row in firings.tolist():
        total += values[row - before : row + after]
    return total / max(1, len(firings))


def add_at(values: Floats, firings: Firings, potential: Floats, before: int) -> None:
    for row in (firings - before).tolist():
        values[row : row + len(potential)] += potential


def onset_of(potential: Floats) -> int:
    """The row at which it starts."""
    slopes = np.diff(potential - potential.mean(axis=1, keepdims=True), axis=0)
    size = np.sqrt((slopes**2).sum(axis=1))
    floor = np.quantile(size, 0.2)
    quiet = np.flatnonzero(size[: size.argmax()] < floor + _ONSET_SHARE * (size.max() - floor))
    return int(quiet[-1]) + 1 if len(quiet) else 0


def likeness(first: Floats, second: Floats) -> float:
    """1 for two potentials that are equal but for a shift. It falls with a difference in shape or in size."""
    first, second = (np.diff(p - p.mean(axis=1, keepdims=True), axis=0) for p in (first, second))
    products = signal.fftconvolve(first, second[::-1], axes=0).sum(axis=1)
    return float(2 * products.max() / max((first**2).sum() + (second**2).sum(), 1e-30))
