"""The commands that read other programs' files."""

from typing import Annotated

from typer import Option

from .options import Emg, Force, Grid, Rate, Source, hints_of


def info(
    path: Source,
    as_json: Annotated[bool, Option("--json", help="Print JSON.")] = False,
    force: Force = None,
    emg: Emg = None,
    grid: Grid = None,
    rate: Rate = None,
) -> None:
    """Describe a session or a signal file."""
    from .files import print_info

    print_info(path, hints_of(force, emg, grid, rate), as_json)


COMMANDS = {"info": info}
