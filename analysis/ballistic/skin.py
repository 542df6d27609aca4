"""A grid's double differentials: their RMS and their velocity, window by window."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...dsp.filters import bandpass
from ...dsp.leads import Lead
from ...dsp.streams import Floats, Grid
from ...dsp.velocity import band_passed, conduction_velocities, double_differentials
from ...dsp.velocity_channels import Run
from ...storage.recording import Signal
from ..units.reading import grid_reader
from .settings import BallisticSettings

Indices = NDArray[np.int64]

# For the band-pass to settle, and for the channels to slide under a window.
_MARGIN_S = 0.25
_READ_AT_ONCE_S = 8.0


@dataclass(frozen=True, slots=True, eq=False)
class Skin:
    """`faults` are by index in the stream. `run` is where velocity is measured, or None with a `reason`.

    `lively` is the stretch of samples with the most activity.
    """

    number: int
    signal: Signal
    layout: Grid
    settings: BallisticSettings
    faults: Mapping[int, str]
    run: Run | None = None
    reason: str = ""
    lively: tuple[int, int] = (0, 0)

    @property
    def rate_hz(self) -> float:
        return self.signal.stream.rate_hz

    @property
    def unit(self) -> str:
        return self.signal.stream.channels[self.layout.channel_indices()[0]].unit

    def pair(self) -> Lead | None:
        """Two neighbours that are known to be good, and to lie off the innervation zone."""
        if self.run is None:
            return None
        column, row = self.layout.columns[self.run.column], self.run.first_row + self.run.channels // 2
        label = f"column {self.run.column + 1}, rows {row + 1}−{row + 2}"
        return Lead(label, self.signal.stream, column[row] or 0, column[row + 1])

    def electrodes(self, start: int, stop: int) -> Floats:
        """Band-passed, as (samples, columns, rows). NaN where absent, bad, lost or clipped."""
        margin = round(_MARGIN_S * self.rate_hz)
        first, last = (min(max(0, end), self.signal.samples) for end in (start - margin, stop + margin))
        places = {
            index: (across, along)
            for across, column in enumerate(self.layout.columns)
            for along, index in enumerate(column)
            if index is not None and index not in self.faults
        }
        how = self.settings
        band = bandpass(how.grid_filter_order, how.grid_highpass_hz, how.grid_lowpass_hz, self.rate_hz)
        shape = (stop - start, len(self.layout.columns), len(self.layout.columns[0]))
        found, low, high = np.full(shape, np.nan, np.float32), max(start, first), min(stop, last)
        if places and low < high:
            filtered = band_passed(band, grid_reader(self.signal, list(places))(first, last))
            across, along = zip(*places.values(), strict=True)
            found[low - start : high - start, across, along] = filtered[low - first : high - first]
        return found


@dataclass(frozen=True, slots=True)
class SkinWindows:
    """Velocity is positive whichever way the wave runs. A reason is about either measure."""

    rms: Floats
    m_per_s: Floats
    fit: Floats
    reasons: list[str]


def measure_skin(skin: Skin, starts: Indices, stops: Indices, least_length: int) -> SkinWindows:
    """Windows are samples of the grid's stream, in order. Velocity is taken over `least_length` at least."""
    rms, m_per_s, fit = np.full((3, len(starts)), np.nan)
    reasons = np.full(len(starts), skin.reason, object)
    margin = round(_MARGIN_S * skin.rate_hz) + least_length
    for batch in _batches(starts, round(_READ_AT_ONCE_S * skin.rate_hz)):
        first = int(starts[batch].min()) - margin
        electrodes = skin.electrodes(first, int(stops[batch].max()) + margin)
        every = np.hstack([double_differentials(column) for column in electrodes.transpose(1, 0, 2)])
        every = every[:, np.isfinite(every).any(axis=0)]
        for index in batch if every.size else ():
            part = every[starts[index] - first : stops[index] - first]
            rms[index] = np.sqrt(np.mean(np.square(part, dtype=float), axis=0)).mean()
        if skin.run is None:
            continue
        channels = double_differentials(electrodes[:, skin.run.column, skin.run.rows])
        lengths = np.maximum(stops[batch] - starts[batch], least_length)
        for length in set(lengths.tolist()):
            same = batch[lengths == length]
            centred = (starts[same] + stops[same] - length) // 2 - first
            found = conduction_velocities(
                channels, centred, length, skin.layout.spacing_mm, skin.rate_hz, skin.settings.limits()
            )
            onward = found.m_per_s * (1 if skin.run.reason else math.copysign(1, skin.run.m_per_s))
            is_back = (onward < 0) & (not skin.run.reason)
            m_per_s[same], fit[same] = np.where(is_back, np.nan, np.abs(onward)), found.fit
            reasons[same] = np.where(is_back, "the wave runs the other way", np.array(found.reasons, object))
    texts = [f"no velocity: {reason}" if reason else "" for reason in reasons]
    lost = "no RMS: a gap, clipping or an end of the grid's signal"
    texts = [
        "; ".join(filter(None, (lost if np.isnan(r) else "", t))) for r, t in zip(rms, texts, strict=True)
    ]
    return SkinWindows(rms, m_per_s, fit, texts)


def _batches(starts: Indices, reach: int) -> Iterator[Indices]:
    numbers = (starts - starts[:1]) // reach
    return (np.flatnonzero(numbers == number) for number in np.unique(numbers))
