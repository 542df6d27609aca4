"""The status bar's words: the recording, the disk, each device."""

from ...engine.engine import Engine
from ...figures import clock_text


def status_text(engine: Engine) -> str:
    free_bytes = engine.disk.free_bytes
    keys = {alarm.key for alarm in engine.alarms.active}
    parts = [
        f"● {'Recording' if engine.is_saving else 'NOT SAVING'} {clock_text(engine.feeds[0].time_s)}",
        engine.setup.folder.name,
        "Disk: not found" if free_bytes is None else f"Disk: {free_bytes / 1e9:.1f} GB free",
    ]
    for stream in engine.setup.header.streams:
        health = next((word for word in ("lost", "silent") if f"{word}: {stream.name}" in keys), "live")
        parts.append(f"{stream.name}: {len(stream.channels)} ch at {stream.rate_hz:g} Hz, {health}")
    return "   |   ".join(filter(None, parts))
