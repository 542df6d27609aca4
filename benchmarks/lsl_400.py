"""Records 400 channels at 2048 Hz from an LSL outlet on loopback, and checks every sample.

The baseline is a bare pylsl inlet that pulls the same stream for as long, and keeps nothing.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from isomyo.storage import open_session

TESTS = Path(__file__).resolve().parents[1] / "tests"
CHANNELS, RATE_HZ = 400, 2048

BARE_INLET = """
import sys, pylsl
inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", sys.argv[1], timeout=10)[0], as_numpy=True)
left = int(sys.argv[2])
while left > 0:
    left -= len(inlet.pull_chunk(1.0, 512, min_samples=1)[1])
"""


def processor_s(command: list[str], seconds: int) -> float:
    """0 on Windows, which does not report the time of child processes."""
    before = os.times()
    subprocess.run(command, check=True, timeout=seconds + 60, stdout=subprocess.DEVNULL)
    after = os.times()
    return after.children_user + after.children_system - before.children_user - before.children_system


def main(seconds: int) -> bool:
    os.environ["LSLAPICFG"] = str(TESTS / "fakes" / "lsl_loopback.cfg")
    sys.path.insert(0, str(TESTS))
    from fakes.lsl_peer import Peer, signal, unique_name

    name, due = unique_name(), seconds * RATE_HZ
    with Peer() as peer, tempfile.TemporaryDirectory() as folder:
        # Stamped as they are pushed, as bridges do, so that the sender's hiccups must not pass for losses.
        peer.start(name, channels=CHANNELS, rate_hz=RATE_HZ, is_exact=False)
        command = ["record", "--rig", f"lsl:{name}", "--seconds", str(seconds), "--headless", "--out", folder]
        started = time.perf_counter()
        ours_s = processor_s([sys.executable, "-m", "isomyo.app.cli", *command], seconds)
        wall_s = time.perf_counter() - started
        bare_s = processor_s([sys.executable, "-c", BARE_INLET, name, str(due)], seconds)
        session = open_session(folder)
        kept = session.signals[name]
        first, wrong = int(kept.raw(0, 1)[0, 0]), 0
        for start in range(0, kept.samples, RATE_HZ):
            raw = kept.raw(start, start + RATE_HZ)
            wrong += np.count_nonzero(raw != signal(first + start + np.arange(len(raw)), CHANNELS))
    gaps, alarms = (sum(event.kind == kind for event in session.events) for kind in ("gap", "alarm"))
    print(f"{kept.samples} of {due} samples on {len(kept.stream.channels)} channels, in {wall_s:.1f} s")
    print(f"{wrong} values wrong or missing, {gaps} gaps, {alarms} alarms")
    if bare_s:
        print(f"Processor time: {ours_s:.1f} s, {ours_s / bare_s:.1f} times a bare inlet's {bare_s:.1f} s")
    return (kept.samples, len(kept.stream.channels), wrong, gaps) == (due, CHANNELS, 0, 0)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=60)
    sys.exit(0 if main(parser.parse_args().seconds) else 1)
