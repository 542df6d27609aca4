"""Chooses the grid, and on it the electrodes for conduction velocity, once per recording."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ...dsp.errors import InputError
from ...dsp.streams import Grid
from ...dsp.units.channels import bad_channels
from ...dsp.velocity_channels import survey_runs
from ..subject import Subject
from ..units.batches import sites_of
from ..units.reading import grid_reader
from .settings import BallisticSettings
from .skin import Skin

_BLOCK_S, _BLOCKS_TRIED, _BLOCKS_SURVEYED = 1.0, 60, 8
_LOUD = "noisy"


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
    found = bad_channels(np.concatenate([read(*block) for block in blocks]), skin.rate_hz)
    faults = {indices[column]: fault for column, fault in found.items()}
    faults |= {index: fault for index, fault in known_faults.items() if index in indices}
    chosen = _with_run(replace(skin, faults=faults, lively=blocks[0]), blocks)
    if chosen.run or _LOUD not in faults.values():
        return chosen
    # Where most of the grid misses the muscle, the rest looks too loud. A wave on them clears them.
    lenient = _with_run(replace(chosen, faults={i: f for i, f in faults.items() if f != _LOUD}), blocks)
    if (run := lenient.run) is None or run.reason:
        return chosen
    cleared = skin.layout.columns[run.column][run.rows]
    return replace(lenient, faults={index: fault for index, fault in faults.items() if index not in cleared})


def _with_run(skin: Skin, blocks: Sequence[tuple[int, int]]) -> Skin:
    how, stretches = skin.settings, [skin.electrodes(*block) for block in blocks]
    runs = [
        run
        for run in survey_runs(stretches, skin.layout.spacing_mm, skin.rate_hz, how.limits())
        if how.cv_column in (None, run.column + 1)
        and how.cv_first_row in (None, run.first_row + 1)
        and how.cv_channels in (None, run.channels)
    ]
    if not runs:
        where = " where the settings put them" if how.cv_column or how.cv_first_row or how.cv_channels else ""
        return replace(skin, reason=f"no column has enough good electrodes and samples{where}")
    # Electrodes that the user has named are used, and each window is then judged by itself.
    if runs[0].reason and not (how.cv_column and how.cv_first_row):
        return replace(skin, reason=f"no electrodes show a travelling wave (at best, {runs[0].reason})")
    return replace(skin, run=runs[0], reason="")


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
