"""Takes the calls of devices for which this computer is the server.

A rig's devices open side by side, and several may call one port, so they share its listener.
"""

import errno
import socket
import sys
import threading
import time
from dataclasses import dataclass, field

from .source import DeviceError
from .tcp import Link, cause_of, new_socket

_LOOK_INTERVAL_S = 0.01
_ADVICE: dict[int | None, str] = {
    errno.EADDRNOTAVAIL: (
        "Join the device's Wi-Fi network, and set interface to this computer's address there."
    ),
    # Windows reserves ranges of ports from 49152 up for Hyper-V and WSL, anew at each start.
    errno.EACCES: "The system, or some other program, reserves that port. Close other programs, or restart.",
}


@dataclass(slots=True, eq=False)
class _Wait:
    """With no `caller`, a call from any address will do."""

    who: str
    caller: str | None
    connection: socket.socket | None = None
    turned_away: str = ""


@dataclass(slots=True)
class _Port:
    listener: socket.socket
    waits: list[_Wait] = field(default_factory=list)


_ports: dict[tuple[str, int], _Port] = {}
_changing = threading.Lock()


def await_call(who: str, interface: str, port: int, timeout_s: float, caller: str | None) -> Link:
    """Listens until a device calls, and no longer. With `caller`, other addresses are turned away."""
    deadline = time.monotonic() + timeout_s
    wait = _Wait(who, caller)
    shared = _join(wait, interface, port)
    try:
        while wait.connection is None and time.monotonic() < deadline:
            time.sleep(_LOOK_INTERVAL_S)
            _take_call(shared, who)
    finally:
        with _changing:
            shared.waits.remove(wait)
            if not shared.waits:
                _ports.pop((interface, port)).listener.close()
    if wait.connection:
        return Link(who, wait.connection)
    other = wait.turned_away and f" A device at {wait.turned_away} did, but device_address is {caller}."
    raise DeviceError(
        f"{who} did not call {interface}:{port} within {timeout_s:g} s.{other} Check that it is on, "
        "that it shares a Wi-Fi network with this computer, and that the firewall lets it in."
    )


def _join(wait: _Wait, interface: str, port: int) -> _Port:
    with _changing:
        if (interface, port) not in _ports:
            _ports[interface, port] = _Port(_listen(wait.who, interface, port))
        shared = _ports[interface, port]
        for other in shared.waits:
            if None in (wait.caller, other.caller) or wait.caller == other.caller:
                raise DeviceError(
                    f"{wait.who} could be mistaken for another device that is awaited on {interface}:{port}. "
                    "If the rig has several, give each its own device_address; if not, try again shortly."
                )
        shared.waits.append(wait)
        return shared


def _take_call(shared: _Port, who: str) -> None:
    with _changing:
        try:
            connection, (address, _) = shared.listener.accept()
        except (BlockingIOError, ConnectionError):
            return
        except OSError as error:
            raise DeviceError(f"{who} could not connect: {cause_of(error)}. Check the Wi-Fi.") from error
        for wait in shared.waits:
            if wait.connection is None and wait.caller in (None, address):
                wait.connection = connection
                return
        connection.close()
        for wait in shared.waits:
            wait.turned_away = address


def _listen(who: str, interface: str, port: int) -> socket.socket:
    listener = new_socket()
    try:
        if sys.platform != "win32":
            # The connection before would hold the port for a minute. On Windows it does not, and this
            # option would share the port with another program.
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind((interface, port))
        listener.listen()
        listener.setblocking(False)
    except OSError as error:
        listener.close()
        advice = _ADVICE.get(error.errno, "Close any other program that uses the device.")
        raise DeviceError(
            f"{who} cannot be awaited on {interface}:{port} ({cause_of(error)}). {advice}"
        ) from error
    return listener
