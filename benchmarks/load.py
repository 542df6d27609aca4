"""What else the processor was doing, which every timing depends on."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_COUNTS = Path("/proc/stat")


@contextmanager
def telling_of_load() -> Iterator[None]:
    """Prints nothing but on Linux."""
    before = _ticks()
    yield
    if ticks := [after - earlier for after, earlier in zip(_ticks(), before, strict=True)]:
        print(
            f"Load average: {os.getloadavg()[0]:.1f} on {os.cpu_count()} cores. "
            f"Processor time taken by other virtual machines: {ticks[-1] / max(1, sum(ticks)):.0%}"
        )


def _ticks() -> list[int]:
    """The time in each state. The last is time that a virtual machine's host took."""
    return list(map(int, _COUNTS.read_text(encoding="ascii").split()[1:9])) if _COUNTS.exists() else []
