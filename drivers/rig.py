"""A rig: the devices of one set-up, from a TOML file, a built-in name, `replay:FILE` or `lsl:NAME`."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from ..dsp.errors import InputError
from ..dsp.schema import Table
from ..storage.documents import locate, read_document, validate
from . import lsl, muovi, ni, quattrocento, sessantaquattro, trigno
from .device import DeviceTable, Discovery
from .replay import ReplaySettings
from .rigged import RiggedDevice
from .sim.simulator import SimSettings
from .source import Source, SourceOptions

FORMAT_VERSION = 1
REPLAY_PREFIX = "replay:"
LSL_PREFIX = "lsl:"


@dataclass(frozen=True, slots=True)
class Driver:
    title: str
    settings: type[DeviceTable]
    discover: Callable[[], Discovery]


# The real devices. A new one is a line here, and its settings in the union below.
DRIVERS = {
    "ni": Driver("NI-DAQmx", ni.NiSettings, ni.discover),
    "lsl": Driver("Lab Streaming Layer", lsl.LslSettings, lsl.discover),
    "trigno": Driver("Delsys Trigno", trigno.TrignoSettings, trigno.discover),
    "quattrocento": Driver("OT Quattrocento", quattrocento.QuattrocentoSettings, quattrocento.discover),
    "sessantaquattro": Driver(
        "OT Sessantaquattro(+)", sessantaquattro.SessantaquattroSettings, sessantaquattro.discover
    ),
    "muovi": Driver("OT Muovi(+)", muovi.MuoviSettings, muovi.discover),
}

DeviceSettings = Annotated[
    SimSettings
    | ReplaySettings
    | ni.NiSettings
    | lsl.LslSettings
    | trigno.TrignoSettings
    | quattrocento.QuattrocentoSettings
    | sessantaquattro.SessantaquattroSettings
    | muovi.MuoviSettings,
    Field(discriminator="driver"),
]


class Outlets(Table):
    name: str = Field(default="isomyo", min_length=1, max_length=40)


class RigSettings(Table):
    format_version: Literal[1]
    name: str = Field(min_length=1, max_length=80)
    description: str = ""
    mains_hz: Literal[50, 60] = 50
    outlets: Outlets | None = None
    device: list[DeviceSettings] = Field(min_length=1, max_length=8)


@dataclass(frozen=True, slots=True)
class Rig:
    """Paths in the settings count from `folder`."""

    settings: RigSettings
    folder: Path

    def sources(self, options: SourceOptions) -> list[Source]:
        return [
            RiggedDevice(device, options, self.folder)
            if isinstance(device, DeviceTable)
            else device.source(options, self.folder, self.settings.mains_hz)
            for device in self.settings.device
        ]


def load_rig(name: str) -> Rig:
    if name.startswith(REPLAY_PREFIX):
        file = name.removeprefix(REPLAY_PREFIX)
        if not file:
            raise InputError("Name the file to replay, as in replay:recording.csv.")
        return _rig_of(name, {"driver": "replay", "file": str(Path(file).expanduser())})
    if name.startswith(LSL_PREFIX):
        stream = name.removeprefix(LSL_PREFIX)
        if not stream:
            raise InputError('Name the stream, as in lsl:Trigno-EMG. "isomyo devices" lists them.')
        return _rig_of(name, {"driver": "lsl", "stream": stream, "name": stream[:40]})
    path = locate("rig", name)
    return Rig(read_document(path, RigSettings, FORMAT_VERSION), path.parent)


def _rig_of(name: str, device: dict[str, str]) -> Rig:
    content = {"format_version": FORMAT_VERSION, "name": device["driver"], "device": [device]}
    return Rig(validate(name, content, RigSettings), Path())
