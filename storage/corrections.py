"""Replays the edits that change what a session is, whoever reads it."""

from collections.abc import Sequence
from dataclasses import replace

from ..dsp.verdicts import Verdict
from .edits import EDITS_FILE, Edit
from .trials import Trial

REVIEW = "review"


def with_verdicts(trials: Sequence[Trial], edits: Sequence[Edit], warnings: list[str]) -> tuple[Trial, ...]:
    """A `verdict` edit has `trial`, `attempt`, `contraction` (from 1), `accepted` and `reason`."""
    by_place = {(trial.trial, trial.attempt): trial for trial in trials}
    for edit in edits:
        if edit.kind != "verdict":
            continue
        fields = edit.fields
        try:
            place = (fields["trial"], fields["attempt"])
            verdicts = dict(enumerate(by_place[place].verdicts, 1))
            if fields["contraction"] not in verdicts or not isinstance(fields["accepted"], bool):
                raise KeyError
            verdicts[fields["contraction"]] = Verdict(fields["accepted"], str(fields["reason"]), REVIEW)
            by_place[place] = replace(by_place[place], verdicts=tuple(verdicts.values()))
        except (KeyError, TypeError):
            warnings.append(f"Line {edit.line} of {EDITS_FILE} fits no contraction, and was left out.")
    return tuple(by_place.values())
