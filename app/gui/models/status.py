"""The status bar's words: the recording, the disk, each device."""

import shutil
import threading

from ...engine.engine import Engine
from ...figures import clock_text

_DISK_INTERVAL_S = 2.0


class Status:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._disk = ""
        # A disk that hangs must not take the window with it.
        threading.Thread(target=self._watch_disk, name="isomyo: free space", daemon=True).start()

    def text(self) -> str:
        engine = self._engine
        keys = {alarm.key for alarm in engine.alarms.active}
        parts = [
            f"● {'Recording' if engine.is_saving else 'NOT SAVING'} {clock_text(engine.feeds[0].time_s)}",
            engine.setup.folder.name,
            self._disk,
        ]
        for stream in engine.setup.header.streams:
            health = "silent" if f"silent: {stream.name}" in keys else "live"
            parts.append(f"{stream.name}: {len(stream.channels)} ch at {stream.rate_hz:g} Hz, {health}")
        return "   |   ".join(filter(None, parts))

    def _watch_disk(self) -> None:
        while True:
            try:
                self._disk = f"Disk: {shutil.disk_usage(self._engine.setup.folder).free / 1e9:.1f} GB free"
            except OSError:
                self._disk = "Disk: not found"
            if self._engine.finished.wait(_DISK_INTERVAL_S):
                return
