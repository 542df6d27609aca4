"""Reads the force for the protocol: its zero, the MVC, and each contraction's figures."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Protocol

from ..dsp.contraction import MARGIN_S, Contraction, Span, find_rest, measure_contraction
from ..dsp.cues import Event
from ..dsp.leads import Trace
from ..dsp.settings import MeasureSettings
from ..dsp.streams import Floats

TARE_LOOKBACK_S = 1.0
MVC_AGREEMENT = 0.05

# A rest that has moved further than this share of the MVC is more likely an early start than drift.
_LARGEST_AUTOMATIC_SHIFT = 0.1


class History(Protocol):
    """The recent past. A stretch that is not there comes back shorter."""

    def force(self, start_s: float, end_s: float) -> Trace | None: ...
    def emg(self, start_s: float, end_s: float) -> list[Trace]: ...


@dataclass(frozen=True, slots=True)
class Reference:
    """Turns calibrated force into what is shown. `polarity` is None until an MVC settles it."""

    zero: float = 0.0
    polarity: int | None = None
    mvc: float | None = None
    envelope_at_mvc: Mapping[str, float] = field(default_factory=dict)

    def above_rest(self, force: Floats) -> Floats:
        return (force - self.zero) * (self.polarity or 1)


@dataclass(frozen=True, slots=True)
class Result:
    """A contraction, and where in the protocol it was made."""

    label: str
    contraction: Contraction


class Gauge:
    """Reads nothing later than the time that it is given, so its answers do not depend on block size."""

    def __init__(self, history: History, settings: MeasureSettings, emit: Callable[[Event], None]) -> None:
        self.history = history
        self.reference = Reference()
        self.results: tuple[Result, ...] = ()
        self.advice = ""
        self._settings = settings
        self._emit = emit
        self._maximal_peaks: list[float] = []

    def tare(self, time_s: float, by_operator: bool) -> None:
        force = self.history.force(time_s - (TARE_LOOKBACK_S / 4 if by_operator else TARE_LOOKBACK_S), time_s)
        rest = force and find_rest(force.values, force.rate_hz)
        if not force or not rest:
            self.advice = "Not tared: there is no force signal." if by_operator else self.advice
            return
        mvc, is_tared = self.reference.mvc, self.reference.zero != 0
        if (
            not by_operator
            and is_tared
            and mvc
            and abs(rest.level - self.reference.zero) > _LARGEST_AUTOMATIC_SHIFT * mvc
        ):
            self.advice = "Force was not at rest before this trial, so the earlier zero stays. Tare at rest."
            return
        if by_operator:
            self.advice = f"Tared at {rest.level:.4g} {force.lead.unit}."
        self.reference = replace(self.reference, zero=rest.level)
        fields = {
            "level": rest.level,
            "unit": force.lead.unit,
            "by": "operator" if by_operator else "protocol",
        }
        self._emit(Event("tare", time_s, fields))

    def measure(self, span: Span, label: str, place: Mapping[str, int]) -> Contraction:
        stretch = (span.rest_s - MARGIN_S, span.end_s + MARGIN_S)
        force = self.history.force(*stretch)
        assert force is not None
        emg = self.history.emg(*stretch)
        contraction = measure_contraction(force, emg, span, self._settings, self.reference.polarity)
        self.results += (Result(label, contraction),)
        self._emit(Event("contraction", span.start_s, {**place, **asdict(contraction), "span": asdict(span)}))
        return contraction

    def set_mvc(self, time_s: float, value: float, source: str) -> None:
        self.reference = replace(self.reference, mvc=value)
        fields = {"value": value, "source": source, "polarity": self.reference.polarity}
        self._emit(Event("mvc", time_s, {**fields, "envelope_rms": dict(self.reference.envelope_at_mvc)}))

    def count_maximal_effort(self, time_s: float, effort: Contraction) -> None:
        """The greatest measured effort is the MVC; the first replaces a typed one."""
        if effort.pf is None:
            self.advice = f"This effort does not count as an MVC: {effort.reason}. Repeat it."
            return
        self._maximal_peaks.append(effort.pf)
        best, *others = sorted(self._maximal_peaks, reverse=True)
        if effort.pf == best:
            envelopes = {peak.channel: peak.envelope_rms for peak in effort.emg if peak.envelope_rms}
            self.reference = replace(self.reference, polarity=effort.polarity, envelope_at_mvc=envelopes)
            self.set_mvc(time_s, best, "measured")
        if others and (difference := 1 - others[0] / best) > MVC_AGREEMENT:
            self.advice = f"The best two efforts differ by {difference:.1%}. Consider another: press Repeat."
