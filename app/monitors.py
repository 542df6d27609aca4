"""Each monitor's pixels per centimetre, as measured with a ruler. What monitors report is often wrong."""

import json

from ..dsp.errors import InputError
from .places import monitors_file

LEAST_PX_PER_CM, MOST_PX_PER_CM = 3.0, 250.0


def px_per_cm(monitor: str) -> float | None:
    """None if it has not been measured."""
    value = _read().get(monitor)
    return value if isinstance(value, float) and LEAST_PX_PER_CM <= value <= MOST_PX_PER_CM else None


def save_px_per_cm(monitor: str, value: float) -> None:
    path = monitors_file()
    draft = path.with_suffix(".part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.write_text(json.dumps({**_read(), monitor: float(value)}, indent=1), encoding="utf-8")
        draft.replace(path)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}.") from error


def _read() -> dict[str, object]:
    """A damaged file counts as none, so that the operator is told to measure again."""
    try:
        content = json.loads(monitors_file().read_bytes())
    except (OSError, ValueError):
        return {}
    return content if isinstance(content, dict) else {}
