"""Windowed measures averaged window by window from force onset, and their picture."""

from collections.abc import Mapping

import pandas as pd
from matplotlib.figure import Figure

from ..charts import BLUE, GREY, panels
from ..findings import Chart
from .windows import MEASURES

_LEAD_S = 0.1
_MOST_POINTS = 600


def mean_curves(windows: pd.DataFrame, over: list[str]) -> pd.DataFrame:
    """A row per window that at least half of the groups in `over` have: `n`, each measure, and its `_sd`."""
    columns = ["from_onset_s", *MEASURES]
    rows = windows.astype(dict.fromkeys(columns, float)).dropna(subset="from_onset_s")
    own = pd.DataFrame(rows.groupby([*over, "window"], dropna=False)[columns].mean())
    by_window = own.groupby(level="window")
    spreads = pd.DataFrame(by_window.std()).drop(columns="from_onset_s").add_suffix("_sd")
    curves = pd.concat(
        [pd.Series(by_window.size(), name="n"), pd.DataFrame(by_window.mean()), spreads], axis=1
    )
    return curves.loc[2 * curves["n"] >= curves["n"].max()].reset_index()


def curve_charts(
    curves: pd.DataFrame, name: str, what: str, first_s: float, names: Mapping[str, str]
) -> list[Chart]:
    """Of `mean_curves`: the whole contraction, and its start."""
    early = curves.loc[curves["from_onset_s"].between(-_LEAD_S, first_s)]
    parts = (
        (name, ", window by window", curves),
        (f"{name}_start", f": the first {1000 * first_s:g} ms", early),
    )
    return [
        Chart(chart, f"{what}{ending}.", figure)
        for chart, ending, part in parts
        if (figure := curves_figure(part, "from_onset_s", "From onset [s]", names))
    ]


def curves_figure(curves: pd.DataFrame, along: str, label: str, names: Mapping[str, str]) -> Figure | None:
    """A panel per measure that has values, with a band of ± 1 SD where there is one."""
    shown = [name for name in names if name in curves and bool(curves[name].notna().any())]
    if not shown:
        return None
    curves = curves.iloc[:: 1 + len(curves) // _MOST_POINTS]
    columns = min(len(shown), 4 if len(shown) > 6 else 3)
    figure, grid = panels(-(-len(shown) // columns), columns, 1.6)
    for axes in grid.flat[len(shown) :]:
        axes.set_axis_off()
    for axes, name in zip(grid.flat, shown, strict=False):
        x, y = curves[along].to_numpy(float), curves[name].to_numpy(float)
        if f"{name}_sd" in curves:
            spread = curves[f"{name}_sd"].to_numpy(float)
            axes.fill_between(x, y - spread, y + spread, color=BLUE, alpha=0.2, linewidth=0)
        axes.plot(x, y, color=BLUE, marker="." if len(x) < 60 else "", markersize=3)
        if along == "from_onset_s":
            axes.axvline(0, color=GREY, linewidth=0.5)
        axes.set(title=names[name], xlabel=label, xlim=(x.min(), x.max()) if len(x) > 1 else None)
    return figure
