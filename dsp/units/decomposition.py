"""Convolutive blind source separation of a grid's EMG into motor units."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..progress import Progress, unwatched
from ..streams import Floats
from .channels import bad_channels
from .emg import Emg, Reader, Span, read_emg
from .picking import peaks_of, pick, pnr_db
from .potentials import AFTER_S, BEFORE_S, add_at, mean_round, onset_of
from .settings import DecompositionSettings
from .trains import Firings, match
from .verdict import fault_of
from .whitening import Whitening, extended, filtered


@dataclass(frozen=True, slots=True, eq=False)
class Found:
    """`reason` is empty for an accepted unit. `potential` has every channel, with zeros for the bad ones."""

    samples: Firings
    sil: float
    pnr_db: float
    reason: str
    potential: Floats


@dataclass(frozen=True, slots=True)
class Decomposition:
    """`bad_channels` are by column."""

    units: tuple[Found, ...]
    bad_channels: Mapping[int, str]
    notes: tuple[str, ...] = ()


def delays_for(channels: int, settings: DecompositionSettings) -> int:
    return int(np.clip(round(settings.extended_channels / channels), 4, 32))


def held_out_sources(values: Floats, whitening: Whitening, trains: Sequence[Firings]) -> Floats:
    windows = extended(values, whitening.delays)
    means = np.array([windows[train].mean(axis=0) for train in trains])
    filters = whitening.filters(means)
    scales = 1 / np.sqrt(np.vecdot(filters, means))
    sources = np.ascontiguousarray(filtered(values, filters * scales[:, None]))
    for source, train, scale in zip(sources, trains, scales, strict=True):
        whitening.hold_out(source, train, scale)
    return sources


def decompose(
    read: Reader,
    spans: Sequence[Span],
    rate_hz: float,
    settings: DecompositionSettings,
    progress: Progress = unwatched,
) -> Decomposition:
    sample = read(spans[0][0], min(spans[0][1], spans[0][0] + 60_000))
    bad = bad_channels(sample)
    good = [column for column in range(sample.shape[1]) if column not in bad]
    emg = read_emg(lambda start, stop: read(start, stop)[:, good], spans, rate_hz, settings)
    random, residual = np.random.default_rng(settings.seed), emg.values.copy()
    units: list[Found] = []
    for search in range(min(2, settings.searches)):
        progress(search / 2)
        for firings, sil, pnr in _search(emg, residual, settings, random):
            reach = emg.count(0.03)
            wide = mean_round(residual, firings, reach, reach)
            starts = firings - reach + onset_of(wide)
            samples = emg.samples_of(starts)
            if all(match(samples, unit.samples, rate_hz).shared <= 0.3 for unit in units):
                own = mean_round(residual, starts, emg.count(BEFORE_S), emg.count(AFTER_S))
                potential = np.zeros((len(own), sample.shape[1]), np.float32)
                potential[:, good] = own
                add_at(residual, firings, -wide, reach)
                units.append(Found(samples, sil, pnr, fault_of(samples, sil, rate_hz, settings), potential))
    progress(1.0)
    return Decomposition(tuple(units), bad)


def _search(
    emg: Emg, residual: Floats, settings: DecompositionSettings, random: np.random.Generator
) -> list[tuple[Firings, float, float]]:
    whitening = Whitening(residual, int(emg.usable.sum()), delays_for(residual.shape[1], settings))
    peaks = peaks_of(whitening.products[0] * emg.usable, emg.rate_hz)
    peaks = peaks[np.argsort(-whitening.products[0, peaks])[: len(peaks) // 3]]
    trains = list(random.permutation(peaks)[: settings.starts, None])
    found = []
    for count in (6, 12, 20, 30, 40, 60, 60, 0, 0, 0, 0):
        if not trains:
            return []
        sources = held_out_sources(residual, whitening, trains) * emg.usable
        if count:
            tops = [peaks_of(source, emg.rate_hz) for source in sources]
            trains = [np.sort(top[np.argsort(-s[top])[:count]]) for top, s in zip(tops, sources, strict=True)]
        else:
            picks = [pick(source, emg.rate_hz) for source in sources]
            trains = [picked.firings for picked in picks if len(picked.firings)]
            found = [(p.firings, p.sil, s) for p, s in zip(picks, sources, strict=True) if p.sil > 0.87]
    return [(f, sil, pnr_db(s, f)) for f, sil, s in sorted(found, key=lambda entry: -entry[1])]
