"""Rows of numbers as CSV text, a whole array at a time.

An hour of a grid has 500 million values, and Python formats them one by one. Here each cell is a few
words of four characters that are looked up in tables, and zero bytes stand for what is not printed.
"""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from ...dsp.streams import Floats

# Nine digits give every float32 back exactly.
_DIGITS = 9
_TIME_DECIMALS = 9
_MOST_DECIMALS = 16
# Below this, a time in nanoseconds is a whole number that a float holds exactly.
_LARGEST = 9e6
_GROUP = 10_000
_POWERS = 10 ** np.arange(_MOST_DECIMALS + 1, dtype=np.int64)


def _words(texts: Iterable[str]) -> NDArray[np.uint32]:
    return np.array(list(texts), "S4").view(np.uint32)


_PADDED = [f"{number:04}" for number in range(_GROUP)]
# In the second half of each table, a group keeps its zeros because more digits lie on that side.
_WHOLE = _words([*map(str, range(_GROUP)), *_PADDED])
_FRACTION = _words([*(text.rstrip("0") for text in _PADDED), *_PADDED])
_COMMA, _MINUS, _POINT, _NEW_LINE = _words([",", "-", ".", "\n"])


def csv_rows(time_s: Floats, values: Floats) -> bytes:
    """Times to the nanosecond, then values to nine digits. NaN is an empty cell."""
    table = np.column_stack([time_s, values])
    size = np.abs(table)
    with np.errstate(divide="ignore"):
        decimals = _DIGITS - 1 - np.floor(np.log10(size))
    decimals[size == 0] = 0
    decimals[:, 0] = _TIME_DECIMALS
    unusual = ~((size < _LARGEST) & (decimals <= _MOST_DECIMALS))
    size[unusual] = decimals[unusual] = 0
    words = [_MINUS * (table < 0), *_digit_words(size, decimals.astype(np.intp))]
    cells = np.zeros((*table.shape, len(words) + 1), np.uint32)
    for place, word in enumerate(words):
        cells[..., place] = word
    if unusual.any():
        cells = _spell_out(cells, table, unusual)
    cells[:, :-1, -1], cells[:, -1, -1] = _COMMA, _NEW_LINE
    return cells.tobytes().translate(None, b"\0")


def _digit_words(size: Floats, decimals: NDArray[np.intp]) -> list[NDArray[np.uint32]]:
    scale = _POWERS[decimals]
    whole, fraction = np.divmod(np.rint(size * scale).astype(np.int64), scale)
    if whole.max() < _GROUP:
        words = [_WHOLE[whole]]
    else:
        high, low = np.divmod(whole, _GROUP)
        words = [_WHOLE[high] * (high > 0), _WHOLE[low + _GROUP * (high > 0)]]
    words.append(_POINT * (fraction > 0))
    fraction *= _POWERS[_MOST_DECIMALS - decimals]
    for power in _POWERS[_MOST_DECIMALS - 4 :: -4]:
        if not fraction.any():
            break
        group = fraction // power
        fraction -= group * power
        words.append(_FRACTION[group + _GROUP * (fraction > 0)])
    return words


def _spell_out(cells: NDArray[np.uint32], table: Floats, unusual: NDArray[np.bool_]) -> NDArray[np.uint32]:
    """Empties the NaN cells, and leaves the very large and very small values to Python."""
    cells[unusual] = 0
    rows, columns = np.nonzero(unusual & ~np.isnan(table))
    if len(rows):
        pairs = zip(columns.tolist(), table[rows, columns].tolist(), strict=True)
        texts = [f"{value:.{_DIGITS}g}" if column else repr(value) for column, value in pairs]
        spelled = np.array(texts, "S24").view(np.uint32).reshape(len(texts), -1)
        cells = np.concatenate([cells, np.zeros((*table.shape, spelled.shape[1]), np.uint32)], axis=2)
        cells[rows, columns, : spelled.shape[1]] = spelled
    return cells
