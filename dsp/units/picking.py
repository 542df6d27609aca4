"""Firings from a source's peaks, and how clearly they stand out."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import signal

from ..streams import Floats
from .trains import Firings

REFRACTORY_S = 0.005
PEAK_DISTANCE_S = 0.01
_PNR_GUARD = 3


@dataclass(frozen=True, slots=True, eq=False)
class Picked:
    firings: Firings
    sil: float


def peaks_of(source: Floats, rate_hz: float) -> Firings:
    return signal.find_peaks(source, height=1e-6, distance=round(PEAK_DISTANCE_S * rate_hz))[0]


def pick(source: Floats, rate_hz: float, fewest: int = 8) -> Picked:
    """Splits the squared peaks into two classes, of which the higher are the firings."""
    peaks = peaks_of(source, rate_hz)
    if len(peaks) < 2 * fewest:
        return Picked(peaks[:0], 0.0)
    heights = source[peaks].astype(np.float64) ** 2
    falling = np.sort(heights)[::-1]
    sums = np.cumsum(np.minimum(falling, falling[fewest - 1]))
    counts = np.arange(1, len(sums))
    apart = sums[:-1] / counts - (sums[-1] - sums[:-1]) / counts[::-1]
    is_high = heights >= falling[np.argmax(apart**2 * counts * counts[::-1])]
    return Picked(peaks[is_high], silhouette(heights[is_high], heights[~is_high]))


def silhouette(firings: Floats, others: Floats) -> float:
    """From the firings' squared distances to the mean of their own class, and to that of the others."""
    if len(firings) < 2 or len(others) == 0:
        return math.nan
    within, between = np.sum((firings - firings.mean()) ** 2), np.sum((firings - others.mean()) ** 2)
    return float((between - within) / between) if firings.mean() > others.mean() else 0.0


def sil_of(source: Floats, firings: Firings, rate_hz: float) -> float:
    peaks = peaks_of(source, rate_hz)
    others = peaks[_away_from(firings, len(source), _PNR_GUARD)[peaks]]
    at_firings = source[firings].astype(np.float64)
    return silhouette(at_firings * np.abs(at_firings), source[others].astype(np.float64) ** 2)


def pnr_db(source: Floats, firings: Firings) -> float:
    """With t = s·|s|: the mean t² at firings over that elsewhere, without negative t or 3 samples round each."""
    noise = source[_away_from(firings, len(source), _PNR_GUARD) & (source > 0)].astype(np.float64)
    if len(firings) == 0 or len(noise) == 0 or not source[firings].any():
        return math.nan
    return float(10 * np.log10(np.mean(source[firings].astype(np.float64) ** 4) / np.mean((noise**2) ** 2)))


def _away_from(firings: Firings, length: int, reach: int) -> np.ndarray:
    away = np.ones(length, bool)
    away[np.clip(firings[:, None] + np.arange(-reach, reach + 1), 0, length - 1)] = False
    return away
