"""The measures of a contraction in short windows of time, and per tenth of its peak force."""

from typing import Any

import numpy as np
import pandas as pd

from ...dsp.discharge import firing_counts
from ...dsp.streams import Floats
from .course import Course
from .settings import BallisticSettings
from .skin import Indices, Skin, measure_skin

# As the report names them.
MEASURES = {
    "force_pct_peak": "Force [% of peak]",
    "rfd_pct_peak_per_s": "RFD [% of peak/s]",
    "rms_dd": "RMS",
    "cv_m_per_s": "Velocity [m/s]",
    "spike_density_hz": "Spike density [Hz]",
    "discharge_rate_hz": "Discharge rate [Hz]",
    "active_units_pct": "Active units [%]",
}
NO_GRID = "no RMS or velocity: no grid with a known layout"

_BANDS = 10
_HOLD_SHARE_OF_PLATEAU = 0.9


def window_samples(rate_hz: float, settings: BallisticSettings) -> tuple[int, int]:
    """The step, and the length."""
    step = max(1, round(settings.window_step_s * rate_hz))
    return step, step + 2 * round(settings.window_overlap_s * rate_hz)


def in_time(course: Course, skin: Skin | None, no_units: str, settings: BallisticSettings) -> pd.DataFrame:
    """Window 0 is centred on force onset, so that contractions can be averaged window by window."""
    step, length = window_samples(course.rate_hz, settings)
    zero = course.anchor - length // 2
    numbers = np.arange(-(zero // step), (len(course.times_s) - length - zero) // step + 1)
    starts = zero + numbers * step
    times_s = (course.times_s[starts] + course.times_s[starts + length - 1]) / 2
    leading = {
        "window": numbers,
        "time_s": times_s,
        "from_onset_s": times_s - course.value("force_onset_s"),
        "stage": _stages(course, starts + length // 2),
    }
    return pd.DataFrame(leading | _measures(course, starts, starts + length, skin, no_units, settings))


def by_force(course: Course, skin: Skin | None, no_units: str, settings: BallisticSettings) -> pd.DataFrame:
    """Each band runs from force first reaching its lower level to first reaching its upper one."""
    levels_pct = np.linspace(0, 100, _BANDS + 1)
    leading: dict[str, Any] = {"from_pct_peak": levels_pct[:-1], "to_pct_peak": levels_pct[1:]}
    rising = course.force_pct_peak[max(0, course.anchor) :]
    if len(rising) == 0 or not np.isfinite(rising[0]):
        return pd.DataFrame(leading | {"reason": course.pulling.force_reason or "no force at the onset"})
    highest = np.fmax.accumulate(rising)
    borders = np.searchsorted(highest, np.minimum(levels_pct, highest[-1])) + max(0, course.anchor)
    borders[0] = max(0, course.anchor)
    # A very steep rise can pass a band between two samples.
    starts, stops = borders[:-1], np.maximum(borders[1:], borders[:-1] + 1)
    leading |= {"time_s": course.times_s[starts], "duration_ms": 1000 * (stops - starts) / course.rate_hz}
    return pd.DataFrame(leading | _measures(course, starts, stops, skin, no_units, settings))


def _measures(
    course: Course,
    starts: Indices,
    stops: Indices,
    skin: Skin | None,
    no_units: str,
    settings: BallisticSettings,
) -> dict[str, Any]:
    nothing = np.full(len(starts), np.nan)
    force, rfd = (_means(values, starts, stops) for values in (course.force, course.rfd))
    least_length = window_samples(course.rate_hz, settings)[1]
    found = skin and measure_skin(skin, course.first + starts, course.first + stops, least_length)
    is_seen = _means(course.unseen.astype(float), starts, stops) == 0
    density, active = nothing, nothing
    if course.trains:
        # Half a sample early, so that rounding cannot move a firing into the window before.
        from_s, to_s = (course.times_s[ends] for ends in (starts, stops - 1))
        half_s = 0.5 / course.rate_hz
        counts = firing_counts([train.times_s for train in course.trains], from_s - half_s, to_s + half_s)
        density = np.where(is_seen, counts.mean(axis=1) * course.rate_hz / (stops - starts), np.nan)
        active = np.where(is_seen, 100 * (counts > 0).mean(axis=1), np.nan)
    rate_hz = _means(course.total_rate_hz, starts, stops)
    reasons = zip(
        [
            course.pulling.force_reason or ("a gap, clipping or an end of force" if lost else "")
            for lost in np.isnan(rfd)
        ],
        found.reasons if found else [NO_GRID] * len(starts),
        [(no_units or "a gap in the firings") if lost else "" for lost in np.isnan(rate_hz)],
        strict=True,
    )
    return {
        "force": force,
        "force_pct_peak": 100 * force / course.value("pf"),
        "rfd": rfd,
        "rfd_pct_peak_per_s": 100 * rfd / course.value("pf"),
        "rms_dd": found.rms if found else nothing,
        "cv_m_per_s": found.m_per_s if found else nothing,
        "cv_fit": found.fit if found else nothing,
        "spike_density_hz": density,
        "discharge_rate_hz": rate_hz,
        "active_units_pct": active,
        "reason": ["; ".join(filter(None, each)) for each in reasons],
    }


def _means(values: Floats, starts: Indices, stops: Indices) -> Floats:
    return np.array([values[start:stop].mean() for start, stop in zip(starts, stops, strict=True)], float)


def _stages(course: Course, middles: Indices) -> list[str]:
    """The hold is from first to last being near the plateau, which an overshoot does not raise."""
    force = np.nan_to_num(course.force)
    if course.pulling.rise_s is None or not force.max(initial=0) > 0:
        return [""] * len(middles)
    held = np.flatnonzero(force >= _HOLD_SHARE_OF_PLATEAU * np.median(force[force > force.max() / 2]))
    borders = np.maximum.accumulate([course.anchor, held[0], held[-1] + 1])
    return [("before", "rise", "hold", "release")[n] for n in np.searchsorted(borders, middles, "right")]
