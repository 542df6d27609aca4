"""What an analysis gives back: tables for CSV, and the pieces of its chapter in the report."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd
from matplotlib.figure import Figure


@dataclass(frozen=True, slots=True)
class Heading:
    text: str


@dataclass(frozen=True, slots=True)
class Paragraph:
    """Plain text. A caution stands out."""

    text: str
    is_caution: bool = False


@dataclass(frozen=True, slots=True)
class Listing:
    """A table for the eye: few enough columns for a printed page, with their units in their headings.

    The report rounds numbers, and leaves the index out. "p", or a heading that begins "p ", holds p values.
    """

    caption: str
    frame: pd.DataFrame


@dataclass(frozen=True, slots=True)
class Chart:
    """`name` is that of its SVG file, and is made safe and distinct."""

    name: str
    caption: str
    figure: Figure


Piece = Heading | Paragraph | Listing | Chart


@dataclass(frozen=True, slots=True)
class Findings:
    """`tables` are tidy, by file name less ".csv". A missing value is NaN or None, and `reason` says why.

    `methods` is a paragraph for a paper, written from the settings used. `notes` are what the user must
    know: they go to the terminal too.
    """

    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    pieces: Sequence[Piece] = ()
    methods: str = ""
    notes: Sequence[str] = ()
