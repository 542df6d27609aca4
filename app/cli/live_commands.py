"""The commands that record."""

import math
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ...dsp.errors import InputError
from .options import (
    Emg,
    Force,
    Grid,
    Headless,
    Mvc,
    Out,
    Participant,
    Rate,
    Rig,
    Seed,
    Speed,
    hints_of,
)


def demo(
    out: Annotated[Path | None, Option("--out", metavar="DIR", help="The session folder.")] = None,
    rig: Rig = "sim",
    headless: Headless = False,
    seed: Seed = None,
    speed: Speed = None,
) -> None:
    """Run the protocol "tour" on the simulator."""
    from ..engine.request import Request
    from .live import has_display, run_live

    # With nothing to watch, there is nothing to wait for.
    usual_speed = "1" if has_display() and not headless else "max"
    run_live(Request(rig, "tour", "demo", out, seed=seed, speed=_speed(speed or usual_speed)), headless)


def run(
    protocol: Annotated[str, Argument(metavar="PROTOCOL", help="tour, or a protocol file.")],
    rig: Rig,
    participant: Participant,
    out: Out,
    headless: Headless = False,
    seed: Seed = None,
    speed: Speed = None,
    mvc: Mvc = None,
    force: Force = None,
    emg: Emg = None,
    grid: Grid = None,
    rate: Rate = None,
) -> None:
    """Run a protocol."""
    from ..engine.request import Request
    from .live import run_live

    hints = hints_of(force, emg, grid, rate)
    request = Request(rig, protocol, participant, out, seed=seed, speed=_speed(speed), mvc=mvc, hints=hints)
    run_live(request, headless)


def record(
    rig: Rig,
    out: Out,
    seconds: Annotated[float | None, Option("--seconds", metavar="S", help="Stop after this long.")] = None,
    participant: Annotated[
        str | None, Option("--participant", metavar="ID", help="A code such as P01.")
    ] = None,
    headless: Headless = False,
    seed: Seed = None,
    speed: Speed = None,
    mvc: Mvc = None,
    force: Force = None,
    emg: Emg = None,
    grid: Grid = None,
    rate: Rate = None,
) -> None:
    """Record with no protocol. A replay ends with its file."""
    from ..engine.request import Request
    from .live import run_live

    hints = hints_of(force, emg, grid, rate)
    request = Request(
        rig, None, participant, out, seed=seed, speed=_speed(speed), seconds=seconds, mvc=mvc, hints=hints
    )
    run_live(request, headless)


def _speed(text: str | None) -> float:
    try:
        return math.inf if text == "max" else float(text or 1)
    except ValueError:
        raise InputError(f'--speed must be a number or "max", not "{text}".') from None


COMMANDS = {"demo": demo, "run": run, "record": record}
