"""A client of the console, for procedures. It is the same whatever is at the link's far end."""

import json
import os
import time
import urllib.request
from collections.abc import Callable, Mapping
from datetime import datetime
from http.client import HTTPException
from typing import Any
from urllib.error import HTTPError
from urllib.parse import urlencode, urlsplit

from sim.errors import BadInputError

from .console.access import read_token
from .ports import CONSOLE_PORT, LOOPBACK

DEFAULT_URL = f"http://{LOOPBACK}:{CONSOLE_PORT}"
ENDED = ("done", "failed", "cancelled", "scheduled")

_POLL_S = 0.1
_REQUEST_S = 30.0
_MOST_TRIES = 20  # while the console asks for a slower pace

Moment = datetime | str | int | None


class ConsoleError(BadInputError):
    """The console refused a request, or cannot be reached."""

    def __init__(self, message: str, status: int | None = None) -> None:
        super().__init__(message)
        self.status = status


class CommandError(Exception):
    """A command failed on board, or was cancelled. `command` is the console's record of it."""

    def __init__(self, command: dict[str, Any]) -> None:
        super().__init__(f"{command['name']} {command['status']}: {command['reason']}".strip(": "))
        self.command = command


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    def redirect_request(self, *_: Any, **__: Any) -> None:
        return None  # the token must go nowhere else


class Client:
    """The URL may be the one that the console printed, token and all.

    Otherwise the token is IDEASAT_TOKEN's, or for a console on this machine, that in its file.
    Timeouts are in seconds of the wall clock.
    """

    def __init__(self, url: str | None = None, token: str | None = None) -> None:
        url = url or os.environ.get("IDEASAT_URL") or DEFAULT_URL
        try:
            parts = urlsplit(url)
            port = parts.port or 80
        except ValueError:
            parts = urlsplit("")
        if parts.scheme not in ("http", "https") or not parts.hostname:
            raise ConsoleError(f"write the console's address like {DEFAULT_URL}")
        self.url = f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}"
        token = token or parts.fragment.partition("token=")[2] or os.environ.get("IDEASAT_TOKEN")
        is_here = parts.hostname in (LOOPBACK, "localhost", "::1")
        self._token = (token or "").strip() or (read_token(port) if is_here else None)
        if self._token and not (self._token.isascii() and self._token.isalnum()):
            raise ConsoleError("the token must be only letters and digits; copy it again")
        self._opener = urllib.request.build_opener(urllib.request.ProxyHandler({}), _NoRedirects())

    def send(
        self,
        name: str,
        args: Mapping[str, Any] | None = None,
        /,
        *,
        at: Moment = None,
        confirm: bool = False,
        expedited: bool = False,
        timeout_s: float | None = 600.0,
        **arguments: Any,
    ) -> dict[str, Any]:
        """Send a command, and wait until it is done or, with `at`, scheduled on board.

        Raise CommandError if it fails. On TimeoutError it still waits in the console's queue. With
        no timeout, return as soon as it is queued. `args` is for an argument that is named like
        one of these options.
        """
        arguments = {**(args or {}), **arguments}
        order = {"name": name, "args": {key: _plain(value) for key, value in arguments.items()}}
        options = {"at": _plain(at), "confirm": confirm, "expedited": expedited}
        command: dict[str, Any] = self.request("POST", "commands", order | options)
        return command if timeout_s is None else self.wait_for(command["number"], timeout_s)

    def wait_for(self, number: int, timeout_s: float = 600.0) -> dict[str, Any]:
        deadline_s = time.monotonic() + timeout_s
        while (command := self.request("GET", f"commands/{number}"))["status"] not in ENDED:
            if time.monotonic() > deadline_s:
                raise TimeoutError(f"{command['name']} is still {command['status']}")
            time.sleep(_POLL_S)
        if command["status"] in ("failed", "cancelled"):
            raise CommandError(command)
        return dict(command)

    def latest(self, field: str) -> Any:
        """Return a field's latest value, however old; or None if none has come down."""
        packet, name = self._find(field)
        found = self.request("GET", "telemetry/latest")["packets"].get(packet)
        return found and found["values"][name]

    def wait_until(
        self, field: str, wanted: Any | Callable[[Any], bool], timeout_s: float = 600.0
    ) -> Any:
        """Wait for a value that is not stale and equals `wanted`, or passes it; return it."""
        (packet, name), deadline_s = self._find(field), time.monotonic() + timeout_s
        while True:
            found = self.request("GET", "telemetry/latest")["packets"].get(packet)
            value = found and found["values"][name]
            if (
                found
                and not found["stale"]
                and value is not None
                and (wanted(value) if callable(wanted) else value == wanted)
            ):
                return value
            if time.monotonic() > deadline_s:
                seen = f"{value!r}, {found['age_s']} s old" if found else "unknown"
                raise TimeoutError(f"{field} is still {seen}")
            time.sleep(_POLL_S)

    def history(self, field: str, start: Moment = None, end: Moment = None) -> tuple[Any, Any]:
        """Return arrays of GPS seconds and of values, a row a sample. "-3600" is an hour ago."""
        import numpy as np

        span = {key: _plain(v) for key, v in (("from", start), ("to", end)) if v is not None}
        found = self.request("GET", f"telemetry/history?{urlencode({'field': field, **span})}")
        values = np.array(found["values"], dtype=str if found["labels"] else float)
        shape = (-1, len(found["parts"])) if found["parts"] else (-1,)
        return np.array(found["gps_s"], dtype=np.int64), values.reshape(shape)

    def request(self, method: str, route: str, body: Any = None) -> Any:
        """Call any route under /api/, and return its JSON."""
        headers = {"Content-Type": "application/json"}
        if self._token:
            headers["Authorization"] = f"Bearer {self._token}"
        data = None if body is None else json.dumps(body).encode()
        request = urllib.request.Request(f"{self.url}/api/{route}", data, headers, method=method)
        for tries_left in range(_MOST_TRIES, -1, -1):
            try:
                with self._opener.open(request, timeout=_REQUEST_S) as response:
                    return json.load(response)
            except HTTPError as error:
                if error.code != 429 or not tries_left:
                    raise ConsoleError(_words(error), error.code) from None
            except (OSError, ValueError, HTTPException) as error:
                # It is not tried again, since a command may have got through.
                reason = getattr(error, "reason", error)
                raise ConsoleError(
                    f"no console answers at {self.url} ({reason}); start one with "
                    "`ideasat console --sim mission`, or give its address"
                ) from None
            time.sleep(2.0 * _POLL_S)

    def _find(self, field: str) -> tuple[str, str]:
        query = urlencode({"field": field, "to": 0})  # no samples, but the field's whole name
        packet, _, name = self.request("GET", f"telemetry/history?{query}")["field"].partition(".")
        return packet, name


def _plain(value: Any) -> Any:
    if isinstance(value, datetime):
        return value.isoformat()
    if hasattr(value, "item"):  # one of numpy's, as `history` gives
        return value.item()
    return value.hex() if isinstance(value, bytes) else value


def _words(error: HTTPError) -> str:
    try:
        words = str(json.load(error)["error"])
    except (ValueError, KeyError, TypeError):
        words = f"{error.url} answered {error.code}; is that an ideasat console?"
    return "".join(letter for letter in words if letter.isprintable() or letter == "\n")
