"""The humps of a smoothed force trace, each from foot to foot. Some are contractions, and some are drift."""

from dataclasses import dataclass, replace

import numpy as np
import scipy

from .streams import Bools, Floats

_LONGEST_S = 600.0
# Force that dips no lower than this share of the peak is still the same contraction.
_JOINED_SHARE = 0.2
# A hump that has come down by less than this share when the recording ends is cut short.
_LEAST_FALL_SHARE = 0.4
_STEPPING_ON_S, _STAND_S = 5.0, 1.5
_FOOT_SHARE = 0.1
# Force is at its foot when it moves at under this share of its speed on the flank.
_FOOT_SHARE_OF_SLOPE = 0.1


@dataclass(frozen=True, slots=True)
class Hump:
    """Indices into the trace. `height` is above the first foot; `rise` is the time from 10 to 90 % of it,
    at the pace of the first 60 %.
    """

    start: int
    peak: int
    stop: int
    height: float
    rise: int
    is_cut_short: bool


def find_humps(level: Floats, rate_hz: float, least_height: float) -> list[Hump]:
    """None overlaps another."""
    # The low last value lets a rise that never comes down count as a peak.
    padded = np.append(level, level.min() - np.ptp(level) - 1)
    peaks = scipy.signal.find_peaks(padded)[0]
    reach = 2 * round(_LONGEST_S * rate_hz) + 1
    peaks = peaks[scipy.signal.peak_prominences(padded, peaks, reach)[0] >= least_height]
    _, lefts, rights = scipy.signal.peak_prominences(padded, peaks, reach)
    rises = level[peaks] - level[lefts]
    falls = np.array(
        [level[peak] - level[peak : end + 1].min() for peak, end in zip(peaks, rights, strict=True)]
    )
    is_cut = (rights == len(level)) & (falls < _LEAST_FALL_SHARE * rises)
    heights = np.where(is_cut, rises, np.minimum(rises, falls))

    humps: list[Hump] = []
    is_taken = np.zeros(len(level), bool)
    for index in np.argsort(-heights, kind="stable"):
        peak, height = int(peaks[index]), float(heights[index])
        if is_taken[peak] or height < least_height:
            continue
        back = slice(peak, max(0, peak - reach) - 1 if peak > reach else None, -1)
        start = peak - _foot(level[back], is_taken[back], height, rate_hz)
        onward = slice(peak, peak + reach)
        stop = peak + _foot(level[onward], is_taken[onward], height, rate_hz) + 1
        is_taken[start:stop] = True
        if stand := _stand(level[start:stop], rate_hz):
            first = start + stand.start
            inner = find_humps(level[first : start + stand.stop], rate_hz, least_height)
            humps += [
                replace(h, start=first + h.start, peak=first + h.peak, stop=first + h.stop) for h in inner
            ]
            continue
        height = float(level[peak] - level[start])
        tenth, most = (np.argmax(level[start : peak + 1] >= level[start] + s * height) for s in (0.1, 0.6))
        humps.append(Hump(start, peak, stop, height, max(1, int(1.6 * (most - tenth))), bool(is_cut[index])))
    return humps


def _stand(hump: Floats, rate_hz: float) -> slice | None:
    """Where a steady load lies under the contractions, if the hump is that: somebody standing on a plate.

    The load goes on from zero, and is there for a while both before and after a far greater force.
    """
    length, height = round(_STAND_S * rate_hz), hump.max() - hump[0]
    if len(hump) < 3 * length:
        return None
    steadiness = scipy.ndimage.maximum_filter1d(hump, length) - scipy.ndimage.minimum_filter1d(hump, length)
    steady = np.flatnonzero((steadiness < 0.1 * (hump - hump[0])) & (hump - hump[0] > _JOINED_SHARE * height))
    if len(steady) == 0 or steady[0] > _STEPPING_ON_S * rate_hz or not steady[0] < hump.argmax() < steady[-1]:
        return None
    load, later = hump[steady[[0, -1]]]
    if abs(hump[0]) > 0.05 * load or abs(later - load) > 0.1 * load or hump.max() < 1.5 * load:
        return None
    return slice(max(0, int(steady[0]) - length // 2), int(steady[-1]) + length // 2)


def _foot(flank: Floats, is_taken: Bools, height: float, rate_hz: float) -> int:
    """How far from the peak, which is `flank[0]`, force has come down and stopped falling."""
    flank = flank[: int(np.argmax(is_taken))] if is_taken.any() else flank
    drop = flank[0] - flank
    is_down = drop >= (1 - _JOINED_SHARE) * height
    if not is_down.any():
        return len(flank) - 1
    down = int(np.argmax(is_down))
    # From 50 to 20 % of the height, taken at their nearest, so that a shoulder higher up does not count.
    steep = down - int(np.flatnonzero(drop[:down] <= height / 2).max(initial=0))
    ahead = max(round(0.04 * rate_hz), steep // 2, 1)
    least_fall = _FOOT_SHARE_OF_SLOPE * (0.5 - _JOINED_SHARE) * height / max(steep, ahead / 2) * ahead
    after = drop[down : down + 40 * ahead]
    # It stops for good where it climbs again, towards the next hump.
    has_turned = np.maximum.accumulate(after) - after > _FOOT_SHARE * height / 2
    after = after[: int(after[: int(np.argmax(has_turned))].argmax()) + 1] if has_turned.any() else after
    coming = np.lib.stride_tricks.sliding_window_view(np.pad(after, (0, ahead), "edge"), ahead + 1).max(
        axis=1
    )
    return down + int(np.argmax(coming - after <= least_fall))
