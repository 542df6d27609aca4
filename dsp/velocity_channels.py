"""Chooses the electrodes of a grid on which conduction velocity is measured."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal import windows

from .streams import Floats
from .velocity import WaveLimits, delay_samples, double_differentials, doubt, trial_delays

FEWEST_CHANNELS, MOST_CHANNELS = 4, 6

_FRAME_S = 0.125
# More channels make a short window's estimate steadier, and are worth a little of the fit.
_WORTH_OF_A_CHANNEL = 0.015
# Near the innervation zone a wave looks faster than it is, and the delays between neighbours differ.
_COST_OF_UNEVEN_DELAYS = 0.5


@dataclass(frozen=True, slots=True)
class Run:
    """Consecutive double differentials of a column. Rows and columns count from 0.

    `m_per_s` is rough, and positive down the column. `unevenness` is the SD of the delays between
    neighbours, as a share of their mean. `reason` says why no wave travels here.
    """

    column: int
    first_row: int
    channels: int
    m_per_s: float
    fit: float
    unevenness: float
    reason: str

    @property
    def rows(self) -> slice:
        """Those of its electrodes."""
        return slice(self.first_row, self.first_row + self.channels + 2)

    @property
    def merit(self) -> float:
        return self.fit + _WORTH_OF_A_CHANNEL * self.channels - _COST_OF_UNEVEN_DELAYS * self.unevenness


def survey_runs(
    stretches: Sequence[Floats], spacing_mm: float, rate_hz: float, limits: WaveLimits
) -> list[Run]:
    """Every run that has all its electrodes, the best first, and those with a reason last.

    Each stretch is band-passed activity as (samples, columns, rows). An electrode that is bad or absent is
    NaN throughout.
    """
    delays = trial_delays(spacing_mm, rate_hz, limits)
    frame = max(round(_FRAME_S * rate_hz), round(8 * delays[-1]))
    stretches = [stretch for stretch in stretches if len(stretch) >= frame]
    if not stretches or stretches[0].shape[2] < FEWEST_CHANNELS + 2:
        return []
    # Nothing refines these, and at 4 mm a fast wave is only a sample late.
    delays = np.linspace(delays[0], delays[-1], 4 * len(delays) - 3)
    runs = [
        run
        for column in range(stretches[0].shape[1])
        for run in _runs_of(
            column,
            _correlations([double_differentials(stretch[:, column]) for stretch in stretches], frame, delays),
            delays,
            delay_samples(1.0, spacing_mm, rate_hz),
            limits,
        )
    ]
    return sorted(runs, key=lambda run: (bool(run.reason), -(run.fit if run.reason else run.merit)))


def _correlations(stretches: Sequence[Floats], frame: int, delays: Floats) -> Floats:
    """The covariance of channels i and j ≥ i, at j − i times each delay. NaN for an absent channel."""
    frames = np.concatenate([sliding_window_view(each, frame, axis=0)[:: frame // 2] for each in stretches])
    is_whole = np.asarray(np.isfinite(frames).all(axis=2))
    count, is_present = frames.shape[1], np.asarray(is_whole.any(axis=0))
    frames = frames[is_whole[:, is_present].all(axis=1)]
    spectra = np.fft.rfft(np.nan_to_num(frames) * windows.hann(frame, sym=False))
    radians = 2 * np.pi * np.fft.rfftfreq(frame)
    found = np.full((count, count, len(delays)), np.nan)
    for apart in range(min(MOST_CHANNELS, count)):
        first = np.flatnonzero(is_present[: count - apart] & is_present[apart:])
        cross = (spectra[:, first + apart] * spectra[:, first].conj()).sum(axis=0)
        found[first, first + apart] = (cross @ np.exp(1j * np.outer(radians, apart * delays))).real
    return found


def _runs_of(
    column: int, covariances: Floats, delays: Floats, delay_at_1_m_per_s: float, limits: WaveLimits
) -> Iterator[Run]:
    for channels in range(FEWEST_CHANNELS, MOST_CHANNELS + 1):
        for first in range(len(covariances) - channels + 1):
            members = np.arange(first, first + channels)
            power = covariances[members, members, 0].sum()
            if not power > 0:
                continue
            fits = 2 * sum(covariances[i, j] for i, j in combinations(members, 2)) / ((channels - 1) * power)
            best = int(np.argmax(fits))
            m_per_s = delay_at_1_m_per_s / delays[best] if delays[best] else np.inf
            steps = delays[covariances[members[:-1], members[1:]].argmax(axis=1)]
            fit, reverse_fit = np.asarray(fits)[[best, -1 - best]]
            reason = doubt(m_per_s, fit, reverse_fit, limits)
            if not reason and (steps * delays[best] <= 0).any():
                reason = "the wave turns round, as it does at the innervation zone"
            unevenness = 0.0 if reason else float(steps.std() / abs(steps.mean()))
            yield Run(column, first, channels, float(m_per_s), float(fit), unevenness, reason)
