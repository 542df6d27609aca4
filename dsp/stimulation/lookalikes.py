"""Tells stimuli from what else can keep time: a motor unit, mains hum, a sharp M-wave."""

import math

import numpy as np

from ..streams import Bools, Floats
from .periods import Blank, cut_periods
from .sharpness import BACKGROUND_S, around, lag_at
from .train import LEAST_PULSES, Train

# An action potential that has come through the skin is slower than this.
_LEAST_ARTIFACT_HZ = 280.0
_HUM_HZ, _HUM_TOLERANCE = (50.0, 60.0, 100.0), 0.01
# Neither hum nor a motor unit is this large, peak to peak.
LARGE_UV = 2500.0
_TOWERING_TIMES_RMS = 40.0
_SWITCHED_SHARE = 0.2
# A motor unit's intervals vary by a tenth. Over this many, it cannot stay this near to a steady beat.
_STEADY_PULSES, _STEADY_S, _STEADY_SAMPLES, _STEADY_OVER = 12, 0.0004, 0.6, 24


def usual(values: Floats, train: Train) -> float:
    """The median over the stronger pulses, for the current may have been low for long."""
    sizes = np.nan_to_num(train.sizes) * train.is_found
    return float(np.median(values[sizes >= np.percentile(sizes, 75)]))


def is_steady(onsets: Floats, is_found: Bools, rate_hz: float) -> bool:
    """`onsets` are as they were measured, one by one."""
    numbers = np.flatnonzero(is_found)
    if len(numbers) < _STEADY_PULSES:
        return False
    strays = [
        np.std(onsets[part] - np.polyval(np.polyfit(part, onsets[part], 1), part))
        for part in np.array_split(numbers, max(1, len(numbers) // _STEADY_OVER))
    ]
    return bool(np.median(strays) <= max(_STEADY_SAMPLES, _STEADY_S * rate_hz))


def is_sharp(tallest: Floats, train: Train) -> bool:
    """As a sine of the least frequency is, whose second difference is a known share of its swing."""
    share = 2 * math.sin(math.pi * _LEAST_ARTIFACT_HZ * lag_at(train.rate_hz) / train.rate_hz) ** 2
    return usual(tallest, train) >= share * usual(train.sizes, train)


def is_towering(values: Floats, train: Train) -> bool:
    """Over what changes between the pulses, where that is loudest. This stands in for a unit."""
    rows = cut_periods(values, train, Blank()).aligned
    if len(rows) < 2:
        return False
    between = np.percentile(np.diff(rows, axis=0).std(axis=1), 90) / math.sqrt(2)
    return bool(usual(train.sizes, train) >= _TOWERING_TIMES_RMS * between)


def may_be_hum(sharp: Floats, tallest: Floats, train: Train) -> bool:
    """True at the mains' frequency, unless the spikes are far smaller or absent somewhere near."""
    if all(abs(train.frequency_hz / hum_hz - 1) > _HUM_TOLERANCE for hum_hz in _HUM_HZ):
        return False
    length = int(BACKGROUND_S * train.rate_hz)
    near = sharp[max(0, int(train.onsets[0]) - 4 * length) : int(train.end) + 4 * length]
    peaks = near[: len(near) // length * length].reshape(-1, length).max(axis=1)
    return not (peaks[peaks > 0] < _SWITCHED_SHARE * usual(tallest, train)).any()


def true_beats(values: Floats, sharp: Floats, feet: Floats, rate_hz: float) -> slice:
    """Every other one, or every third, if those between are a sharp M-wave that happens to keep time."""
    index = around(feet, round(Blank().after_s * rate_hz), int(np.diff(feet).mean()) - 2, len(values))
    rows = np.nan_to_num(np.diff(values[index], axis=1))
    heights = sharp[around(feet, 0, 2 * lag_at(rate_hz) + 2, len(sharp))].max(axis=1)
    for beats in (2, 3):
        if len(feet) < beats * LEAST_PULSES or rows.shape[1] < 2:
            break
        groups = sorted(
            (slice(first, None, beats) for first in range(beats)), key=lambda g: -heights[g].mean()
        )
        means = np.array([rows[group].mean(axis=0) for group in groups])
        chance = np.diff(rows[groups[0]], axis=0).var() / 2
        is_unlike = means.var(axis=0).mean() > max(chance, means.var() / 8)
        if is_unlike and heights[groups[1]].mean() < 0.8 * heights[groups[0]].mean():
            return groups[0]
    return slice(None)
