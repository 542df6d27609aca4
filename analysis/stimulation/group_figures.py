"""The figures of a study's stimulation."""

from collections.abc import Sequence
from textwrap import fill

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..charts import COLOURS, panels
from .outcomes import FREQUENCY, LEVEL, MUSCLE, Outcome

_AXES = {LEVEL: "Level [%MVC]", FREQUENCY: "Stimulation [Hz]"}
_MARKERS = "os^Dv<"
_MOST_MUSCLES = 4


def outcomes_chart(outcomes: Sequence[Outcome]) -> Figure:
    """Side by side with a line per muscle; or, with three factors, a row each with a panel per muscle."""
    if all(len(outcome.factors) == 2 for outcome in outcomes):
        figure, axes = panels(1, len(outcomes), row_height_in=2.1)
        for outcome, plot in zip(outcomes, axes[0], strict=True):
            _draw(plot, outcome, MUSCLE, None)
        axes[0, 0].legend()
        return figure
    muscles = sorted({name for outcome in outcomes for name in outcome.cells[MUSCLE]})[:_MOST_MUSCLES]
    figure, axes = panels(len(outcomes), len(muscles), row_height_in=1.7, sharey="row")
    for outcome, row in zip(outcomes, axes, strict=True):
        for muscle, plot in zip(muscles, row, strict=True):
            _draw(plot, outcome, outcome.factors[1], muscle)
            plot.set_title(muscle)
        if outcome.factors[1] != MUSCLE and row[-1].containers:
            row[-1].legend(loc="center left", bbox_to_anchor=(1, 0.5))
    return figure


def _draw(plot: Axes, outcome: Outcome, lines: str, muscle: str | None) -> None:
    along = outcome.factors[0]
    cells = outcome.cells if muscle is None else outcome.cells.loc[outcome.cells[MUSCLE] == muscle]
    steps = sorted(set(outcome.cells[along]))
    for index, (name, own) in enumerate(cells.groupby(lines)):
        values = own.groupby(along)["value"].agg(["mean", "sem"]).reindex(steps)
        plot.errorbar(
            np.arange(len(steps)) + 0.03 * index,
            values["mean"],
            np.nan_to_num(values["sem"]),
            color=COLOURS[index % len(COLOURS)],
            marker=_MARKERS[index % len(_MARKERS)],
            ms=4,
            capsize=2,
            label=f"{name:g} Hz" if lines == FREQUENCY else f" {name}",
        )
    plot.set_xticks(range(len(steps)), [step if isinstance(step, str) else f"{step:g}" for step in steps])
    plot.tick_params("x", labelrotation=0 if along in _AXES else 30)
    plot.set(xlabel=_AXES.get(along, ""), ylabel=fill(outcome.label, 26), xlim=(-0.4, len(steps) - 0.6))
