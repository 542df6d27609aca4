"""The figures of a study's holds: a panel for each muscle."""

from collections.abc import Iterator
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from ..charts import BLUE, GREY, VERMILION, panels
from .days import Days

_MOST_PANELS = 12


def level_chart(days: Days) -> Figure:
    table = days.table.loc[days.table["emg_channel"] != ""]
    figure, each = _by_muscle(table, "site", "Level [%MVC]", f"EMG [{days.emg_unit}]".removesuffix(" []"))
    for axes, own in each:
        levels = days.levels_of(own)
        levels_pct = [*(float(level.split()[0]) for level in levels), 100.0]
        for day, colour, marker in ((1, BLUE, "o"), (2, VERMILION, "s")):
            values = own.loc[own["day"] == day, [*levels, "maximal_emg"]]
            if len(values):
                shifted = [level + 2 * (day - 1.5) for level in levels_pct]
                look = {"color": colour, "marker": marker, "markersize": 3.5, "capsize": 2}
                axes.errorbar(shifted, values.mean(), values.std(), label=f"Day {day}", **look)
        axes.set(xticks=levels_pct, ylim=(0, None))
    figure.axes[0].legend(loc="upper left")
    return figure


def prediction_chart(predictions: pd.DataFrame, unit: str) -> Figure:
    labels = (f"{name} [{unit}]".removesuffix(" []") for name in ("Measured", "Predicted"))
    figure, each = _by_muscle(predictions.dropna(subset="error_pct"), "muscle", *labels)
    for axes, own in each:
        top = 1.1 * max(own["maximal_emg"].max(), own["predicted_maximal_emg"].max())
        axes.plot([0, top], [0, top], color=GREY, linewidth=0.8)
        axes.plot(own["maximal_emg"], own["predicted_maximal_emg"], "o", color=BLUE, markersize=3.5)
        axes.set(xlim=(0, top), ylim=(0, top))
    return figure


def _by_muscle(
    table: pd.DataFrame, key: str, x_label: str, y_label: str
) -> tuple[Figure, Iterator[tuple[Any, pd.DataFrame]]]:
    groups = list(table.groupby(key, sort=False))[:_MOST_PANELS]
    columns = max(1, min(3, len(groups)))
    figure, grid = panels(max(1, -(-len(groups) // columns)), columns, 2.0)
    for axes in grid.flat[len(groups) :]:
        axes.set_axis_off()
    for axes, (name, _) in zip(grid.flat, groups, strict=False):
        axes.set(title=str(name), xlabel=x_label, ylabel=y_label)
    return figure, zip(grid.flat, (own for _, own in groups), strict=False)
