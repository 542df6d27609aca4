"""Runs an export or a second copy on the terminal."""

import logging
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import rich.progress
from rich.console import Console

from ...dsp.errors import InputError
from ...dsp.progress import Progress
from ...storage.exporters.second_copy import CopyError, copy_session, verify_copy
from ...storage.exporters.selection import Choices
from ...storage.exporters.writing import export, find_format
from ...storage.importers.hints import Hints
from ...storage.importers.reading import open_recording
from ..preferences import copy_folder, set_copy_folder

log = logging.getLogger(__name__)


def export_with_progress(path: Path, hints: Hints, format_name: str, place: Path, choices: Choices) -> None:
    # A misspelt format is refused before a large file is read.
    find_format(format_name)
    recording = open_recording(path, hints)
    _warn(recording.warnings)
    with _bar("Exporting") as progress:
        notes = export(recording, format_name, place, progress, choices)
    _warn(notes)
    print(f"The export is in {place.resolve()}")


def copy_with_progress(session: Path, parent: Path | None) -> None:
    parent = parent or copy_folder()
    if parent is None:
        raise InputError('No folder is set for copies. Give --to DIR, or set one: "isomyo copy-folder DIR".')
    with _bar("Copying") as progress:
        folder = copy_session(session, parent, progress)
    print(f"A verified copy is in {folder}", flush=True)


def copy_if_set(session_folder: Path) -> str:
    """For the end of a recording. Gives what went wrong, if anything, as a message to exit with."""
    try:
        if parent := copy_folder():
            copy_with_progress(session_folder, parent)
    except (InputError, CopyError, OSError) as error:
        log.exception("The second copy failed.")
        return f'No second copy was made: {str(error).rstrip(".")}. "isomyo copy" tries again.'
    return ""


def verify_with_progress(folder: Path) -> None:
    with _bar("Checking") as progress:
        notes = verify_copy(folder, progress)
    _warn(notes)
    print(f"The checksums match in {folder.resolve()}")


def show_or_set_copy_folder(folder: Path | None, turns_off: bool) -> None:
    if folder and turns_off:
        raise InputError("Give a folder or --off, not both.")
    if folder or turns_off:
        set_copy_folder(folder)
    folder = copy_folder()
    print(f"Each session is copied to {folder}" if folder else "No second copy is made.")


def _warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"Warning: {warning}", file=sys.stderr)


@contextmanager
def _bar(title: str) -> Iterator[Progress]:
    console = Console(stderr=True)
    with rich.progress.Progress(console=console, transient=True, disable=not sys.stderr.isatty()) as bar:
        task = bar.add_task(title, total=1)
        yield lambda share: bar.update(task, completed=share)
