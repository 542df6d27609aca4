"""The arguments that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

Rig = Annotated[str, Option("--rig", metavar="RIG", help="sim, sim-hd, replay:FILE, lsl:NAME or a rig file.")]
Out = Annotated[Path, Option("--out", metavar="DIR", help="The session folder: new or empty.")]
Participant = Annotated[str, Option("--participant", metavar="ID", help="A code such as P01, never a name.")]
Headless = Annotated[bool, Option("--headless", help="No windows.")]
Seed = Annotated[int | None, Option("--seed", metavar="N", help="Makes the simulator repeatable.")]
Speed = Annotated[
    str | None, Option("--speed", metavar="X|max", help="Simulator and replay: times real time.")
]
Mvc = Annotated[float | None, Option("--mvc", metavar="VALUE", help="A known MVC, in the force's unit.")]
MvcAt = Annotated[
    str | None, Option("--mvc-at", metavar="START:END", help="Seconds that hold a maximal effort.")
]
Settings = Annotated[list[str] | None, Option("--set", metavar="KEY=VALUE", help="A setting; repeatable.")]
Source = Annotated[Path, Argument(metavar="PATH", help="A session folder, or another program's file.")]
