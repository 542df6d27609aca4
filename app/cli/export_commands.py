"""The commands that write for other programs."""

from pathlib import Path
from typing import Annotated

from typer import Option

from .options import (
    Emg,
    Force,
    Grid,
    Rate,
    Source,
    hints_of,
)


def export(
    path: Source,
    out: Annotated[Path, Option("--out", metavar="PATH", help="The folder to write: new or empty.")],
    format_name: Annotated[str, Option("--format", metavar="NAME", help="csv.")] = "csv",
    force: Force = None,
    emg: Emg = None,
    grid: Grid = None,
    rate: Rate = None,
) -> None:
    """Write a session or a signal file for other programs."""
    from .exporting import export_with_progress

    export_with_progress(path, hints_of(force, emg, grid, rate), format_name, out)


COMMANDS = {"export": export}
