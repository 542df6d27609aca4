"""The ways in which an attempt goes wrong."""

from enum import StrEnum

import numpy as np

from ...dsp.cues import Effort, Manner, Target

PRE_TENSION_S, PRE_TENSION = 0.8, 0.05
DIP_S, DIP = 0.22, 0.04
SLOW_GAIN, RUSHED_GAIN = 0.55, 1.7
SAG_GAIN, SAG_LEAST = 0.7, 0.1


class Lapse(StrEnum):
    PRE_TENSION = "pre-tension"
    COUNTERMOVEMENT = "countermovement"
    SLOW = "slow"
    RUSHED = "rushed"
    SAG = "sag"


def draw_lapse(target: Target, effort: Effort, share: float, random: np.random.Generator) -> Lapse | None:
    """One that suits the effort, in `share` of the draws."""
    chance, choice = random.random(2).tolist()
    possible = [Lapse.PRE_TENSION, Lapse.COUNTERMOVEMENT]
    if effort.manner is Manner.TRACK:
        possible = [Lapse.SAG] if target.holds_of(effort) else [*possible, Lapse.SLOW, Lapse.RUSHED]
    is_possible = effort.manner is not Manner.MAXIMAL
    return possible[int(choice * len(possible))] if is_possible and chance < share else None
