"""Numbers that stay in a binary file until they are asked for, and faults in a file's structure."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...dsp.errors import InputError


@dataclass(frozen=True, slots=True)
class Stretch:
    """`size` bytes from `offset` on, in a file or in memory."""

    source: Path | bytes
    offset: int
    size: int

    def read(self, start: int, stop: int) -> bytes:
        if isinstance(self.source, bytes):
            return self.source[self.offset + start : self.offset + stop]
        try:
            with self.source.open("rb") as file:
                file.seek(self.offset + start)
                content = file.read(stop - start)
        except OSError as error:
            raise InputError(f"{self.source} cannot be read: {error.strerror}.") from error
        if len(content) < stop - start:
            raise InputError(f"{self.source.name} became shorter while it was being read.")
        return content

    def frames(self, kind: str, width: int, start: int, stop: int) -> NDArray[Any]:
        """Rows `start` to `stop` of a table that is stored row by row."""
        frame_bytes = np.dtype(kind).itemsize * width
        return np.frombuffer(self.read(start * frame_bytes, stop * frame_bytes), kind).reshape(-1, width)

    def count_frames(self, kind: str, width: int, warnings: list[str]) -> int:
        count, spare_bytes = divmod(self.size, np.dtype(kind).itemsize * width)
        if spare_bytes:
            warnings.append("The file is cut short within its last samples, which were left out.")
        return count


@contextmanager
def damage_refused(file_name: str) -> Iterator[None]:
    """For libraries that have no error class of their own for a damaged file."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        cause = str(error)[:200].rstrip(".") or type(error).__name__
        raise InputError(f"{file_name} is cut short or damaged: {cause}.") from error


def number_in(file_name: str, field: str, text: str | None) -> float:
    """A header's field that must hold a number."""
    try:
        value = float((text or "").strip(" \0").replace(",", "."))
    except ValueError:
        value = np.nan
    if not abs(value) < 1e30:
        raise InputError(
            f'{file_name} is damaged: its {field} is "{(text or "").strip()[:40]}", and no number.'
        )
    return value
