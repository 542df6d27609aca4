"""Frame rate and display delay, with both windows open at 1920 × 1080 and recording on.

The figures are those that the app journals for every trial. The baseline is the same app in the
same run, with the participant's trace drawn the plain way: pyqtgraph's setData on every sample in view.
"""

import argparse
import gc
import sys
import tempfile
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEventLoop, QTimer
from PySide6.QtWidgets import QVBoxLayout
from screen import virtual_screen

from isomyo.app.engine.request import Request, prepare
from isomyo.app.gui.launch import start_qt
from isomyo.app.gui.models.scene import Display
from isomyo.app.gui.operator.window import OperatorWindow
from isomyo.app.gui.participant.feedback import FeedbackView
from isomyo.protocols.entry import Feedback
from isomyo.storage import open_session

WIDTH, HEIGHT = 1920, 1080
LEAST_FRAMES_PER_S, LONGEST_P99_MS = 58, 25

PROTOCOL = """
format_version = 1
name = "benchmark"
countdown_s = 1
[[trial]]
kind = "sinusoid"
feedback = "{feedback}"
mean_pct = 30
peak_to_peak_pct = 30
frequency_hz = 0.5
duration_s = {seconds}
"""


class PlainTrace(FeedbackView):
    def __init__(self) -> None:
        super().__init__()
        self._plot = pg.PlotWidget()
        self._curve = self._plot.plot(pen=pg.mkPen("y", width=4))
        QVBoxLayout(self).addWidget(self._plot)

    def _start_over(self, display: Display) -> None:
        self._plot.setRange(xRange=(0, 6), yRange=(display.axis.low, display.axis.high))

    def _advance(self, display: Display, before: int) -> None:
        values = display.shown(self._samples - round(6 * display.rate_hz), self._samples)
        self._curve.setData(np.arange(len(values)) / display.rate_hz, values)
        self._plot.viewport().repaint()
        self.samples_painted = self._samples


def measure(rig: str, feedback: Feedback, seconds: float, is_baseline: bool = False) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        protocol, session = Path(folder, "benchmark.toml"), Path(folder, "session")
        protocol.write_text(PROTOCOL.format(feedback=feedback, seconds=seconds), encoding="utf-8")
        window = OperatorWindow()
        if is_baseline:
            plain = window.participant._views[feedback] = PlainTrace()
            plain.setParent(window.participant)
        window.setGeometry(0, 0, WIDTH, HEIGHT)
        window.participant.setGeometry(WIDTH, 0, WIDTH, HEIGHT)
        window.show()
        window.participant.show()
        gc.freeze()
        window.begin(prepare(Request(rig, str(protocol), "P01", session, seed=1, mvc=140.0)))
        loop, timer = QEventLoop(), QTimer(interval=200)
        timer.timeout.connect(lambda: window.run or loop.quit())
        timer.start()
        loop.exec()
        window.close()
        if window.alarms.active:
            sys.exit(window.alarms.active[0].text)
        return next(dict(event.fields) for event in open_session(session).events if event.kind == "frames")


def processor_ticks() -> np.ndarray:
    """Linux's count of time in each state. The last is time that a virtual machine's host took."""
    counts = Path("/proc/stat")
    return (
        np.array(counts.read_text(encoding="ascii").split()[1:9], float) if counts.exists() else np.zeros(8)
    )


def run(seconds: float) -> bool:
    """True if every case on `sim` meets the targets."""
    app = start_qt()
    ticks_before = processor_ticks()
    baseline = measure("sim", Feedback.SCROLLING, seconds, is_baseline=True)
    print("| Rig | Feedback | Frames/s | Median delay | 99th percentile | Longest | 99th, baseline ÷ this |")
    print("|---|---|---|---|---|---|---|")

    def report(rig: str, name: str, figures: dict[str, float]) -> None:
        delays = " | ".join(f"{figures[f'delay_{key}_ms']:.1f} ms" for key in ("median", "p99", "max"))
        ratio = baseline["delay_p99_ms"] / figures["delay_p99_ms"]
        print(f"| `{rig}` | {name} | {figures['frames_per_s']:.0f} | {delays} | {ratio:.1f} |", flush=True)

    report("sim", "baseline", baseline)
    is_met = True
    cases = [("sim", kind) for kind in Feedback if kind is not Feedback.NONE]
    for rig, feedback in [*cases, ("sim-hd", Feedback.SCROLLING)]:
        figures = measure(rig, feedback, seconds)
        report(rig, feedback, figures)
        if rig == "sim":
            is_met &= (
                figures["frames_per_s"] >= LEAST_FRAMES_PER_S and figures["delay_p99_ms"] <= LONGEST_P99_MS
            )
    print(f"\n{LEAST_FRAMES_PER_S} frames/s and {LONGEST_P99_MS} ms on sim: {'met' if is_met else 'MISSED'}")
    if (ticks := processor_ticks() - ticks_before).any():
        print(f"Processor time taken by other virtual machines: {ticks[-1] / ticks.sum():.0%}")
    app.shutdown()
    return is_met


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=20, help="length of each case")
    parser.add_argument("--real-screen", action="store_true", help="use this computer's monitors, not Xvfb")
    arguments = parser.parse_args()
    with nullcontext() if arguments.real_screen else virtual_screen(2 * WIDTH, HEIGHT):
        sys.exit(0 if run(arguments.seconds) else 1)
