"""One go at one trial: its journal entries, and the measuring of its contractions as each ends."""

from collections.abc import Callable
from dataclasses import asdict

from ..dsp.contraction import MARGIN_S, Contraction, Span
from ..dsp.cues import Event, Target
from .gauge import Gauge
from .schema import PlannedTrial

# People start a little before the cue, and their force peaks after the target has dropped.
_EARLY_S = 0.2
_LATE_S = 0.6
_REST_LOOKBACK_S = 1.5


def effort_spans(target: Target, start_s: float) -> list[Span]:
    """Where to look for each of a target's contractions, if the trial starts at `start_s`."""
    spans: list[Span] = []
    for index, effort in enumerate(target.efforts):
        begins_s = effort.start_s - _EARLY_S
        earlier = [before.end_s for before in target.efforts[max(0, index - 1) : index]]
        later = [after.start_s - _EARLY_S for after in target.efforts[index + 1 : index + 2]]
        rest_s, end_s = max([begins_s - _REST_LOOKBACK_S, *earlier]), min([effort.end_s + _LATE_S, *later])
        spans.append(Span(start_s + rest_s, start_s + begins_s, start_s + end_s))
    return spans


class Attempt:
    def __init__(
        self, trial: PlannedTrial, number: int, start_s: float, gauge: Gauge, emit: Callable[[Event], None]
    ) -> None:
        self._trial = trial
        self._place = {"trial": trial.number, "attempt": number}
        self._gauge = gauge
        self._emit = emit
        self._spans = effort_spans(trial.target, start_s)
        self._contractions: list[Contraction] = []
        shown = {"feedback": trial.feedback, "band_pct": trial.band_pct, "target": asdict(trial.target)}
        emit(Event("trial_start", start_s, {**self._place, "kind": trial.kind, "name": trial.name, **shown}))

    def measure_until(self, time_s: float) -> None:
        for span in self._spans[len(self._contractions) :]:
            if span.end_s + MARGIN_S > time_s:
                return
            number = len(self._contractions) + 1
            label = f"{self._trial.number}. {self._trial.name}" + (
                f", no. {number}" if self._spans[1:] else ""
            )
            self._contractions.append(
                self._gauge.measure(span, label, {**self._place, "contraction": number})
            )

    def end(self, time_s: float, status: str, reason: str) -> None:
        # The MVC goes first, so that no crash can leave a finished MVC trial without it.
        if status == "completed" and self._trial.kind == "mvc":
            self._gauge.count_maximal_effort(time_s, self._contractions[0])
        self._emit(Event("trial_end", time_s, {**self._place, "status": status, "reason": reason}))
