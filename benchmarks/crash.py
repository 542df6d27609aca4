"""How much signal a kill -9 costs. The baseline is the wall clock: a device has given that much by then."""

import argparse
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from isomyo.storage import open_session

MOST_LOST_S = 0.25


def lost_s(after_s: float) -> float:
    with tempfile.TemporaryDirectory() as folder:
        command = ["run", "tour", "--rig", "sim-hd", "--participant", "P01", "--headless", "--out", folder]
        with subprocess.Popen(
            [sys.executable, "-m", "isomyo.app.cli", *command], stdout=subprocess.PIPE
        ) as app:
            assert app.stdout is not None
            # The first line comes just before the first sample, so the loss is overstated a little.
            app.stdout.readline()
            started = time.perf_counter()
            time.sleep(after_s)
            app.kill()
            given_s = time.perf_counter() - started
        return given_s - open_session(Path(folder)).duration_s


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=20)
    moments = random.Random(0)
    losses = sorted(lost_s(moments.uniform(0, 8)) for _ in range(parser.parse_args().kills))
    print(f"{len(losses)} kills. Lost: median {losses[len(losses) // 2]:.3f} s, most {losses[-1]:.3f} s")
    sys.exit(0 if losses[-1] <= MOST_LOST_S else 1)
