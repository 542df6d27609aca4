"""OT Bioelettronica amplifiers on loopback. Each takes its rate and layout from the command it gets."""

import numpy as np

from fakes.tcp_device import LOOPBACK, TcpDevice, incoming, known_counts

# So that every recording meets the counter's wrap.
FIRST_COUNT = 65500


class FakeAmplifier(TcpDevice):
    def __init__(self):
        super().__init__()
        self.port = self._free_port()
        self.columns, self.bits = 0, 16
        self._heard = b""

    def counts(self, start, stop):
        """What the columns hold. The counter begins anew with each collection."""
        counts = known_counts(start, stop, self.columns, self.bits)
        began = max(first for first in self.starts if first <= start)
        counts[:, self.counter_column] = (np.arange(start, stop) - began + FIRST_COUNT) % (1 << self.bits)
        return counts

    def _step(self):
        if self.is_present:
            self._connect()
        if "link" in self._open:
            try:
                self._heard += incoming(self._open["link"])
            except OSError:
                self._hang_up("link")
            while len(self._heard) >= self.command_bytes:
                command, self._heard = self._heard[: self.command_bytes], self._heard[self.command_bytes :]
                self.commands.append(command.hex())
                self._obey(command)
            self._stream("link")


class FakeQuattrocento(FakeAmplifier):
    """With `was_not_stopped`, it begins within a sample until it has been stopped once."""

    command_bytes, counter_column = 40, -8

    def __init__(self, was_not_stopped=False):
        super().__init__()
        self.was_not_stopped = was_not_stopped
        self.keys = {"driver": "quattrocento", "host": LOOPBACK, "port": self.port}

    def _connect(self):
        # One client at a time, so that the last words of the one before are heard.
        if "link" not in self._open and self._serve("link", self.port):
            self.is_collecting = False

    def _obey(self, command):
        if not _has_good_crc(command):
            return
        if command[0] & 1:
            self.columns = 120 + 96 * (command[0] >> 1 & 3)
            self._begin([512, 2048, 5120, 10240][command[0] >> 3 & 3])
            self.slip(101 if self.was_not_stopped else 0)
        else:
            self.is_collecting = self.was_not_stopped = False

    def _frames(self, start, stop):
        return self.counts(start, stop).astype("<u2").tobytes()


class FakeProbe(FakeAmplifier):
    counter_column = -1

    def __init__(self, plus=False):
        super().__init__()
        self.plus = plus
        self.keys = {"driver": self.driver, "interface": LOOPBACK, "port": self.port, "plus": plus}

    def _connect(self):
        if "link" not in self._open:
            self.is_collecting = False
            self._open["link"] = self._new_socket()
            if self._open["link"].connect_ex((LOOPBACK, self.port)):
                self._hang_up("link")

    def _obey(self, command):
        if command[-1] & 1:
            self._begin(self._configure(int.from_bytes(command, "big")))
        else:
            self.is_collecting = False
            self._hang_up("link")

    def _frames(self, start, stop):
        octets = self.counts(start, stop).astype(">i4").view(np.uint8).reshape(-1, 4)
        return octets[:, 4 - self.bits // 8 :].tobytes()


class FakeSessantaquattro(FakeProbe):
    driver, command_bytes = "sessantaquattro", 2

    def _configure(self, word):
        electrodes = 8 << (word >> 11 & 3)
        self.columns = (electrodes // 2 if word >> 8 & 7 == 1 else electrodes) + (8 if self.plus else 4)
        self.bits = 24 if word & 0x80 else 16
        return 500 << (word >> 13 & 3)


class FakeMuovi(FakeProbe):
    driver, command_bytes = "muovi", 1

    def _configure(self, byte):
        self.columns = 70 if self.plus else 38
        self.bits = 16 if byte & 8 else 24
        return 2000 if byte & 8 else 500


def _has_good_crc(command):
    """By long division: with its CRC, and low bits first, a command is a multiple of x⁸ + x⁵ + x⁴ + 1."""
    rest = int("".join(f"{byte:08b}"[::-1] for byte in command), 2)
    while rest.bit_length() > 8:
        rest ^= 0x131 << (rest.bit_length() - 9)
    return rest == 0
