"""The arguments that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

if TYPE_CHECKING:
    from ...storage.importers.hints import Hints

Rig = Annotated[str, Option("--rig", metavar="RIG", help="sim, sim-hd, replay:FILE, lsl:NAME or a rig file.")]
Out = Annotated[Path, Option("--out", metavar="DIR", help="The session folder: new or empty.")]
Participant = Annotated[str, Option("--participant", metavar="ID", help="A code such as P01, never a name.")]
Headless = Annotated[bool, Option("--headless", help="No windows.")]
Seed = Annotated[int | None, Option("--seed", metavar="N", help="Makes the simulator repeatable.")]
Speed = Annotated[
    str | None, Option("--speed", metavar="X|max", help="Simulator and replay: times real time.")
]
Mvc = Annotated[float | None, Option("--mvc", metavar="VALUE", help="A known MVC, in the force's unit.")]
Force = Annotated[str | None, Option("--force", metavar="LABEL", help="The file's force channel.")]
Emg = Annotated[list[str] | None, Option("--emg", metavar="LABEL", help="An EMG channel; repeatable.")]
Grid = Annotated[str | None, Option("--grid", metavar="CODE", help="The file's grid, such as GR08MM1305.")]
Rate = Annotated[float | None, Option("--rate", metavar="HZ", help="The file's sampling rate.")]
Unit = Annotated[
    list[str] | None,
    Option("--unit", metavar="[LABEL=]UNIT", help="A channel's unit, or that of all with none; repeatable."),
]
TimeUnit = Annotated[str | None, Option("--time-unit", metavar="s|ms", help="The time column's unit.")]
Decimal = Annotated[str | None, Option("--decimal", metavar=".|,", help="A text file's decimal mark.")]
Encoding = Annotated[
    str | None, Option("--encoding", metavar="NAME", help="A text file's code page, such as cp1250.")
]
Source = Annotated[Path, Argument(metavar="PATH", help="A session folder, or another program's file.")]


def hints_of(
    force: str | None,
    emg: list[str] | None,
    grid: str | None,
    rate_hz: float | None,
    units: list[str] | None = None,
    time_unit: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> "Hints":
    from ...storage.importers.hints import Hints

    pairs = tuple((label, unit) for label, _, unit in (text.rpartition("=") for text in units or ()))
    return Hints(
        force,
        tuple(emg or ()),
        grid,
        rate_hz,
        units=pairs,
        time_unit=time_unit,
        decimal=decimal,
        encoding=encoding,
    )
