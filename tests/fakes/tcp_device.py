"""What the fake TCP devices share: a signal that runs in real time, ragged packets, and mishaps."""

import random
import select
import socket
import sys
import threading
import time
from contextlib import ExitStack, suppress

import numpy as np

LOOPBACK = "127.0.0.1"


def known_counts(start, stop, columns, bits=16):
    """Another value in every cell, over the whole range of both signs."""
    index, column = np.arange(start, stop)[:, None], np.arange(columns)
    return (index * 40503 + index**2 % 1013 + column * 7919) % (1 << bits) - (1 << (bits - 1))


def incoming(connection):
    """What has come, without waiting. Raises ConnectionError once the other end has closed."""
    if not select.select([connection], [], [], 0)[0]:
        return b""
    if not (content := connection.recv(4096)):
        raise ConnectionError
    return content


class TcpDevice:
    """Sample 0 is taken at the first start, and time goes on whether or not anything is sent.

    `starts` has the first sample of each collection, and `skipped` each stretch that was taken and not sent.
    A subclass has `_step`, which the device's thread calls again and again, and `_frames`.
    """

    def __init__(self):
        self.commands = []
        self.starts = []
        self.skipped = []
        self.is_silent = False
        self.is_present = True
        self.is_collecting = False
        self.rate_hz = None
        self.taken = 0
        self._born_s = None
        self._unsent = b""
        self._random = random.Random(0)
        self._open = {}
        self._lock = threading.RLock()
        self._ended = threading.Event()
        self._ports = ExitStack()
        self._thread = threading.Thread(target=self._run, name="isomyo fake device", daemon=True)

    def __enter__(self):
        self._step()
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._ended.set()
        self._thread.join()
        self.vanish()
        self._ports.close()

    def vanish(self):
        """As if the power were cut."""
        with self._lock:
            self.is_present = self.is_collecting = False
            self._hang_up(*self._open)

    def come_back(self):
        with self._lock:
            self.is_present = True
            self._step()

    def fall_silent_until_started(self):
        with self._lock:
            self.is_collecting = False

    def lose(self, samples):
        """Gives the first of them."""
        with self._lock:
            self.skipped.append((self.taken, self.taken + samples))
            self.taken += samples
            return self.taken - samples

    def slip(self, spare_bytes):
        """Gives the first sample that comes out of step."""
        with self._lock:
            self._unsent += b"\x7f" * spare_bytes
            return self.taken

    def _free_port(self):
        holder = self._ports.enter_context(self._new_socket())
        holder.bind((LOOPBACK, 0))
        port = holder.getsockname()[1]
        # Only Linux lets a port be kept from other tests while a second socket listens on it.
        if sys.platform != "linux":
            holder.close()
        return port

    def _new_socket(self):
        made = socket.socket()
        made.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        made.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        made.settimeout(2)
        return made

    def _serve(self, name, port):
        """True if a client has just connected, in the place of any before it."""
        if (listener := self._open.get(f"{name} listener")) is None:
            listener = self._open[f"{name} listener"] = self._new_socket()
            listener.bind((LOOPBACK, port))
            listener.listen()
        if not select.select([listener], [], [], 0)[0]:
            return False
        self._hang_up(name)
        self._open[name] = listener.accept()[0]
        self._open[name].setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._open[name].settimeout(2)
        return True

    def _hang_up(self, *names):
        for name in names:
            if connection := self._open.pop(name, None):
                connection.close()

    def _begin(self, rate_hz):
        self._born_s = self._born_s or time.perf_counter()
        self.rate_hz, self.is_collecting, self._unsent = rate_hz, True, b""
        self.taken = self._due() if self.starts else 0
        self.starts.append(self.taken)

    def _due(self):
        return int((time.perf_counter() - self._born_s) * self.rate_hz)

    def _stream(self, name):
        if not self.is_collecting or (due := self._due()) <= self.taken:
            return
        start, self.taken = self.taken, due
        if self.is_silent:
            start = self.skipped.pop()[0] if self.skipped and self.skipped[-1][1] == start else start
            self.skipped.append((start, due))
            kept = 0
        else:
            self._unsent += self._frames(start, due)
            # The end of a sample stays behind, so that the client surely meets a part of one.
            kept = self._random.randrange(min(60, len(self._unsent)))
        cut = len(self._unsent) - kept
        content, self._unsent = self._unsent[:cut], self._unsent[cut:]
        self._send(name, content)

    def _send(self, name, content):
        cuts = sorted(self._random.randint(0, len(content)) for _ in range(2))
        with suppress(KeyError):
            try:
                for start, stop in zip([0, *cuts], [*cuts, len(content)], strict=True):
                    self._open[name].sendall(content[start:stop])
            except OSError:
                self._hang_up(name)

    def _run(self):
        while not self._ended.wait(0.004):
            with self._lock:
                self._step()
