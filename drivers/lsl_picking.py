"""Picks the one stream that a rig means from those `listed`, or says why there is none."""

from typing import Any

from ..dsp.errors import InputError, choices_hint
from .lsl_network import load_pylsl
from .source import DeviceError


def pick_signal(name: str, matches: list[Any], listed: list[Any]) -> Any:
    if len(matches) > 1:
        raise InputError(
            f'{len(matches)} LSL streams are called "{name}": {_origins(matches)}. '
            "Set source_id or host, or stop the others."
        )
    return _first(name, matches, listed)


def pick_markers(name: str, matches: list[Any], listed: list[Any]) -> Any:
    if len(matches) > 1:
        raise InputError(f'{len(matches)} LSL streams are called "{name}": {_origins(matches)}. Keep one.')
    info = _first(name, matches, listed)
    if info.nominal_srate() > 0 and info.channel_format() != load_pylsl().cf_string:
        raise InputError(f'The LSL stream "{name}" carries samples, not markers. Add it as a device.')
    return info


def _first(name: str, matches: list[Any], listed: list[Any]) -> Any:
    if matches:
        return matches[0]
    if namesakes := [info for info in listed if info.name() == name]:
        hint = f"There is only {_origins(namesakes)}."
    else:
        hint = (
            choices_hint(name, sorted({info.name() for info in listed}))
            if listed
            else "None is on the network."
        )
    raise DeviceError(
        f'The LSL stream "{name}" is not found. {hint} Start its program, and check the firewall.'
    )


def _origins(infos: list[Any]) -> str:
    return " and ".join(sorted(f'source_id "{info.source_id()}" on {info.hostname()}' for info in infos))
