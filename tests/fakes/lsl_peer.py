"""Another program on the LSL network: real outlets and inlets in a child process, steered by a pipe."""

import json
import os
import queue
import subprocess
import sys
import threading
import time
import uuid
from pathlib import Path

import numpy as np


def signal(ticks, channels):
    """Channel 0 is the sample's own number, so each sample tells its true time. All of it fits float32."""
    ticks = np.asarray(ticks, np.int64)[:, None]
    return np.hstack([ticks, (ticks * 7 + np.arange(1, channels) * 131) % 4096 - 2048])


def unique_name():
    return f"test-{uuid.uuid4().hex[:12]}"


class Peer:
    """Each public method of `_Child` can be called on it."""

    def __init__(self):
        assert Path(os.environ["LSLAPICFG"]).is_file()
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        self._process = subprocess.Popen([sys.executable, __file__], text=True, **pipes)

    def __getattr__(self, method):
        def call(*arguments, **keys):
            print(json.dumps([method, arguments, keys]), file=self._process.stdin, flush=True)
            return json.loads(self._process.stdout.readline())

        return call

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()

    def kill(self):
        self._process.kill()
        self._process.wait()
        self._process.stdin.close()
        self._process.stdout.close()


class _Sender:
    def __init__(self, outlet, rate_hz, epoch_s, is_exact):
        self.outlet, self.rate_hz, self.epoch_s, self.is_exact = outlet, rate_hz, epoch_s, is_exact
        self.next_tick = int((pylsl.local_clock() - epoch_s) * rate_hz)
        self.is_mute = False

    def send(self):
        now_s = pylsl.local_clock()
        ticks = np.arange(self.next_tick, int((now_s - self.epoch_s) * self.rate_hz))
        self.next_tick += len(ticks)
        if len(ticks) and not self.is_mute:
            stamp_s = self.epoch_s + ticks[-1] / self.rate_hz if self.is_exact else now_s
            self.outlet.push_chunk(signal(ticks, self.outlet.channel_count), stamp_s)


class _Child:
    def __init__(self):
        self._outlets, self._senders, self._inlets, self._epochs_s = {}, {}, {}, {}

    def start(self, name, channels=3, rate_hz=1000, form="float32", kind="EMG", described=(), **keys):
        """A signal runs on between a stop and the next start. Gives the LSL time of its tick 0."""
        key = keys.get("source_id", name)
        info = pylsl.StreamInfo(name, kind, channels, keys.get("stated_hz", rate_hz), form, key)
        entries = info.desc().append_child("channels")
        for texts in described:
            entry = entries.append_child("channel")
            for tag, text in zip(("label", "unit", "type"), texts, strict=False):
                entry.append_child_value(tag, text)
        self._outlets[key] = pylsl.StreamOutlet(info, max_buffered=30)
        epoch_s = self._epochs_s.setdefault(key, pylsl.local_clock())
        if rate_hz:
            self._senders[key] = _Sender(self._outlets[key], rate_hz, epoch_s, keys.get("is_exact", True))
        return epoch_s

    def stop(self, name):
        self._senders.pop(name, None)
        del self._outlets[name]

    def reset(self):
        self.__init__()

    def mute(self, name, is_mute):
        self._senders[name].is_mute = is_mute

    def lose(self, name, samples):
        self._senders[name].next_tick += samples

    def mark(self, name, values):
        stamp_s = pylsl.local_clock()
        self._outlets[name].push_sample(values, stamp_s)
        return stamp_s

    def listen(self, name):
        (found,) = pylsl.resolve_byprop("name", name, timeout=10)
        inlet = self._inlets[name] = pylsl.StreamInlet(found)
        info = inlet.info(10)
        inlet.open_stream(10)
        return [info.type(), info.nominal_srate(), info.get_channel_labels(), info.get_channel_units()]

    def heard(self, name):
        return self._inlets[name].pull_chunk(0.0, 50_000)[0]

    def _serve(self):
        calls = queue.Queue()
        reader = threading.Thread(target=lambda: [calls.put(line) for line in sys.stdin], daemon=True)
        reader.start()
        while reader.is_alive():
            while not calls.empty():
                method, arguments, keys = json.loads(calls.get())
                print(json.dumps(getattr(self, method)(*arguments, **keys)), flush=True)
            for name in self._senders:
                self._senders[name].send()
            time.sleep(0.008)


if __name__ == "__main__":
    import pylsl

    _Child()._serve()
