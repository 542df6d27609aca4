"""A rig: the devices of one set-up, from a TOML file, a built-in name or `replay:FILE`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from ..dsp.errors import InputError
from ..dsp.schema import Table
from ..storage.documents import locate, read_document
from .replay import ReplaySettings
from .sim.simulator import SimSettings
from .source import Source, SourceOptions

FORMAT_VERSION = 1
REPLAY_PREFIX = "replay:"

# The table of drivers. Each has a `driver` key and a `source` method.
DeviceSettings = Annotated[SimSettings | ReplaySettings, Field(discriminator="driver")]


class RigSettings(Table):
    format_version: Literal[1]
    name: str = Field(min_length=1, max_length=80)
    description: str = ""
    mains_hz: Literal[50, 60] = 50
    device: list[DeviceSettings] = Field(min_length=1, max_length=8)


@dataclass(frozen=True, slots=True)
class Rig:
    """Paths in the settings count from `folder`."""

    settings: RigSettings
    folder: Path

    def sources(self, options: SourceOptions) -> list[Source]:
        return [
            device.source(options, self.folder, self.settings.mains_hz) for device in self.settings.device
        ]


def load_rig(name: str) -> Rig:
    if name.startswith(REPLAY_PREFIX):
        file = name.removeprefix(REPLAY_PREFIX)
        if not file:
            raise InputError("Name the file to replay, as in replay:recording.csv.")
        device = ReplaySettings(driver="replay", file=str(Path(file).expanduser()))
        return Rig(RigSettings(format_version=FORMAT_VERSION, name="replay", device=[device]), Path())
    path = locate("rig", name)
    return Rig(read_document(path, RigSettings, FORMAT_VERSION), path.parent)
