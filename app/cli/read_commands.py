"""The commands that read other programs' files."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from .options import Emg, Force, Grid, Mvc, Out, Rate, Source, hints_of

if TYPE_CHECKING:
    from ...storage.importers.hints import Hints

Unit = Annotated[
    list[str] | None,
    Option("--unit", metavar="[LABEL=]UNIT", help="A channel's unit, or that of all with none; repeatable."),
]
TimeUnit = Annotated[str | None, Option("--time-unit", metavar="s|ms", help="The time column's unit.")]
Decimal = Annotated[str | None, Option("--decimal", metavar=".|,", help="A text file's decimal mark.")]
Encoding = Annotated[
    str | None, Option("--encoding", metavar="NAME", help="A text file's code page, such as cp1250.")
]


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

    hints = with_text_hints(hints_of(force, emg, grid, rate), unit, time_unit, decimal, encoding)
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

    hints = with_text_hints(hints_of(force, emg, grid, rate), unit, time_unit, decimal, encoding)
    import_with_progress(ImportRequest(path, hints, out, participant, mvc, mvc_at))


def with_text_hints(
    hints: "Hints", units: list[str] | None, time_unit: str | None, decimal: str | None, encoding: str | None
) -> "Hints":
    pairs = tuple((label, unit) for label, _, unit in (text.rpartition("=") for text in units or ()))
    return replace(hints, units=pairs, time_unit=time_unit, decimal=decimal, encoding=encoding)


COMMANDS = {"info": info, "import": import_}
