"""Stretches of samples, each from a start up to a stop."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

Span = tuple[int, int]


def cut(spans: Sequence[Span], longest: int) -> list[Span]:
    """Each into the fewest equal pieces."""
    return [
        piece
        for start, stop in spans
        for piece in pairwise(np.linspace(start, stop, 1 + -((start - stop) // longest), dtype=int).tolist())
    ]


def joined(spans: Sequence[Span]) -> list[Span]:
    whole: list[Span] = []
    for start, stop in spans:
        if whole and whole[-1][1] == start:
            start = whole.pop()[0]
        whole.append((start, stop))
    return whole


def evenly(spans: Sequence[Span], count: int) -> list[Span]:
    count = min(count, len(spans))
    return [spans[int((index + 0.5) * len(spans) / count)] for index in range(count)]


def in_parts(spans: Sequence[Span], longest: int) -> list[list[Span]]:
    """Groups of about equal length, of which none is much longer."""
    pieces = cut(spans, longest)
    ends = np.cumsum([0, *(stop - start for start, stop in pieces)])
    share = ends[-1] / max(1, -(-ends[-1] // longest))
    parts: dict[int, list[Span]] = {}
    for piece, (low, high) in zip(pieces, pairwise(ends), strict=True):
        parts.setdefault(int((low + high) / 2 // share), []).append(piece)
    return list(parts.values())
