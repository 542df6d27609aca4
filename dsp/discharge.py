"""How fast motor units fire, and how that goes with force. A train is one unit's rising firing times."""

from collections.abc import Sequence

import numpy as np
from scipy import signal

from .streams import Floats


def instantaneous_rates_hz(trains_s: Sequence[Floats], times_s: Floats) -> Floats:
    """(times, units): one over the current interval; 0 before a unit's first firing, and from its last."""
    rates_hz = np.zeros((len(times_s), len(trains_s)))
    for unit, train_s in enumerate(trains_s):
        if len(train_s) > 1:
            steps_hz = np.concatenate([[0], 1 / np.diff(train_s), [0]])
            rates_hz[:, unit] = steps_hz[np.searchsorted(train_s, times_s, "right")]
    return rates_hz


def firing_counts(trains_s: Sequence[Floats], starts_s: Floats, ends_s: Floats) -> Floats:
    """(windows, units). A window holds its start, and not its end."""
    counts = [np.searchsorted(train_s, ends_s) - np.searchsorted(train_s, starts_s) for train_s in trains_s]
    return np.array(counts, float).reshape(len(trains_s), len(starts_s)).T


def cumulative_train(trains_s: Sequence[Floats], start_s: float, samples: int, rate_hz: float) -> Floats:
    """All firings, per second. One that falls between two samples is shared by them, so it keeps its time."""
    places = (np.concatenate([np.empty(0), *trains_s]) - start_s) * rate_hz
    places = places[(places >= 0) & (places <= samples - 1)]
    before = np.floor(places).astype(int)
    late = places - before
    shares = np.bincount(before, 1 - late, samples + 1) + np.bincount(before + 1, late, samples + 1)
    return shares[:samples] * rate_hz


def sliding_pearson(frame: Floats, longer: Floats) -> Floats:
    """r of a frame with each stretch of its length in a longer signal. NaN where either is constant."""
    count, scale = len(frame), float(np.abs(longer).max())
    if np.ptp(frame) == 0:
        return np.full(len(longer) - count + 1, np.nan)
    frame, longer = frame - frame.mean(), longer - longer.mean()
    sums, squares = (np.concatenate([[0], np.cumsum(longer**power)]) for power in (1, 2))
    spread = squares[count:] - squares[:-count] - (sums[count:] - sums[:-count]) ** 2 / count
    # What rounding leaves of a constant stretch is no spread.
    spread = np.where(spread > 1e-12 * squares[-1] + count * (1e-9 * scale) ** 2, spread, np.nan)
    return np.clip(signal.correlate(longer, frame, "valid") / np.sqrt(spread * (frame @ frame)), -1, 1)


def inner_peak(curve: Floats) -> tuple[float, float] | None:
    """The place and height of the greatest value, between samples by a parabola. None if it is at an end."""
    if not np.isfinite(curve).any():
        return None
    top = int(np.nanargmax(curve))
    if top in (0, len(curve) - 1) or not np.isfinite(curve[top - 1 : top + 2]).all():
        return None
    before, height, after = curve[top - 1 : top + 2].tolist()
    return top + (after - before) / (2 * (2 * height - before - after)), height


def pearson_matrix(columns: Floats) -> Floats:
    """r between each two columns. NaN for one that is constant."""
    centred = columns - columns.mean(axis=0)
    norms = np.where(np.ptp(columns, axis=0) > 0, np.linalg.norm(centred, axis=0), np.nan)
    return np.clip(centred.T @ centred / np.outer(norms, norms), -1, 1)
