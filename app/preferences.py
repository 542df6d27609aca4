"""The lab's settings on this computer, in a TOML file that can also be edited by hand."""

from pathlib import Path
from typing import Literal

import tomlkit

from ..dsp.errors import InputError
from ..dsp.schema import Table
from ..storage.documents import read_document, read_toml
from ..storage.text import save_text
from .places import preferences_file

FORMAT_VERSION = 1


class Preferences(Table):
    """Each session is copied to `copy_folder` when it ends.

    With `decomposes_trials`, each finished trial is decomposed in the background, if the rig has a grid.
    """

    format_version: Literal[1] = FORMAT_VERSION
    copy_folder: str = ""
    decomposes_trials: bool = False


def read_preferences() -> Preferences:
    path = preferences_file()
    try:
        return read_document(path, Preferences, FORMAT_VERSION) if path.exists() else Preferences()
    except InputError as error:
        raise InputError(f"{error} Mend or delete {path}") from error


def copy_folder() -> Path | None:
    text = read_preferences().copy_folder
    if text and not Path(text).expanduser().is_absolute():
        raise InputError(f'{preferences_file()}: copy_folder "{text}" is not a full path. Set it again.')
    return Path(text).expanduser() if text else None


def set_copy_folder(folder: Path | None) -> None:
    if folder is not None and not folder.is_dir():
        raise InputError(f"There is no folder {folder}. Make it, or connect its drive, and set it again.")
    # Not resolved: a drive letter or a link is what the lab chose, and may later lead elsewhere.
    _store("copy_folder", str(folder.absolute()) if folder else "")


def set_decomposes_trials(is_on: bool) -> None:
    _store("decomposes_trials", is_on)


def _store(key: str, value: str | bool) -> None:
    """The other settings stay. A damaged file is refused, so that they are not lost."""
    path = preferences_file()
    read_preferences()
    content = read_toml(path) if path.exists() else {"format_version": FORMAT_VERSION}
    save_text(path, tomlkit.dumps({**content, key: value}))
