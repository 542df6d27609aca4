"""A resumed session is recorded in parts, which read as one: sample indices and times go on across them."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..dsp.cues import Event
from ..dsp.streams import Stream
from ..dsp.timing import Timing
from .alignment import read_timings

_CONTRACTION_TIMES = ("pf_s", "rfd_pk_s", "rer_pk_s", "rest_s", "start_s", "end_s")


@dataclass(frozen=True, slots=True)
class Part:
    """Its files end in `number`, and begin at `start_s` and at each stream's `first_samples`."""

    number: int = 1
    start_s: float = 0.0
    first_samples: Mapping[str, int] = field(default_factory=dict)

    def first_sample(self, stream: str) -> int:
        return self.first_samples.get(stream, 0)

    def opening(self, **fields: Any) -> Event:
        return Event(
            "part", self.start_s, {"part": self.number, "first_samples": self.first_samples, **fields}
        )

    def place(self, event: Event) -> Event:
        """From the part's own time, which the engine keeps, to the session's."""
        if self.number == 1:
            return event
        fields = dict(event.fields)
        if event.kind == "contraction":
            fields = self._later(fields)
        elif event.kind == "gap":
            fields["first_sample"] += self.first_sample(fields["stream"])
        elif event.kind == "stop":
            fields["samples"] = {name: n + self.first_sample(name) for name, n in fields["samples"].items()}
        return Event(event.kind, event.time_s + self.start_s, fields)

    def _later(self, value: Any, key: str = "") -> Any:
        if isinstance(value, dict):
            return {name: self._later(inner, name) for name, inner in value.items()}
        if isinstance(value, list | tuple):
            return [self._later(inner) for inner in value]
        return value + self.start_s if key in _CONTRACTION_TIMES and value is not None else value


def split_parts(events: Iterable[Event], warnings: list[str]) -> list[tuple[Part, list[Event]]]:
    parts: list[tuple[Part, list[Event]]] = [(Part(), [])]
    for event in events:
        if event.kind == "part":
            try:
                firsts = {name: int(first) for name, first in event.fields["first_samples"].items()}
                part, before = Part(int(event.fields["part"]), event.time_s, firsts), parts[-1][0]
                if part.number <= before.number or any(n < before.first_sample(s) for s, n in firsts.items()):
                    raise ValueError
                parts.append((part, []))
            except (ValueError, KeyError, TypeError, AttributeError, OverflowError):
                warnings.append(
                    f"The part event at {event.time_s:.3f} s is damaged, so its files were left out."
                )
        parts[-1][1].append(event)
    return parts


def next_part(number: int, end_s: float, streams: Sequence[Stream], clock: Stream) -> Part:
    """Begins on the first sample of the clock stream from `end_s` on."""
    start_s = math.ceil(end_s * clock.rate_hz - 1e-6) / clock.rate_hz
    return Part(number, start_s, {stream.name: stream.sample_at(start_s) for stream in streams})


def joined_timings(
    streams: tuple[Stream, ...],
    parts: Sequence[tuple[Part, list[Event]]],
    lengths: Sequence[Mapping[str, int]],
    warnings: list[str],
) -> dict[str, Timing]:
    """Each part is aligned by itself: its clock events count samples in its own files, by its own host."""
    own = [read_timings(streams, n, events, warnings) for (_, events), n in zip(parts, lengths, strict=True)]
    if len(parts) == 1:
        return own[0]
    joined = {}
    for stream in streams:
        found = [timings.get(stream.name) for timings in own]
        samples, times_s = [], []
        for (part, _), timing, length in zip(parts, found, lengths, strict=True):
            timing, last = timing or Timing.steady("", 0.0, stream.rate_hz), length[stream.name] - 1
            points = np.array(
                [0, *(s for s in timing.samples if 0 < s < last), last] if last > 0 else [], float
            )
            for sample, time_s in zip(
                points.tolist(), (timing.time_s(points) + part.start_s).tolist(), strict=True
            ):
                if not times_s or time_s > times_s[-1]:
                    samples.append(sample + part.first_sample(stream.name))
                    times_s.append(time_s)
        if any(found) and len(samples) > 1:
            method = "; ".join(dict.fromkeys(timing.method for timing in found if timing))
            joined[stream.name] = Timing(method, tuple(samples), tuple(times_s))
    return joined
