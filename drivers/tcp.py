"""A TCP connection to a device, on which no call waits without limit."""

import socket
import sys
import time
from contextlib import suppress
from ipaddress import IPv4Address

from .source import DeviceError

_SEND_TIMEOUT_S = 1.0
_LARGEST_READ_BYTES = 1 << 20
_BUFFER_BYTES = 4 << 20
_QUIET_S = 0.1
_LONGEST_FAREWELL_S = 0.5

# A device may send every sample as a packet of its own, and a block for each would cost a core.
_READ_INTERVAL_S = 0.004


def checked_address(text: str | None) -> str | None:
    """For validators. Names are refused, because looking one up cannot be given a time limit."""
    if text is None:
        return None
    try:
        address = IPv4Address("127.0.0.1" if text == "localhost" else text)
    except ValueError:
        raise ValueError(f'"{text}" is not an IP address: give four numbers with dots between') from None
    if address.is_unspecified or address.is_multicast or address.is_reserved:
        raise ValueError(f"{text} is not the address of one device or one network adapter")
    return str(address)


class Link:
    """`who` names the device in every DeviceError."""

    def __init__(self, who: str, connection: socket.socket) -> None:
        self.who = who
        self._socket = connection

    def send(self, content: bytes) -> None:
        try:
            self._socket.settimeout(_SEND_TIMEOUT_S)
            self._socket.sendall(content)
        except OSError as error:
            raise self._lost(cause_of(error)) from error

    def receive(self, timeout_s: float) -> bytes:
        """Empty if nothing comes in time."""
        try:
            self._socket.settimeout(max(0.0, timeout_s))
            content = self._socket.recv(_LARGEST_READ_BYTES)
        except OSError as error:
            # A TimeoutError with a number comes from the system, which has given the connection up.
            if isinstance(error, BlockingIOError) or (isinstance(error, TimeoutError) and not error.errno):
                return b""
            raise self._lost(cause_of(error)) from error
        if not content:
            raise self._lost("it closed the connection")
        return content

    def close(self, farewell: bytes = b"") -> None:
        if farewell:
            with suppress(DeviceError):
                self.send(farewell)
                # Closing on unread bytes resets the connection, and the device may never see the farewell.
                deadline = time.monotonic() + _LONGEST_FAREWELL_S
                while time.monotonic() < deadline and self.receive(_QUIET_S):
                    pass
        self._socket.close()

    def _lost(self, cause: str) -> DeviceError:
        return DeviceError(f"{self.who} is lost: {cause}. Check its power and its network connection.")


class Frames:
    """Cuts what a link receives into frames of one size, wherever its packets end."""

    def __init__(self, link: Link, frame_bytes: int, received: bytes = b"") -> None:
        self._link = link
        self._frame_bytes = frame_bytes
        self._waiting = received
        self._last_read = 0.0

    def read(self, timeout_s: float) -> bytes:
        """Whole frames only; none if no frame is complete in time."""
        now = time.perf_counter()
        deadline = now + timeout_s
        time.sleep(max(0.0, min(self._last_read + _READ_INTERVAL_S - now, timeout_s)))
        while len(self._waiting) < self._frame_bytes:
            self._waiting += self._link.receive(deadline - time.perf_counter())
            if time.perf_counter() >= deadline:
                break
        self._last_read = time.perf_counter()
        end = len(self._waiting) - len(self._waiting) % self._frame_bytes
        whole, self._waiting = self._waiting[:end], self._waiting[end:]
        return whole


def dial(who: str, host: str, port: int, timeout_s: float, advice: str) -> Link:
    connection = new_socket()
    try:
        connection.settimeout(timeout_s)
        connection.connect((host, port))
    except OSError as error:
        connection.close()
        raise DeviceError(f"{who} does not answer at {host}:{port} ({cause_of(error)}). {advice}") from error
    return Link(who, connection)


def new_socket() -> socket.socket:
    made = socket.socket(socket.AF_INET, socket.SOCK_STREAM)
    # The buffer holds the signal while nobody reads. Linux grows it further than it lets a program ask.
    if sys.platform != "linux":
        with suppress(OSError):
            made.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _BUFFER_BYTES)
    return made


def cause_of(error: OSError) -> str:
    text = (error.strerror or str(error)).rstrip(".")
    return text[:1].lower() + text[1:]
