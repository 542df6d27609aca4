"""From what the user asks for to an engine that is ready to start. Bad input is refused here."""

import math
import secrets
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from datetime import datetime
from importlib.metadata import version
from pathlib import Path

from ...drivers.opening import close_sources, open_sources
from ...drivers.rig import load_rig
from ...drivers.source import SourceOptions, Timed
from ...dsp.errors import InputError
from ...dsp.settings import MeasureSettings
from ...dsp.streams import force_unit
from ...protocols.schema import FORMAT_VERSION, Protocol
from ...storage.alignment import timing_event
from ...storage.documents import locate, read_document
from ...storage.header import Header
from ...storage.importers.hints import Hints
from ...storage.names import check_participant_code, check_unused_folder, distinct_names, new_session_folder
from ...storage.session_files import SessionFiles
from ..places import sessions_folder
from .engine import Engine, Setup


@dataclass(frozen=True, slots=True)
class Request:
    """With no `folder`, the session gets a name of its own under `parent_folder`.

    With `wait_for_operator`, the protocol begins and the recording ends on the operator's word.
    None is: only where a person is on the rig.
    """

    rig: str
    protocol: str | None = None
    participant: str | None = None
    folder: Path | None = None
    parent_folder: Path = field(default_factory=sessions_folder)
    seed: int | None = None
    speed: float = 1.0
    seconds: float | None = None
    mvc: float | None = None
    smoothing_hz: float | None = None
    hints: Hints = field(default_factory=Hints)
    wait_for_operator: bool | None = None


def load_protocol(name: str) -> Protocol:
    return read_document(locate("protocol", name), Protocol, FORMAT_VERSION)


def prepare(request: Request) -> Engine:
    _check_values(request)
    protocol = None if request.protocol is None else load_protocol(request.protocol)
    rig = load_rig(request.rig)
    seed = secrets.randbelow(2**31) if request.seed is None else request.seed
    settings = protocol.measures.settings() if protocol else MeasureSettings()
    settings = replace(settings, smoothing_hz=request.smoothing_hz or settings.smoothing_hz)

    with ExitStack() as on_failure:
        sources = rig.sources(SourceOptions(seed, request.participant, request.speed, request.hints))
        opened = open_sources(sources)
        on_failure.callback(close_sources, sources)
        streams = tuple(stream for _, own in opened for stream in own)
        names = [stream.name for stream in streams]
        unit = force_unit(streams)
        mvc = request.mvc or (100.0 if unit == "%MVC" else None)
        if protocol and request.protocol:
            protocol.check_runnable(Path(request.protocol).name, unit is not None, mvc is not None)

        now = datetime.now().astimezone()
        header = Header(
            software_version=version("isomyo"),
            started=now.isoformat(timespec="seconds"),
            participant=request.participant,
            seed=seed,
            rig=rig.settings.model_dump(mode="json"),
            protocol=protocol and protocol.model_dump(mode="json"),
            settings=settings,
            streams=streams,
            files=dict(zip(names, distinct_names(names), strict=True)),
        )
        folder = request.folder or new_session_folder(
            request.parent_folder, request.participant, protocol and protocol.name, now
        )
        plan = protocol.plan() if protocol else ()
        must_wait = request.wait_for_operator
        if must_wait is None:
            must_wait = bool(protocol) and not all(source.can_wait for source in sources)
        outlets = rig.settings.outlets
        setup = Setup(folder, header, plan, mvc, request.seconds, must_wait, outlets and outlets.name)
        files = SessionFiles(folder, header)
        on_failure.callback(files.close)
        engine = Engine(setup, opened, files)
        for source in sources:
            for name, timing in source.timings().items() if isinstance(source, Timed) else ():
                engine.add(timing_event(name, timing))
        on_failure.pop_all()
    return engine


def _check_values(request: Request) -> None:
    if request.participant is not None:
        check_participant_code(request.participant)
    if request.folder:
        check_unused_folder(request.folder)
    for name, value in (("The MVC", request.mvc), ("--seconds", request.seconds)):
        if value is not None and not 0 < value < 1e9:
            raise InputError(f"{name} must be above 0 and below 1e9, not {value:g}.")
    if math.isnan(request.speed) or request.speed < 0.01:
        raise InputError(f'--speed must be "max" or at least 0.01, not {request.speed:g}.')
    if request.seed is not None and request.seed < 0:
        raise InputError(f"--seed must be 0 or more, not {request.seed}.")
