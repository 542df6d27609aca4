"""The TSV and JSON files of a BIDS dataset."""

import csv
import json
import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from ...dsp.errors import InputError
from ..text import decode, encoding_of, read_bytes
from .tables import Cell, inert

MISSING = "n/a"


def write_json(path: Path, content: Mapping[str, Any]) -> None:
    write_text(path, json.dumps(content, indent=2, ensure_ascii=False, allow_nan=False) + "\n")


def write_text(path: Path, text: str) -> None:
    path.write_bytes(text.encode("utf-8", "replace"))


def write_tsv(path: Path, titles: Sequence[str], rows: Iterable[Mapping[str, Cell]]) -> None:
    with path.open("w", encoding="utf-8", errors="replace", newline="") as file:
        table = csv.writer(file, delimiter="\t", lineterminator="\n")
        table.writerow(map(_cell, titles))
        table.writerows([_cell(row.get(title)) for title in titles] for row in rows)


def extended_tsv(path: Path, key: str, rows: Iterable[Mapping[str, Cell]]) -> str | None:
    """Somebody else's table with the rows that it lacks, or None if it has them all. Its columns stay."""
    content = read_bytes(path)
    try:
        text = decode(content, encoding_of(content)).rstrip("\n")
    except UnicodeDecodeError as error:
        raise InputError(f"{path} is not UTF-8 text, so it cannot be added to. Save it as UTF-8.") from error
    titles, *lines = (line.split("\t") for line in text.split("\n"))
    if titles[0] != key:
        raise InputError(f'{path} does not begin with the column "{key}", so it cannot be added to.')
    known = {line[0] for line in lines}
    added = ["\t".join(_cell(row.get(title)) for title in titles) for row in rows if row[key] not in known]
    return "\n".join([text, *added, ""]) if added else None


def _cell(value: Cell) -> str:
    if isinstance(value, str):
        # The validator takes every tab and line break for the end of a cell, even within quotes.
        return str(inert(" ".join(value.split()))) or MISSING
    return MISSING if value is None or not math.isfinite(value) else str(value)
