"""Lets files appear complete or not at all, and never over anything."""

import shutil
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from uuid import uuid4

from ...dsp.errors import InputError
from ..renaming import patiently


@contextmanager
def draft_for(place: Path) -> Iterator[Path]:
    """A hidden folder on the same disk as `place`. Whatever is still in it at the end is removed."""
    try:
        # A folder that exists may be the top of a disk, whose parent is on another.
        draft = (place if place.is_dir() else place.parent) / f".isomyo-{uuid4().hex[:8]}.part"
        draft.mkdir(parents=True)
    except OSError as error:
        raise InputError(f"{place} cannot be written: {error.strerror}. Name another folder.") from error
    try:
        yield draft
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def publish(draft: Path, folder: Path, updated: Collection[Path] = ()) -> None:
    """Moves all of `draft` into `folder`, or none of it.

    Only the files in `updated`, given relative to the folder, may take the place of one that is there.
    """
    if not folder.exists():
        patiently(draft.rename, folder)
        return
    # A folder that exists may be somebody's working directory, so it is filled and not replaced.
    moves = list(_moves(draft, folder))
    for source, target in moves:
        if target.exists() and source.relative_to(draft) not in updated:
            raise InputError(f"{target} already exists, and is never overwritten. Name another place.")
    with ExitStack() as undo:
        for source, target in sorted(moves, key=lambda move: move[1].exists()):
            if target.exists():
                earlier = source.with_name(f"{source.name}.earlier")
                shutil.copy2(target, earlier)
                patiently(source.replace, target)
                undo.callback(_move_back, earlier, target)
            else:
                patiently(source.rename, target)
                undo.callback(_move_back, target, source)
        undo.pop_all()


def _moves(draft: Path, folder: Path) -> Iterator[tuple[Path, Path]]:
    for source in sorted(draft.iterdir()):
        target = folder / source.name
        if source.is_dir() and target.is_dir():
            yield from _moves(source, target)
        else:
            yield source, target


def _move_back(source: Path, target: Path) -> None:
    # The error that made this necessary is the one to tell.
    with suppress(OSError):
        patiently(source.replace, target)
