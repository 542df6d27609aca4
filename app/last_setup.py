"""The rig, the protocol, the folder and the monitor that the set-up page had last."""

import json
import logging
from dataclasses import asdict, dataclass, fields, replace

from ..dsp.errors import InputError
from ..storage.text import save_text
from .places import last_setup_file

log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class LastSetup:
    """None was never chosen. An empty `monitor` is a window, and an empty `protocol` a free recording."""

    rig: str | None = None
    folder: str | None = None
    monitor: str | None = None
    protocol: str | None = None


def recall() -> LastSetup:
    """A damaged file counts as none: all that it holds is in plain view on the page."""
    try:
        content = json.loads(last_setup_file().read_bytes())
    except (OSError, ValueError, RecursionError):
        return LastSetup()
    known = content.items() if isinstance(content, dict) else ()
    names = [field.name for field in fields(LastSetup)]
    return LastSetup(**{name: value for name, value in known if name in names and isinstance(value, str)})


def remember(**choices: str) -> None:
    """The other choices stay. A failure must not keep a recording from starting."""
    try:
        save_text(last_setup_file(), json.dumps(asdict(replace(recall(), **choices)), indent=1))
    except InputError as error:
        log.warning("The set-up is not remembered: %s", error)
