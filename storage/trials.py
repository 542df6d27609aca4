"""Rebuilds the trials from the journal, with no protocol code."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace

from pydantic import TypeAdapter

from ..dsp.contraction import Contraction
from ..dsp.cues import Event, Target


@dataclass(frozen=True, slots=True)
class Trial:
    """One attempt at a trial. Its status is completed, skipped, aborted, interrupted or unfinished."""

    trial: int
    attempt: int
    kind: str
    name: str
    start_s: float
    target: Target
    end_s: float | None = None
    status: str = "unfinished"
    reason: str = ""
    contractions: tuple[Contraction, ...] = ()


_TRIAL = TypeAdapter(Trial)
_CONTRACTION = TypeAdapter(Contraction)


def read_trials(events: Iterable[Event], warnings: list[str]) -> tuple[Trial, ...]:
    trials: dict[tuple[int, int], Trial] = {}
    for event in events:
        try:
            _apply(event, trials)
        except (ValueError, KeyError, TypeError):
            warnings.append(f"The {event.kind} event at {event.time_s:.3f} s is damaged, and was left out.")
    return tuple(trials.values())


def read_contractions(events: Iterable[Event]) -> list[tuple[Event, Contraction]]:
    """Every contraction that can be read, in or out of a trial."""
    found = []
    for event in events:
        if event.kind == "contraction":
            with suppress(ValueError):
                found.append((event, _CONTRACTION.validate_python(event.fields)))
    return found


def _apply(event: Event, trials: dict[tuple[int, int], Trial]) -> None:
    fields = event.fields
    key = (fields.get("trial", 0), fields.get("attempt", 0))
    if event.kind == "trial_start":
        trial = _TRIAL.validate_python({**fields, "start_s": event.time_s})
        if len(trial.target.times_s) != len(trial.target.levels_pct):
            raise ValueError
        trials[key] = trial
    elif event.kind == "trial_end":
        status, reason = str(fields["status"]), str(fields.get("reason", ""))
        trials[key] = replace(trials[key], end_s=event.time_s, status=status, reason=reason)
    elif event.kind == "contraction" and "trial" in fields:
        contractions = (*trials[key].contractions, _CONTRACTION.validate_python(fields))
        trials[key] = replace(trials[key], contractions=contractions)
