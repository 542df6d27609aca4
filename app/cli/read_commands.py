"""The commands that read other programs' files."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from .options import Decimal, Emg, Encoding, Force, Grid, Mvc, Out, Rate, Source, TimeUnit, Unit, hints_of


def info(
    path: Source,
    as_json: Annotated[bool, Option("--json", help="Print JSON.")] = False,
    force: Force = None,
    emg: Emg = None,
    grid: Grid = None,
    rate: Rate = None,
    unit: Unit = None,
    time_unit: TimeUnit = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
) -> None:
    """Describe a session or a signal file."""
    from .files import print_info

    hints = hints_of(force, emg, grid, rate, unit, time_unit, decimal, encoding)
    print_info(path, hints, as_json)


def import_(
    path: Annotated[Path, Argument(metavar="FILE", help="Another program's recording.")],
    out: Out,
    participant: Annotated[
        str | None, Option("--participant", metavar="ID", help="A code such as P01, never a name.")
    ] = None,
    force: Force = None,
    emg: Emg = None,
    grid: Grid = None,
    rate: Rate = None,
    mvc: Mvc = None,
    mvc_at: Annotated[
        str | None, Option("--mvc-at", metavar="START:END", help="Seconds that hold a maximal effort.")
    ] = None,
    unit: Unit = None,
    time_unit: TimeUnit = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
) -> None:
    """Make a session from another program's file."""
    from ...storage.importers.importing import ImportRequest
    from .files import import_with_progress

    hints = hints_of(force, emg, grid, rate, unit, time_unit, decimal, encoding)
    import_with_progress(ImportRequest(path, hints, out, participant, mvc, mvc_at))


COMMANDS = {"info": info, "import": import_}
