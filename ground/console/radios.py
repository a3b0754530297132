"""Ground hardware, each kind behind the same three methods. A new radio is one new driver.

A driver is a class that takes the URL. Add it to `DRIVERS`; or from another package, declare it as
an entry point in the group `ideasat.radios`, under its URL's scheme.
"""

import socket
from collections.abc import Callable
from importlib.metadata import entry_points
from typing import Protocol
from urllib.parse import parse_qs, urlsplit

from sim.devices.radio import Signal
from sim.errors import BadInputError

from ..ports import HIGHEST_PORT, LOOPBACK

_MOST_BYTES = 1 << 16  # in one call, of which there are 20 a second
_PATIENCE_S = 3.0


class Radio(Protocol):
    """Any method may raise OSError. The console then says so, and opens the radio again."""

    def receive(self) -> Signal:
        """Return at once what has come since the last call: bytes, or an int8 a soft symbol."""

    def send(self, cltu: bytes) -> None: ...

    def close(self) -> None: ...


class SerialRadio:
    """A modem on a port, as /dev/ttyUSB0 or COM4; `PORT@BAUD` for other than 115,200."""

    def __init__(self, url: str) -> None:
        from hil.errors import BoardError
        from hil.port import open_port

        port, _, baud = url.partition("@")
        if baud and not (baud.isdecimal() and 0 < int(baud) < 10**8):
            raise BadInputError(f"--link: write {url!r} like /dev/ttyUSB0@57600")
        try:
            self._port = open_port(port)
        except BoardError as error:
            raise OSError(str(error)) from None
        try:
            self._port.baudrate = int(baud or self._port.baudrate)
        except Exception as error:  # what it is depends on the system
            self._port.close()
            raise OSError(f"it does not take {baud} baud: {error}") from None

    def receive(self) -> bytes:
        received = bytearray()
        while len(received) < _MOST_BYTES and (more := self._port.read(4096)):
            received += more
            if len(more) < 4096:
                break
        return bytes(received)

    def send(self, cltu: bytes) -> None:
        self._port.write(cltu)

    def close(self) -> None:
        self._port.close()


class TcpRadio:
    """A modem that listens at tcp://HOST:PORT, and carries both streams on one connection."""

    def __init__(self, url: str) -> None:
        self._socket = socket.create_connection(_address(url), _PATIENCE_S)
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)

    def receive(self) -> bytes:
        self._socket.setblocking(False)
        try:
            received = self._socket.recv(_MOST_BYTES)
        except BlockingIOError:
            return b""
        if not received:
            raise OSError("it closed the connection")
        return received

    def send(self, cltu: bytes) -> None:
        self._socket.settimeout(_PATIENCE_S)
        self._socket.sendall(cltu)

    def close(self) -> None:
        self._socket.close()


class UdpRadio:
    """udp://HOST:PORT?listen=PORT sends a CLTU a datagram there, and hears only that host.

    It listens on loopback if the host is there, and otherwise on the address that reaches it.
    """

    def __init__(self, url: str) -> None:
        host, port = _address(url)
        listen = parse_qs(urlsplit(url).query).get("listen", [""])[0]
        if not (listen.isdecimal() and 0 < int(listen) <= HIGHEST_PORT):
            raise BadInputError(f"--link: write {url!r} like udp://{LOOPBACK}:10025?listen=10015")
        self._peer = (socket.gethostbyname(host), port)
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
            probe.connect(self._peer)  # which sends nothing
            own_address = probe.getsockname()[0]
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        try:
            self._socket.bind((own_address, int(listen)))
        except OSError:
            self._socket.close()
            raise
        self._socket.setblocking(False)

    def receive(self) -> bytes:
        received = bytearray()
        for _ in range(_MOST_BYTES // 64):
            try:
                datagram, (host, _) = self._socket.recvfrom(65535)
            except (BlockingIOError, ConnectionResetError):  # Windows' word that nobody listens
                break
            received += datagram if host == self._peer[0] and len(received) < _MOST_BYTES else b""
        return bytes(received)

    def send(self, cltu: bytes) -> None:
        self._socket.sendto(cltu, self._peer)

    def close(self) -> None:
        self._socket.close()


DRIVERS: dict[str, Callable[[str], Radio]] = {
    "": SerialRadio,
    "rfc2217": SerialRadio,
    "tcp": TcpRadio,
    "udp": UdpRadio,
}


def open_radio(url: str) -> Radio:
    scheme = url.partition("://")[0].lower() if "://" in url else ""
    others = {entry.name: entry for entry in entry_points(group="ideasat.radios")}
    if scheme not in DRIVERS and scheme not in others:
        known = ", ".join(f"{name}://" for name in (*DRIVERS, *others) if name)
        raise BadInputError(f"--link: no driver for {scheme}://; give a serial port, or {known}")
    try:
        driver = DRIVERS[scheme] if scheme in DRIVERS else others[scheme].load()
    except (ImportError, AttributeError) as error:
        raise BadInputError(f"--link: the driver for {scheme}:// does not load: {error}") from None
    return driver(url)


def _address(url: str) -> tuple[str, int]:
    try:
        parts = urlsplit(url)
        if parts.hostname and parts.port and parts.hostname.encode("idna"):
            return parts.hostname, parts.port
    except ValueError:
        pass
    raise BadInputError(f"--link: {url!r} needs a host and a port, as in tcp://{LOOPBACK}:5000")
