"""What the participant sees at one moment."""

import math
from dataclasses import dataclass

import numpy as np

from ....dsp.cues import Effort, Manner, Target
from ....dsp.streams import Floats
from ....protocols.gauge import Reference
from ....protocols.schema import PlannedTrial
from ....protocols.state import Phase
from ....protocols.trials import Feedback
from ...engine.alarms import Severity
from ...engine.engine import Engine
from ...engine.processor import LiveState
from ...engine.traces import LiveLead, Quantity
from ...figures import clock_text
from .axis import Axis, extremes, round_up

# The height of a first MVC's bar where the rig states no range: a strong knee extension.
_USUAL_FULL_SCALE = {"N": 1000.0, "Nm": 400.0, "kg": 100.0, "kgf": 100.0, "lbf": 250.0, "kN": 1.0, "V": 10.0}


@dataclass(frozen=True, slots=True)
class Display:
    """The still parts of the feedback. While it stays equal, only the force is drawn anew.

    Shown values are (force − zero) × gain, in `unit`, without their sign if `is_rectified`.
    """

    feedback: Feedback
    force: LiveLead
    axis: Axis
    unit: str
    zero: float
    gain: float
    is_rectified: bool = False
    target: Target | None = None
    start_s: float = 0.0
    band_pct: float = 0.0
    best: float | None = None

    @property
    def rate_hz(self) -> float:
        return self.force.lead.stream.rate_hz

    def shown(self, start: int, stop: int) -> Floats:
        values = (self.force.read(Quantity.LEVEL, start, stop).samples[:, 0] - self.zero) * self.gain
        return np.abs(values) if self.is_rectified else values

    def effort_at(self, time_s: float) -> Effort | None:
        """The one under way, or else the next, or else the last."""
        efforts = self.target.efforts if self.target else ()
        return next((e for e in efforts if time_s - self.start_s < e.end_s), efforts[-1] if efforts else None)

    def goal_at(self, time_s: float) -> float | None:
        """The level for a bar or a number to aim at. A jump is shown before it is due."""
        effort = self.effort_at(time_s)
        if effort is None or self.target is None or effort.manner is Manner.MAXIMAL:
            return None
        if effort.manner is Manner.TRACK:
            return float(np.nan_to_num(self.target.level_pct(np.array(time_s - self.start_s))))
        return effort.level_pct

    def text(self, value: float) -> str:
        """With a fixed number of decimals, so that the digits stand still."""
        if not math.isfinite(value):
            return "–"
        decimals = 0 if self.axis.high >= 20 else min(6, 1 - math.floor(math.log10(self.axis.high / 2)))
        return f"{value:z.{decimals}f}"


@dataclass(frozen=True, slots=True)
class Scene:
    """Feedback if there is a `display`, and else `message`, large, in its place."""

    instruction: str = ""
    countdown: str = ""
    message: str = ""
    display: Display | None = None


RELAX = Scene(message="RELAX")
WELCOME = Scene("Welcome", message="Please wait")
FINISHED = Scene("That was all", message="Thank you")


class Director:
    """`feedback` overrules the protocol's kind of feedback."""

    def __init__(self, engine: Engine) -> None:
        self.feedback: Feedback | None = None
        self._engine = engine
        self._force = engine.traces.force_lead
        self._free_axis: Axis | None = None
        self._free_reference: Reference | None = None
        self._free_seen = 0

    def scene(self, state: LiveState) -> Scene:
        run = state.run
        if run.must_relax or self._engine.alarms.worst(Severity.STALL):
            return RELAX
        if run.phase is Phase.FREE:
            display = self._free_display(state)
            return Scene("Your force", display=display) if display else Scene(message="Recording")
        if run.phase is Phase.DONE or run.trial is None:
            return FINISHED
        if run.until_s is None:
            return Scene("Relax", message="Ready" if run.phase is Phase.READY else "Paused")
        left_s = math.ceil(run.until_s - state.time_s - 1e-3)
        if run.phase is Phase.REST:
            return Scene("Rest", message=clock_text(left_s))
        if not run.trial.target.efforts:
            return Scene(run.trial.instruction, message=clock_text(left_s))
        display = self._trial_display(run.trial, run.trial_start_s, state.reference)
        if run.phase is Phase.COUNTDOWN:
            return Scene(f"Get ready: {run.trial.instruction}", str(max(1, left_s)), display=display)
        effort, trial_s = display.effort_at(state.time_s), state.time_s - run.trial_start_s
        if effort is None or trial_s >= effort.end_s:
            return Scene("Relax", display=display)
        is_due = effort.manner is not Manner.TRACK and trial_s >= effort.start_s
        return Scene(run.trial.instruction, "GO" if is_due else "", display=display)

    def _trial_display(self, trial: PlannedTrial, start_s: float, reference: Reference) -> Display:
        assert self._force is not None
        sign, mvc = reference.polarity or 1, reference.mvc
        if trial.needs_mvc and mvc:
            high = round_up(1.2 * (max(trial.target.levels_pct) + trial.band_pct))
            unit, gain, best = "%MVC", sign * 100 / mvc, None
        else:
            high = round_up(1.25 * mvc) if mvc else self._full_scale(reference.zero)
            unit, gain, best = self._force.lead.unit, sign, mvc
        return Display(
            feedback=self.feedback or trial.feedback,
            force=self._force,
            axis=Axis.from_zero(high),
            unit=unit,
            zero=reference.zero,
            gain=gain,
            is_rectified=not trial.needs_mvc and reference.polarity is None,
            target=trial.target,
            start_s=start_s,
            band_pct=trial.band_pct,
            best=best,
        )

    def _full_scale(self, zero: float) -> float:
        assert self._force is not None
        lead = self._force.lead
        channel = lead.stream.channels[lead.plus]
        if channel.raw_limits is None:
            return _USUAL_FULL_SCALE.get(lead.unit, 1000.0)
        return float(np.abs(channel.calibrate(np.array(channel.raw_limits)) - zero).max().round(6))

    def _free_display(self, state: LiveState) -> Display | None:
        """With no trial to keep it still for, the axis grows with the force."""
        if self._force is None:
            return None
        reference = state.reference
        unit, gain = ("%MVC", 100 / reference.mvc) if reference.mvc else (self._force.lead.unit, 1.0)
        if reference != self._free_reference or self._free_axis is None:
            self._free_axis = Axis.from_zero(40.0 if reference.mvc else _USUAL_FULL_SCALE.get(unit, 10) / 20)
            self._free_reference, self._free_seen = reference, state.samples
        force = self._force.read(Quantity.LEVEL, self._free_seen, state.samples).samples
        self._free_seen = state.samples
        self._free_axis = self._free_axis.holding(*extremes((force - reference.zero) * gain))
        feedback = Feedback.SCROLLING if self.feedback in (None, Feedback.STILL) else self.feedback
        return Display(feedback, self._force, self._free_axis, unit, reference.zero, gain)


def tone_between(before: Scene, after: Scene) -> str | None:
    """The name of the sound that goes with a change of scene."""
    if after.countdown == before.countdown:
        return "stop" if after.instruction == "Relax" != before.instruction and after.display else None
    if after.countdown.isdigit():
        return "tick"
    if after.countdown or (before.countdown.isdigit() and after.display):
        return "go"
    return "stop" if after.instruction == "Relax" else None
