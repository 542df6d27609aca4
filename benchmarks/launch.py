"""How long `isomyo --help` takes, and `isomyo` until its window has been painted and takes keys.

The baselines are the least that the libraries allow: typer's help, and an empty Qt window with NumPy.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time

from load import telling_of_load
from screen import virtual_screen

HELP = "import sys; from isomyo.app.cli.main import main; sys.argv[1:] = ['--help']; main()"
BARE_HELP = (
    "import typer; app = typer.Typer(rich_markup_mode=None); app.command()(lambda: 0); app(['--help'])"
)

# Ends the process once its event loop has found a window on the screen and has nothing left to do.
_UNTIL_USABLE = """
import os
from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication, QMainWindow
def look():
    mains = [w for w in QApplication.topLevelWidgets() if isinstance(w, QMainWindow) and w.isVisible()]
    if any(w.windowHandle().isExposed() for w in mains):
        QApplication.sync()
        os._exit(0)
    QTimer.singleShot(5, look)
run = QApplication.exec
QApplication.exec = lambda *_: (QTimer.singleShot(0, look), run())
"""
WINDOW = f"{_UNTIL_USABLE}from isomyo.app.cli.main import main; main()"
BARE_WINDOW = f"{_UNTIL_USABLE}import numpy; app = QApplication([]); w = QMainWindow(); w.show(); app.exec()"

CASES = (
    ("`isomyo --help`", HELP, BARE_HELP, 0.3),
    ("`isomyo`, to a usable window", WINDOW, BARE_WINDOW, 2.0),
)


def times_s(code: str) -> tuple[float, float]:
    """By the wall clock, and of the processor. Windows does not report the second."""
    started, before = time.perf_counter(), os.times()
    subprocess.run([sys.executable, "-c", code], check=True, timeout=120, stdout=subprocess.DEVNULL)
    return time.perf_counter() - started, sum(os.times()[2:4]) - sum(before[2:4])


def run(rounds: int) -> bool:
    print("| Command | Time | Processor time | Baseline | ÷ baseline | Target |\n|---|---|---|---|---|---|")
    is_met = True
    for name, code, bare, longest_s in CASES:
        # The first launch fills the disk's cache, and compiles what has changed.
        times_s(code)
        taken = [(*times_s(code), times_s(bare)[0]) for _ in range(rounds)]
        wall_s, processor_s, bare_s = map(statistics.median, zip(*taken, strict=True))
        verdict = f"{longest_s:g} s, {'met' if wall_s <= longest_s else 'MISSED'}"
        cells = " | ".join(f"{time_s:.2f} s" for time_s in (wall_s, processor_s, bare_s))
        print(f"| {name} | {cells} | {wall_s / bare_s:.1f} | {verdict} |")
        is_met &= wall_s <= longest_s
    print()
    return is_met


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5)
    rounds = parser.parse_args().rounds
    with tempfile.TemporaryDirectory() as home, telling_of_load(), virtual_screen(1920, 1080):
        os.environ["ISOMYO_HOME"] = home
        # An installed program is not compiled at every launch.
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
        is_met = run(rounds)
    sys.exit(0 if is_met else 1)
