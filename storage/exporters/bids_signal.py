"""One stream, over one stretch of time, as a BDF file."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...dsp.streams import Floats
from ..recording import Signal
from .bdf import Annotation, BdfWriter, Records, Scale, Track, ascii_text, distinct_labels
from .selection import Selection, Tally
from .survey import Survey

# MNE leaves stretches with this name out of its filters and epochs.
NO_SIGNAL = "BAD_ACQ_SKIP"
_VALUES_PER_CHUNK = 250_000


@dataclass(frozen=True, slots=True)
class Written:
    """`tracks` are the stream's channels and then its target, if any. `gaps` count from the file's start."""

    signal: Signal
    rows: range
    tracks: list[Track]
    records: Records
    lost: list[int]
    gaps: list[tuple[int, int]]

    @property
    def padding(self) -> int:
        return self.records.samples - len(self.rows)

    def sample_at(self, time_s: float) -> int:
        return self.signal.sample_at(time_s) - self.rows.start


def write_bdf(path: Path, signal: Signal, rows: range, selection: Selection, tally: Tally) -> Written:
    """Reads the signal twice, as the header needs each channel's range."""
    channels = signal.stream.channels
    has_target = selection.has_target(signal)
    titles = [(channel.label, channel.unit) for channel in channels] + [("target", "%MVC")] * has_target

    def read(chunk: range) -> Floats:
        values = signal.calibrated(chunk.start, chunk.stop)
        if not has_target:
            return values
        return np.column_stack([values, selection.target_pct(signal.times_s(chunk.start, chunk.stop))])

    records = Records.fitting(signal.stream.rate_hz, len(rows), len(titles))
    length = records.length * max(1, _VALUES_PER_CHUNK // (records.length * len(titles)))
    survey = Survey(len(titles), len(channels))
    for chunk in tally.chunks(signal, rows, length):
        survey.add(read(chunk))
    if has_target:
        # Whatever its levels, "no target" then reads as a value below zero.
        survey.least[-1] = min(survey.least[-1], 0)
        survey.greatest[-1] = max(survey.greatest[-1], 0)
    labels = distinct_labels(label for label, _ in titles)
    tracks = [
        Track(label, ascii_text(unit), _scale(survey, index))
        for index, (label, (_, unit)) in enumerate(zip(labels, titles, strict=True))
    ]
    empty = survey.gaps + [(len(rows), records.samples)] * (records.samples > len(rows))
    marks = [Annotation(a / records.rate_hz, (b - a) / records.rate_hz, NO_SIGNAL) for a, b in empty]
    with path.open("wb") as file:
        writer = BdfWriter(file, tracks, records, marks)
        for chunk in tally.chunks(signal, rows, length):
            writer.append(read(chunk))
    return Written(signal, rows, tracks, records, survey.lost.tolist(), survey.gaps)


def _scale(survey: Survey, index: int) -> Scale:
    least, greatest = float(survey.least[index]), float(survey.greatest[index])
    if least > greatest:
        return Scale("0", "1")
    return Scale.covering(least, greatest, bool(survey.is_whole[index]))
