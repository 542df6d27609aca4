"""Numbers as the operator reads them, in the windows and on the terminal."""

import math
import re
from dataclasses import dataclass

from ..dsp.contraction import Contraction
from ..dsp.errors import InputError
from ..protocols.gauge import Reference


@dataclass(frozen=True, slots=True)
class Figure:
    """`relative` is the value against the MVC, or the reason why there is no value."""

    absolute: str
    relative: str = ""

    def __str__(self) -> str:
        return f"{self.absolute} ({self.relative})" if self.relative else self.absolute


def number(value: float) -> str:
    """Three significant digits or more, and never an exponent."""
    if not math.isfinite(value):
        return "–"
    decimals = min(9, max(0, 2 - math.floor(math.log10(abs(value))))) if value else 0
    return f"{value:.{decimals}f}"


def parse_mvc(text: str) -> float:
    """Takes a decimal comma too, except where it could be a thousands mark."""
    text = text.strip()
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}", text):
        raise InputError(
            f'The MVC "{text}" could be {text.replace(",", "")} or {text.replace(",", ".")}. Type which.'
        )
    if not re.fullmatch(r"\d{0,9}[.,]?\d{1,9}", text) or not 0 < float(text.replace(",", ".")) < 1e9:
        raise InputError(f'The MVC must be a number above 0, not "{text[:20]}".')
    return float(text.replace(",", "."))


def clock_text(seconds: float) -> str:
    minutes, rest = divmod(max(0, int(seconds)), 60)
    return f"{minutes}:{rest:02d}"


def contraction_figures(contraction: Contraction, reference: Reference, emg_index: int = 0) -> list[Figure]:
    """Peak force, peak RFD and peak RER."""

    def figure(value: float | None, unit: str, full: float | None, relative_unit: str, reason: str) -> Figure:
        if value is None:
            return Figure("–", reason)
        is_relative = full and not (unit == relative_unit and full == 100)
        relative = f"{number(100 * value / full)} {relative_unit}" if full and is_relative else ""
        return Figure(f"{number(value)} {unit}".strip(), relative)

    unit, reason = contraction.force_unit, contraction.reason
    rer = Figure("–", reason or "no EMG")
    if contraction.emg:
        peak = contraction.emg[emg_index]
        full = reference.envelope_at_mvc.get(peak.channel)
        rer = figure(peak.rer_pk, f"{peak.unit}/s", full, "%EMGmax/s", peak.reason)
    return [
        figure(contraction.pf, unit, reference.mvc, "%MVC", reason),
        figure(contraction.rfd_pk, f"{unit}/s", reference.mvc, "%MVC/s", reason),
        rer,
    ]
