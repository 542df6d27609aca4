"""Which channels and which trials are decomposed together."""

from collections.abc import Sequence
from dataclasses import dataclass

from ...dsp.cues import Manner
from ...dsp.errors import InputError
from ...dsp.leads import Lead
from ...dsp.streams import Role
from ...storage.recording import Recording
from ...storage.trials import Trial
from ..subject import Subject
from .unit import Site, Stretch

FEWEST_CHANNELS = 32


@dataclass(frozen=True, slots=True)
class Batch:
    """One decomposition. Batches of one `family`, which counts from 0, share their units' ids."""

    site: Site
    stretches: tuple[Stretch, ...]
    family: int = 0

    def covers(self, trials: Sequence[Trial]) -> bool:
        """A recording with no trials is covered whatever is asked for."""
        places = {(None, None), *((trial.trial, trial.attempt) for trial in trials)}
        return any((stretch.trial, stretch.attempt) in places for stretch in self.stretches)


def sites_of(recording: Recording) -> list[Site]:
    """Each grid of 32 channels or more. A stream's EMG channels count as one if there are as many."""
    sites: list[Site] = []
    for stream in recording.streams:
        groups = [(grid.channel_indices(), grid) for grid in stream.grids]
        for channels, layout in [*groups, (stream.indices(Role.EMG), None)]:
            if len(channels) >= FEWEST_CHANNELS:
                sites.append(Site(len(sites) + 1, stream.name, stream.rate_hz, tuple(channels), layout))
    return sites


def needed_sites(subject: Subject) -> list[Site]:
    if sites := sites_of(subject.recording):
        return sites
    count = sum(c.role in (Role.EMG, Role.GRID) for s in subject.recording.streams for c in s.channels)
    raise InputError(
        f"{subject.name} has no grid to decompose: that takes {FEWEST_CHANNELS} EMG channels or more over "
        f"one muscle, and it has {count}. If a file's channels were not taken for EMG, name their unit with "
        "--unit µV, or each with --emg LABEL."
    )


def is_maximal(trial: Trial) -> bool:
    return any(effort.manner is Manner.MAXIMAL for effort in trial.target.efforts)


def usual_trials(subject: Subject) -> list[Trial]:
    """The voluntary results. Maximal efforts, which give few units, only if there is nothing else."""
    voluntary = [trial for trial in subject.results if not trial.target.stimulus]
    return [trial for trial in voluntary if not is_maximal(trial)] or voluntary


def batches_of(subject: Subject, sites: Sequence[Site], alone_from_s: float) -> list[Batch]:
    """Those of the whole recording, so that a batch is the same whichever of its trials is asked for."""
    signals = subject.recording.signals
    if not subject.results:
        return [Batch(site, (Stretch(0, signals[site.stream].samples),), n) for n, site in enumerate(sites)]
    families: dict[tuple[str, str, int], list[Trial]] = {}
    for trial in sorted(subject.results, key=is_maximal):
        if not trial.target.stimulus:
            shown = [site for site in sites if _is_named(site, subject.emg_leads(trial))]
            for site in shown or sites:
                families.setdefault((trial.exertion, trial.kind, sites.index(site)), []).append(trial)
    return [
        Batch(sites[index], tuple(stretch_of(subject, sites[index], trial) for trial in group), family)
        for family, ((_, _, index), trials) in enumerate(families.items())
        for group in _groups(trials, alone_from_s)
    ]


def stretch_of(subject: Subject, site: Site, trial: Trial) -> Stretch:
    signal = subject.recording.signals[site.stream]
    start, stop = (
        min(max(0, signal.sample_at(time_s)), signal.samples)
        for time_s in (trial.start_s, trial.end_s or trial.start_s)
    )
    return Stretch(start, stop, trial.trial, trial.attempt)


def _groups(trials: Sequence[Trial], alone_from_s: float) -> list[list[Trial]]:
    long = [trial for trial in trials if (trial.end_s or 0) - trial.start_s >= alone_from_s]
    short = [trial for trial in trials if trial not in long]
    return sorted(filter(None, [short, *([trial] for trial in long)]), key=lambda group: group[0].start_s)


def _is_named(site: Site, leads: Sequence[Lead]) -> bool:
    return any(lead.stream.name == site.stream and lead.plus in site.channels for lead in leads)
