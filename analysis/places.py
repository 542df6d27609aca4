"""The columns that say which trial a row is about. Every table begins with them."""

from typing import Any

from ..storage.trials import Trial


def trial_cells(trial: Trial | None) -> dict[str, Any]:
    """Empty cells for a recording with no trials. A factor's column is `factor_NAME`."""
    if trial is None:
        return {"trial": None, "attempt": None, "condition": "", "kind": "", "exertion": ""}
    return {
        "trial": trial.trial,
        "attempt": trial.attempt,
        "condition": trial.name,
        "kind": trial.kind,
        "exertion": trial.exertion,
        **{f"factor_{name}": value for name, value in trial.factors.items()},
    }
