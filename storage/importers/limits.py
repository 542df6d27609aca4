"""The sizes beyond which a file is refused, before any memory is spent on it."""

from ...dsp.errors import InputError

LOWEST_RATE_HZ, HIGHEST_RATE_HZ = 1.0, 100_000.0
MOST_CHANNELS = 2048
MOST_BYTES_IN_MEMORY = 2 * 1024**3
MOST_LOST_VALUES = 50_000_000


def check_channels(file_name: str, count: int) -> None:
    if not 0 < count <= MOST_CHANNELS:
        raise InputError(f"{file_name} has {count} channels; 1 to {MOST_CHANNELS} can be read.")


def check_size(file_name: str, size: int) -> None:
    if size > MOST_BYTES_IN_MEMORY:
        raise InputError(
            f"{file_name} holds more than the {MOST_BYTES_IN_MEMORY / 1024**3:g} GiB that can be read in "
            "this format. Export it in parts."
        )


def is_usable_rate(rate_hz: float) -> bool:
    return LOWEST_RATE_HZ <= rate_hz <= HIGHEST_RATE_HZ


def check_rate(file_name: str, rate_hz: float) -> None:
    if not is_usable_rate(rate_hz):
        raise InputError(
            f"{file_name}: a rate of {rate_hz:g} Hz is outside 1 to 100,000 Hz. Give it with --rate."
        )
