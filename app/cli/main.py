"""The commands. Each imports its work only when it is called, so that --help is quick."""

import io
import logging
import math
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

from ...dsp.errors import InputError
from ..logs import failure_text, start_logging

if TYPE_CHECKING:
    from ...storage.importers.hints import Hints

log = logging.getLogger(__name__)
app = typer.Typer(add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)

Rig = Annotated[str, Option("--rig", metavar="RIG", help="sim, sim-hd, replay:FILE or a rig file.")]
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


@app.callback(invoke_without_command=True)
def isomyo(
    context: typer.Context, version: Annotated[bool, Option("--version", help="Print the version.")] = False
) -> None:
    """Isometric force and EMG experiments. With no command, opens the app."""
    if version:
        from importlib import metadata

        print(metadata.version("isomyo"))
        raise typer.Exit
    if context.invoked_subcommand is None:
        from .live import open_app

        open_app()


@app.command()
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


@app.command()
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

    hints = _hints(force, emg, grid, rate)
    request = Request(rig, protocol, participant, out, seed=seed, speed=_speed(speed), mvc=mvc, hints=hints)
    run_live(request, headless)


@app.command()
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

    hints = _hints(force, emg, grid, rate)
    request = Request(
        rig, None, participant, out, seed=seed, speed=_speed(speed), seconds=seconds, mvc=mvc, hints=hints
    )
    run_live(request, headless)


@app.command()
def check(
    path: Annotated[str, Argument(metavar="PATH", help="A file, a folder or a built-in name.")],
) -> None:
    """Validate a protocol, a rig or a session."""
    from .checking import check_path

    check_path(path)


@app.command()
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

    print_info(path, _hints(force, emg, grid, rate), as_json)


@app.command()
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
    from .files import export_with_progress

    export_with_progress(path, _hints(force, emg, grid, rate), format_name, out)


def _hints(force: str | None, emg: list[str] | None, grid: str | None, rate_hz: float | None) -> "Hints":
    from ...storage.importers.hints import Hints

    return Hints(force, tuple(emg or ()), grid, rate_hz)


def _speed(text: str | None) -> float:
    try:
        return math.inf if text == "max" else float(text or 1)
    except ValueError:
        raise InputError(f'--speed must be a number or "max", not "{text}".') from None


def main() -> None:
    """Exits with 0 on success, 2 for bad input and 1 for any other failure."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A Windows pipe cannot spell every label.
            stream.reconfigure(errors="replace")
    start_logging()
    try:
        app(prog_name="isomyo")
    except InputError as error:
        log.info("Refused.", exc_info=error)
        print(error, file=sys.stderr)
        sys.exit(2)
    except Exception as error:
        log.exception("The command failed.")
        print(f"isomyo failed: {failure_text(error)}", file=sys.stderr)
        sys.exit(1)
