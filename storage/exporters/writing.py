"""Writes an export so that it appears complete or not at all, and never over anything."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from ...dsp.errors import InputError, choices_hint
from ..recording import Recording
from .bids_dataset import write_bids
from .csv_folder import write_csv_folder
from .mat_file import write_mat_file
from .selection import Choices, Progress, Selection, select

Writer = Callable[[Selection, Path, Choices, Progress], list[str]]


@dataclass(frozen=True, slots=True)
class Format:
    """`ending` follows a session's name to name its export. A dataset, which sessions share, has none."""

    title: str
    write: Writer
    ending: str | None


FORMATS = {
    "csv": Format("CSV files", write_csv_folder, "_csv"),
    "mat": Format("MATLAB file", write_mat_file, ".mat"),
    "bids": Format("EMG-BIDS dataset", write_bids, None),
}
_EVERYTHING = Choices()


def find_format(name: str) -> Format:
    if name not in FORMATS:
        raise InputError(f'There is no export format "{name}". {choices_hint(name, FORMATS)}')
    return FORMATS[name]


def export(
    recording: Recording, format_name: str, place: Path, progress: Progress, choices: Choices = _EVERYTHING
) -> list[str]:
    """Gives notes on whatever the format could not hold as it was."""
    chosen = find_format(format_name)
    if chosen.ending is not None and replace(choices, trials=None) != _EVERYTHING:
        raise InputError(f"--participant, --session and --task are labels for bids, not for {format_name}.")
    return chosen.write(select(recording, choices.trials), place.resolve(), choices, progress)
