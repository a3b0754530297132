"""The usual network ports of the console, the bridge and Yamcs."""

from sim.errors import BadInputError, within

LOOPBACK = "127.0.0.1"
CONSOLE_PORT = 8080
TM_PORT = 10015
TC_PORT = 10025
HTTP_PORT = 8090  # of Yamcs
HIGHEST_PORT = 65535


def check_ports(**ports: int) -> None:
    """Raise BadInputError unless the ports, named as their options are, are real and differ."""
    taken: dict[int, str] = {}
    for name, port in ports.items():
        option = "--" + name.replace("_", "-")
        within(option, port, 1, HIGHEST_PORT)
        if port in taken:
            raise BadInputError(f"{taken[port]} and {option} are both {port}; give each its own")
        taken[port] = option
