"""What an analysis is given: a recording, with its leads on one time axis and its edits."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from ..dsp.cues import Event
from ..dsp.errors import InputError, choices_hint
from ..dsp.leads import Lead, Trace, all_emg_leads, emg_leads, force_leads
from ..dsp.streams import Floats, Role
from ..storage.edits import Edit
from ..storage.importers.columns import listed
from ..storage.importers.hints import Hints
from ..storage.importers.mvc import mvc_events, parse_stretch
from ..storage.importers.reading import open_recording
from ..storage.joins import with_gaps_at_joins
from ..storage.recording import Recording, Signal
from ..storage.session import Session
from ..storage.trials import Trial

_VALUES_READ_AT_ONCE = 4_000_000


@dataclass(frozen=True, slots=True)
class Origin:
    """A session or a file, and what the user says about it. `mvc_at` is START:END in seconds."""

    path: Path
    hints: Hints = Hints()  # noqa: RUF009 - frozen
    mvc: float | None = None
    mvc_at: str | None = None
    units_file: Path | None = None


@dataclass(frozen=True)
class Subject:
    """`given_mvc` comes from --mvc or --mvc-at, and overrides the recording's own."""

    recording: Recording
    name: str
    given_mvc: Event | None = None
    units_file: Path | None = None

    @property
    def session(self) -> Session | None:
        return self.recording if isinstance(self.recording, Session) else None

    @property
    def edits(self) -> tuple[Edit, ...]:
        return self.session.edits if self.session else ()

    @property
    def results(self) -> tuple[Trial, ...]:
        """The completed attempts that were no practice. A plain file or a free recording has none."""
        return tuple(trial for trial in self.recording.trials if trial.is_result)

    @property
    def mains_hz(self) -> float | None:
        """From the rig. A plain file does not say."""
        rig = self.session.header.rig if self.session else {}
        return float(rig.get("mains_hz", 50)) if "device" in rig else None

    @cached_property
    def span_s(self) -> tuple[float, float]:
        """From the earliest sample to the latest, on the shared time axis."""
        held = [signal for signal in self.recording.signals.values() if signal.samples]
        firsts = [float(signal.times_s(0, 1)[0]) for signal in held]
        lasts = [float(signal.times_s(-1)[0]) + 1 / signal.stream.rate_hz for signal in held]
        return min(firsts, default=0.0), max(lasts, default=0.0)

    @cached_property
    def _forces(self) -> dict[str, Lead]:
        """Of two devices' channels with one label, the first: that is the one that was shown."""
        found: dict[str, Lead] = {}
        for lead in (lead for stream in self.recording.streams for lead in force_leads(stream)):
            found.setdefault(lead.label, lead)
        return found

    @cached_property
    def _emgs(self) -> list[tuple[str, Lead]]:
        """Each after its device's label. Trials of version 0.1 know two leads by one such label."""
        streams = self.recording.streams
        labels = [lead.label for stream in streams for lead in emg_leads(stream)]
        return list(zip(labels, all_emg_leads(streams), strict=True))

    def force_lead(self, trial: Trial | None = None) -> Lead | None:
        """That of the trial's exertion, or else the first. None if force was read by hand."""
        if trial and trial.force_channel in self._forces:
            return self._forces[trial.force_channel]
        if trial and trial.force_channel is None and trial.emg_channels:
            return None
        return next(iter(self._forces.values()), None)

    def needed_force(self, because: str) -> Lead:
        """The first force channel. `because` goes into the refusal if there is none."""
        if lead := self.force_lead():
            return lead
        labels = [c.label for s in self.recording.streams for c in s.channels if c.role is not Role.GRID]
        advice = f" If it is one of {listed(labels)}, name it with --force LABEL." if labels else ""
        raise InputError(f"{self.name} has no force channel, and {because}.{advice}")

    def emg_leads(self, trial: Trial | None = None) -> list[Lead]:
        """Those of the trial's exertion, or else all. A grid gives one bipolar pair."""
        labels = trial.emg_channels if trial else ()
        named = [lead for label, lead in self._emgs if lead.label in labels or labels.count(label) > 1]
        return named or [lead for _, lead in self._emgs]

    def emg_lead(self, label: str) -> Lead:
        leads = {lead.label: lead for lead in self.emg_leads()}
        if label not in leads:
            raise InputError(f'{self.name} has no EMG channel "{label}". {choices_hint(label, leads)}')
        return leads[label]

    def signal_of(self, lead: Lead) -> Signal:
        return self.recording.signals[lead.stream.name]

    def trace(self, lead: Lead, start_s: float, end_s: float) -> Trace:
        """Shorter where the recording is. Its times are true at its middle, and run at the nominal rate.

        A stream on a clock of its own drifts from that by up to 0.2 ms a second: ask for what is measured
        together, and use `sampled` to set one stream against another over minutes.
        """
        signal, middle_s = self.signal_of(lead), (start_s + end_s) / 2
        shift = lead.stream.sample_at(middle_s) - signal.sample_at(middle_s)
        start, stop = (
            min(max(0, lead.stream.sample_at(time_s) - shift), signal.samples) for time_s in (start_s, end_s)
        )
        return self._read(lead, start, stop, start + shift)

    def whole(self, lead: Lead) -> Trace:
        """Every sample, numbered from 0. Its signal has their times."""
        return self._read(lead, 0, self.signal_of(lead).samples, 0)

    def _read(self, lead: Lead, start: int, stop: int, first_sample: int) -> Trace:
        # In pieces, since the stream may hold a grid as well.
        signal, step = self.signal_of(lead), _VALUES_READ_AT_ONCE // len(lead.stream.channels)
        parts = [
            lead.trace(signal.raw(first, min(first + step, stop)))
            for first in range(start, max(stop, start + 1), step)
        ]
        values = np.concatenate([part.values for part in parts]).astype(np.float64)
        return Trace(lead, first_sample, values, np.concatenate([part.clipped for part in parts]))

    def sampled(self, lead: Lead, times_s: Floats) -> Floats:
        """Interpolated at rising times. NaN at a gap, at a clipped sample, and beyond the ends."""
        signal = self.signal_of(lead)
        if len(times_s) == 0:
            return np.empty(0)
        start, stop = (max(0, signal.sample_at(times_s[end]) + more) for end, more in ((0, -1), (-1, 2)))
        raw = signal.raw(start, stop)
        if len(raw) == 0:
            return np.full(len(times_s), np.nan)
        values = np.where(lead.clipped(raw), np.nan, lead.values(raw))
        return np.interp(times_s, signal.times_s(start, stop), values, left=np.nan, right=np.nan)


def open_subject(origin: Origin) -> Subject:
    stretch = None if origin.mvc_at is None else parse_stretch(origin.mvc_at)
    recording = with_gaps_at_joins(open_recording(origin.path, origin.hints))
    given = mvc_events(recording, origin.mvc, stretch)
    name = recording.folder.resolve().name if isinstance(recording, Session) else origin.path.name
    return Subject(recording, name, next(iter(given), None), origin.units_file)
