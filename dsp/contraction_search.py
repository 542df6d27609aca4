"""Finds the contractions in a whole recording of force, when no protocol says where they are."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d

from .baseline import MAINS_HZ
from .contraction import Span
from .humps import Hump, find_humps
from .streams import Bools, Floats

_SEARCH_RATE_HZ = 200.0
_SPIKE_S = 0.05
_LEAST_HEIGHT_IN_NOISE = 8.0
_SHORTEST_REST_S, _SURROUNDINGS_S = 0.05, 2.0
_LONGEST_RISE_S = 30.0

# How many SDs of the resting force round it a hump must stand out. The second is for the small ones.
_STANDS_OUT, _SMALL_STANDS_OUT, _SMALL_SHARE = 10.0, 20.0, 0.25
_SLOW_RISE_S, _BEYOND_DRIFT_IN_NOISE = 1.0, 1000.0

_LEAD_S, _REST_S, _TRAIL_S = 0.15, 1.0, 0.1


@dataclass(frozen=True, slots=True)
class Search:
    """`polarity` is 1 if force rises in a contraction, and −1 if it falls. `spans` are in order of time."""

    spans: tuple[Span, ...] = ()
    polarity: int = 1


@dataclass(frozen=True, slots=True)
class _Candidate:
    hump: Hump
    rest_level: float
    rest_sd: float


def find_contractions(
    force: Floats,
    rate_hz: float,
    first_s: float = 0.0,
    polarity: int | None = None,
    mvc: float | None = None,
    least_share: float = 0.02,
) -> Search:
    """`force` is unfiltered, with NaN in its gaps, and its first sample was taken at `first_s`.

    A contraction stands out of the rest round it, and reaches `least_share` of `mvc`, or of the largest.
    One that began before the recording is left out. With no `polarity`, that is found too.
    """
    step = max(1, int(rate_hz // _SEARCH_RATE_HZ))
    rate_hz, first_s = rate_hz / step, first_s + (step - 1) / 2 / rate_hz
    level, is_lost = _smoothed(force, step, rate_hz)
    if len(level) < 8 or not np.ptp(level) > 1e-6 * np.abs(level).max():
        return Search(polarity=polarity or 1)
    noise = max(_noise(level, is_lost, rate_hz), 1e-5 * float(np.ptp(level)))
    least = max(_LEAST_HEIGHT_IN_NOISE * noise, least_share * mvc if mvc else 0)
    found = {
        sign: _contractions(sign * level, is_lost, rate_hz, noise, least, 0 if mvc else least_share)
        for sign in ((polarity,) if polarity else (1, -1))
    }
    polarity = polarity or _likelier(found[1], found[-1], noise)
    humps = sorted((each.hump for each in found[polarity]), key=lambda hump: hump.start)
    return Search(_spans(humps, polarity * level, rate_hz, first_s), polarity)


def _smoothed(force: Floats, step: int, rate_hz: float) -> tuple[Floats, Bools]:
    """Means of `step` samples, with gaps bridged, and with no hum or spikes."""
    level = force[: len(force) // step * step].reshape(-1, step).mean(axis=1, dtype=np.float64)
    is_lost = ~np.isfinite(level)
    if is_lost.all():
        return np.empty(0), is_lost
    level[is_lost] = np.interp(np.flatnonzero(is_lost), np.flatnonzero(~is_lost), level[~is_lost])
    for mains_hz in MAINS_HZ:
        level = uniform_filter1d(level, max(1, round(rate_hz / mains_hz)), mode="mirror")
    return median_filter(level, 2 * round(_SPIKE_S * rate_hz / 2) + 1, mode="mirror"), is_lost


def _noise(level: Floats, is_lost: Bools, rate_hz: float) -> float:
    """The SD over a quarter of a second, in the quieter parts."""
    length = min(len(level), max(4, round(0.25 * rate_hz)))
    whole = len(level) // length * length
    spreads = level[:whole].reshape(-1, length).std(axis=1)[~is_lost[:whole].reshape(-1, length).any(axis=1)]
    return float(np.quantile(spreads, 0.1)) if len(spreads) else 0.0


def _contractions(
    level: Floats, is_lost: Bools, rate_hz: float, noise: float, least: float, least_share: float
) -> list[_Candidate]:
    # Drift can be many times the largest contraction, so the range of the whole says little.
    humps = find_humps(level, rate_hz, max(least, least_share * float(np.ptp(level)) / 10))
    kept = [hump for hump in humps if hump.start > 0 and hump.rise <= _LONGEST_RISE_S * rate_hz]
    # A hump that fails is part of the rest, which may then be too restless for its neighbours.
    while True:
        is_rest = ~is_lost
        for hump in kept:
            is_rest[hump.start + 1 : hump.stop] = False
        largest = max((hump.height for hump in kept if not hump.is_cut_short), default=0.0)
        judged = [_judged(hump, level, is_rest, rate_hz, noise, largest) for hump in kept]
        passed = [each for each in judged if each]
        if len(passed) == len(kept):
            largest = max((each.hump.height for each in passed), default=0.0)
            return [each for each in passed if each.hump.height >= least_share * largest]
        kept = [each.hump for each in passed]


def _judged(
    hump: Hump, level: Floats, is_rest: Bools, rate_hz: float, noise: float, largest: float
) -> _Candidate | None:
    """None if it is drift, sway, tremor or a load taken off."""
    reach = max(round(_SURROUNDINGS_S * rate_hz), 2 * hump.rise)
    first = max(0, hump.start - reach)
    before = first + np.flatnonzero(is_rest[first : hump.start + 1])
    after = hump.stop + np.flatnonzero(is_rest[hump.stop : hump.stop + reach])
    if len(before) < max(3, _SHORTEST_REST_S * rate_hz):
        return None
    is_small = hump.height < _SMALL_SHARE * largest
    spread = _spread(level, np.concatenate([before, after]) if is_small else before)
    # Drift goes further in a longer time, so a short rest says less about a slow rise.
    doubt = max(1.0, float(np.sqrt(hump.rise / len(before))))
    if hump.height < (_SMALL_STANDS_OUT if is_small else _STANDS_OUT) * spread * doubt:
        return None
    rest_level, top = float(level[hump.start]), level[hump.start : hump.stop]
    is_swell = (
        hump.rise > _SLOW_RISE_S * rate_hz
        and len(before) + len(after) < hump.rise
        and np.count_nonzero(top > rest_level + 0.8 * hump.height) < 1.5 * hump.rise
    )
    if is_swell and hump.height < _BEYOND_DRIFT_IN_NOISE * noise:
        return None
    if hump.is_cut_short and abs(top[-1]) < 0.15 * abs(rest_level):
        return None
    return _Candidate(hump, rest_level, spread)


def _spread(level: Floats, indices: np.ndarray) -> float:
    """About a straight line, which is drift. The wildest twentieth is left out: a knock is no unrest."""
    times, values = indices - indices.mean(), level[indices] - level[indices].mean()
    left = values - times * (times @ values) / (times @ times)
    return float(np.quantile(np.abs(left - np.median(left)), 0.95)) / 2


def _likelier(rising: list[_Candidate], falling: list[_Candidate], noise: float) -> int:
    """Upside down, the rests between holds look like holds. So several signs are weighed."""
    if not rising or not falling:
        return -1 if falling else 1
    sides = (rising, falling)
    tallest = [max(each.hump.height for each in side) for side in sides]
    if max(tallest) > 3 * min(tallest):
        return 1 if tallest[0] > tallest[1] else -1
    main = [[each for each in side if each.hump.height > _SMALL_SHARE * min(tallest)] for side in sides]
    # A recording mostly begins and ends at rest; rest is steadier than effort; and it is nearer to zero.
    wholes = [sum(e.hump.height * (0.3 if e.hump.is_cut_short else 1) for e in side) for side in main]
    spreads = [max(noise, float(np.median([each.rest_sd for each in side]))) for side in main]
    levels = [float(np.median([abs(each.rest_level) for each in side])) for side in main]
    vote = (
        np.clip((wholes[0] - wholes[1]) / min(tallest), -1, 1)
        + np.clip(np.log(spreads[1] / spreads[0]) / np.log(4), -1.5, 1.5)
        + 0.5 * (levels[1] - levels[0]) / (max(levels) or 1)
    )
    return 1 if vote >= 0 else -1


def _spans(humps: list[Hump], level: Floats, rate_hz: float, first_s: float) -> tuple[Span, ...]:
    limits = []
    for index, hump in enumerate(humps):
        free = humps[index - 1].stop - 1 if index else 0
        start = hump.start - min(_LEAD_S * rate_hz, (hump.start - free) / 4)
        limits.append((max(free, start - _REST_S * rate_hz), start))
    nexts = [start for _, start in limits[1:]] + [len(level)]
    return tuple(
        Span(
            *(first_s + index / rate_hz for index in (rest, start, min(hump.stop + _TRAIL_S * rate_hz, end)))
        )
        for hump, (rest, start), end in zip(humps, limits, nexts, strict=False)
    )
