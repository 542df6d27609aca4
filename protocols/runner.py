"""Leads through a protocol's trials: countdown, trial, rest, and whatever the operator does in between."""

from collections import Counter, deque
from collections.abc import Callable
from itertools import takewhile

from ..dsp.cues import CUE_LEAD_S, Cue, Event
from ..dsp.streams import Stream
from .attempt import Attempt
from .gauge import Gauge
from .schema import PlannedTrial
from .state import Command, Phase, RunState


class ProtocolRunner:
    """A trial that is cut short stays first in the queue, unless it was skipped."""

    def __init__(
        self, plan: tuple[PlannedTrial, ...], clock: Stream, gauge: Gauge, emit: Callable[[Event | Cue], None]
    ) -> None:
        self._clock = clock
        self._gauge = gauge
        self._emit = emit
        self._queue = deque(plan)
        self._statuses = [""] * len(plan)
        self._attempts: Counter[int] = Counter()
        self._attempt: Attempt | None = None
        self._last_contraction_trial: PlannedTrial | None = None
        self._phase = Phase.READY
        self._until_s: float | None = None
        self._trial_start_s = 0.0
        self._rest_until_s = 0.0
        self._must_relax = False

    def state(self) -> RunState:
        return RunState(
            phase=self._phase,
            until_s=self._until_s,
            trial=self._queue[0] if self._queue else None,
            trial_start_s=self._trial_start_s,
            statuses=tuple(self._statuses),
            must_relax=self._must_relax,
            obstacle=self._obstacle() if self._phase is Phase.PAUSED else "",
        )

    def advance(self, time_s: float) -> None:
        while (due_s := self._until_s) is not None and due_s <= time_s:
            match self._phase:
                case Phase.COUNTDOWN:
                    self._start_trial(due_s)
                case Phase.TRIAL:
                    self._complete_trial(due_s)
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
            case Command.RELAX:
                self._emit(Event("relax", time_s))
                self._pause(time_s, "aborted", "told to relax")
                self._must_relax = True

    def interrupt(self, reason: str, time_s: float) -> None:
        self._pause(time_s, "interrupted", reason)

    def _proceed(self, time_s: float) -> None:
        self._must_relax = False
        if self._phase is Phase.REST or self._is_in_rest_trial():
            assert self._until_s is not None
            self._emit(Event("rest_cut_short", time_s, {"remaining_s": self._until_s - time_s}))
            self._rest_until_s = time_s
            if self._attempt:
                self._complete_trial(time_s, "cut short")
            else:
                self._go_on(time_s)
        elif self._phase in (Phase.READY, Phase.PAUSED) and not self._obstacle():
            if self._phase is Phase.PAUSED:
                self._emit(Event("resume", time_s))
            self._go_on(time_s)

    def _repeat(self, time_s: float) -> None:
        """The trial under way, or else the last one with a contraction, comes next."""
        if self._attempt and not self._is_in_rest_trial():
            self._cut_short(time_s, "aborted", "repeated")
            trial, *later = self._queue
            rest_trials = takewhile(lambda after: not after.target.efforts, later)
            rest_s = trial.rest_s + sum(after.target.duration_s for after in rest_trials)
            self._rest_until_s = self._on_sample(time_s + rest_s)
            self._go_on(time_s)
            return
        trial = self._last_contraction_trial
        if trial is None or (self._queue and self._queue[0] is trial):
            return
        if self._is_in_rest_trial():
            # What is left of this rest comes before the repeat, and the whole of it again after.
            self._rest_until_s = self._until_s or time_s
        self._cut_short(time_s, "interrupted", "the trial before is repeated")
        self._queue.appendleft(trial)
        self._emit(Event("repeat", time_s, {"trial": trial.number}))
        if self._phase is not Phase.PAUSED:
            self._go_on(time_s)

    def _skip(self, time_s: float) -> None:
        if not self._queue:
            return
        was_straining = self._attempt is not None and not self._is_in_rest_trial()
        self._cut_short(time_s, "skipped", "")
        trial = self._queue.popleft()
        if self._statuses[trial.number - 1] != "completed":
            self._statuses[trial.number - 1] = "skipped"
        if trial.target.efforts:
            self._last_contraction_trial = trial
        self._emit(Event("skip", time_s, {"trial": trial.number}))
        if was_straining:
            self._rest_until_s = self._on_sample(time_s + trial.rest_s)
        if self._phase not in (Phase.READY, Phase.PAUSED) or not self._queue:
            self._go_on(time_s)

    def _pause(self, time_s: float, status: str, reason: str) -> None:
        if self._phase not in (Phase.READY, Phase.PAUSED, Phase.DONE):
            self._cut_short(time_s, status, reason)
            self._enter(Phase.PAUSED)
            self._emit(Event("pause", time_s, {"reason": reason}))

    def _go_on(self, time_s: float) -> None:
        """Into the rest that is still owed, or else the next trial."""
        if not self._queue:
            self._enter(Phase.DONE)
            self._emit(Event("protocol_end", time_s))
        elif time_s < self._rest_until_s:
            self._enter(Phase.REST, self._rest_until_s)
            self._emit(Event("rest", time_s, {"duration_s": self._rest_until_s - time_s}))
        elif obstacle := self._obstacle():
            self._enter(Phase.PAUSED)
            self._emit(Event("pause", time_s, {"reason": obstacle}))
        else:
            trial = self._queue[0]
            self._must_relax = False
            self._trial_start_s = self._on_sample(time_s + trial.countdown_s)
            self._enter(Phase.COUNTDOWN, self._trial_start_s)
            self._emit(Cue(time_s + CUE_LEAD_S, trial.target, self._trial_start_s))

    def _start_trial(self, time_s: float) -> None:
        trial = self._queue[0]
        if trial.target.efforts:
            self._gauge.advice = ""
            self._gauge.tare(time_s, by_operator=False)
        self._attempts[trial.number] += 1
        self._attempt = Attempt(trial, self._attempts[trial.number], time_s, self._gauge, self._emit)
        self._enter(Phase.TRIAL, self._on_sample(time_s + trial.target.duration_s))

    def _complete_trial(self, time_s: float, reason: str = "") -> None:
        self._end_attempt(time_s, "completed", reason)
        trial = self._queue.popleft()
        if trial.target.efforts:
            self._last_contraction_trial = trial
        self._rest_until_s = self._on_sample(time_s + trial.rest_s)
        self._go_on(time_s)

    def _cut_short(self, time_s: float, status: str, reason: str) -> None:
        if self._phase in (Phase.COUNTDOWN, Phase.TRIAL):
            self._emit(Cue(time_s + CUE_LEAD_S))
            self._end_attempt(time_s, status, reason)

    def _end_attempt(self, time_s: float, status: str, reason: str) -> None:
        if self._attempt:
            self._attempt.measure_until(time_s)
            self._attempt.end(time_s, status, reason)
            self._statuses[self._queue[0].number - 1] = status
            self._attempt = None

    def _obstacle(self) -> str:
        if self._queue and self._queue[0].needs_mvc and self._gauge.reference.mvc is None:
            return f"Trial {self._queue[0].number} is in %MVC, and there is no MVC."
        return ""

    def _is_in_rest_trial(self) -> bool:
        return self._attempt is not None and not self._queue[0].target.efforts

    def _enter(self, phase: Phase, until_s: float | None = None) -> None:
        self._phase, self._until_s = phase, until_s

    def _on_sample(self, time_s: float) -> float:
        return self._clock.sample_at(time_s) / self._clock.rate_hz
