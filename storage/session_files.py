"""Makes a session folder and appends to it."""

import os
from contextlib import suppress
from pathlib import Path

import numpy as np

from ..dsp.cues import Event
from ..dsp.errors import InputError
from ..dsp.streams import Floats, Stream
from . import brainvision
from .append_file import AppendFile, AppendText, sync_folder
from .header import HEADER_FILE, RAW_FOLDER, Header
from .journal import JOURNAL_FILE, encode_event
from .names import check_unused_folder
from .parts import Part


class SessionFiles:
    """After construction, every method that touches the disk may raise OSError; `reopen` then resumes.

    With a later `part` and its `opening` event, it adds to a session. Callers count from the part's start.
    """

    def __init__(
        self, folder: Path, header: Header, part: Part | None = None, opening: Event | None = None
    ) -> None:
        self._part = part or Part()
        self._header = header
        self._raw: dict[str, AppendFile] = {}
        self._markers: dict[str, AppendText] = {}
        self._all: list[AppendFile] = []
        self._marker_count = 1
        if opening is None:
            check_unused_folder(folder)
        try:
            folder.mkdir(parents=True, exist_ok=True)
            # Only one program can make this file, so it also settles a race for the folder.
            self._journal = AppendText(folder / JOURNAL_FILE, exists=opening is not None)
            self._all.append(self._journal)
            if opening is None:
                _write_whole(folder / HEADER_FILE, header.model_dump_json(indent=1))
                (folder / RAW_FOLDER).mkdir()
            else:
                # Before the part's files, so that none can exist that the journal does not place.
                self._journal.add(encode_event(opening))
                self._journal.flush()
            for stream in header.streams:
                self._create_raw(folder / RAW_FOLDER, stream)
            self.flush_events()
            sync_folder(folder / RAW_FOLDER)
            sync_folder(folder)
        except OSError as error:
            self.close()
            raise InputError(f"{folder} cannot be written: {error.strerror}. Name another folder.") from error

    def samples_written(self, stream: Stream) -> int:
        return self._raw[stream.name].size // brainvision.frame_bytes(stream)

    def append_samples(self, stream: Stream, samples: Floats) -> None:
        self._raw[stream.name].append(np.asarray(samples, brainvision.SAMPLE_TYPE).tobytes())

    def add_event(self, event: Event) -> None:
        """Held in memory until `flush_events`. Trials are also marked beside the raw files."""
        self._journal.add(encode_event(self._part.place(event)))
        if event.kind in ("trial_start", "trial_end"):
            self._marker_count += 1
            text = f"trial {event.fields['trial']} {event.fields.get('status', 'start')}"
            for stream in self._header.streams:
                line = brainvision.marker_line(self._marker_count, text, stream.sample_at(event.time_s))
                self._markers[stream.name].add(line.encode())

    def flush_events(self) -> None:
        for file in (self._journal, *self._markers.values()):
            file.flush()

    def check_present(self) -> None:
        for file in (self._journal, *self._raw.values()):
            file.check_present()

    def reopen(self) -> None:
        for file in self._all:
            file.reopen()

    def sync(self) -> None:
        # The journal goes last, so that it never tells of samples that a power cut then takes.
        for file in reversed(self._all):
            file.sync()

    def close(self) -> None:
        for file in self._all:
            file.close()

    def _create_raw(self, folder: Path, stream: Stream) -> None:
        stem = self._header.stem(stream, self._part.number)
        self._raw[stream.name] = AppendFile(folder / f"{stem}.eeg", brainvision.frame_bytes(stream))
        self._all.append(self._raw[stream.name])
        self._markers[stream.name] = AppendText(folder / f"{stem}.vmrk")
        self._all.append(self._markers[stream.name])
        self._markers[stream.name].add(brainvision.markers_opening(stem).encode())
        _write_whole(folder / f"{stem}.vhdr", brainvision.header_text(stream, stem))


def _write_whole(path: Path, text: str) -> None:
    """The file appears complete or not at all."""
    draft = path.with_suffix(".part")
    try:
        with draft.open("xb") as file:
            file.write(text.encode())
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        with suppress(OSError):
            draft.unlink()
