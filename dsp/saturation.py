"""Finds clipping in a signal whose limits nobody stated."""

import numpy as np

from .streams import Bools, Floats, true_runs

_FEWEST_RESTING_VALUES = 5
_FEWEST_SAMPLES = 8


def saturated(values: Floats, rest: slice, shortest_run: int) -> Bools:
    """The samples at a ceiling or a floor: an extreme value that recurs, in a run of at least that length.

    Only a signal with noise at rest can tell. A made or a coarse one has level tops of its own.
    """
    found = np.zeros(len(values), bool)
    resting = values[rest][np.isfinite(values[rest])]
    steps = np.diff(resting)
    if min(len(np.unique(resting)), np.count_nonzero(steps[1:] * steps[:-1] < 0)) < _FEWEST_RESTING_VALUES:
        return found
    centre, reach = np.median(resting), 3 * np.ptp(resting)
    # A top that is level to within the rounding of its numbers is no ceiling.
    if reach < 1e-5 * np.nanmax(np.abs(values)):
        return found
    for limit in (np.nanmin(values), np.nanmax(values)):
        is_there = values == limit
        if abs(limit - centre) > reach and np.count_nonzero(is_there) >= _FEWEST_SAMPLES:
            found |= is_there & any(stop - start >= shortest_run for start, stop in true_runs(is_there))
    return found
