"""The command that finds motor units."""

from pathlib import Path
from typing import Annotated

from typer import Option

from .options import Decimal, Emg, Encoding, Force, Grid, Mvc, Rate, Source, TimeUnit, Unit, hints_of


def decompose(
    path: Source,
    out: Annotated[Path, Option("--out", metavar="DIR", help="The folder for units.json.")],
    seed: Annotated[int | None, Option("--seed", metavar="N", help="Picks other starting points.")] = None,
    chosen: Annotated[
        list[str] | None, Option("--set", metavar="KEY=VALUE", help="A setting; repeatable.")
    ] = None,
    trials: Annotated[
        list[int] | None, Option("--trial", metavar="N", help="Only this trial, even an MVC; repeatable.")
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
    """Find the motor units in a grid's EMG, and write units.json."""
    from ...analysis.subject import Origin
    from .decompose import decompose_to, settings_of

    settings = settings_of(chosen or (), seed)
    hints = hints_of(force, emg, grid, rate, unit, time_unit, decimal, encoding)
    decompose_to(Origin(path, hints, mvc, mvc_at), out, settings, trials or ())


COMMANDS = {"decompose": decompose}
