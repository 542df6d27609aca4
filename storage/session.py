"""Opens a session folder, whole or damaged, finished or still being written."""

import json
import os
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from ..dsp.errors import InputError
from ..dsp.streams import Stream
from . import brainvision
from .alignment import read_timings
from .documents import check_version, validate
from .header import FORMAT_VERSION, HEADER_FILE, RAW_FOLDER, Header
from .journal import JOURNAL_FILE, read_journal
from .recording import Recording, Signal
from .text import read_bytes
from .trials import read_trials


@dataclass(frozen=True, kw_only=True)
class Session(Recording):
    folder: Path
    header: Header

    @property
    def participant(self) -> str | None:
        return self.header.participant

    @property
    def mvc(self) -> float | None:
        """The last MVC in the journal, above rest and in the force channel's unit."""
        values = [event.fields.get("value") for event in self.events if event.kind == "mvc"]
        return next((value for value in reversed(values) if isinstance(value, int | float)), None)

    @property
    def was_closed(self) -> bool:
        """False after a crash, and while the recording goes on."""
        return any(event.kind == "stop" for event in self.events)


def open_session(folder: str | os.PathLike[str]) -> Session:
    """Gives all that can be read; `warnings` says what could not. Raises InputError if it is no session."""
    folder = Path(folder)
    header = _read_header(folder)
    warnings: list[str] = []
    events = read_journal(folder / JOURNAL_FILE, warnings)
    signals = {
        stream.name: _open_signal(folder / RAW_FOLDER / f"{header.stem(stream)}.eeg", stream, warnings)
        for stream in header.streams
    }
    lengths = {name: signal.samples for name, signal in signals.items()}
    for name, timing in read_timings(header.streams, lengths, events, warnings).items():
        signals[name] = replace(signals[name], timing=timing)
    stop = next((event for event in events if event.kind == "stop"), None)
    if stop is None:
        warnings.append("The recording was not closed: it was cut off, or is still running.")
    elif isinstance(counts := stop.fields.get("samples"), dict):
        warnings += [
            f'The stream "{name}" holds {signal.samples} of the {counts[name]} samples that were recorded.'
            for name, signal in signals.items()
            if counts.get(name, signal.samples) != signal.samples
        ]
    trials = read_trials(events, warnings)
    return Session(
        format="isomyo session",
        signals=signals,
        events=events,
        trials=trials,
        warnings=tuple(warnings),
        folder=folder,
        header=header,
    )


def _read_header(folder: Path) -> Header:
    path = folder / HEADER_FILE
    if not path.is_file():
        cause = f"it has no {HEADER_FILE}" if folder.exists() else "there is no such folder"
        raise InputError(f"{folder} is not a session: {cause}.")
    try:
        content = json.loads(read_bytes(path))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is damaged: {error}. The files in raw/ open without it.") from error
    if not isinstance(content, dict) or "format_version" not in content:
        raise InputError(f"{path} was not written by isomyo: it has no format_version.")
    check_version(str(path), content, FORMAT_VERSION)
    return validate(str(path), content, Header)


def _open_signal(path: Path, stream: Stream, warnings: list[str]) -> Signal:
    if not path.is_file():
        warnings.append(f'{RAW_FOLDER}/{path.name} is missing, so the stream "{stream.name}" is empty.')
        return Signal.in_memory(stream, np.empty((0, len(stream.channels))))
    samples, spare_bytes = divmod(path.stat().st_size, brainvision.frame_bytes(stream))
    if spare_bytes:
        warnings.append(f"{RAW_FOLDER}/{path.name} ends within a sample, which was left out.")
    return Signal(stream, samples, partial(brainvision.read_samples, path.resolve(), stream))
