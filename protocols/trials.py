"""The kinds of trial, and the target that each one shows. A new kind is a class here, named in `AnyTrial`."""

from abc import abstractmethod
from enum import StrEnum
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ..dsp.cues import Effort, Manner, Target
from ..dsp.schema import Table

LONGEST_TRIAL_S = 600.0
LONGEST_REST_S = 3600.0

# A target opens and closes at rest: time to find the trace, and to finish measuring the last contraction.
LEAD_IN_S = 1.0
TAIL_S = 1.2

_POINTS_PER_CYCLE = 64
_PULSE_S = 0.3

Level = Annotated[float, Field(gt=0, le=100)]
Duration = Annotated[float, Field(ge=0.5, le=LONGEST_TRIAL_S)]
Count = Annotated[int, Field(ge=1, le=100)]


class Feedback(StrEnum):
    STILL = "still"
    SCROLLING = "scrolling"
    BAR = "bar"
    NUMBER = "number"


FeedbackKey = Annotated[Feedback, Field(strict=False)]


class BaseTrial(Table):
    """`rest_s` follows each repeat; None takes the protocol's."""

    needs_mvc: ClassVar[bool] = True
    default_instruction: ClassVar[str] = "Follow the target"

    name: str | None = Field(None, min_length=1, max_length=80)
    instruction: str | None = Field(None, max_length=120)
    feedback: FeedbackKey = Feedback.STILL
    band_pct: float = Field(2.0, gt=0, le=50)
    repeats: Count = 1
    rest_s: float | None = Field(None, ge=0, le=LONGEST_REST_S)

    @abstractmethod
    def target(self) -> Target: ...

    @abstractmethod
    def default_name(self) -> str: ...

    @model_validator(mode="after")
    def _check_length(self) -> Self:
        duration_s = self.target().duration_s
        if duration_s > LONGEST_TRIAL_S + LEAD_IN_S + TAIL_S and not isinstance(self, RestTrial):
            raise ValueError(f"lasts {duration_s:g} s, and the limit for one trial is {LONGEST_TRIAL_S:g} s.")
        return self


def _series(shape: list[tuple[float, float]], manner: Manner, count: int = 1, gap_s: float = 0.0) -> Target:
    """`count` efforts of one shape (time, level), each rising from rest and dropping back to it."""
    length_s, peak_pct = shape[-1][0], max(level for _, level in shape)
    points, efforts = [(0.0, 0.0)], []
    for index in range(count):
        start_s = LEAD_IN_S + index * (length_s + gap_s)
        whole = [(0.0, 0.0), *shape, (length_s, 0.0)]
        points += [(round(start_s + time_s, 6), round(level, 4)) for time_s, level in whole]
        efforts.append(Effort(round(start_s, 6), points[-1][0], manner, peak_pct))
    points.append((round(points[-1][0] + TAIL_S, 6), 0.0))
    times_s, levels_pct = zip(*points, strict=True)
    return Target(times_s[-1], times_s, levels_pct, tuple(efforts))


class MvcTrial(BaseTrial):
    needs_mvc = False
    default_instruction = "As hard as you can!"

    kind: Literal["mvc"]
    feedback: FeedbackKey = Feedback.BAR
    duration_s: float = Field(4.0, ge=1, le=60)

    def target(self) -> Target:
        return Target(
            self.duration_s + TAIL_S, efforts=(Effort(0.0, self.duration_s, Manner.MAXIMAL, 100.0),)
        )

    def default_name(self) -> str:
        return "MVC"


class RestTrial(BaseTrial):
    needs_mvc = False
    default_instruction = "Rest"

    kind: Literal["rest"]
    duration_s: float = Field(ge=0.5, le=LONGEST_REST_S)

    def target(self) -> Target:
        return Target(self.duration_s)

    def default_name(self) -> str:
        return f"Rest {self.duration_s:g} s"


class RampTrial(BaseTrial):
    kind: Literal["ramp"]
    level_pct: Level
    rate_pct_per_s: float = Field(ge=0.1, le=1000)
    count: Count = 1
    gap_s: float = Field(2.0, ge=1, le=60)

    def target(self) -> Target:
        shape = [(self.level_pct / self.rate_pct_per_s, self.level_pct)]
        return _series(shape, Manner.TRACK, self.count, self.gap_s)

    def default_name(self) -> str:
        return f"Ramp{'s' if self.count > 1 else ''} to {self.level_pct:g} % at {self.rate_pct_per_s:g} %/s"


class SinusoidTrial(BaseTrial):
    """Rises to the mean in `rise_s`, then swings about it for `duration_s`, starting upwards."""

    kind: Literal["sinusoid"]
    feedback: FeedbackKey = Feedback.SCROLLING
    mean_pct: Level
    peak_to_peak_pct: Level
    frequency_hz: float = Field(ge=0.01, le=5)
    duration_s: Duration
    rise_s: float = Field(1.0, ge=0, le=60)

    def target(self) -> Target:
        points = round(self.duration_s * self.frequency_hz * _POINTS_PER_CYCLE)
        time_s = np.linspace(0, self.duration_s, max(points, _POINTS_PER_CYCLE) + 1)
        levels = self.mean_pct + np.sin(2 * np.pi * self.frequency_hz * time_s) * self.peak_to_peak_pct / 2
        return _series(list(zip((self.rise_s + time_s).tolist(), levels.tolist(), strict=True)), Manner.TRACK)

    def default_name(self) -> str:
        return f"Sinusoid {self.mean_pct:g} ± {self.peak_to_peak_pct / 2:g} % at {self.frequency_hz:g} Hz"

    @model_validator(mode="after")
    def _check_range(self) -> Self:
        low, high = self.mean_pct - self.peak_to_peak_pct / 2, self.mean_pct + self.peak_to_peak_pct / 2
        if low < 0 or high > 100:
            raise ValueError(
                f"swings from {low:g} to {high:g} %MVC, outside 0 to 100. Change its mean or its swing."
            )
        return self


class StepTrial(BaseTrial):
    default_instruction = "Jump to the target as fast as you can, and hold"

    kind: Literal["step"]
    level_pct: Level
    hold_s: Duration
    count: Count = 1
    gap_s: float = Field(3.0, ge=1, le=60)

    def target(self) -> Target:
        shape = [(0.0, self.level_pct), (self.hold_s, self.level_pct)]
        return _series(shape, Manner.RAPID, self.count, self.gap_s)

    def default_name(self) -> str:
        return f"Step{'s' if self.count > 1 else ''} to {self.level_pct:g} %"


class PulsesTrial(BaseTrial):
    default_instruction = "One quick pulse each time, then let go"

    kind: Literal["pulses"]
    feedback: FeedbackKey = Feedback.BAR
    level_pct: Level
    count: Count
    interval_s: float = Field(1.5, ge=1, le=60)

    def target(self) -> Target:
        shape = [(0.0, self.level_pct), (_PULSE_S, self.level_pct)]
        return _series(shape, Manner.PULSE, self.count, self.interval_s - _PULSE_S)

    def default_name(self) -> str:
        return f"Pulses to {self.level_pct:g} %"


AnyTrial = Annotated[
    MvcTrial | RestTrial | RampTrial | SinusoidTrial | StepTrial | PulsesTrial, Field(discriminator="kind")
]
