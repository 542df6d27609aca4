"""Writes an export so that it appears complete or not at all, and never over anything."""

import shutil
from collections.abc import Callable
from pathlib import Path

from ...dsp.errors import InputError, choices_hint
from ..names import check_unused_folder, unused_path
from ..recording import Recording
from .csv_folder import write_csv_folder

# Told the share that is done, from 0 to 1. It may raise, to cancel.
Progress = Callable[[float], None]

WRITERS: dict[str, Callable[[Recording, Path, Progress], None]] = {"csv": write_csv_folder}


def export(recording: Recording, format_name: str, folder: Path, progress: Progress) -> None:
    if format_name not in WRITERS:
        raise InputError(f'There is no export format "{format_name}". {choices_hint(format_name, WRITERS)}')
    check_unused_folder(folder)
    folder = folder.resolve()
    draft = unused_path(folder.parent, f".{folder.name}.part")
    try:
        draft.mkdir(parents=True)
    except OSError as error:
        raise InputError(f"{folder} cannot be written: {error.strerror}. Name another folder.") from error
    try:
        WRITERS[format_name](recording, draft, progress)
        check_unused_folder(folder)
        if folder.exists():
            # The empty folder may be somebody's working directory, so it is filled and not replaced.
            for file in draft.iterdir():
                file.rename(folder / file.name)
        else:
            draft.rename(folder)
    finally:
        shutil.rmtree(draft, ignore_errors=True)
