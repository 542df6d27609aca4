"""A grid's double differentials: their RMS, and their velocity on electrodes chosen once per recording."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ...dsp.errors import InputError
from ...dsp.filters import bandpass
from ...dsp.leads import Lead
from ...dsp.streams import Floats, Grid
from ...dsp.units.channels import bad_channels
from ...dsp.velocity import band_passed, conduction_velocities, double_differentials
from ...dsp.velocity_channels import Run, survey_runs
from ...storage.recording import Signal
from ..subject import Subject
from ..units.batches import sites_of
from ..units.reading import grid_reader
from .settings import BallisticSettings

Indices = NDArray[np.int64]

# For the band-pass to settle, and for the channels to slide under a window.
_MARGIN_S = 0.25
_READ_AT_ONCE_S = 8.0
_BLOCK_S, _BLOCKS_TRIED, _BLOCKS_SURVEYED = 1.0, 60, 8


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


def skin_of(subject: Subject, number: int | None, settings: BallisticSettings) -> Skin | None:
    """Before any electrode is judged. With no number, the first grid. None if none has a known layout."""
    sites = sites_of(subject.recording)
    grids = {site.number: (site.stream, site.layout) for site in sites if site.layout}
    # Grids that are too small to decompose are numbered after those that are not.
    small = [
        (s.name, g) for s in subject.recording.streams for g in s.grids if (s.name, g) not in grids.values()
    ]
    grids |= dict(enumerate(small, len(sites) + 1))
    if settings.cv_grid is not None and settings.cv_grid not in grids:
        has = f"only grid {', '.join(map(str, grids))}" if grids else "no grid with a known layout"
        raise InputError(f"cv_grid is {settings.cv_grid}, but {subject.name} has {has}.")
    if not grids:
        return None
    number = settings.cv_grid or (number if number in grids else None) or min(grids)
    stream, layout = grids[number]
    _check_choice(layout, settings)
    return Skin(number, subject.recording.signals[stream], layout, settings, {})


def surveyed(skin: Skin, stretches_s: Sequence[tuple[float, float]], known_faults: Mapping[int, str]) -> Skin:
    """With its bad electrodes and its run, from the liveliest seconds of those stretches."""
    blocks, indices = _lively_blocks(skin, stretches_s), skin.layout.channel_indices()
    if not blocks:
        return replace(skin, reason="the grid has no samples here")
    read = grid_reader(skin.signal, indices)
    found = bad_channels(np.concatenate([read(*block) for block in blocks]))
    faults = {indices[column]: fault for column, fault in found.items()}
    faults |= {index: fault for index, fault in known_faults.items() if index in indices}
    skin, how = replace(skin, faults=faults, lively=blocks[0]), skin.settings
    runs = survey_runs(
        [skin.electrodes(*b) for b in blocks], skin.layout.spacing_mm, skin.rate_hz, how.limits()
    )
    wanted = (how.cv_column, how.cv_first_row, how.cv_channels)
    runs = [
        run
        for run in runs
        if all(
            a in (None, b)
            for a, b in zip(wanted, (run.column + 1, run.first_row + 1, run.channels), strict=True)
        )
    ]
    if not runs:
        where = "" if wanted == (None, None, None) else " where the settings put them"
        return replace(skin, reason=f"the grid has no six good electrodes in a column{where}")
    # Electrodes that the user has named in full are used, and each window is then judged by itself.
    if runs[0].reason and None in wanted[:2]:
        return replace(skin, reason=f"no electrodes show a travelling wave (at best, {runs[0].reason})")
    return replace(skin, run=runs[0])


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


def _check_choice(layout: Grid, settings: BallisticSettings) -> None:
    columns, rows = len(layout.columns), len(layout.columns[0])
    if (settings.cv_column or 1) > columns:
        raise InputError(
            f"cv_column is {settings.cv_column}, but the grid {layout.code} has {columns} columns."
        )
    last_row = (settings.cv_first_row or 1) + (settings.cv_channels or 4) + 1
    if (settings.cv_first_row or settings.cv_channels) and last_row > rows:
        raise InputError(
            f"The velocity's electrodes would reach row {last_row}, but the grid {layout.code} has {rows} "
            "rows. Lower cv_first_row or cv_channels."
        )


def _batches(starts: Indices, reach: int) -> Iterator[Indices]:
    numbers = (starts - starts[:1]) // reach
    return (np.flatnonzero(numbers == number) for number in np.unique(numbers))


def _lively_blocks(skin: Skin, stretches_s: Sequence[tuple[float, float]]) -> list[tuple[int, int]]:
    """The liveliest first."""
    blocks = []
    for stretch_s in stretches_s:
        start, stop = (
            min(max(0, skin.signal.sample_at(time_s)), skin.signal.samples) for time_s in stretch_s
        )
        borders = np.linspace(start, stop, max(1, round((stop - start) / skin.rate_hz / _BLOCK_S)) + 1)
        blocks += [(int(a), int(b)) for a, b in pairwise(borders) if b - a > 2]
    read = grid_reader(skin.signal, skin.layout.channel_indices())

    def activity(block: tuple[int, int]) -> float:
        values = read(*block)
        steps = np.abs(np.diff(np.where(np.isfinite(values), values, np.nan), axis=0))
        return float(np.median(np.nan_to_num(steps).mean(axis=0)))

    tried = blocks[:: max(1, math.ceil(len(blocks) / _BLOCKS_TRIED))]
    return sorted(tried, key=activity, reverse=True)[:_BLOCKS_SURVEYED]
