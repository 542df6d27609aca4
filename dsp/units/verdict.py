"""Whether a train of firings is taken for a motor unit."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .settings import DecompositionSettings
from .trains import Firings, intervals_s

_NEIGHBOURS = 3
_TOO_SOON = 0.55
_LEAST_VARIATION = 0.025


def fault_of(firings: Firings, sil: float, rate_hz: float, settings: DecompositionSettings) -> str:
    """Empty for a unit that is accepted."""
    if len(firings) < settings.least_firings:
        return f"only {len(firings)} firings"
    if not sil >= settings.least_sil:
        return f"SIL below {settings.least_sil:g}"
    median_hz = rate_hz / float(np.median(np.diff(firings)))
    if not settings.lowest_rate_hz <= median_hz <= settings.highest_rate_hz:
        return f"no motor unit fires at {median_hz:.1f} Hz"
    ratios = interval_ratios(firings, rate_hz)
    if np.mean(ratios < _TOO_SOON) > settings.most_early_share:
        return "too irregular for one unit"
    if np.median(np.abs(ratios - 1)) < _LEAST_VARIATION:
        return f"as regular as mains or a stimulator, at {median_hz:.1f} Hz"
    return ""


def interval_ratios(firings: Firings, rate_hz: float) -> np.ndarray:
    """Each interval over the median of those round it, so that a changing rate is no irregularity."""
    intervals = intervals_s(firings, rate_hz)
    if len(intervals) < 2:
        return np.zeros(1)
    round_each = sliding_window_view(
        np.pad(intervals, _NEIGHBOURS, constant_values=np.nan), 2 * _NEIGHBOURS + 1
    )
    return intervals / np.nanmedian(np.delete(round_each, _NEIGHBOURS, axis=1), axis=1)
