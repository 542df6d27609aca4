"""From a file's column titles and numbers to a signal."""

import re
from collections.abc import Sequence

import numpy as np

from ...dsp.errors import InputError
from ...dsp.streams import Channel, Floats, Role, Stream
from ..recording import Signal

LOWEST_RATE_HZ, HIGHEST_RATE_HZ = 1.0, 100_000.0
MOST_CHANNELS = 2048

_SPELLINGS = {"uV": "µV", "uv": "µV", "UV": "µV", "μV": "µV", "µv": "µV", "mv": "mV", "MV": "mV", "v": "V"}
_UNIT_IN_BRACKETS = re.compile(r"(.*?)\s*(?:\[([^\[\]]*)\]|\(([^\d()][^()]{0,7})\))\s*", re.DOTALL)


def split_title(title: str) -> tuple[str, str]:
    """The label and the unit of "Force [N]" or "Force (N)"."""
    match = _UNIT_IN_BRACKETS.fullmatch(title)
    label, unit = (match[1], match[2] or match[3] or "") if match else (title, "")
    return " ".join(label.split()), standard_unit(unit)


def standard_unit(unit: str) -> str:
    unit = unit.strip()
    return "%MVC" if re.sub(r"[\s()]", "", unit).upper() == "%MVC" else _SPELLINGS.get(unit, unit)


def make_signal(file_name: str, titles: Sequence[tuple[str, str]], rate_hz: float, values: Floats) -> Signal:
    """Labels are made distinct. Roles are left to be guessed."""
    if not LOWEST_RATE_HZ <= rate_hz <= HIGHEST_RATE_HZ:
        raise InputError(
            f"{file_name}: a rate of {rate_hz:g} Hz is outside 1 to 100,000 Hz. Give it with --rate."
        )
    if not 0 < len(titles) <= MOST_CHANNELS:
        raise InputError(f"{file_name} has {len(titles)} signal columns; 1 to {MOST_CHANNELS} can be read.")
    channels: dict[str, Channel] = {}
    for number, (label, unit) in enumerate(titles, 1):
        label = label or f"column {number}"
        while label in channels:
            label += f" #{number}"
        channels[label] = Channel(label, unit, Role.OTHER)
    # What float32 cannot hold is no measurement.
    values = np.where(np.abs(values) <= np.finfo(np.float32).max, values, np.nan)
    return Signal.in_memory(Stream("signals", rate_hz, tuple(channels.values())), values)
