"""A folder of CSV files: one per stream, trials.csv and events.csv."""

import csv
import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from ...dsp.cues import Event
from ...dsp.streams import Floats, clock_stream
from ..names import distinct_names
from ..recording import Recording, Signal
from ..session import Session
from ..trials import Trial

_VALUES_PER_CHUNK = 250_000
_TRIAL_COLUMNS = (
    *("trial", "attempt", "kind", "name", "status", "reason", "start_s", "end_s", "contractions"),
    *("pf", "rfd_pk", "force_unit"),
)


def write_csv_folder(recording: Recording, folder: Path, progress: Callable[[float], None]) -> None:
    total = sum(signal.samples * len(signal.stream.channels) for signal in recording.signals.values())
    done = 0
    had_protocol = isinstance(recording, Session) and recording.header.protocol is not None
    names = distinct_names(recording.signals, taken=("trials", "events"))
    for name, signal in zip(names, recording.signals.values(), strict=True):
        has_target = had_protocol and signal.stream == clock_stream(recording.streams)
        for rows in _write_signal(folder / f"{name}.csv", signal, recording.trials if has_target else None):
            done += rows * len(signal.stream.channels)
            progress(done / total)
    _write_table(folder / "trials.csv", _TRIAL_COLUMNS, map(_trial_row, recording.trials))
    events = sorted(recording.events, key=lambda event: event.time_s)
    _write_table(
        folder / "events.csv", ("time_s", "event", "trial", "text", "details"), map(_event_row, events)
    )


def _write_signal(path: Path, signal: Signal, trials: Sequence[Trial] | None) -> Iterator[int]:
    """Yields the number of rows in each chunk as it is written."""
    titles = ["time [s]", *(f"{c.label} [{c.unit}]" if c.unit else c.label for c in signal.stream.channels)]
    if trials is not None:
        titles.append("target [%MVC]")
    _write_table(path, titles, ())
    # Nine digits give every float32 back exactly.
    row_format = "%.9f" + ",%.9g" * (len(titles) - 1) + "\n"
    chunk = max(1, _VALUES_PER_CHUNK // len(titles))
    with path.open("a", encoding="utf-8", newline="") as file:
        for start in range(0, signal.samples, chunk):
            values = signal.calibrated(start, start + chunk)
            time_s = np.arange(start, start + len(values)) / signal.stream.rate_hz
            target = [] if trials is None else [_target_pct(trials, time_s)]
            table = np.column_stack([time_s, values, *target])
            file.write((row_format * len(table) % tuple(table.ravel().tolist())).replace("nan", ""))
            yield len(table)


def _target_pct(trials: Sequence[Trial], time_s: Floats) -> Floats:
    """NaN while no target was shown."""
    levels = np.full(len(time_s), np.nan)
    for trial in trials:
        during = (time_s >= trial.start_s) & (time_s < (np.inf if trial.end_s is None else trial.end_s))
        if during.any():
            levels[during] = trial.target.level_pct(time_s[during] - trial.start_s)
    return levels


def _trial_row(trial: Trial) -> Sequence[object]:
    """With the greatest peak force and peak RFD among the trial's contractions."""
    found = trial.contractions
    return (
        *(trial.trial, trial.attempt, trial.kind, trial.name, trial.status, trial.reason),
        *(trial.start_s, trial.end_s, len(found)),
        max((c.pf for c in found if c.pf is not None), default=None),
        max((c.rfd_pk for c in found if c.rfd_pk is not None), default=None),
        found[0].force_unit if found else None,
    )


def _event_row(event: Event) -> Sequence[object]:
    details = {key: value for key, value in event.fields.items() if key not in ("trial", "text", "target")}
    encoded = json.dumps(details, ensure_ascii=False) if details else ""
    return event.time_s, event.kind, event.fields.get("trial"), event.fields.get("text"), encoded


def _write_table(path: Path, titles: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerows(map(_inert, row) for row in (titles, *rows))


def _inert(cell: object) -> object:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    if not isinstance(cell, str):
        return cell
    cell = cell.replace("\r", " ")
    return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) else cell
