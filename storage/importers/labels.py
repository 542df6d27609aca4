"""Finds the channels that the user names, and gives them the units that the user states."""

from dataclasses import replace

from ...dsp.errors import InputError, choices_hint
from ...dsp.streams import Channel, Stream
from .hints import Hints
from .units import split_title, standard_unit


def with_exact_labels(file_name: str, streams: tuple[Stream, ...], hints: Hints) -> Hints:
    """People type a label in another case, with its unit, or as the number of an untitled column."""
    labels = [channel.label for stream in streams for channel in stream.channels]
    known = set(labels)

    def exact(given: str) -> str:
        if given in known:
            return given
        spellings = {text.casefold() for text in (given.strip(), split_title(given)[0], f"column {given}")}
        found = [label for label in labels if label.casefold() in spellings]
        if len(found) != 1:
            raise InputError(f'{file_name} has no channel "{given}". {choices_hint(given, labels)}')
        return found[0]

    unitless = [c.label for stream in streams for c in stream.channels if not c.unit]
    return replace(
        hints,
        force=hints.force and exact(hints.force),
        emg=tuple(map(exact, hints.emg)),
        # A unit with no label is for every channel that has none, and gives way to one with a label.
        units=tuple(
            (each, unit)
            for label, unit in sorted(hints.units, key=lambda pair: bool(pair[0]))
            for each in ([exact(label)] if label else unitless)
        ),
        roles=tuple((exact(label), role) for label, role in hints.roles),
    )


def with_given_units(streams: tuple[Stream, ...], hints: Hints) -> tuple[Stream, ...]:
    units = dict(hints.units)

    def renamed(channel: Channel) -> Channel:
        if channel.label not in units:
            return channel
        unit = standard_unit(units[channel.label])
        if channel.calibration:
            return replace(channel, calibration=replace(channel.calibration, unit=unit))
        return replace(channel, raw_unit=unit)

    return tuple(replace(stream, channels=tuple(map(renamed, stream.channels))) for stream in streams)
