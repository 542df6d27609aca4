"""The finished trials of a session that is being recorded, decomposed one at a time."""

import logging
from collections.abc import Callable, Collection
from dataclasses import asdict
from pathlib import Path
from typing import Any

from ...analysis.subject import Origin, Subject, open_subject
from ...analysis.units.batches import is_maximal, sites_of
from ...analysis.units.finding import decompose_trial
from ...dsp.errors import InputError
from ...dsp.progress import Progress
from ...storage.journal import JOURNAL_FILE
from ...storage.trials import Trial
from ..logs import failure_text
from .unit_worker import Place

log = logging.getLogger(__name__)

# A grid's samples may arrive later than those that end the trial, but not by this much.
_LONGEST_WAIT_S = 3.0


class TrialQueue:
    """`tell` is given the fields of a `UnitCount`, when a trial is begun and when it is ended."""

    def __init__(
        self,
        folder: Path,
        counted: Collection[Place],
        tell: Callable[[dict[str, Any]], None],
        progress: Progress,
    ) -> None:
        self._folder = folder
        self._counted = set(counted)
        self._tell = tell
        self._progress = progress
        self._idle_at_bytes = -1

    def step(self) -> bool:
        """Decomposes the earliest trial that waits. False if none is ready."""
        try:
            size = (self._folder / JOURNAL_FILE).stat().st_size
            if size == self._idle_at_bytes:
                return False
            subject = open_subject(Origin(self._folder))
        except (OSError, InputError):
            # The recording raises its own alarm when its disk is gone.
            return False
        waiting = [
            trial
            for trial in subject.results
            if not trial.target.stimulus and (trial.trial, trial.attempt) not in self._counted
        ]
        if not waiting:
            self._idle_at_bytes = size
        elif _has_arrived(subject, waiting[0]):
            self._count(subject, waiting[0])
            return True
        return False

    def _count(self, subject: Subject, trial: Trial) -> None:
        self._counted.add((trial.trial, trial.attempt))
        about = {"trial": trial.trial, "attempt": trial.attempt, "is_maximal": is_maximal(trial)}
        self._tell(about)
        try:
            outcome = {"grids": [asdict(c) for c in decompose_trial(subject, trial, None, self._progress)]}
        except InputError as error:
            outcome = {"problem": str(error)}
        except Exception as error:
            log.exception("Trial %d could not be decomposed.", trial.trial)
            outcome = {"problem": failure_text(error)}
        self._tell(about | outcome)


def _has_arrived(subject: Subject, trial: Trial) -> bool:
    end_s = trial.end_s or trial.start_s
    signals = [subject.recording.signals[site.stream] for site in sites_of(subject.recording)]
    is_over = subject.session is None or subject.session.was_closed
    is_whole = all(signal.sample_at(end_s) <= signal.samples for signal in signals)
    return is_whole or is_over or subject.span_s[1] > end_s + _LONGEST_WAIT_S
