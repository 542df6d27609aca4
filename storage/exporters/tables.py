"""The columns of the trial and event tables. Every format takes them from here."""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

from ...dsp.cues import Event
from ..trials import Trial

Row = TypeVar("Row")
Cell = str | float | None


@dataclass(frozen=True, slots=True)
class Column(Generic[Row]):
    """`cell` gives None where there is no value. `is_text` keeps a column's type when it is empty."""

    name: str
    meaning: str
    cell: Callable[[Row], Cell]
    is_text: bool = False


def trial_columns(trials: Sequence[Trial]) -> list[Column[Trial]]:
    """The columns for a table of these trials, which has a row per attempt."""
    return [
        Column("trial", "The trial's number in the protocol.", lambda t: t.trial),
        Column("attempt", "Counts the goes at that trial, from 1.", lambda t: t.attempt),
        Column("kind", "The kind of trial.", lambda t: t.kind, is_text=True),
        Column("name", "The trial's name in the protocol.", lambda t: t.name, is_text=True),
        Column("status", "How the attempt ended.", lambda t: t.status, is_text=True),
        Column("reason", "Why it was not completed.", lambda t: t.reason, is_text=True),
        Column("start_s", "Its start, in seconds of the whole recording.", lambda t: t.start_s),
        Column("end_s", "Its end, in seconds of the whole recording.", lambda t: t.end_s),
        Column("contractions", "How many contractions were measured.", lambda t: len(t.contractions)),
        Column("pf", "The greatest peak force above rest, in force_unit.", lambda t: _greatest(t, "pf")),
        Column(
            "rfd_pk",
            "The greatest peak rate of force development, in force_unit per second.",
            lambda t: _greatest(t, "rfd_pk"),
        ),
        Column("force_unit", "The unit of pf.", _force_unit, is_text=True),
    ]


def _greatest(trial: Trial, measure: str) -> float | None:
    values = (getattr(contraction, measure) for contraction in trial.contractions)
    return max((value for value in values if value is not None), default=None)


def _force_unit(trial: Trial) -> str | None:
    return trial.contractions[0].force_unit if trial.contractions else None


def _trial_number(event: Event) -> int | None:
    return number if isinstance(number := event.fields.get("trial"), int) else None


def _text(event: Event) -> str | None:
    return None if (text := event.fields.get("text")) is None else str(text)


def _details(event: Event) -> str:
    details = {key: value for key, value in event.fields.items() if key not in ("trial", "text", "target")}
    return json.dumps(details, ensure_ascii=False) if details else ""


EVENT_COLUMNS: tuple[Column[Event], ...] = (
    Column("time_s", "When it happened, in seconds of the whole recording.", lambda e: e.time_s),
    Column("event", "The kind of journal entry.", lambda e: e.kind, is_text=True),
    Column("trial", "The trial's number in the protocol.", _trial_number),
    Column("text", "The words of a note, a marker or an alarm.", _text, is_text=True),
    Column("details", "The journal entry's other fields, as JSON.", _details, is_text=True),
)


def inert(cell: Cell) -> Cell:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    if not isinstance(cell, str):
        return cell
    cell = cell.replace("\r", " ")
    return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) else cell
