"""The envelope, RER and figures of a stimulation trial, through the engine."""

import numpy as np
import pytest

from fakes.sessions import MVC, engine_on, finish, protocol_of
from isomyo.app.engine.traces import Quantity
from isomyo.drivers.sim.simulator import SimSettings, Simulator
from isomyo.drivers.source import SourceOptions

STAIRS = {"kind": "stairs", "levels_pct": [25, 60], "rise_s": 2, "hold_s": 1.5, "stimulation_hz": 35}


def test_the_envelope_is_that_of_the_voluntary_emg_and_raw_is_stored(tmp_path):
    simulator = Simulator(SimSettings(driver="sim"), SourceOptions(seed=1, speed=np.inf), keep_firings=True)
    protocol = protocol_of(MVC, STAIRS, countdown_s=1, rest_s=0.5)
    engine = engine_on(tmp_path / "s", simulator, protocol=protocol, wait_for_operator=False)
    engine.start()
    assert engine.finished.wait(100)
    session = finish(engine)
    effort, trial = session.trials
    alone, hybrid = (
        [round(2048 * (trial.start_s + time_s)) for time_s in (hold.start_s, hold.end_s)]
        for hold in trial.target.holds
    )
    live, truth = engine.traces.emg_leads[0], np.abs(simulator.truth().voluntary_uv[slice(*hybrid), 0]).mean()
    assert live.read(Quantity.LEVEL, *hybrid).samples.mean() == pytest.approx(truth, rel=0.15)
    assert live.read(Quantity.LEVEL, *alone).samples.mean() < 0.2 * truth
    stored = session.signals["sim"].raw(*alone)[:, 1]
    assert np.ptp(stored) > 20_000
    np.testing.assert_array_equal(live.read(Quantity.VALUE, *alone).samples[:, 0], stored)
    # The artifact's envelope would be several times that of the maximal effort.
    figures, maximal = trial.contractions[0].emg[0], effort.contractions[0].emg[0]
    assert 0.15 < figures.envelope_rms / maximal.envelope_rms < 0.9
    before = round(2048 * effort.start_s), round(2048 * effort.end_s)
    np.testing.assert_array_equal(
        *(live.read(q, *before).samples for q in (Quantity.VALUE, Quantity.MEASURED))
    )
