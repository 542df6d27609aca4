"""Replays review's edits on motor units."""

from collections.abc import Sequence

from ...storage.edits import Edit
from .unit import UnitSet


def replay(sets: Sequence[UnitSet], edits: Sequence[Edit]) -> list[UnitSet]:
    """No kind of edit is defined for units yet."""
    return list(sets)
