"""Opens a session, or any file that can be imported."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from ...dsp.errors import InputError
from ..header import HEADER_FILE
from ..recording import Recording
from ..session import open_session
from ..text import read_bytes
from . import delimited, otb_mat
from .hints import Hints
from .roles import assign_roles

# Each format's test of a file's first bytes, and its reader. The first that fits is taken.
READERS: tuple[tuple[Callable[[bytes], bool], Callable[[Path, Hints], Recording]], ...] = (
    (otb_mat.recognises, otb_mat.read),
    (delimited.recognises, delimited.read),
)


def open_recording(path: Path, hints: Hints) -> Recording:
    if path.name == HEADER_FILE:
        path = path.parent
    if path.is_dir():
        if hints.rate_hz is not None:
            raise InputError(f"{path} is a session, and knows its rates. Leave --rate out.")
        recording = open_session(path)
    else:
        recording = _read_file(path, hints)
    streams = assign_roles(path.name, recording.streams, hints, guess=not path.is_dir())
    signals = {stream.name: replace(recording.signals[stream.name], stream=stream) for stream in streams}
    return replace(recording, signals=signals)


def _read_file(path: Path, hints: Hints) -> Recording:
    opening = read_bytes(path, 4096)
    if not opening:
        raise InputError(f"{path.name} is empty.")
    for recognises, read in READERS:
        if recognises(opening):
            return read(path, hints)
    raise InputError(f"{path.name} is not a session, a CSV file or an OTBioLab+ .mat file.")
