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
Source = Annotated[Path, Argument(metavar="PATH", help="A session folder, a CSV or an OTBioLab+ .mat file.")]


def hints_of(force: str | None, emg: list[str] | None, grid: str | None, rate_hz: float | None) -> "Hints":
    from ...storage.importers.hints import Hints

    return Hints(force, tuple(emg or ()), grid, rate_hz)
