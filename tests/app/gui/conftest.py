from dataclasses import replace

import pytest

from isomyo.app.engine.request import prepare
from isomyo.app.gui.operator import window as window_module
from isomyo.app.gui.theme import apply_theme


@pytest.fixture(scope="session")
def themed(qapp):
    apply_theme(qapp)


@pytest.fixture
def window(themed, qtbot, monkeypatch):
    """Both windows as the app opens them, with the simulator at four times its usual pace."""
    monkeypatch.setattr(window_module, "prepare", lambda request: prepare(replace(request, speed=4, seed=1)))
    window = window_module.OperatorWindow()
    window.show_both()
    qtbot.waitUntil(window.isActiveWindow)
    yield window
    if window.run:
        window.run.stop()
        qtbot.waitUntil(lambda: window.run is None, timeout=20_000)
    window.close()
    window.participant.deleteLater()
    window.deleteLater()
