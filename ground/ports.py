"""Where the bridge and Yamcs meet."""

from sim.errors import BadInputError

LOOPBACK = "127.0.0.1"
TM_PORT = 10015
TC_PORT = 10025
HTTP_PORT = 8090

_HIGHEST_PORT = 65535


def check_ports(**ports: int) -> None:
    """Raise BadInputError unless the ports, named as their options are, are real and differ."""
    taken: dict[int, str] = {}
    for name, port in ports.items():
        option = "--" + name.replace("_", "-")
        if not 0 < port <= _HIGHEST_PORT:
            raise BadInputError(f"{option}: {port} must be from 1 to {_HIGHEST_PORT}")
        if port in taken:
            raise BadInputError(f"{taken[port]} and {option} are both {port}; give each its own")
        taken[port] = option
