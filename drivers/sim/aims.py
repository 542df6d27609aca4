"""The person follows what is on the screen, whatever its unit. This turns that into shares of strength."""

from dataclasses import dataclass, replace

import numpy as np

from ...dsp.cues import PCT_MVC, Target
from ...dsp.load_cell import NEWTONS_PER_UNIT
from ...dsp.streams import Floats
from .pool import Pool

_BEYOND_ANY_TARGET = 1e7


@dataclass(frozen=True, slots=True)
class Aims:
    """Straight lines from levels as they are `shown` to the person's `own`, in % of strength."""

    shown: Floats
    own: Floats

    @classmethod
    def of_force(cls, target: Target, strength_n: float) -> "Aims":
        per_level_n = NEWTONS_PER_UNIT.get(target.force_unit, 1.0)
        if target.unit == PCT_MVC:
            per_level_n = (target.mvc * per_level_n if target.mvc else strength_n) / 100
        shown = np.array([0, _BEYOND_ANY_TARGET])
        return cls(shown, shown * per_level_n * 100 / strength_n)

    @classmethod
    def of_emg(cls, pool: Pool, potentials: Floats) -> "Aims":
        """A first guess, by Campbell's theorem, which the person then corrects by eye."""
        energies, forces = (potentials**2).sum(axis=1), np.linspace(0, 1, 101)
        rms = np.sqrt([pool.rates_hz(pool.excitation_for(force)) @ energies for force in forces])
        return cls(100 * rms / rms[-1], 100 * forces)

    def level(self, shown: float) -> float:
        return float(np.interp(shown, self.shown, self.own))

    def target(self, shown: Target) -> Target:
        stimulus = shown.stimulus
        return replace(
            shown,
            levels_pct=tuple(np.interp(shown.levels_pct, self.shown, self.own).tolist()),
            efforts=tuple(
                replace(effort, level_pct=self.level(effort.level_pct)) for effort in shown.efforts
            ),
            stimulus=stimulus and replace(stimulus, level_pct=self.level(stimulus.level_pct)),
        )
