"""Works out what an edit does to a unit, and scores the outcome, so that its record can carry both."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import signal

from ...dsp.errors import InputError
from ...dsp.streams import Floats
from ...dsp.units.picking import REFRACTORY_S
from ...dsp.units.trains import Firings, match
from .bench import Bench
from .edit_records import FiringsRecord, address_of, digest_of
from .unit import Unit, UnitSet

# Chance alone makes a few firings of any two units coincide at some shift.
_LEAST_MATCHES = 8


@dataclass(frozen=True, slots=True)
class Editor:
    """For a set as it stands. With no `bench`, as for firings that have no grid, nothing is scored."""

    unit_set: UnitSet
    bench: Bench | None

    def add(self, unit: Unit, samples: Firings) -> FiringsRecord:
        joined = self._joined(unit.samples, samples)
        if len(joined) == len(unit.samples):
            raise InputError(f"Unit {unit.id} already fires within {1000 * REFRACTORY_S:g} ms of there.")
        return self._record(self._scored(unit, joined), unit, action="add")

    def remove(self, unit: Unit, samples: Firings) -> FiringsRecord:
        kept = np.setdiff1d(unit.samples, samples)
        if len(kept) == len(unit.samples):
            raise InputError(f"Unit {unit.id} has no firing there.")
        return self._record(self._scored(unit, kept), unit, action="remove")

    def refit(self, unit: Unit) -> FiringsRecord:
        refitted = self._needed_bench("refitted").refit(unit)
        if len(refitted.samples) == 0:
            raise InputError(f"The filter of unit {unit.id} picks no firings, so the unit stays as it is.")
        if np.array_equal(refitted.samples, unit.samples) and not math.isnan(unit.sil):
            raise InputError(f"The filter of unit {unit.id} picks the firings that it has. Nothing changes.")
        return self._record(refitted, unit, action="refit")

    def merge(self, unit: Unit, other: Unit) -> FiringsRecord:
        """The other's firings are moved to the same point of the action potential as the unit's."""
        joined = self._joined(unit.samples, other.samples - self._lateness(unit, other))
        return self._record(self._scored(unit, joined), unit, action="merge", other=other.id)

    def _lateness(self, unit: Unit, other: Unit) -> int:
        rate_hz = self.unit_set.site.rate_hz
        common = match(unit.samples, other.samples, rate_hz)
        if common.matches >= _LEAST_MATCHES and common.shared > self.unit_set.settings.duplicate_share:
            return common.shift
        # Two halves of one train share no firings, but have the same action potential.
        own, others = (self._needed_bench("aligned").potentials(each) for each in (unit, other))
        products = signal.fftconvolve(_shape(own.values), _shape(others.values)[::-1], axes=0).sum(axis=1)
        rows = int(products.argmax()) - len(products) // 2
        return round(rows * float(own.times_s[1] - own.times_s[0]) * rate_hz)

    def _joined(self, own: Firings, more: Firings) -> Firings:
        """Without those outside the set's trials, or too near another to be a firing of their own."""
        least = REFRACTORY_S * self.unit_set.site.rate_hz
        joined = own
        for sample in np.unique(more).tolist():
            index = int(np.searchsorted(joined, sample))
            is_apart = (np.abs(joined[max(0, index - 1) : index + 1] - sample) >= least).all()
            if is_apart and any(s.start <= sample < s.stop for s in self.unit_set.stretches):
                joined = np.insert(joined, index, sample)
        return joined

    def _scored(self, unit: Unit, samples: Firings) -> Unit:
        changed = replace(unit, samples=samples, sil=math.nan, pnr_db=math.nan)
        return self.bench.judged(changed) if self.bench and len(samples) > 1 else changed

    def _needed_bench(self, done: str) -> Bench:
        if self.bench is None:
            raise InputError(f"These firings come with no grid signal, so they cannot be {done}.")
        return self.bench

    def _record(self, after: Unit, before: Unit, **fields: Any) -> FiringsRecord:
        return FiringsRecord(
            **address_of(self.unit_set, before.id),
            **fields,
            add=np.setdiff1d(after.samples, before.samples).tolist(),
            remove=np.setdiff1d(before.samples, after.samples).tolist(),
            result=digest_of(after.samples),
            sil=round(after.sil, 5) if math.isfinite(after.sil) else None,
            pnr_db=round(after.pnr_db, 3) if math.isfinite(after.pnr_db) else None,
        )


def _shape(potentials: Floats) -> Floats:
    """Without the bad channels, and without what all channels have in common, which is slow and wide."""
    good = potentials[:, np.isfinite(potentials).all(axis=0)]
    return np.diff(good - good.mean(axis=1, keepdims=True), axis=0)
