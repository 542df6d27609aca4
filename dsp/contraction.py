"""The figures of one contraction. The live display and any later analysis both get them from here."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import signal

from .filters import butterworth, zero_lag
from .leads import Trace
from .settings import MeasureSettings
from .slope import slope
from .streams import Floats, true_runs

# Signal on either side of a span, for the filters to settle in.
MARGIN_S = 0.3
REST_WINDOW_S = 0.25
EMG_REFERENCE_HALF_WINDOW_S = 0.25
LEAST_PEAK_IN_REST_SD = 10.0


@dataclass(frozen=True, slots=True)
class Span:
    """Rest is looked for from `rest_s` to `start_s`, and the contraction from there to `end_s`."""

    rest_s: float
    start_s: float
    end_s: float


@dataclass(frozen=True, slots=True)
class Rest:
    level: float
    sd: float


@dataclass(frozen=True, slots=True)
class EmgPeak:
    """`envelope_rms` is taken round peak force; that of the best MVC is the reference for RER."""

    channel: str
    unit: str
    rer_pk: float | None = None
    rer_pk_s: float | None = None
    envelope_rms: float | None = None
    reason: str = ""


@dataclass(frozen=True, slots=True)
class Contraction:
    """Peak force above rest and peak RFD, both positive whatever the polarity; or None, with a reason."""

    force_unit: str
    pf: float | None = None
    pf_s: float | None = None
    rfd_pk: float | None = None
    rfd_pk_s: float | None = None
    polarity: int = 1
    emg: tuple[EmgPeak, ...] = ()
    reason: str = ""


def quiet_windows(values: Floats, rate_hz: float) -> list[Rest]:
    """The windows without a gap that are about as quiet as the quietest, the latest first."""
    length = max(2, min(round(REST_WINDOW_S * rate_hz), len(values)))
    if len(values) < length:
        return []
    windows = sliding_window_view(values.astype(np.float64), length)[:: -max(1, length // 5)]
    windows = windows[np.isfinite(windows).all(axis=1)]
    if len(windows) == 0:
        return []
    spreads = windows.std(axis=1)
    quiet = np.flatnonzero(spreads <= 1.5 * spreads.min())
    return [Rest(float(windows[index].mean()), float(spreads[index])) for index in quiet]


def find_rest(values: Floats, rate_hz: float) -> Rest | None:
    """The latest quiet window, or None if every one has a gap.

    The latest, because the limb's weight drifts; a quiet one, because people start before the cue.
    """
    return next(iter(quiet_windows(values, rate_hz)), None)


def measure_contraction(
    force: Trace, emg: Sequence[Trace], span: Span, settings: MeasureSettings, polarity: int | None = None
) -> Contraction:
    """With no `polarity`, the contraction is the largest departure from rest in either direction."""
    unit = force.lead.unit
    force = force.cut(span.rest_s - MARGIN_S, span.end_s + MARGIN_S)
    if reason := flaw(force, span.start_s, span.end_s, settings):
        return Contraction(unit, reason=reason)
    lowpass = butterworth(settings.filter_order, settings.force_lowpass_hz, force.rate_hz)
    smooth = zero_lag(lowpass, force.values)
    rest = find_rest(smooth[force.window(span.rest_s, span.start_s)], force.rate_hz)
    if rest is None:
        return Contraction(unit, reason="no resting force before it")

    inside = force.window(span.start_s, span.end_s)
    smooth -= rest.level
    if polarity is None:
        polarity = 1 if smooth[inside].max() >= -smooth[inside].min() else -1
    smooth *= polarity
    peak = inside.start + int(smooth[inside].argmax())
    # The second term keeps a filter's rounding on a constant signal from counting as force.
    if smooth[peak] <= LEAST_PEAK_IN_REST_SD * rest.sd + 1e-9 * abs(rest.level):
        return Contraction(unit, reason="force did not leave rest")
    peak_s = force.time_s(peak)
    rfd_pk, rfd_pk_s = _steepest(force, smooth, span.start_s, peak_s, settings)
    peaks = tuple(_emg_peak(trace, span, peak_s, settings) for trace in emg)
    return Contraction(unit, float(smooth[peak]), peak_s, rfd_pk, rfd_pk_s, polarity, peaks)


def envelope(emg: Floats, rate_hz: float, settings: MeasureSettings) -> Floats:
    """Detrended, rectified, and low-passed with no lag."""
    rectified = np.full(len(emg), np.nan)
    for start, stop in true_runs(np.isfinite(emg)):
        rectified[start:stop] = np.abs(signal.detrend(emg[start:stop]))
    return zero_lag(butterworth(settings.filter_order, settings.envelope_lowpass_hz, rate_hz), rectified)


def _emg_peak(emg: Trace, span: Span, peak_force_s: float, settings: MeasureSettings) -> EmgPeak:
    label, unit = emg.lead.label, emg.lead.unit
    emg = emg.cut(span.rest_s - MARGIN_S, span.end_s + MARGIN_S)
    if reason := flaw(emg, span.start_s, peak_force_s, settings):
        return EmgPeak(label, unit, reason=reason)
    level = envelope(emg.values, emg.rate_hz, settings)
    rer_pk, rer_pk_s = _steepest(emg, level, span.start_s, peak_force_s, settings)
    around = (peak_force_s - EMG_REFERENCE_HALF_WINDOW_S, peak_force_s + EMG_REFERENCE_HALF_WINDOW_S)
    if flaw(emg, *around, settings):
        return EmgPeak(label, unit, rer_pk, rer_pk_s)
    return EmgPeak(label, unit, rer_pk, rer_pk_s, float(np.sqrt(np.mean(level[emg.window(*around)] ** 2))))


def _steepest(
    trace: Trace, level: Floats, start_s: float, end_s: float, settings: MeasureSettings
) -> tuple[float, float] | tuple[None, None]:
    window = trace.window(start_s, end_s)
    rates = slope(level, trace.rate_hz, settings.slope_window_s)[window.start : window.stop + 1]
    if np.isnan(rates).all():
        return None, None
    index = int(np.nanargmax(rates))
    return float(rates[index]), trace.time_s(window.start + index)


def flaw(trace: Trace, start_s: float, end_s: float, settings: MeasureSettings) -> str:
    """Why a stretch, with the slope window round it, cannot be measured; empty if it can."""
    window = trace.window(start_s - settings.slope_window_s / 2, end_s + settings.slope_window_s / 2)
    if len(trace.values[trace.window(start_s, end_s + 1 / trace.rate_hz)]) == 0:
        return f"no samples of {trace.lead.label}"
    if not np.isfinite(trace.values[window]).all():
        return f"gap in {trace.lead.label}"
    if trace.clipped[window].any():
        return f"{trace.lead.label} is clipped"
    return ""
