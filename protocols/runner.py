"""Leads through a protocol's trials: countdown, trial, rest, and whatever the operator does in between."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from ..dsp.cues import CUE_LEAD_S, MVC_FIELD, PCT_EMG, Cue, Event, Question
from ..dsp.streams import Stream
from .attempt import Attempt, shown_target, verdict_event
from .gauge import Gauge, Place
from .judge import shown_emg
from .ledger import Ledger
from .plan import PlannedTrial
from .readings import judge_reading, reading_question
from .state import Command, Phase, RunState

# How long a stand-in for the operator takes over a question.
ANSWER_S = 2.0


class ProtocolRunner:
    """What comes next is always the first trial that the ledger does not call finished."""

    def __init__(
        self,
        plan: tuple[PlannedTrial, ...],
        clock: Stream,
        gauge: Gauge,
        emit: Callable[[Event | Cue], None],
        stand_in: Callable[[Question], float] | None = None,
    ) -> None:
        self._clock = clock
        self._gauge = gauge
        self._send = emit
        self._stand_in = stand_in
        self._ledger = Ledger(plan)
        self._statuses = self._ledger.statuses()
        self._trial: PlannedTrial | None = None
        self._attempt: Attempt | None = None
        self._question: Question | None = None
        self._asked = 0
        self._phase = Phase.READY
        self._until_s: float | None = None
        self._trial_start_s = self._effort_end_s = self._rest_until_s = 0.0
        self._must_relax = False
        self._look_ahead()

    def restore(self, past: Sequence[Event], time_s: float) -> None:
        """Takes up a session whose journal is `past`. A rest that was under way goes on."""
        self._gauge.restore(past)
        for event in past:
            self._ledger.note(event)
        for trial in self._ledger.left_open():
            place = {"trial": trial.number, "attempt": self._ledger.attempts(trial)}
            ending = {"status": "interrupted", "reason": "the recording was cut off"}
            self._emit(Event("trial_end", time_s, place | ending))
        self._statuses = self._ledger.statuses()
        self._rest_until_s = self._ledger.rest_until_s
        self._look_ahead()

    def state(self) -> RunState:
        trial = self._trial
        return RunState(
            phase=self._phase,
            until_s=self._until_s,
            trial=trial,
            trial_start_s=self._trial_start_s,
            statuses=self._statuses,
            must_relax=self._must_relax,
            obstacle=self._obstacle() if self._phase is Phase.PAUSED else "",
            question=self._question,
            asked=self._asked,
            rest_until_s=self._rest_until_s,
            adequate=self._ledger.adequate(trial) if trial else 0,
            completed=len(self._ledger.completed(trial)) if trial else 0,
        )

    def advance(self, time_s: float) -> None:
        while (due_s := self._until_s) is not None and due_s <= time_s:
            match self._phase:
                case Phase.COUNTDOWN:
                    self._start_trial(due_s)
                case Phase.TRIAL:
                    self._complete_trial(due_s)
                case Phase.ASKING if self._stand_in and (question := self._question):
                    self.answer(self._asked, self._stand_in(question) if question.field else None, due_s)
                case _:
                    self._go_on(due_s)
        if self._attempt:
            self._attempt.measure_until(time_s)

    def command(self, command: Command, time_s: float) -> None:
        match command:
            case Command.PROCEED:
                self._proceed(time_s)
            case Command.PAUSE if self._phase is Phase.PAUSED:
                self._proceed(time_s)
            case Command.PAUSE:
                self.interrupt("paused by the operator", time_s)
            case Command.REPEAT:
                self._repeat(time_s)
            case Command.SKIP:
                self._skip(time_s)
            case Command.OVERRULE if self._gauge.results and (place := self._gauge.results[-1].place):
                self.overrule(place, time_s)
            case Command.RELAX:
                self._emit(Event("relax", time_s))
                self._pause(time_s, "aborted", "told to relax")
                self._must_relax = True

    def interrupt(self, reason: str, time_s: float) -> None:
        self._pause(time_s, "interrupted", reason)

    def answer(self, asked: int, value: float | None, time_s: float) -> None:
        question, trial = self._question, self._trial
        if question is None or trial is None or asked != self._asked:
            return
        if question.field and (value is None or not question.low <= value <= question.high):
            raise ValueError(f'{value} is no answer to "{question.text}"')
        if question.hold is not None:
            self._take_reading(trial, question.hold, value, time_s)
            return
        assert self._attempt is not None
        if question.field == MVC_FIELD and value:
            self._gauge.set_mvc(time_s, value, "given")
        elif question.field:
            fields = {"field": question.field, "value": value, "unit": question.unit, "about": trial.about}
            self._emit(Event("value", time_s, self._attempt.place | fields))
        self._complete_trial(time_s)

    def overrule(self, place: Place, time_s: float) -> None:
        before = self._ledger.verdict(place)
        verdict = replace(before, accepted=not before.accepted, by="operator")
        self._gauge.advice = ""
        self._emit(verdict_event(time_s, place, verdict))
        self._gauge.revise(time_s, place, verdict)
        if not self._ledger.is_finished(trial := self._ledger.plan[place[0] - 1]):
            self._ask_again_about(trial, time_s)
        if not self._obstacle() and (self._phase is Phase.TRIAL or self._ledger.upcoming() is self._trial):
            return
        self._cut_short(time_s, "interrupted", "a verdict was overruled")
        self._owe_rest()
        self._carry_on(time_s)

    def _proceed(self, time_s: float) -> None:
        self._must_relax = False
        if self._question:
            if not self._question.field:
                self.answer(self._asked, None, time_s)
        elif self._phase is Phase.REST or self._is_in_rest_trial():
            assert self._until_s is not None
            self._emit(Event("rest_cut_short", time_s, {"remaining_s": self._until_s - time_s}))
            self._rest_until_s = time_s
            if self._attempt:
                self._complete_trial(time_s, "cut short")
            else:
                self._go_on(time_s)
        elif self._phase is Phase.READY or (self._phase is Phase.PAUSED and not self._obstacle()):
            if self._phase is Phase.PAUSED:
                self._emit(Event("resume", time_s))
            self._go_on(time_s)

    def _repeat(self, time_s: float) -> None:
        """The trial under way, or else the last one with a contraction, comes next."""
        if self._attempt and (trial := self._attempt.trial).target.efforts:
            self._cut_short(time_s, "aborted", "repeated")
            self._rest_until_s = self._on_sample(time_s + trial.again_rest_s)
            self._go_on(time_s)
            return
        trial = self._ledger.last_effort
        if trial is None or (self._trial is trial and not self._question):
            return
        if self._is_in_rest_trial():
            # What is left of this rest comes before the repeat, and the whole of it again after.
            self._rest_until_s = self._until_s or time_s
        self._cut_short(time_s, "interrupted", "the trial before is repeated")
        self._emit(Event("repeat", time_s, {"trial": trial.number}))
        self._ask_again_about(trial, time_s)
        self._carry_on(time_s)

    def _ask_again_about(self, trial: PlannedTrial, time_s: float) -> None:
        """What was typed about a trial is about one attempt alone."""
        for step in self._ledger.plan[trial.number :]:
            if step.target.efforts:
                break
            if step.about == "previous" and self._ledger.is_finished(step):
                self._emit(Event("repeat", time_s, {"trial": step.number}))

    def _skip(self, time_s: float) -> None:
        if (trial := self._trial) is None:
            return
        if (hold := self._ledger.reading_due(trial)) is not None:
            self._take_reading(trial, hold, None, time_s)
            return
        was_straining = self._attempt is not None and bool(trial.target.efforts)
        self._cut_short(time_s, "skipped", "")
        self._emit(Event("skip", time_s, {"trial": trial.number}))
        if was_straining:
            self._rest_until_s = self._on_sample(time_s + trial.rest_s)
        self._carry_on(time_s)

    def _pause(self, time_s: float, status: str, reason: str) -> None:
        if self._phase not in (Phase.READY, Phase.PAUSED, Phase.DONE):
            self._cut_short(time_s, status, reason)
            self._enter(Phase.PAUSED)
            self._look_ahead()
            self._emit(Event("pause", time_s, {"reason": reason}))

    def _carry_on(self, time_s: float) -> None:
        """After a change of what comes next. A protocol that waits for the operator goes on waiting."""
        if self._look_ahead() is None or self._phase not in (Phase.READY, Phase.PAUSED):
            self._go_on(time_s)

    def _go_on(self, time_s: float) -> None:
        """Into a reading or the rest that is still owed, or else the next trial."""
        trial = self._look_ahead()
        if trial is None:
            self._enter(Phase.DONE)
            self._emit(Event("protocol_end", time_s))
        elif (hold := self._ledger.reading_due(trial)) is not None:
            self._ask(reading_question(trial, hold, self._gauge), time_s)
        elif time_s < self._rest_until_s and not trial.during_rest:
            self._enter(Phase.REST, self._rest_until_s)
            self._emit(Event("rest", time_s, {"duration_s": self._rest_until_s - time_s}))
        elif trial.question:
            self._start_step(trial, trial.question, time_s)
        elif obstacle := self._obstacle():
            self._enter(Phase.PAUSED)
            self._emit(Event("pause", time_s, {"reason": obstacle}))
        else:
            self._count_down(trial, time_s)

    def _count_down(self, trial: PlannedTrial, time_s: float) -> None:
        self._must_relax = False
        self._trial_start_s = self._on_sample(time_s + trial.countdown_s)
        self._enter(Phase.COUNTDOWN, self._trial_start_s)
        turn = (trial.number, len(self._ledger.completed(trial)))
        target, is_judged = shown_target(trial, self._gauge), bool(trial.rules.checks)
        self._send(Cue(time_s + CUE_LEAD_S, target, self._trial_start_s, trial.exertion, turn, is_judged))

    def _start_step(self, trial: PlannedTrial, question: Question, time_s: float) -> None:
        self._begin_attempt(trial, time_s)
        if question.field != MVC_FIELD:
            self._ask(question, time_s)
        elif self._gauge.reference.mvc is None:
            self._ask(replace(question, unit=self._gauge.exertion.force_unit), time_s)
        else:
            self._end_attempt(time_s, "completed", "the MVC is known")
            # As a rest that is over at once, so that a row of these does not nest calls.
            self._enter(Phase.REST, time_s)

    def _ask(self, question: Question, time_s: float) -> None:
        self._enter(Phase.ASKING, self._on_sample(time_s + ANSWER_S) if self._stand_in else None)
        self._question = question
        self._asked += 1

    def _take_reading(self, trial: PlannedTrial, hold: int, value: float | None, time_s: float) -> None:
        place = (trial.number, self._ledger.completed(trial)[-1], 1)
        verdict = judge_reading(trial, hold, value, self._ledger.verdict(place), self._gauge.reference.mvc)
        # The reading goes last, as it is what finishes the trial.
        self._emit(verdict_event(time_s, place, verdict))
        self._gauge.revise(time_s, place, verdict, value)
        fields = {"hold": hold + 1, "value": value, "unit": self._gauge.exertion.force_unit}
        self._emit(Event("reading", time_s, {"trial": place[0], "attempt": place[1], **fields}))
        self._owe_rest()
        self._tell_of_cap(trial, time_s)
        self._carry_on(time_s)

    def _start_trial(self, time_s: float) -> None:
        trial = self._trial
        assert trial is not None
        if trial.target.efforts:
            self._gauge.advice = ""
            self._gauge.tare(time_s, by_operator=False)
        self._begin_attempt(trial, time_s)
        self._enter(Phase.TRIAL, self._on_sample(time_s + trial.target.duration_s))

    def _begin_attempt(self, trial: PlannedTrial, time_s: float) -> None:
        self._attempt = Attempt(trial, self._ledger.attempts(trial) + 1, time_s, self._gauge, self._emit)

    def _complete_trial(self, time_s: float, reason: str = "") -> None:
        trial = self._trial
        assert trial is not None
        self._end_attempt(time_s, "completed", reason)
        self._rest_until_s = max(self._rest_until_s, self._on_sample(time_s + trial.rest_s))
        if trial.target.efforts:
            self._effort_end_s = time_s
            self._owe_rest()
            self._tell_of_cap(trial, time_s)
        self._go_on(time_s)

    def _owe_rest(self) -> None:
        """An effort that is not followed by what the plan has next still gets its whole rest."""
        last, upcoming = self._ledger.last_effort, self._ledger.upcoming()
        if (
            last
            and upcoming
            and upcoming.number != last.number + 1
            and self._ledger.reading_due(last) is None
        ):
            self._rest_until_s = max(
                self._rest_until_s, self._on_sample(self._effort_end_s + last.again_rest_s)
            )

    def _tell_of_cap(self, trial: PlannedTrial, time_s: float) -> None:
        if self._ledger.is_finished(trial) and self._ledger.lacks(trial):
            adequate, wanted = self._ledger.adequate(trial), trial.rules.until_adequate
            self._emit(Event("cap", time_s, {"trial": trial.number, "adequate": adequate, "wanted": wanted}))
            self._gauge.advice = (
                f"Trial {trial.number} has {adequate} of {wanted} adequate, and is at its cap on attempts. "
                "Repeat (R) gives another."
            )

    def _cut_short(self, time_s: float, status: str, reason: str) -> None:
        if self._phase in (Phase.COUNTDOWN, Phase.TRIAL):
            self._send(Cue(time_s + CUE_LEAD_S))
        self._end_attempt(time_s, status, reason)

    def _end_attempt(self, time_s: float, status: str, reason: str) -> None:
        if self._attempt:
            self._attempt.measure_until(time_s)
            self._attempt.end(time_s, status, reason)
            self._attempt = None

    def _obstacle(self) -> str:
        trial, reference = self._trial, self._gauge.reference
        if trial is None or self._ledger.reading_due(trial) is not None:
            return ""
        if trial.needs_mvc and reference.mvc is None:
            return f"Trial {trial.number} is in %MVC, and there is no MVC."
        label = shown_emg(trial, self._gauge.exertion.emg)
        if label and not reference.envelope_at_mvc.get(label):
            return (
                f'Trial {trial.number} is in {PCT_EMG}, and no MVC or prediction has given a clean "{label}".'
            )
        return ""

    def _look_ahead(self) -> PlannedTrial | None:
        self._trial = trial = self._ledger.upcoming()
        # A rest or a step that names no exertion leaves the last one on the screens.
        if trial and (trial.exertion or trial.target.efforts):
            self._gauge.current = trial.exertion
        return trial

    def _emit(self, event: Event) -> None:
        self._ledger.note(event)
        self._statuses = self._ledger.statuses()
        self._send(event)

    def _is_in_rest_trial(self) -> bool:
        return self._attempt is not None and self._attempt.trial.is_rest

    def _enter(self, phase: Phase, until_s: float | None = None) -> None:
        self._phase, self._until_s, self._question = phase, until_s, None

    def _on_sample(self, time_s: float) -> float:
        return self._clock.sample_at(time_s) / self._clock.rate_hz
