"""A set's EMG, made ready for review: each unit's source, figures and action potentials from its firings."""

from dataclasses import dataclass, replace

import numpy as np

from ...dsp.errors import InputError
from ...dsp.progress import Progress, unwatched
from ...dsp.streams import Floats
from ...dsp.units.channels import bad_channels
from ...dsp.units.decomposition import delays_for, held_out_sources
from ...dsp.units.emg import read_emg
from ...dsp.units.picking import pick, pnr_db, sil_of
from ...dsp.units.potentials import AFTER_S, BEFORE_S, mean_round
from ...dsp.units.trains import Firings, interval_variation
from ...dsp.units.verdict import fault_of
from ...dsp.units.whitening import Whitening, extended
from ..subject import Subject
from .reading import grid_reader
from .unit import Unit, UnitSet


@dataclass(frozen=True, slots=True, eq=False)
class Potentials:
    """`values` are (times, the site's channels), in their unit and band-passed; NaN for a bad channel."""

    times_s: Floats
    values: Floats


class Bench:
    """Takes a second or more to build, and then a fraction of one for each call. It changes nothing.

    The methods take a unit with any firings: `dataclasses.replace(unit, samples=…)`.
    """

    def __init__(self, subject: Subject, unit_set: UnitSet, progress: Progress = unwatched) -> None:
        self._set, site = unit_set, unit_set.site
        if not site.channels:
            raise InputError(f"{subject.name} has no grid, so its units have no sources to show.")
        signal = subject.recording.signals[site.stream]
        spans = [(stretch.start, stretch.stop) for stretch in unit_set.stretches]
        found = bad_channels(grid_reader(signal, site.channels)(*spans[0]))
        self.bad_channels = {site.channels[column]: fault for column, fault in found.items()}
        self._good = [index for index in site.channels if index not in self.bad_channels]
        emg = self._emg = read_emg(grid_reader(signal, self._good), spans, site.rate_hz, unit_set.settings)
        progress(0.5)
        delays = delays_for(len(self._good), unit_set.settings)
        self._whitening = Whitening(emg.values, int(emg.usable.sum()), delays)
        progress(1.0)

    def source(self, unit: Unit) -> list[Floats]:
        """For each of the set's stretches, a value per sample: held out, about 1 at a firing, and not squared."""
        source, emg = self._source(unit)[0], self._emg
        return [
            np.repeat(source[row : row + stop - start], emg.step)[: stop - start]
            for (start, stop), row in zip(emg.spans, emg.rows, strict=True)
        ]

    def judged(self, unit: Unit) -> Unit:
        """With the SIL, PNR and interval variation of its firings. The verdict stays: see `fault`."""
        source, rows = self._source(unit)
        return replace(
            unit,
            sil=sil_of(source, rows, self._emg.rate_hz),
            pnr_db=pnr_db(source, rows),
            interval_variation=interval_variation(unit.samples, self._set.site.rate_hz),
        )

    def fault(self, unit: Unit) -> str:
        """Why the rules would not accept a judged unit. Empty if they would."""
        return fault_of(unit.samples, unit.sil, self._set.site.rate_hz, self._set.settings)

    def refit(self, unit: Unit) -> Unit:
        """With the firings that the filter of its present ones picks, judged."""
        picked = pick(self._source(unit)[0], self._emg.rate_hz)
        return self.judged(replace(unit, samples=self._emg.samples_of(picked.firings)))

    def potentials(self, unit: Unit) -> Potentials:
        emg, channels = self._emg, self._set.site.channels
        before, after = emg.count(BEFORE_S), emg.count(AFTER_S)
        values = np.full((before + after, len(channels)), np.nan)
        columns = [channels.index(index) for index in self._good]
        values[:, columns] = mean_round(emg.values, emg.rows_of(unit.samples), before, after)
        return Potentials(np.arange(-before, after) / emg.rate_hz, values)

    def _source(self, unit: Unit) -> tuple[Floats, Firings]:
        emg, whitening = self._emg, self._whitening
        rows, reach = emg.rows_of(unit.samples), emg.count(0.03)
        if len(rows) < 2:
            return np.zeros(len(emg.values), np.float32), rows
        means = extended(mean_round(emg.values, rows, reach, reach), whitening.delays)
        lag = int(np.vecdot(whitening.filters(means), means).argmax()) - reach
        source = np.roll(held_out_sources(emg.values, whitening, [rows + lag])[0], -lag) * emg.usable
        return source / max(float(source[rows].mean()), 1e-6), rows
