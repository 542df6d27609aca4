"""The extended, whitened EMG, which is never built: filters are applied to the EMG as it lies.

The extended sample at row t is rows t to t + delays − 1, end to end, so it is a view of the array.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import linalg

from ..streams import Floats
from .trains import Firings

# A firing has a share in its filter's output this many samples to each side.
OWN_REACH = 3
_ROWS_AT_ONCE = 16_384
LOADING = 1.0


def extended(values: Floats, delays: int) -> Floats:
    """(rows − delays + 1, delays × channels), with no copy."""
    channels = values.shape[1]
    return sliding_window_view(values.reshape(-1), delays * channels)[::channels]


def filtered(values: Floats, filters: Floats) -> Floats:
    """(filters, rows), from filters as (filters, delays × channels). The last rows are zero."""
    delays = filters.shape[1] // values.shape[1]
    windows = extended(values, delays)
    output = np.zeros((len(values), len(filters)), np.float32)
    # Every `delays`th window starts where the one before ends, which is a plain matrix.
    for phase in range(delays):
        np.matmul(windows[phase::delays], filters.T, out=output[phase : len(windows) : delays])
    return output.T


class Whitening:
    """`inverse` is that of the extended covariance. `values` must begin and end with `delays` zeros.

    `products[k, t]` is the inner product of the whitened samples t and t + k.
    """

    def __init__(self, values: Floats, count: int, delays: int) -> None:
        channels = values.shape[1]
        wider = np.asarray(linalg.inv(_covariance(values, count, delays + 1), assume_a="pos"))
        first, last = (_normalised(wider, part) for part in (slice(channels), slice(-channels, None)))
        self.delays = delays
        self.inverse = (wider - last.T @ last)[:-channels, :-channels].astype(np.float32)
        self.products = _products(values, first, last)

    def filters(self, means: Floats) -> Floats:
        return means @ self.inverse

    def hold_out(self, source: Floats, firings: Firings, scale: float) -> None:
        """Takes each firing's share out of the source round it, as if it had no part in the filter.

        The source is that of the filter for the firings' mean, times `scale`.
        """
        count = len(firings)
        for lag in range(-OWN_REACH, OWN_REACH + 1):
            own = self.products[abs(lag), firings + min(lag, 0)] * scale
            source[firings + lag] = (count * source[firings + lag] - own) / max(1, count - 1)


def _covariance(values: Floats, count: int, delays: int) -> Floats:
    channels = values.shape[1]
    windows = extended(values, delays)
    lagged = np.zeros((delays, channels, channels))
    for start in range(0, len(windows), _ROWS_AT_ONCE):
        stop = min(start + _ROWS_AT_ONCE, len(windows))
        for lag in range(delays):
            lagged[lag] += values[start:stop].T @ values[start + lag : stop + lag]
    lagged /= count
    variances = linalg.eigvalsh(lagged[0])
    # Directions that hold next to nothing must not be blown up, and float32 sums must stay positive.
    floor = max(LOADING * variances[: channels // 4].mean(), 2e-6 * variances[-1], 1e-30)
    lagged[0] += floor * np.eye(channels)
    return np.block(
        [[lagged[j - i] if j >= i else lagged[i - j].T for j in range(delays)] for i in range(delays)]
    )


def _normalised(inverse: Floats, part: slice) -> Floats:
    """The filters that give what the other rows of a window cannot predict of these, at unit variance."""
    return linalg.solve_triangular(
        linalg.cholesky(inverse[part, part], lower=True), inverse[part], lower=True
    )


def _products(values: Floats, first: Floats, last: Floats) -> Floats:
    """A window that moves on gains what is new in its last row, and loses that of its first.

    So the products are running sums, at an eighth of the cost of whitening every sample.
    """
    channels = values.shape[1]
    filters = np.vstack([last, first]).astype(np.float32)
    signs = np.repeat(np.float32([1, -1]), channels)
    reach = filters.shape[1] // channels + OWN_REACH
    steps = np.zeros((OWN_REACH + 1, len(values)))
    for start in range(0, len(values) - reach, _ROWS_AT_ONCE):
        errors = filtered(values[start : start + _ROWS_AT_ONCE + reach], filters).T
        count = len(errors) - reach
        signed = errors[:count] * signs
        for lag in range(OWN_REACH + 1):
            steps[lag, start + 1 : start + 1 + count] = np.vecdot(signed, errors[lag : lag + count])
    sums = np.cumsum(steps, axis=1)
    # They end among zeros, so what is left there is rounding.
    return (sums - sums[:, -1:] * np.linspace(0, 1, len(values))).astype(np.float32)
