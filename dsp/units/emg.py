"""A grid's EMG, band-passed, with its stretches laid end to end between margins of zeros."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import signal

from ..filters import butterworth
from ..streams import Bools, Floats, true_runs
from .settings import DecompositionSettings
from .trains import Firings

# Gives (samples, channels) from a start up to a stop, with NaN for what was lost.
Reader = Callable[[int, int], Floats]
Span = tuple[int, int]

# Longer than any action potential or shift, so that a window round a firing never leaves the array.
MARGIN_S = 0.15
_WORKING_RATE_HZ = 2000.0
_SETTLING_S = 0.1
_TAPER_S = 0.005


@dataclass(frozen=True, slots=True)
class Emg:
    """`values` are float32, and hold every `step`th sample. Each of `spans` begins at its one of `rows`."""

    values: Floats
    usable: Bools
    rate_hz: float
    step: int
    spans: tuple[Span, ...]
    rows: tuple[int, ...]

    def count(self, duration_s: float) -> int:
        return max(1, round(duration_s * self.rate_hz))

    def rows_of(self, samples: Firings) -> Firings:
        """Samples outside the spans are left out."""
        return np.concatenate(
            [
                row + (samples[(samples >= start) & (samples < stop)] - start) // self.step
                for (start, stop), row in zip(self.spans, self.rows, strict=True)
            ]
        )

    def samples_of(self, rows: Firings) -> Firings:
        """Rows in a margin are left out."""
        parts = []
        for (start, stop), row in zip(self.spans, self.rows, strict=True):
            samples = start + (rows - row) * self.step
            parts.append(samples[(samples >= start) & (samples < stop)])
        return np.concatenate(parts)


def step_for(rate_hz: float) -> int:
    """Faster sampling adds nothing within the band, and would shorten the delayed copies' reach."""
    return max(1, int(rate_hz / _WORKING_RATE_HZ))


def band_passed(values: Floats, rate_hz: float, settings: DecompositionSettings) -> Floats:
    """Of samples with no gap."""
    order = settings.unit_filter_order
    sections = np.vstack(
        [
            butterworth(order, settings.unit_highpass_hz, rate_hz, "highpass"),
            butterworth(order, settings.unit_lowpass_hz, rate_hz),
        ]
    )
    padding = min(len(values) - 1, round(_SETTLING_S * rate_hz))
    return signal.sosfiltfilt(sections, values.T, padlen=padding).T


def read_emg(read: Reader, spans: Sequence[Span], rate_hz: float, settings: DecompositionSettings) -> Emg:
    """A sample that any channel lacks is a gap, which holds zeros and is not usable."""
    step = step_for(rate_hz)
    margin = round(MARGIN_S * rate_hz / step)
    lengths = [-(-(stop - start) // step) for start, stop in spans]
    *rows, total = np.cumsum([margin, *(length + margin for length in lengths)]).tolist()
    values = np.zeros((total, read(0, 0).shape[1]), np.float32)
    usable = np.zeros(total, bool)
    taper = np.sin(np.linspace(0, np.pi / 2, round(_TAPER_S * rate_hz / step) + 2)[1:-1, None]) ** 2
    for (start, stop), row in zip(spans, rows, strict=True):
        raw = read(start, stop)
        for low, high in true_runs(np.isfinite(raw).all(axis=1)):
            first = -(-low // step)
            if high - low < _SETTLING_S * rate_hz:
                continue
            run = band_passed(raw[first * step : high], rate_hz, settings)
            run = signal.resample_poly(run, 1, step) if step > 1 else run
            # A sudden edge would look like nothing else in the EMG, and so like a very large firing.
            run[: len(taper)] *= taper
            run[-len(taper) :] *= taper[::-1]
            values[row + first : row + first + len(run)] = run
            usable[row + first + len(taper) : row + first + len(run) - len(taper)] = True
    return Emg(values, usable, rate_hz / step, step, tuple(spans), tuple(rows))
