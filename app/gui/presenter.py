"""Keeps the participant's window up to date with one recording, and measures how well it does."""

import time
from dataclasses import asdict

from ...protocols.plan import PlannedTrial
from ...protocols.state import Phase
from .. import monitors
from ..engine.engine import Engine
from ..engine.frames import FrameMeter
from ..engine.processor import LiveState
from . import sound
from .models.scene import Director, tone_between
from .models.true_scale import has_scale, misfit
from .participant.ruler import monitor_name
from .participant.view import ParticipantView


class Presenter:
    def __init__(self, engine: Engine, view: ParticipantView) -> None:
        self.director = Director(engine)
        self.has_sound = False
        self.state = engine.state
        self.samples = 0
        self._engine = engine
        self._view = view
        self._meter = FrameMeter(engine.feeds[0].handovers)
        self._metered: tuple[int, float] | None = None
        self._monitor = ""

    def frame(self) -> bool:
        """True if it has shown new samples."""
        self.state = state = self._engine.state
        scene = self.director.scene(state)
        if self.has_sound and (tone := tone_between(self._view.scene, scene)):
            sound.play(tone)
        self._follow_trials(state)
        before, self.samples = self.samples, scene.display.force.samples if scene.display else state.samples
        self._view.present(scene, self.samples)
        if self._metered and self._view.feedback and scene.display and scene.display.is_on_clock:
            self._meter.painted(self._view.feedback.samples_painted, time.perf_counter())
        return self.samples != before

    def scale_note(self) -> str:
        """Why the next trial is not at its true scale; before the start, why any one will not be."""
        run = self.state.run
        if run.phase is not Phase.TRIAL and (monitor := monitor_name(self._view.screen())) != self._monitor:
            self._monitor, self.director.px_per_cm = monitor, monitors.px_per_cm(monitor)
        trials = self._engine.setup.plan if run.phase is Phase.READY else filter(None, [run.trial])
        return next(filter(None, map(self._misfit, trials)), "")

    def forget_monitor(self) -> None:
        self._monitor = ""

    def _misfit(self, trial: PlannedTrial) -> str:
        return misfit(
            trial, self.director.feedback or trial.feedback, self.director.px_per_cm, self._view.body_size
        )

    def _follow_trials(self, state: LiveState) -> None:
        """Journals each trial's figures as it ends."""
        run = state.run
        current = (run.trial.number, run.trial_start_s) if run.trial and run.phase is Phase.TRIAL else None
        if current != self._metered:
            now = time.perf_counter()
            if self._metered and (figures := self._meter.figures(now)):
                self._engine.journal("frames", trial=self._metered[0], **asdict(figures))
            if current and run.trial and has_scale(run.trial, self.director.feedback or run.trial.feedback):
                reason, px_per_cm = self._misfit(run.trial), self.director.px_per_cm
                self._engine.journal(
                    "scale", trial=current[0], is_true=not reason, reason=reason, px_per_cm=px_per_cm
                )
            self._meter.restart(now)
            self._metered = current
