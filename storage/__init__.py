"""The session folder, and other programs' files."""

from .recording import Recording, Signal
from .session import Session, open_session
from .trials import Trial

__all__ = ["Recording", "Session", "Signal", "Trial", "open_session"]
