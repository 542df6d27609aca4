"""What the user says about a file, over and above what is guessed."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Hints:
    force: str | None = None
    emg: tuple[str, ...] = ()
    grid: str | None = None
    rate_hz: float | None = None
