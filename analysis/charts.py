"""The look that all figures share. No pyplot: it keeps state, and may open a window."""

from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

from ..dsp.streams import Floats

# Okabe-Ito, less the yellow that paper swallows.
BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY = "#0072b2", "#d55e00", "#009e73", "#e69f00", "#cc79a7", "#56b4e9"
COLOURS = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY)
BLACK, GREY = "#111111", "#8a8f98"

PAGE_WIDTH_IN = 7.2

mpl.rcParams.update(
    {
        "font.size": 8.5,
        "axes.titlesize": 9,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.prop_cycle": cycler(color=COLOURS),
        "legend.frameon": False,
        "lines.linewidth": 1.0,
        # A label with dollar signs in it stays text.
        "text.parse_math": False,
        "svg.fonttype": "none",
        "svg.hashsalt": "isomyo",
    }
)


def panels(rows: int = 1, columns: int = 1, row_height_in: float = 2.0, **sharing: Any) -> tuple[Figure, Any]:
    """A figure as wide as the page, and its axes as a 2-D array. `sharing` is `sharex` and `sharey`."""
    figure = Figure((PAGE_WIDTH_IN, 0.4 + rows * row_height_in), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **sharing)


def thinned(times_s: Floats, values: Floats, most_points: int = 1200) -> tuple[Floats, Floats]:
    """The least and the greatest value of each short stretch, which look the same and keep the file small."""
    step = -(-2 * len(values) // most_points)
    if step <= 2:
        return times_s, values
    starts = np.arange(0, len(values), step)
    lows, highs = np.minimum.reduceat(values, starts), np.maximum.reduceat(values, starts)
    is_rising = values[starts] <= values[np.minimum(starts + step, len(values)) - 1]
    pairs = np.where(is_rising[:, None], np.column_stack([lows, highs]), np.column_stack([highs, lows]))
    middles = np.minimum(starts + step // 2, len(values) - 1)
    return times_s[np.column_stack([starts, middles]).ravel()], pairs.ravel()
