"""Joins the person, the motor units and the skin: clean force and EMG from the same firings."""

import zlib
from array import array
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...dsp.streams import Floats, Grid
from .participant import Participant
from .pool import ACTIVATION_DELAY_S, TWITCH_S, UNITS, Pool
from .potentials import Anatomy, action_potentials

RATE_HZ = 2048.0

# The model advances in ticks of its own, whatever the size of the blocks that are asked for.
_TICK = 16
_BUFFER = 4096
_SILENCE_BEFORE_ONSET_S = 0.25
_BIPOLAR_MM = ((0.0, 20.0), (0.0, 40.0))

# A force peaks above its steady level, and people aim at shares of that peak.
_PEAK_OVER_STEADY = 1.02


@dataclass(frozen=True, slots=True)
class Truth:
    """What really happened. `firings` holds each unit's sample indices, smallest unit first."""

    strength_n: float
    firings: list[NDArray[np.int64]]
    emg_onsets_s: list[float]
    force_onsets_s: list[float]
    velocity_m_per_s: Floats


class Body:
    """The participant code fixes the person, and the seed the day."""

    def __init__(self, participant: str | None, seed: int, grid: Grid | None, keep_firings: bool) -> None:
        identity = zlib.crc32((participant or "").encode())
        person = np.random.default_rng([identity])
        behaviour, firing, self.noise_random = np.random.default_rng([identity, seed, 1]).spawn(3)
        self.strength_n = float(np.clip(person.normal(155, 33), 70, 260)) * _PEAK_OVER_STEADY
        self.participant = Participant(_TICK / RATE_HZ, behaviour)
        self._pool = Pool(RATE_HZ, float(np.clip(person.normal(1, 0.08), 0.8, 1.2)), firing)
        self._anatomy = Anatomy.draw(UNITS, person)
        self._potentials_uv = self._skin_potentials(grid, maximal_rms_uv=person.uniform(350, 650))
        self._twitches = self._pool.twitches / _PEAK_OVER_STEADY

        length = _BUFFER + round(TWITCH_S * RATE_HZ) + 4 * _TICK
        self._force = np.zeros(length)
        self._emg_uv = np.zeros((length, self._potentials_uv.shape[2]))
        self._buffer_start = self._given = self._simulated = 0
        self._firings = [array("q") for _ in range(UNITS)] if keep_firings else []
        self._onsets: list[int] = []
        self._last_firing = -np.inf

    def advance(self, samples: int) -> tuple[Floats, Floats]:
        """The next force in N, and EMG in µV: the bipolar channel, then the grid's electrodes."""
        forces, emgs = [np.empty(0)], [self._emg_uv[:0]]
        stop = self._given + samples
        while self._given < stop:
            if self._given - self._buffer_start == _BUFFER:
                self._shift_buffers()
            end = min(stop, self._buffer_start + _BUFFER)
            while self._simulated < end:
                self._tick()
            part = slice(self._given - self._buffer_start, end - self._buffer_start)
            forces.append(self._force[part] * self.strength_n)
            emgs.append(self._emg_uv[part].copy())
            self._given = end
        return np.concatenate(forces), np.concatenate(emgs)

    def truth(self) -> Truth:
        onsets_s = [sample / RATE_HZ for sample in self._onsets if sample < self._given]
        firings = [np.array(samples, np.int64) for samples in self._firings]
        return Truth(
            strength_n=self.strength_n,
            firings=[samples[samples < self._given] for samples in firings],
            emg_onsets_s=onsets_s,
            force_onsets_s=[onset_s + ACTIVATION_DELAY_S for onset_s in onsets_s],
            velocity_m_per_s=self._anatomy.velocity_m_per_s,
        )

    def _tick(self) -> None:
        start = self._simulated
        self._simulated += _TICK
        drive = self.participant.drive(start / RATE_HZ, float(self._force[start - self._buffer_start]))
        firings = self._pool.fire(self._pool.excitation_for(drive * _PEAK_OVER_STEADY), start, _TICK)
        for firing in firings:
            at = firing.sample - self._buffer_start
            twitch, potential = self._twitches[firing.unit], self._potentials_uv[firing.unit]
            self._force[at : at + len(twitch)] += firing.gain * twitch
            self._emg_uv[at : at + len(potential)] += potential
            if self._firings:
                self._firings[firing.unit].append(firing.sample)
        if firings:
            first = min(firing.sample for firing in firings)
            if first - self._last_firing > _SILENCE_BEFORE_ONSET_S * RATE_HZ:
                self._onsets.append(first)
            self._last_firing = first

    def _shift_buffers(self) -> None:
        for buffer in (self._force, self._emg_uv):
            buffer[:-_BUFFER] = buffer[_BUFFER:]
            buffer[-_BUFFER:] = 0
        self._buffer_start += _BUFFER

    def _skin_potentials(self, grid: Grid | None, maximal_rms_uv: float) -> Floats:
        def at(electrodes_mm: Floats) -> Floats:
            return action_potentials(self._anatomy, self._pool.sizes, electrodes_mm, RATE_HZ)

        bipolar = -np.diff(at(np.array(_BIPOLAR_MM)), axis=2)
        # Campbell's theorem gives the RMS of a sum of independent trains.
        rms = np.sqrt(self._pool.rates_hz(1.0) @ (bipolar**2).sum(axis=(1, 2)) / RATE_HZ)
        potentials = bipolar if grid is None else np.concatenate([bipolar, at(_electrodes_mm(grid))], axis=2)
        return potentials * (maximal_rms_uv / rms)


def _electrodes_mm(grid: Grid) -> Floats:
    """In channel order. The end plates lie a third of the way down, so most of a column sees one wave."""
    middle, end_plate_row = (len(grid.columns) - 1) / 2, (len(grid.columns[0]) - 1) / 3
    places = {
        channel: (across - middle, along - end_plate_row)
        for across, column in enumerate(grid.columns)
        for along, channel in enumerate(column)
    }
    return np.array([places[channel] for channel in grid.channel_indices()]) * grid.spacing_mm
