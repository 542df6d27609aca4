"""What the protocol asks of the participant, and what it says has happened."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

import numpy as np

from .streams import Floats

# A cue applies this long after it is decided. A source that can wait never runs further ahead of the
# protocol than this, so the cue meets the same sample at any speed.
CUE_LEAD_S = 0.25


class Manner(StrEnum):
    TRACK = "track"
    RAPID = "rapid"
    PULSE = "pulse"
    MAXIMAL = "maximal"


@dataclass(frozen=True, slots=True)
class Effort:
    """One contraction that a target asks for, timed from the start of the trial."""

    start_s: float
    end_s: float
    manner: Manner
    level_pct: float


@dataclass(frozen=True, slots=True)
class Target:
    """Straight lines through points, timed from the start of the trial. Two points at one time are a step.

    A maximal effort has no level to follow, so its target has no points.
    """

    duration_s: float
    times_s: tuple[float, ...] = ()
    levels_pct: tuple[float, ...] = ()
    efforts: tuple[Effort, ...] = ()

    def level_pct(self, time_s: Floats) -> Floats:
        """NaN where there is no target."""
        if not self.times_s:
            return np.full(np.shape(time_s), np.nan)
        return np.interp(time_s, self.times_s, self.levels_pct, left=np.nan, right=np.nan)


@dataclass(frozen=True, slots=True)
class Cue:
    """From `at_s` on, `target` replaces any earlier one; its own time begins at `start_s`. None is: relax."""

    at_s: float
    target: Target | None = None
    start_s: float = 0.0


@dataclass(frozen=True, slots=True)
class Event:
    """One line of the journal. `time_s` counts from the first sample, and `fields` hold plain JSON values."""

    kind: str
    time_s: float
    fields: Mapping[str, Any] = field(default_factory=dict)
