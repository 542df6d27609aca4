"""Plain CSV: an optional `time [s]` column, then `LABEL [UNIT]` per channel."""

import csv
import io
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...dsp.errors import InputError
from ...dsp.streams import Floats
from ..recording import Recording
from ..text import decode, encoding_of, read_bytes
from .columns import make_signal, split_title, standard_unit
from .hints import Hints
from .time_column import regular_samples

_NUMBER = re.compile(r"[+-]?((\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?|nan|inf)", re.IGNORECASE)
_TIME_LABEL = re.compile(r"t|time(stamps?)?|zeit|temps|tiempo|tempo|(time|t)[_ ](?P<unit>m?s)", re.IGNORECASE)
_SECONDS_PER_UNIT = {"": 1.0, "s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e-3, "µs": 1e-6, "us": 1e-6}
_LINES_SEARCHED = 200


@dataclass(frozen=True, slots=True)
class _Layout:
    separator: str
    decimal: str
    first_line: int
    titles: list[tuple[str, str]]


def recognises(opening: bytes) -> bool:
    return encoding_of(opening) != "utf-8" or b"\0" not in opening


def read(path: Path, hints: Hints) -> Recording:
    warnings: list[str] = []
    text = _read_text(path, warnings)
    layout = _find_layout(path.name, text)
    values = _read_numbers(path.name, text, layout)
    kept = [i for i, (label, _) in enumerate(layout.titles) if label or not np.isnan(values[:, i]).all()]
    time = next((i for i in kept if _TIME_LABEL.fullmatch(layout.titles[i][0])), None)
    channels = [i for i in kept if i != time]
    if hints.rate_hz is not None:
        rate_hz, samples = hints.rate_hz, values[:, channels]
    elif time is None:
        raise InputError(
            f'{path.name} has no column "time [s]", so its rate is unknown. Give it with --rate.'
        )
    else:
        time_s = values[:, time] * _seconds_per_unit(path.name, *layout.titles[time], warnings)
        rate_hz, samples = regular_samples(path.name, time_s, values[:, channels], warnings)
    if empty := int(np.isnan(values[:, channels]).sum()):
        warnings.append(f"{empty} empty cell(s) were read as gaps.")
    signal = make_signal(path.name, [layout.titles[i] for i in channels], rate_hz, samples)
    return Recording(format="CSV", signals={signal.stream.name: signal}, warnings=tuple(warnings))


def _read_text(path: Path, warnings: list[str]) -> str:
    content = read_bytes(path)
    encoding = encoding_of(content)
    try:
        return decode(content, encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise InputError(f"{path.name} is cut short or damaged at byte {error.start}.") from error
    warnings.append("The file is not Unicode, and was read as Windows-1252: check its labels and units.")
    return decode(content.translate(None, b"\x81\x8d\x8f\x90\x9d"), "cp1252")


def _cells(line: str, separator: str) -> list[str]:
    line = line.strip() if separator == " " else line
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]
    except csv.Error:
        return [line]


def _is_numeric(cells: list[str]) -> bool:
    return any(cells) and all(_NUMBER.fullmatch(cell) for cell in cells if cell)


def _find_layout(file_name: str, text: str) -> _Layout:
    lines = text.split("\n", _LINES_SEARCHED)[:_LINES_SEARCHED]
    for number, line in enumerate(lines):
        above = next((line for line in reversed(lines[:number]) if line.strip()), "")
        separator = next((mark for mark in "\t;" if mark in line), "," if "," in line else " ")
        if separator == "," and above and "," not in above:
            # Under a title line with no comma, a comma among the numbers is a decimal mark.
            separator = " " if len(_cells(above, " ")) >= len(_cells(line, " ")) else ","
        cells = _cells(line, separator)
        if _is_numeric(cells):
            rows = (_cells(line, separator) for line in lines[number:])
            decimal = "," if any("," in cell for row in rows for cell in row) else "."
            headings = [_cells(line, separator) for line in lines[:number] if line.strip(" \t,;")]
            return _Layout(separator, decimal, number, _titles(file_name, headings, cells))
    raise InputError(f"{file_name} has no row of numbers alone in its first {_LINES_SEARCHED} lines.")


def _titles(file_name: str, headings: list[list[str]], first_row: list[str]) -> list[tuple[str, str]]:
    if not headings:
        return [("", "")] * len(first_row)
    last = headings[-1]
    bare = [cell.strip("[]()") for cell in last]
    if (
        len(headings) > 1
        and len(headings[-2]) == len(last)
        and {"s", "ms", "N", "mV", "µV", "uV"} & set(bare)
    ):
        titles = [(label, standard_unit(unit)) for label, unit in zip(headings[-2], bare, strict=True)]
    else:
        # An export guards a label such as "-x" from spreadsheets with an apostrophe.
        titles = [split_title(re.sub(r"^'(?=[=+@-])", "", cell)) for cell in last]
    if any(first_row[len(titles) :]):
        raise InputError(
            f"{file_name} has {len(titles)} column titles over rows of {len(first_row)} numbers."
        )
    return titles + [("", "")] * (len(first_row) - len(titles))


def _read_numbers(file_name: str, text: str, layout: _Layout) -> Floats:
    import pandas as pd  # Here, as it would add a third of a second to every start of the app.

    body = text.split("\n", layout.first_line)[-1]
    try:
        table = pd.read_csv(
            io.StringIO(body),
            sep=r"\s+" if layout.separator == " " else layout.separator,
            decimal=layout.decimal,
            names=range(len(layout.titles)),
            skipinitialspace=True,
            dtype=np.float64,  # pyright: ignore[reportArgumentType]
        )
    except ValueError as error:
        raise InputError(f"{file_name}: {_first_fault(body, layout) or error}") from error
    return table.dropna(how="all").to_numpy()


def _first_fault(body: str, layout: _Layout) -> str:
    other_mark = "." if layout.decimal == "," else ","
    for number, line in enumerate(body.split("\n"), layout.first_line + 1):
        cells = _cells(line, layout.separator)
        if len(cells) > len(layout.titles):
            return f"line {number} has {len(cells)} cells, and the first row {len(layout.titles)}."
        for cell in filter(None, cells):
            if not _NUMBER.fullmatch(cell) or other_mark in cell:
                return f'line {number} has "{cell[:40]}" where a number such as 1{layout.decimal}5 belongs.'
    return ""


def _seconds_per_unit(file_name: str, label: str, unit: str, warnings: list[str]) -> float:
    match = _TIME_LABEL.fullmatch(label)
    unit = (unit or (match and match["unit"]) or "").lower()
    if unit not in _SECONDS_PER_UNIT:
        raise InputError(f'{file_name}: time in "{unit}" cannot be read. Use s or ms, or give --rate.')
    if not unit:
        warnings.append(f'The column "{label}" has no unit, and was read as seconds; --rate overrides that.')
    return _SECONDS_PER_UNIT[unit]
