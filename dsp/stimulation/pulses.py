"""Finds the trains of stimuli in one channel, from their artifacts or from a trigger."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import signal

from ..streams import Bools, Floats
from .periods import Blank, cut_periods
from .rhythm import find_rhythms
from .train import LEAST_PULSES, Train

_BACKGROUND_S = 0.25
# The lower quartile of rectified noise is 0.32 SD, so this is 5 SD.
_TIMES_QUARTILE = 16.0
_ARTIFACT_S = 0.003
_STEADY_OVER_PULSES = 101
_RESPONSE_S = 0.025

# An action potential that has come through the skin is slower than this.
_LEAST_ARTIFACT_HZ = 220.0
_HUM_HZ, _HUM_TOLERANCE = (50.0, 60.0, 100.0), 0.01
# Neither hum nor a motor unit is this large: in µV or, with no unit, against the signal between the pulses.
_LARGE_UV, _LARGE_TIMES_RMS = 2500.0, 40.0
_SWITCHED_SHARE = 0.2


@dataclass(frozen=True, slots=True)
class Found:
    """`hum` holds the spikes that kept time with the mains, and were too small to be sure of."""

    trains: tuple[Train, ...] = ()
    hum: tuple[Train, ...] = ()


def find_trains(
    values: Floats, rate_hz: float, unit_uv: float | None = None, expected_hz: float | None = None
) -> Found:
    """`unit_uv` is the channel's unit in µV. A train within 5 % of `expected_hz` is never taken for hum."""
    if len(values) < _BACKGROUND_S * rate_hz:
        return Found()
    sharp = sharpness(values, rate_hz)
    trains, hum = [], []
    floor = _TIMES_QUARTILE * _lower_quartile(sharp, rate_hz)
    for every_foot, each_found in find_rhythms(sharp, floor, rate_hz):
        beats = _true_beats(values, sharp, every_foot, rate_hz)
        feet, is_found = every_foot[beats], each_found[beats]
        index = _around(feet, -_lag(rate_hz), math.ceil(_ARTIFACT_S * rate_hz) + 1, len(values))
        weights = sharp[index] ** 2 + 1e-300
        centres = (weights * index).sum(axis=1) / weights.sum(axis=1)
        # The sharpness of a step rises a sample before it.
        onsets = centres - np.mean((centres - feet)[is_found]) + _lag(rate_hz) - 0.5
        train = _timed(values, rate_hz, onsets, is_found)
        frequency_hz, is_large = train.frequency_hz, _is_large(values, train, unit_uv)
        is_expected = expected_hz is not None and abs(frequency_hz / expected_hz - 1) <= 0.05
        is_hum = any(abs(frequency_hz / hum_hz - 1) <= _HUM_TOLERANCE for hum_hz in _HUM_HZ)
        if is_large or is_expected:
            trains.append(train)
        elif _is_sharp(tallest := sharp[index].max(axis=1), train):
            (hum if is_hum and not _is_switched(sharp, tallest, train) else trains).append(train)
    return Found(tuple(trains), tuple(hum))


def trigger_edges(trigger: Floats) -> Floats:
    """Where a trigger leaves its resting level by half its swing, in samples."""
    known = trigger[np.isfinite(trigger)]
    if len(known) < 2 or np.ptp(known) == 0:
        return np.empty(0)
    is_high = np.nan_to_num(trigger, nan=float(np.median(known))) > known.min() + np.ptp(known) / 2
    is_on = ~is_high if is_high.mean() > 0.6 else is_high
    return np.flatnonzero(is_on[1:] & ~is_on[:-1]) + 0.5


def trains_at(edges: Floats, values: Floats, rate_hz: float) -> tuple[Train, ...]:
    """From pulses that are known, in samples of `values`. They are moved onto the artifact, if it shows."""
    edges = edges[(edges >= 1) & (edges < len(values) - 2)]
    marks = np.zeros(len(values))
    marks[edges.astype(int)] = 1
    sharp, trains = sharpness(values, rate_hz), []
    for feet, is_found in find_rhythms(marks, np.zeros(len(marks)), rate_hz):
        exact = edges[np.minimum(np.searchsorted(edges, feet), len(edges) - 1)]
        reach = int(np.diff(feet).mean() / 2)
        mean = sharp[_around(feet[is_found], -reach, reach + 1, len(values))].mean(axis=0)
        delay = 0.0
        if mean.max() > 4 * np.median(mean):
            foot = int((mean > max(mean.max() / 4, 2 * np.median(mean))).argmax())
            delay = foot - reach + _lag(rate_hz) - 0.5 - float(np.mean((exact - feet)[is_found]))
        trains.append(_timed(values, rate_hz, np.where(is_found, exact, feet) + delay, is_found))
    return tuple(trains)


def is_locked(values: Floats, train: Train) -> bool:
    """True if the channel answers the pulses: their mean response is more than chance."""
    index = _around(train.onsets[train.is_found], 0, int(train.period), len(values))
    rows = np.diff(values[index], axis=1)
    rows = rows[np.isfinite(rows).all(axis=1)]
    return len(rows) > 1 and bool(
        (rows.mean(axis=0) ** 2).max() > (0.25 + 25 / len(rows)) * rows.var(axis=0).mean()
    )


def sharpness(values: Floats, rate_hz: float) -> Floats:
    """The size of the second difference, in which an offset and slow waves vanish. 0 at a gap."""
    lag, result = _lag(rate_hz), np.zeros(len(values))
    result[lag:-lag] = np.abs(values[2 * lag :] - 2 * values[lag:-lag] + values[: -2 * lag])
    return np.nan_to_num(result, copy=False, posinf=0.0)


def _lag(rate_hz: float) -> int:
    return max(1, round(rate_hz / 4000))


def _around(places: Floats, start: int, stop: int, length: int) -> np.ndarray:
    return np.clip(np.round(places).astype(int)[:, None] + np.arange(start, stop), 0, length - 1)


def _lower_quartile(sharp: Floats, rate_hz: float) -> Floats:
    length = int(_BACKGROUND_S * rate_hz)
    blocks = sharp[: len(sharp) // length * length].reshape(-1, length)
    # The steps of a coarse converter make many a difference zero.
    step = np.where(blocks > 0, blocks, blocks.max(axis=1, keepdims=True)).min(axis=1)
    levels = np.maximum(np.percentile(blocks, 25, axis=1), np.minimum(step / 3, blocks.mean(axis=1) / 3))
    return np.interp(np.arange(len(sharp)), (np.arange(len(levels)) + 0.5) * length, levels)


def _timed(values: Floats, rate_hz: float, onsets: Floats, is_found: Bools) -> Train:
    """A stimulator's clock is steadier than the timing of one artifact, unless the responses say not."""
    numbers = np.arange(len(onsets))
    onsets = np.interp(numbers, numbers[is_found], onsets[is_found])
    steady = np.asarray(signal.savgol_filter(onsets, min(_STEADY_OVER_PULSES, (len(onsets) - 1) | 1), 1))
    reach = math.ceil(_ARTIFACT_S * rate_hz)
    sizes = np.ptp(values[_around(steady, -_lag(rate_hz) - 1, reach + 1, len(values))], axis=1)
    train = Train(rate_hz, steady, is_found, sizes)
    jittered = replace(train, onsets=onsets)
    is_astray = np.percentile(np.abs(onsets - steady), 98) > max(1.5, 0.00075 * rate_hz)
    return jittered if is_astray or _misfit(values, jittered) < 0.97 * _misfit(values, train) else train


def _misfit(values: Floats, train: Train) -> float:
    rows = cut_periods(values, train, Blank()).aligned[:, : round(_RESPONSE_S * train.rate_hz)]
    # An error of timing is as sharp as the slope of the response, and so sharper than voluntary EMG.
    return float(np.mean(np.diff(np.diff(rows, axis=0), axis=1) ** 2)) if len(rows) > 1 else math.inf


def _usual(values: Floats, train: Train) -> float:
    """Among the stronger pulses, for the current may have been low for long."""
    sizes = np.nan_to_num(train.sizes) * train.is_found
    return float(np.median(values[sizes >= np.percentile(sizes, 75)]))


def _is_large(values: Floats, train: Train, unit_uv: float | None) -> bool:
    size = _usual(train.sizes, train)
    if unit_uv is not None:
        return size * unit_uv >= _LARGE_UV
    rows = cut_periods(values, train, Blank()).aligned
    return len(rows) > 1 and size >= _LARGE_TIMES_RMS * np.diff(rows, axis=0).std(axis=1).mean() / math.sqrt(
        2
    )


def _is_switched(sharp: Floats, tallest: Floats, train: Train) -> bool:
    """True if the spikes are far smaller or absent somewhere near, which those of hum never are."""
    length = int(_BACKGROUND_S * train.rate_hz)
    near = sharp[max(0, int(train.onsets[0]) - 4 * length) : int(train.end) + 4 * length]
    peaks = near[: len(near) // length * length].reshape(-1, length).max(axis=1)
    return bool((peaks[peaks > 0] < _SWITCHED_SHARE * _usual(tallest, train)).any())


def _true_beats(values: Floats, sharp: Floats, feet: Floats, rate_hz: float) -> slice:
    """Every other one, or every third, if those between are a sharp M-wave that happens to keep time."""
    index = _around(feet, round(Blank().after_s * rate_hz), int(np.diff(feet).mean()) - 2, len(values))
    rows = np.nan_to_num(np.diff(values[index], axis=1))
    heights = sharp[_around(feet, 0, 2 * _lag(rate_hz) + 2, len(sharp))].max(axis=1)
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


def _is_sharp(tallest: Floats, train: Train) -> bool:
    """As a sine of the least frequency is, whose second difference is a known share of its swing."""
    share = 2 * math.sin(math.pi * _LEAST_ARTIFACT_HZ * _lag(train.rate_hz) / train.rate_hz) ** 2
    return _usual(tallest, train) >= share * _usual(train.sizes, train)
