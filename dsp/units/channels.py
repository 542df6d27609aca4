"""Finds the channels of a grid that must be left out."""

import numpy as np

from ..streams import Floats


def bad_channels(values: Floats) -> dict[int, str]:
    """The fault of each, by column."""
    present = np.isfinite(values)
    rows = present.mean(axis=1) > 0.5
    if not rows.any():
        return {}
    faults = dict.fromkeys(np.flatnonzero(present[rows].mean(axis=0) < 0.99).tolist(), "missing samples")
    for column in range(values.shape[1]):
        if column not in faults and np.ptp(values[present[:, column], column]) == 0:
            faults[column] = "flat"
    return faults
