"""A folder of CSV files: one per stream, trials.csv and events.csv."""

import csv
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from ...dsp.progress import Progress
from ..names import check_unused_folder, distinct_names
from ..recording import Signal
from .csv_numbers import csv_rows
from .drafts import draft_for, publish
from .selection import Choices, Selection, Tally
from .tables import EVENT_COLUMNS, Cell, Column, Row, inert, trial_columns

_VALUES_PER_READ = 250_000
# Few enough for the working arrays to stay in the processor's cache.
_VALUES_PER_WRITE = 12_000


def check_csv_folder(selection: Selection, folder: Path, choices: Choices) -> None:
    check_unused_folder(folder)


def write_csv_folder(selection: Selection, folder: Path, choices: Choices, progress: Progress) -> list[str]:
    signals = selection.recording.signals
    tally = Tally(selection, progress)
    with draft_for(folder) as draft:
        names = distinct_names(signals, taken=("trials", "events"))
        for name, signal in zip(names, signals.values(), strict=True):
            _write_signal(draft / f"{name}.csv", signal, selection, tally)
        _write_table(draft / "trials.csv", trial_columns(selection), selection.trials)
        _write_table(draft / "events.csv", EVENT_COLUMNS, selection.events)
        publish(draft, folder)
    return []


def _write_signal(path: Path, signal: Signal, selection: Selection, tally: Tally) -> None:
    titles = ["time [s]", *(f"{c.label} [{c.unit}]" if c.unit else c.label for c in signal.stream.channels)]
    if has_target := selection.has_target(signal):
        titles.append("target [%MVC]")
    _write_rows(path, [titles])
    step = max(1, _VALUES_PER_WRITE // len(titles))
    with path.open("ab") as file:
        for rows in selection.rows(signal):
            for chunk in tally.chunks(signal, rows, _VALUES_PER_READ // len(titles)):
                time_s = signal.times_s(chunk.start, chunk.stop)
                values = signal.calibrated(chunk.start, chunk.stop)
                if has_target:
                    values = np.column_stack([values, selection.target_pct(time_s)])
                for start in range(0, len(chunk), step):
                    file.write(csv_rows(time_s[start : start + step], values[start : start + step]))


def _write_table(path: Path, columns: Sequence[Column[Row]], rows: Iterable[Row]) -> None:
    titles = [column.name for column in columns]
    _write_rows(path, [titles, *([column.cell(row) for column in columns] for row in rows)])


def _write_rows(path: Path, rows: Iterable[Sequence[Cell]]) -> None:
    with path.open("w", encoding="utf-8", errors="replace", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(map(inert, row) for row in rows)
