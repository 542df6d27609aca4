"""Finds the contractions in a whole recording of force, when no protocol says where they are."""

from dataclasses import dataclass

import numpy as np
import scipy

from .baseline import MAINS_HZ
from .contraction import Span
from .humps import Hump, find_humps
from .streams import Bools, Floats
from .unrest import SMALL_SHARE, Candidate, Survey, contractions_among

_SEARCH_RATE_HZ = 200.0
_SPIKE_S = 0.05
_LEAST_HEIGHT_IN_NOISE, _LEAST_HEIGHT_IN_STEPS = 8.0, 2.5
_FLICKER_SAMPLES = 1_000_000
_LEAD_S, _REST_S, _TRAIL_S = 0.15, 1.0, 0.1


@dataclass(frozen=True, slots=True)
class Search:
    """`polarity` is 1 if force rises in a contraction, and −1 if it falls. `spans` are in order of time."""

    spans: tuple[Span, ...] = ()
    polarity: int = 1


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
    force = np.where(np.isinf(force), np.nan, force) if np.isinf(force).any() else force
    step = max(1, int(rate_hz // _SEARCH_RATE_HZ))
    rate_hz, first_s = rate_hz / step, first_s + (step - 1) / 2 / rate_hz
    level, is_lost = _smoothed(force, step, rate_hz)
    if len(level) < 8 or not np.ptp(level) > 1e-6 * np.abs(level).max():
        return Search(polarity=polarity or 1)
    noise = max(_noise(level, is_lost, rate_hz), 1e-5 * float(np.ptp(level)))
    least = max(
        _LEAST_HEIGHT_IN_NOISE * noise, _LEAST_HEIGHT_IN_STEPS * _flicker(force), least_share * (mvc or 0)
    )
    found = {
        sign: _contractions(Survey(sign * level, is_lost, rate_hz, noise), least, 0 if mvc else least_share)
        for sign in ((polarity,) if polarity else (1, -1))
    }
    polarity = polarity or _likelier(found[1], found[-1], Survey(level, is_lost, rate_hz, noise))
    return Search(_spans([each.hump for each in found[polarity]], level, rate_hz, first_s), polarity)


def _smoothed(force: Floats, step: int, rate_hz: float) -> tuple[Floats, Bools]:
    """Means of `step` samples, with gaps bridged, and with no hum or spikes."""
    level = force[: len(force) // step * step].reshape(-1, step).mean(axis=1, dtype=np.float64)
    is_lost = ~np.isfinite(level)
    if is_lost.all():
        return np.empty(0), is_lost
    level[is_lost] = np.interp(np.flatnonzero(is_lost), np.flatnonzero(~is_lost), level[~is_lost])
    for mains_hz in MAINS_HZ:
        level = scipy.ndimage.uniform_filter1d(level, max(1, round(rate_hz / mains_hz)), mode="mirror")
    return scipy.ndimage.median_filter(level, 2 * round(_SPIKE_S * rate_hz / 2) + 1, mode="mirror"), is_lost


def _noise(level: Floats, is_lost: Bools, rate_hz: float) -> float:
    """The SD over a quarter of a second, in the quieter parts."""
    length = min(len(level), max(4, round(0.25 * rate_hz)))
    whole = len(level) // length * length
    spreads = level[:whole].reshape(-1, length).std(axis=1)[~is_lost[:whole].reshape(-1, length).any(axis=1)]
    return float(np.quantile(spreads, 0.1)) if len(spreads) else 0.0


def _flicker(force: Floats) -> float:
    """The size of the smaller jumps that are undone at once. In a coarse converter, that is its step."""
    jumps = np.diff(force[:_FLICKER_SAMPLES].astype(np.float64))
    undone = np.abs(jumps[:-1][jumps[:-1] * jumps[1:] < 0])
    return float(np.quantile(undone, 0.1)) if len(undone) >= 10 else 0.0


def _contractions(survey: Survey, least: float, least_share: float) -> list[Candidate]:
    # Drift can be many times the largest contraction, so the range of the whole says little.
    humps = find_humps(
        survey.level, survey.rate_hz, max(least, least_share * float(np.ptp(survey.level)) / 10)
    )
    found = contractions_among(humps, survey)
    largest = max((each.hump.height for each in found), default=0.0)
    return [each for each in found if each.hump.height >= least_share * largest]


def _likelier(rising: list[Candidate], falling: list[Candidate], survey: Survey) -> int:
    """Upside down, the rests between holds look like holds. So several signs are weighed."""
    if not rising or not falling:
        return -1 if falling else 1
    sides = (rising, falling)
    tallest = [max(each.hump.height for each in side) for side in sides]
    if max(tallest) > 3 * min(tallest):
        return 1 if tallest[0] > tallest[1] else -1
    main = [[each for each in side if each.hump.height > SMALL_SHARE * min(tallest)] for side in sides]
    # A recording mostly begins and ends at rest; rest is steadier than effort; and it is nearer to zero.
    wholes = [sum(e.hump.height * (0.3 if e.hump.is_cut_short else 1) for e in side) for side in main]
    spreads = [
        max(survey.steady(min(tallest)), float(np.median([each.rest_sd for each in side]))) for side in main
    ]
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
        free = _settled(level, max(free, hump.start - round((_REST_S + _LEAD_S) * rate_hz)), hump)
        limits.append((free, hump.start - min(_LEAD_S * rate_hz, (hump.start - free) / 4)))
    nexts = [start for _, start in limits[1:]] + [len(level)]
    return tuple(
        Span(
            *(first_s + index / rate_hz for index in (rest, start, min(hump.stop + _TRAIL_S * rate_hz, end)))
        )
        for hump, (rest, start), end in zip(humps, limits, nexts, strict=False)
    )


def _settled(level: Floats, first: int, hump: Hump) -> int:
    """Where the rest before a hump begins: after the tail of the last one, or an amplifier's first jolt."""
    rest = level[first : hump.start + 1]
    late = rest[len(rest) // 2 : len(rest) * 5 // 6 + 1]
    is_off = np.abs(rest[: len(rest) // 2] - np.median(late)) > max(
        3 * float(np.ptp(late)), 0.02 * hump.height
    )
    return first + int(np.flatnonzero(is_off).max(initial=-1)) + 1
