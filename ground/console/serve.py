"""Serve a console over HTTP."""

import ipaddress
import socket
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import uvicorn

from sim.errors import BadInputError, within

from ..ports import HIGHEST_PORT, LOOPBACK
from .access import lasting_token
from .api import application
from .guard import Guard
from .session import Console

_LOOPBACK_NAMES = (LOOPBACK, "localhost", "[::1]")
_MOST_CONNECTIONS = 200


@dataclass(frozen=True)
class Served:
    url: str
    token: str | None

    @property
    def start_url(self) -> str:
        """The token goes after the #, which a browser never sends and no log keeps."""
        return f"{self.url}/#token={self.token}" if self.token else f"{self.url}/"


def listen(host: str, port: int) -> socket.socket:
    """Take the port first, so that one in use is found before any slow work. 0 is any free one."""
    within("--port", port, 0, HIGHEST_PORT)
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family)
    except (OSError, TypeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise BadInputError(
            f"cannot listen on {host} port {port}: {reason}; choose another --port"
        ) from None


def is_private(listener: socket.socket) -> bool:
    return ipaddress.ip_address(listener.getsockname()[0]).is_loopback


@contextmanager
def serving(
    console: Console, listener: socket.socket, more_hosts: Sequence[str] = ()
) -> Iterator[Served]:
    """Serve in a thread for as long as the block lasts."""
    address, port = listener.getsockname()[:2]
    if ipaddress.ip_address(address).is_unspecified:
        address = "::1" if ":" in address else LOOPBACK
    own = f"[{address}]" if ":" in address else address
    token = None if console.desk is None else lasting_token(port)
    guard = Guard(application(console), (own, *_LOOPBACK_NAMES, *more_hosts), token)
    settings = uvicorn.Config(
        guard,
        log_level="error",
        ws="none",
        lifespan="off",
        proxy_headers=False,
        server_header=False,
        limit_concurrency=_MOST_CONNECTIONS,
        timeout_graceful_shutdown=1,
    )
    server = uvicorn.Server(settings)
    thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
    thread.start()
    try:
        while thread.is_alive() and not server.started:
            time.sleep(0.01)
        yield Served(f"http://{own}:{port}", token)
    finally:
        server.should_exit = True
        thread.join()
