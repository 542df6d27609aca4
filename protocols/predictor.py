"""Predicts maximal EMG during a session, from its submaximal holds and an earlier day's multipliers."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, replace
from statistics import fmean

from ..dsp.cues import PCT_MVC, Event, Hold
from ..dsp.multipliers import MULTIPLIERS_EVENT, PREDICTION_EVENT, Multipliers, read_multipliers
from .plan import PlannedTrial

# The trial, the attempt, and the contraction in it.
Place = tuple[int, int, int]


@dataclass(frozen=True, slots=True)
class Held:
    """The mean envelope of each channel in one contraction's hold. It `counts` while it is accepted."""

    exertion: str
    mean_envelope: Mapping[str, float]
    counts: bool


def predicting_holds(trial: PlannedTrial, level_pct: float) -> list[Hold]:
    target = trial.target
    if trial.practice or trial.kind == "mvc" or target.stimulus or target.unit != PCT_MVC:
        return []
    return [hold for hold in target.holds if hold.level_pct == level_pct]


class Predictor:
    """All that it knows is in the journal, so a resume only replays that."""

    def __init__(self, emit: Callable[[Event], None]) -> None:
        self.multipliers: dict[str, Multipliers] = {}
        self._emit = emit
        self._held: dict[Place, Held] = {}

    def take_over(self, time_s: float, multipliers: Multipliers) -> None:
        self.multipliers[multipliers.exertion] = multipliers
        self._emit(Event(MULTIPLIERS_EVENT, time_s, asdict(multipliers)))

    def count(self, time_s: float, place: Place, held: Held) -> None:
        self._held[place] = held
        predicted = {
            "maximal": self._predicted(held.exertion, "maximal"),
            "envelope_rms": self.envelope_rms(held.exertion),
        }
        self._emit(Event(PREDICTION_EVENT, time_s, {"place": place, **asdict(held), **predicted}))

    def revise(self, time_s: float, place: Place, counts: bool) -> None:
        if (held := self._held.get(place)) and held.counts != counts:
            self.count(time_s, place, replace(held, counts=counts))

    def restore(self, event: Event) -> None:
        """A damaged entry costs a prediction, and not the session."""
        fields = event.fields
        try:
            if event.kind == MULTIPLIERS_EVENT:
                self.multipliers[fields["exertion"]] = read_multipliers(fields)
            elif event.kind == PREDICTION_EVENT:
                means = {label: float(mean) for label, mean in fields["mean_envelope"].items()}
                self._held[tuple(fields["place"])] = Held(fields["exertion"], means, fields["counts"])
        except (KeyError, TypeError, ValueError, AttributeError):
            return

    def envelope_rms(self, exertion: str) -> dict[str, float]:
        """By channel, what stands in for the envelope at an MVC."""
        return self._predicted(exertion, "envelope_rms")

    def _predicted(self, exertion: str, kind: str) -> dict[str, float]:
        counted = [h.mean_envelope for h in self._held.values() if h.exertion == exertion and h.counts]
        channels = self.multipliers[exertion].channels if exertion in self.multipliers else {}
        return {
            label: factor * fmean(means)
            for label, multiplier in channels.items()
            if (factor := getattr(multiplier, kind)) and (means := [m[label] for m in counted if label in m])
        }
