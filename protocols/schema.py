"""A protocol file, and the list of trials that it stands for."""

from dataclasses import dataclass
from typing import Literal, Self

from pydantic import Field, model_validator

from ..dsp.cues import Target
from ..dsp.errors import InputError
from ..dsp.schema import Table
from ..dsp.settings import MeasureSettings
from .trials import LONGEST_REST_S, AnyTrial, Feedback, MvcTrial, RestTrial

FORMAT_VERSION = 1
MOST_TRIALS = 1000

_DEFAULT = MeasureSettings()


class Measures(Table):
    force_lowpass_hz: float = Field(default=_DEFAULT.force_lowpass_hz, ge=5, le=1000)
    envelope_lowpass_hz: float = Field(default=_DEFAULT.envelope_lowpass_hz, ge=2, le=200)
    filter_order: int = Field(default=_DEFAULT.filter_order, ge=1, le=8)
    slope_window_s: float = Field(default=_DEFAULT.slope_window_s, ge=0.002, le=0.4)
    smoothing_hz: float | None = Field(default=_DEFAULT.smoothing_hz, ge=0.5, le=100)

    def settings(self) -> MeasureSettings:
        return MeasureSettings(**self.model_dump())


@dataclass(frozen=True, slots=True)
class PlannedTrial:
    """One entry in the operator's list, numbered from 1. `rest_s` follows it."""

    number: int
    kind: str
    name: str
    instruction: str
    feedback: Feedback
    band_pct: float
    target: Target
    needs_mvc: bool
    countdown_s: float
    rest_s: float


class Protocol(Table):
    format_version: Literal[1]
    name: str = Field(min_length=1, max_length=80)
    description: str = ""
    countdown_s: float = Field(3.0, ge=1, le=30)
    rest_s: float = Field(5.0, ge=0, le=LONGEST_REST_S)
    measures: Measures = Measures()
    trial: list[AnyTrial] = Field(min_length=1, max_length=MOST_TRIALS)

    @model_validator(mode="after")
    def _check_size(self) -> Self:
        total = sum(trial.repeats for trial in self.trial)
        if total > MOST_TRIALS:
            raise ValueError(f"with its repeats it has {total} trials, and the limit is {MOST_TRIALS}.")
        return self

    def plan(self) -> tuple[PlannedTrial, ...]:
        planned: list[PlannedTrial] = []
        for index, trial in enumerate(self.trial):
            is_rest = isinstance(trial, RestTrial)
            target, name = trial.target(), trial.name or trial.default_name()
            # A rest trial takes the place of the usual rest, on both sides of it.
            leads_to_rest = any(isinstance(after, RestTrial) for after in self.trial[index + 1 : index + 2])
            for repeat in range(1, trial.repeats + 1):
                usual_rest_s = 0.0 if is_rest or (leads_to_rest and repeat == trial.repeats) else self.rest_s
                planned.append(
                    PlannedTrial(
                        number=len(planned) + 1,
                        kind=trial.kind,
                        name=f"{name} ({repeat} of {trial.repeats})" if trial.repeats > 1 else name,
                        instruction=trial.instruction or trial.default_instruction,
                        feedback=trial.feedback,
                        band_pct=trial.band_pct,
                        target=target,
                        needs_mvc=trial.needs_mvc,
                        countdown_s=0.0 if is_rest else self.countdown_s,
                        rest_s=usual_rest_s if trial.rest_s is None else trial.rest_s,
                    )
                )
        return tuple(planned)

    def duration_s(self) -> float:
        plan = self.plan()
        return (
            sum(trial.countdown_s + trial.target.duration_s + trial.rest_s for trial in plan)
            - plan[-1].rest_s
        )

    def check_runnable(self, file_name: str, has_force: bool, has_mvc: bool) -> None:
        for number, trial in enumerate(self.trial, 1):
            place = f"{file_name}: trial {number}, {trial.kind}"
            if not has_force and not isinstance(trial, RestTrial):
                raise InputError(
                    f"{place}: needs force, and the rig has no force channel. Name one with --force."
                )
            if trial.needs_mvc and not has_mvc:
                raise InputError(
                    f"{place}: is in %MVC, and no MVC comes before it. "
                    'Put a trial of kind "mvc" first, or give the MVC (--mvc).'
                )
            has_mvc = has_mvc or isinstance(trial, MvcTrial)
