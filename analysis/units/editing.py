"""Replays review's edits on motor units. It needs no signal, as each edit carries its result."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...dsp.units.trains import interval_variation, match
from ...dsp.units.verdict import fault_of
from ...storage.edits import EDITS_FILE, Edit
from .edit_records import RECORDS, FiringsRecord, Record, VerdictRecord, digest_of, record_of
from .unit import Unit, UnitSet

REJECTED = "rejected in review"
_NOT_SCORED = "its SIL is unknown since an edit was lost; refit it"


def replay(sets: Sequence[UnitSet], edits: Sequence[Edit]) -> list[UnitSet]:
    """An edit that is stale or damaged is left out, and told of in the set's notes."""
    records = [(edit.line, record_of(edit)) for edit in edits if edit.kind in RECORDS]
    return [_replayed(unit_set, records) for unit_set in sets]


def _replayed(unit_set: UnitSet, records: Sequence[tuple[int, Record | None]]) -> UnitSet:
    units = {unit.id: unit for unit in unit_set.units}
    # Why review rejected a unit, or "" if it accepted it.
    verdicts: dict[int, str] = {}
    notes, stale = list(unit_set.notes), 0
    for line, record in records:
        if record and not record.fits(unit_set):
            stale += record.is_about(unit_set)
        elif record is None or not _is_sound(record, unit_set):
            notes.append(f"Line {line} of {EDITS_FILE} is a damaged edit of a motor unit, and was left out.")
        elif isinstance(record, FiringsRecord):
            units[record.unit] = _with_firings(units[record.unit], record, unit_set.site.rate_hz)
            if record.other is not None:
                verdicts[record.other] = f"merged into unit {record.unit}"
        elif isinstance(record, VerdictRecord):
            verdicts[record.unit] = "" if record.accepted else REJECTED
    if stale:
        notes.append(
            f"{unit_set.name.capitalize()}: {stale} unit edit{'s are' if stale > 1 else ' is'} stale, and "
            "not applied. The units that were edited came from other settings, trials or samples."
        )
    touched = {n for n, unit in zip(units, unit_set.units, strict=True) if units[n] is not unit} | {*verdicts}
    return replace(unit_set, units=_judged(unit_set, units, touched, verdicts), notes=tuple(notes))


def _is_sound(record: Record, unit_set: UnitSet) -> bool:
    ids = {unit.id for unit in unit_set.units}
    if not isinstance(record, FiringsRecord):
        return record.unit in ids
    added = np.array(record.add, np.int64)
    inside = sum(int(((added >= s.start) & (added < s.stop)).sum()) for s in unit_set.stretches)
    return inside == len(added) and record.unit in ids and record.other in {None, *ids} - {record.unit}


def _with_firings(unit: Unit, record: FiringsRecord, rate_hz: float) -> Unit:
    kept = np.setdiff1d(unit.samples, np.array(record.remove, np.int64))
    samples = np.union1d(kept, np.array(record.add, np.int64))
    # If an earlier edit has been lost, the figures are those of other firings.
    is_scored = digest_of(samples) == record.result
    sil, pnr_db = (x if is_scored and x is not None else math.nan for x in (record.sil, record.pnr_db))
    variation = interval_variation(samples, rate_hz)
    return replace(unit, samples=samples, sil=sil, pnr_db=pnr_db, interval_variation=variation)


def _judged(
    unit_set: UnitSet, units: dict[int, Unit], touched: set[int], verdicts: dict[int, str]
) -> tuple[Unit, ...]:
    """The rules judge an edited unit anew, unless review has. Of two that are one, the unedited stays."""
    judged = {n: unit for n, unit in units.items() if n not in touched}
    for number in sorted(touched, key=lambda n: (n not in verdicts, n)):
        unit, others = units[number], [other for other in judged.values() if other.accepted]
        if reason := verdicts.get(number):
            accepted = False
        elif number in verdicts:
            objection = _objection(unit_set, unit, others)
            accepted, reason = True, objection and f"accepted in review, against the rule: {objection}"
        else:
            reason = _objection(unit_set, unit, others)
            accepted = not reason
        judged[number] = replace(unit, accepted=accepted, reason=reason, edited=True)
    return tuple(judged[number] for number in units)


def _objection(unit_set: UnitSet, unit: Unit, others: Sequence[Unit]) -> str:
    rate_hz, settings = unit_set.site.rate_hz, unit_set.settings
    if unit_set.origin != "decomposed":
        # Another program's units were not admitted by our rules, so one click must not expel them.
        fault = "" if len(unit.samples) else "no firings"
    elif math.isnan(unit.sil) and len(unit.samples) >= settings.least_firings:
        fault = _NOT_SCORED
    else:
        fault = fault_of(unit.samples, unit.sil, rate_hz, settings)
    shares = ((match(unit.samples, other.samples, rate_hz).shared, other.id) for other in others)
    share, twin = max(shares, default=(0.0, 0))
    is_twin = share > settings.duplicate_share
    return fault or (f"shares {100 * share:.0f} % of its firings with unit {twin}" if is_twin else "")
