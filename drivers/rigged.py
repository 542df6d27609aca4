"""A real device as its rig sets it up: the chosen channels, on an index that survives reconnection."""

import time
from dataclasses import replace
from pathlib import Path

from ..dsp.cues import Cue
from ..dsp.errors import InputError
from ..dsp.streams import Block, Marker, Stream
from ..storage.importers.hints import Hints
from ..storage.importers.roles import assign_roles
from .channels import arrange
from .continuity import Continuity
from .device import DeviceTable
from .source import DeviceError, Pulsing, SourceOptions

# A connection can die without a word, so silence this long counts as loss.
GIVE_UP_AFTER_S = 3.0


class RiggedDevice:
    can_wait = False

    def __init__(self, settings: DeviceTable, options: SourceOptions, rig_folder: Path) -> None:
        if options.speed != 1:
            raise InputError(f'"{settings.name}" is a real device: --speed is for the simulator and replay.')
        self._settings = settings
        self._hints = options.hints
        self._rig_folder = rig_folder
        self._device = settings.device()
        self._columns: list[int] = []
        self._stream: Stream | None = None
        self._continuity = Continuity(1.0)
        self._last_heard_s = 0.0

    def open(self) -> tuple[Stream, ...]:
        (native,) = self._device.open()
        try:
            stream, self._columns = arrange(native, self._settings, self._rig_folder)
            if self._hints != Hints():
                (stream,) = assign_roles(stream.name, (stream,), self._hints, guess=False)
            if self._stream not in (None, stream):
                raise DeviceError(
                    f'"{stream.name}" is back with other channels or another rate. Set it as before.'
                )
        except (InputError, DeviceError):
            self._device.close()
            raise
        if self._stream is None:
            self._stream, self._continuity = stream, Continuity(stream.rate_hz)
        self._continuity.reopened()
        self._last_heard_s = time.perf_counter()
        return (stream,)

    def read(self, timeout_s: float) -> list[Block | Marker]:
        try:
            items = self._device.read(timeout_s)
        except DeviceError:
            # What is held comes first; the next read meets the error again, or the silence after it.
            if held := self._continuity.release():
                return [*held]
            raise
        now_s = time.perf_counter()
        blocks = [
            replace(b, samples=b.samples[:, self._columns])
            for b in items
            if isinstance(b, Block) and len(b.samples)
        ]
        if blocks:
            self._last_heard_s = now_s
        elif now_s - self._last_heard_s > GIVE_UP_AFTER_S:
            raise DeviceError(f'"{self._settings.name}" has been silent for {GIVE_UP_AFTER_S:g} s.')
        return [*self._continuity.place(blocks, now_s), *(item for item in items if isinstance(item, Marker))]

    def send(self, cue: Cue) -> None:
        self._device.send(cue)

    def pulse(self) -> None:
        if isinstance(self._device, Pulsing):
            self._device.pulse()

    def close(self) -> None:
        self._device.close()
