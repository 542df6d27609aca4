"""The figures of the group's correlations."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..charts import BLUE, VERMILION, panels
from .columns import RHO, Shown, shown

_MOST_POINTS = 2500


def scatter_figure(rows: pd.DataFrame, with_force: pd.DataFrame) -> Figure:
    figure, grid = panels(2, 2, 2.3, sharex=True)
    force, rows = shown("rfd_pk"), rows.iloc[:: -(-len(rows) // _MOST_POINTS)]
    rho = with_force[with_force.against == force.column].set_index(["subset", "measure"]).rho
    is_rapid = rows.rapid.eq(True)
    for axes, emg in zip(grid.flat, map(shown, ("rms75", "rer_pk", "emg_pk", "q_pf")), strict=True):
        for part, marker, colour, label in (
            (~is_rapid, "o", BLUE, "Slower"),
            (is_rapid, "^", VERMILION, "Rapid"),
        ):
            x, y = rows[force.column][part], rows[emg.column][part]
            axes.plot(x, y, marker, color=colour, ms=2.2, mew=0, alpha=0.6, label=label)
        known = [(subset, rho[subset, emg.column]) for subset in ("all", "rapid")]
        axes.set_title(
            "; ".join(f"{RHO}, {subset}: {value:.2f}" for subset, value in known if np.isfinite(value))
        )
        axes.set_ylabel(emg.heading)
    for axes in grid[-1]:
        axes.set_xlabel(force.heading)
    grid[0, 0].legend(markerscale=2.5)
    return figure


def matrix_figure(among: pd.DataFrame, measures: Sequence[Shown]) -> Figure:
    columns, titles = [each.column for each in measures], [each.title for each in measures]
    every, rapid = (
        among[among.subset == subset]
        .pivot(index="measure", columns="against", values="rho")
        .reindex(index=columns, columns=columns)
        .to_numpy(float)
        for subset in ("all", "rapid")
    )
    matrix = np.where(np.tri(len(columns), dtype=bool), every, rapid)
    figure, ((axes,),) = panels(row_height_in=5.6)
    axes.pcolormesh(matrix, cmap="RdBu", vmin=-1, vmax=1)
    for row, column in np.argwhere(np.isfinite(matrix)):
        rho = matrix[row, column]
        colour = "white" if abs(rho) > 0.6 else "black"
        axes.text(column + 0.5, row + 0.5, f"{rho:.2f}", ha="center", va="center", fontsize=6, color=colour)
    places = np.arange(len(columns)) + 0.5
    axes.set_xticks(places, titles, rotation=60, ha="right", rotation_mode="anchor")
    axes.set_yticks(places, titles)
    axes.invert_yaxis()
    return figure
