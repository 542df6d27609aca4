"""Firings drawn over force."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..dsp.streams import Floats
from .charts import COLOURS


def draw_raster(axes: Any, trains_s: Sequence[Floats]) -> None:
    """A row of ticks per unit, the first at the bottom. Each colour is one path, which keeps SVG small."""
    for index, colour in enumerate(COLOURS):
        rows = range(index, len(trains_s), len(COLOURS))
        times_s = np.concatenate([np.empty(0), *(trains_s[row] for row in rows)])
        heights = np.repeat(np.array(rows) + 1, [len(trains_s[row]) for row in rows])
        ticks = (heights[:, None] + np.array([-0.4, 0.4, np.nan])).ravel()
        axes.plot(np.repeat(times_s, 3), ticks, color=colour, linewidth=0.6, solid_capstyle="butt")
    axes.set_ylim(0.3, max(len(trains_s), 1) + 0.7)
    axes.set_yticks(sorted({1, len(trains_s)}) if trains_s else [])
    axes.set_ylabel("Unit")


def force_axes(axes: Any, label: str) -> Any:
    """A second scale, on the right of a raster."""
    twin = axes.twinx()
    twin.spines["right"].set_visible(True)
    twin.set_ylabel(label)
    return twin
