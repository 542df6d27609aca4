"""A grid's samples, as the decomposition takes them."""

from collections.abc import Sequence

import numpy as np

from ...dsp.streams import Floats
from ...dsp.units.emg import Reader
from ...storage.recording import Signal

_VALUES_READ_AT_ONCE = 4_000_000


def grid_reader(signal: Signal, indices: Sequence[int]) -> Reader:
    """Calibrated float32. A lost sample is NaN, and a clipped one is infinite."""
    channels = [signal.stream.channels[index] for index in indices]
    calibrations = [channel.calibration for channel in channels]
    offsets = np.array([c.raw_offset if c else 0 for c in calibrations], np.float32)
    scales = np.array([c.scale if c else 1 for c in calibrations], np.float32)
    lowest, highest = np.array([c.raw_limits or (-np.inf, np.inf) for c in channels], np.float32).T
    rows = max(1, _VALUES_READ_AT_ONCE // len(signal.stream.channels))

    def read(start: int, stop: int) -> Floats:
        values = np.empty((stop - start, len(indices)), np.float32)
        for first in range(start, stop, rows):
            raw = signal.raw(first, min(first + rows, stop))[:, list(indices)]
            is_clipped = (raw <= lowest) | (raw >= highest)
            values[first - start :][:rows] = np.where(is_clipped, np.inf, (raw - offsets) * scales)
        return values

    return read
