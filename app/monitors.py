"""Each monitor's pixels per centimetre, as measured with a ruler. What monitors report is often wrong."""

import json

from ..storage.text import save_text
from .places import monitors_file

LEAST_PX_PER_CM, MOST_PX_PER_CM = 3.0, 250.0


def px_per_cm(monitor: str) -> float | None:
    """None if it has not been measured."""
    value = _read().get(monitor)
    return value if isinstance(value, float) and LEAST_PX_PER_CM <= value <= MOST_PX_PER_CM else None


def save_px_per_cm(monitor: str, value: float) -> None:
    path = monitors_file()
    save_text(path, json.dumps({**_read(), monitor: float(value)}, indent=1))


def _read() -> dict[str, object]:
    """A damaged file counts as none, so that the operator is told to measure again."""
    try:
        content = json.loads(monitors_file().read_bytes())
    except (OSError, ValueError):
        return {}
    return content if isinstance(content, dict) else {}
