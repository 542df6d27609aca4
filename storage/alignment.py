"""Works out each stream's timing from the journal."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from ..dsp.clock_fit import ClockFit, align, fit_clock, refine
from ..dsp.cues import Event
from ..dsp.streams import Floats, Stream, clock_stream
from ..dsp.timing import Timing

CLOCK_EVENTS = ("clock", "clock_break", "sync", "timing")


def read_timings(
    streams: tuple[Stream, ...], lengths: Mapping[str, int], events: Iterable[Event], warnings: list[str]
) -> dict[str, Timing]:
    """A stream that is left out shares the clock stream's time."""
    relevant = [event for event in events if event.kind in CLOCK_EVENTS]
    clock, timings = clock_stream(streams), {}
    for stream in streams:
        try:
            timing = _stated(stream, relevant)
            if timing is None and stream is not clock:
                timing = _fitted(stream, clock, lengths[stream.name], relevant)
        except (ValueError, KeyError, TypeError):
            warnings.append(f'The clock events of "{stream.name}" are damaged, so it is not aligned.')
        else:
            if timing:
                timings[stream.name] = timing
    return timings


def alignment_text(stream: Stream, streams: tuple[Stream, ...], timing: Timing | None) -> str:
    if timing:
        return timing.method
    return (
        "the time axis itself" if stream == clock_stream(streams) else "taken to start with the clock stream"
    )


def timing_event(stream: str, timing: Timing) -> Event:
    fields = {"method": timing.method, "samples": timing.samples, "times_s": timing.times_s}
    return Event("timing", 0.0, {"stream": stream, **fields})


def _own(stream: Stream, events: Sequence[Event], kind: str) -> list[Event]:
    return [event for event in events if event.kind == kind and event.fields.get("stream") == stream.name]


def _numbers(values: object) -> Floats:
    numbers = np.array(values, float)
    if numbers.ndim != 1 or not np.isfinite(numbers).all():
        raise ValueError
    return numbers


def _column(stream: Stream, events: Sequence[Event], kind: str, key: str) -> Floats:
    return _numbers([event.fields[key] for event in _own(stream, events, kind)])


def _stated(stream: Stream, events: Sequence[Event]) -> Timing | None:
    for event in _own(stream, events, "timing")[-1:]:
        samples, times_s = _numbers(event.fields["samples"]), _numbers(event.fields["times_s"])
        if not len(samples) == len(times_s) > 1 or min(np.diff(samples).min(), np.diff(times_s).min()) <= 0:
            raise ValueError
        return Timing(str(event.fields["method"]), tuple(samples.tolist()), tuple(times_s.tolist()))
    return None


def _fitted(stream: Stream, clock: Stream, length: int, events: Sequence[Event]) -> Timing | None:
    own, reference = _fit(stream, events), _fit(clock, events)
    if own is None or reference is None:
        return None
    timing = align(own, reference, clock.rate_hz, length)
    reference_edges_s = _edges(clock, events) / clock.rate_hz
    return refine(timing, own.starts.tolist(), _edges(stream, events), reference_edges_s)


def _fit(stream: Stream, events: Sequence[Event]) -> ClockFit | None:
    samples, host_s = (_column(stream, events, "clock", key) for key in ("sample", "host_s"))
    breaks = _column(stream, events, "clock_break", "sample").tolist()
    return fit_clock(samples, host_s - stream.delay_s, breaks, stream.rate_hz) if len(samples) else None


def _edges(stream: Stream, events: Sequence[Event]) -> Floats:
    """Without the blips of noise that were journalled before a real pulse showed how high one is."""
    samples, heights = (_column(stream, events, "sync", key) for key in ("sample", "height"))
    return np.sort(samples[heights >= heights.max(initial=0) / 2])
