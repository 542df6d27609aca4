"""Files of each released format version. They are never changed, and must always open whole."""

from pathlib import Path

import numpy as np
import pytest

from isomyo.app.engine.request import load_protocol
from isomyo.drivers.rig import load_rig
from isomyo.drivers.source import SourceOptions
from isomyo.storage import open_session

V1 = Path(__file__).parent / "frozen" / "v1"


def test_a_session_of_version_1():
    session = open_session(V1 / "session")
    assert (session.participant, session.warnings, session.force_unit) == ("P01", (), "N")
    assert session.mvc == pytest.approx(100, rel=0.01)
    assert [(t.kind, t.status, t.start_s) for t in session.trials] == [
        ("mvc", "completed", 1),
        ("ramp", "completed", 4.2),
    ]
    assert session.trials[1].target.level_pct(np.array([1.25])) == pytest.approx([20])
    assert session.trials[1].contractions[0].pf == pytest.approx(40, rel=0.02)
    values = session.signals["signals"].calibrated()
    assert (values.shape, values[200].tolist()) == ((700, 2), [110, 100])
    assert np.flatnonzero(np.isnan(values[:, 1])).tolist() == list(range(350, 355))


def test_a_protocol_of_version_1():
    protocol = load_protocol(str(V1 / "protocol.toml"))
    assert [(trial.kind, trial.target.duration_s, trial.rest_s) for trial in protocol.plan()] == [
        ("mvc", 2.2, 0),
        ("rest", 0.5, 0),
        ("ramp", 4.2, 0),
        ("sinusoid", 3.7, 0.5),
        ("step", 2.7, 0.5),
        ("step", 2.7, 0.5),
        ("pulses", 3.5, 0.5),
    ]
    assert protocol.measures.settings().slope_window_s == 0.08


def test_a_rig_of_version_1():
    streams = [
        stream
        for source in load_rig(str(V1 / "rig.toml")).sources(SourceOptions())
        for stream in source.open()
    ]
    assert [(s.name, s.rate_hz, len(s.channels)) for s in streams] == [
        ("made-force", 1000, 1),
        ("made-emg", 2048, 65),
        ("signals", 100, 2),
    ]
