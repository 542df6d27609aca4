"""Finds the rate and the gaps in a column of times, which may be rounded."""

import numpy as np

from ...dsp.errors import InputError
from ...dsp.streams import Floats

_MOST_LOST_VALUES = 50_000_000


def regular_samples(
    file_name: str, time_s: Floats, values: Floats, warnings: list[str]
) -> tuple[float, Floats]:
    """The rate, and the values with a row of NaN for each sample that a jump in time leaves out."""
    steps = np.diff(time_s)
    if not (steps >= 0).all():
        row = int(np.argmin(steps >= 0)) + 2
        raise InputError(
            f"{file_name}: time goes back or is missing in data row {row}. "
            "Mend it, or give --rate to ignore the time column."
        )
    if not steps.any():
        raise InputError(f"{file_name}: the time column does not advance. Give the rate with --rate.")
    # Rounded times advance by two neighbouring multiples of their last digit, one of which may be 0.
    usual = float(np.quantile(steps[steps > 0], 0.75, method="lower"))
    is_jump = steps > 1.75 * usual
    regular = steps[~is_jump]
    rate_hz = _plainest_rate(regular, stretches=int(is_jump.sum()) + 1)
    lost = np.where(is_jump, np.rint(steps * rate_hz) - 1, 0)
    if not lost.any():
        return rate_hz, values
    first_s = time_s[np.argmax(is_jump)]
    if lost.sum() * values.shape[1] > _MOST_LOST_VALUES:
        raise InputError(
            f"{file_name}: time jumps by {steps.max():g} s. Split the file there, or give --rate."
        )
    warnings.append(
        f"Time jumps {is_jump.sum()} time(s), first after {first_s:g} s: {lost.sum():.0f} samples are lost."
    )
    rows = np.concatenate([[0], np.cumsum(lost + 1)]).astype(int)
    filled = np.full((rows[-1] + 1, values.shape[1]), np.nan)
    filled[rows] = values
    return rate_hz, filled


def _plainest_rate(steps: Floats, stretches: int) -> float:
    """The rate with the fewest decimals that the rounding of the times allows."""
    rate_hz = len(steps) / float(steps.sum())
    doubt_hz = rate_hz * (stretches * float(np.ptp(steps)) / float(steps.sum()) + 1e-12)
    rounded = (round(rate_hz, decimals) for decimals in range(7))
    return next((rate for rate in rounded if rate > 0 and abs(rate - rate_hz) <= doubt_hz), rate_hz)
