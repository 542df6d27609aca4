"""Keeps the participant's window up to date with one recording, and measures how well it does."""

import time
from dataclasses import asdict

from ...protocols.state import Phase
from ..engine.engine import Engine
from ..engine.frames import FrameMeter
from ..engine.processor import LiveState
from . import sound
from .models.scene import Director, tone_between
from .participant.view import ParticipantView


class Presenter:
    def __init__(self, engine: Engine, view: ParticipantView) -> None:
        self.director = Director(engine)
        self.has_sound = False
        self.state = engine.state
        self._engine = engine
        self._view = view
        self._meter = FrameMeter(engine.feeds[0].handovers)
        self._metered: tuple[int, float] | None = None

    def frame(self) -> None:
        self.state = state = self._engine.state
        scene = self.director.scene(state)
        if self.has_sound and (tone := tone_between(self._view.scene, scene)):
            sound.play(tone)
        self._follow_trials(state)
        self._view.present(scene, state.samples)
        if self._metered and self._view.feedback:
            self._meter.painted(self._view.feedback.samples_painted, time.perf_counter())

    def _follow_trials(self, state: LiveState) -> None:
        """Journals each trial's figures as it ends."""
        run = state.run
        current = (run.trial.number, run.trial_start_s) if run.trial and run.phase is Phase.TRIAL else None
        if current != self._metered:
            now = time.perf_counter()
            if self._metered and (figures := self._meter.figures(now)):
                self._engine.journal("frames", trial=self._metered[0], **asdict(figures))
            self._meter.restart(now)
            self._metered = current
