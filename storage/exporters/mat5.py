"""MAT version 5 variables whose large arrays are filled in piece by piece.

scipy encodes all that is small. It needs a whole array in memory, so room for the large ones is made here.
"""

import io
import math
import struct
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, BinaryIO

import numpy as np
import scipy

from ...dsp.streams import Floats

# MATLAB reads no larger variable from this version of the format.
LARGEST_VARIABLE_BYTES = 2**31 - 1

_FILE_HEADER_BYTES = 128
_INT8, _INT32, _UINT32, _MATRIX = 1, 5, 6, 14
# By bytes per value: the array's class, and the type of its stored numbers.
_CODES = {4: (7, 7), 8: (6, 9)}


@dataclass(frozen=True, slots=True)
class Room:
    """For a matrix of single (4 bytes a value) or double (8)."""

    rows: int
    columns: int
    value_bytes: int

    @property
    def data_bytes(self) -> int:
        return self.rows * self.columns * self.value_bytes

    @property
    def padded_bytes(self) -> int:
        return 8 * math.ceil(self.data_bytes / 8)

    def opening(self) -> bytes:
        """Its flags, its size, its empty name, and the tag of its numbers."""
        array_class, number_type = _CODES[self.value_bytes]
        words = (_UINT32, 8, array_class, 0, _INT32, 8, self.rows, self.columns, _INT8, 0)
        body = struct.pack("=12I", *words, number_type, self.data_bytes)
        return struct.pack("=2I", _MATRIX, len(body) + self.padded_bytes) + body


@dataclass(frozen=True, slots=True)
class Matrix:
    file: BinaryIO
    room: Room
    offset: int

    def fill(self, first_row: int, values: Floats) -> None:
        """MATLAB stores one whole column after another."""
        room = self.room
        columns = np.ascontiguousarray(values.reshape(len(values), -1).T, f"=f{room.value_bytes}")
        for index, column in enumerate(columns):
            self.file.seek(self.offset + (index * room.rows + first_row) * room.value_bytes)
            self.file.write(column.data)


def start_file(file: BinaryIO, variables: Mapping[str, Any]) -> None:
    file.write(_encode(variables))


def add_struct(
    file: BinaryIO, name: str, fields: Mapping[str, Any], rooms: Mapping[str, Room]
) -> dict[str, Matrix]:
    """A struct of `fields` and then `rooms`, which the caller fills."""
    encoded = _encode({name: {**fields, **dict.fromkeys(rooms, np.empty((0, 0)))}})
    # The empty matrices come last, and only serve to put their names in the struct's list of fields.
    stand_ins = Room(0, 0, 8).opening() * len(rooms)
    if not encoded.endswith(stand_ins):
        raise RuntimeError("This version of scipy lays out a MAT struct in an unexpected way")
    body = encoded[_FILE_HEADER_BYTES + 8 : len(encoded) - len(stand_ins)]
    size = len(body) + sum(len(room.opening()) + room.padded_bytes for room in rooms.values())
    file.seek(0, io.SEEK_END)
    file.write(struct.pack("=2I", _MATRIX, size) + body)
    matrices = {}
    for field, room in rooms.items():
        file.write(room.opening())
        matrices[field] = Matrix(file, room, file.tell())
        file.seek(room.padded_bytes, io.SEEK_CUR)
    file.truncate()
    return matrices


def _encode(variables: Mapping[str, Any]) -> bytes:
    content = io.BytesIO()
    scipy.io.savemat(content, variables, long_field_names=True, oned_as="column")
    return content.getvalue()
