"""The pictures of the delay: firings over force, and the correlation at each lag."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ...dsp.streams import Floats
from ..charts import BLACK, BLUE, GREY, VERMILION, panels, thinned
from ..rasters import draw_raster, force_axes
from .measuring import Measured

SHOWN_CYCLES = 3


def trials_figure(measured: Sequence[Measured]) -> Figure:
    """A row per trial."""
    figure, grid = panels(len(measured), 3, 1.5, width_ratios=(3, 2.4, 1.6))
    for (raster, filtered, curve), each in zip(grid, measured, strict=True):
        shown = _middle_cycles(each)
        times_s = each.times_s[shown] - each.swing.start_s
        trains_s = sorted((train.times_s - each.swing.start_s for train in each.trains), key=len)[::-1]
        draw_raster(raster, [train[(train >= times_s[0]) & (train <= times_s[-1])] for train in trains_s])
        twin = force_axes(raster, f"Force [{unit}]" if (unit := each.row["force_unit"]) else "Force")
        twin.plot(*thinned(times_s, each.force[shown], 400), color=BLACK)
        raster.set_title(
            f"{each.row['trial']}: {each.row['condition']}" if each.swing.trial else "", loc="left"
        )
        for values, look in (
            (each.delay.drive, {"color": BLUE, "ls": "--"}),
            (each.delay.force, {"c": BLACK}),
        ):
            if len(values):
                filtered.plot(*thinned(times_s, _standardised(values[shown]), 300), **look)
        filtered.set_yticks([])
        _draw_curve(curve, each)
    for axes, label in zip(grid[-1], ("Time [s]", "Time [s]", "Lag [ms]"), strict=True):
        axes.set_xlabel(label)
    return figure


def _middle_cycles(each: Measured) -> slice:
    length = each.rate_hz / each.swing.cycle_hz
    start = round(max(0, (len(each.times_s) / length - SHOWN_CYCLES) // 2) * length)
    return slice(start, start + round(SHOWN_CYCLES * length))


def _standardised(values: Floats) -> Floats:
    known = values[np.isfinite(values)]
    return (values - known.mean()) / known.std() if len(known) and np.ptp(known) else values * np.nan


def _draw_curve(axes: Any, each: Measured) -> None:
    delay = each.delay
    axes.axhline(0, color=GREY, linewidth=0.5)
    axes.plot(*thinned(1000 * np.arange(len(delay.curve)) / each.rate_hz, delay.curve, 200), color=BLUE)
    axes.set(ylim=(-1.1, 1.1), ylabel="r", xlim=(0, 1000 / each.swing.cycle_hz))
    if np.isfinite(delay.delay_s):
        axes.axvline(1000 * delay.delay_s, color=VERMILION)
        axes.set_title(f"{1000 * delay.delay_s:.0f} ms")
