"""Work one pass from Yamcs, as an operator would, and write down what was seen.

    python -m tests.interop.operate FOLDER SETTING...

Run it only in a network namespace with nothing but loopback, since Yamcs listens on every address.
FOLDER holds the exported configuration. Between `ideasat bridge` and Yamcs stands a relay, which
keeps a copy of all that passes and loses one uplink frame.
"""

import json
import selectors
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

from yamcs.client import YamcsClient, YamcsError

from ground.ports import HTTP_PORT, LOOPBACK, TC_PORT, TM_PORT
from tests.ground.command import IDEASAT

RELAY_TM_PORT, BRIDGE_TC_PORT = 20015, 20025
LOST_FRAME = 2  # by its COP-1 number
FRAME_NUMBER_AT = 6  # in a CLTU
PATIENCE_S = 60

# Name, arguments for Yamcs, and arguments for our own encoder where those differ.
SENT = [
    ("no_op", {}, None),
    ("parameter_set", {"parameter": 30, "element": 0, "value": 0.75}, None),
    ("parameter_set", {"parameter": 30, "element": 0, "value": 1.25}, None),
    ("parameter_get", {"parameter": 30}, None),
    ("set_pointing_law", {"law": "cross-product"}, None),
    (
        "queue_add",
        {"number": 7, "gps_s": 4_000_000_000, "command_length": 3, "command": b"\x04\x00\x09"},
        {"number": 7, "gps_s": 4_000_000_000, "command": b"\x04\x00\x09"},
    ),
    ("queue_list", {}, None),
    ("open_sail", {}, None),
    ("diagnose", {"level": 2}, None),
]
REFUSED = [
    ("set_housekeeping", {"period_s": 601}),
    ("set_pointing_law", {"law": "guess"}),
    ("parameter_set", {"parameter": 30, "element": 0, "value": 2e9}),
    ("playback_missed", {"first_serial": 0, "bitmap_length": 65, "bitmap": bytes(65)}),
]


class Relay(threading.Thread):
    def __init__(self):
        super().__init__(daemon=True)
        self.frames, self.cltus = [], []
        self._lost = False
        self._selector = selectors.DefaultSelector()
        for port, handle in ((RELAY_TM_PORT, self._down), (TC_PORT, self._up)):
            udp = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
            udp.bind((LOOPBACK, port))
            self._selector.register(udp, selectors.EVENT_READ, handle)

    def run(self):
        while True:
            for key, _ in self._selector.select():
                key.data(key.fileobj, key.fileobj.recv(4096))

    def _down(self, udp, frame):
        self.frames.append(frame)
        udp.sendto(frame, (LOOPBACK, TM_PORT))

    def _up(self, udp, cltu):
        self.cltus.append(cltu)
        if cltu[FRAME_NUMBER_AT] == LOST_FRAME and not self._lost:
            self._lost = True
        else:
            udp.sendto(cltu, (LOOPBACK, BRIDGE_TC_PORT))


def wait_for(what, condition):
    deadline_s = time.monotonic() + PATIENCE_S
    while not condition():
        if time.monotonic() > deadline_s:
            raise TimeoutError(f"waited {PATIENCE_S} s for {what}")
        time.sleep(0.1)


@contextmanager
def running(command, log):
    with log.open("w") as out, subprocess.Popen(command, stdout=out, stderr=out) as process:
        try:
            yield process
        finally:
            process.kill()


def is_up(client, server):
    assert server.poll() is None, "Yamcs stopped"
    try:
        return [instance.state for instance in client.list_instances()] == ["RUNNING"]
    except YamcsError:
        return False


def plain(data):
    """Return what Yamcs made of one packet."""
    return {
        value.name.split("/")[-1]: {
            "value": value.eng_value,
            "time": value.generation_time.timestamp(),
            "alarm": value.monitoring_result,
        }
        for value in data.parameters
    }


def try_out(processor, name, arguments):
    """Return the bytes that Yamcs makes of a command, or None if it refuses the arguments."""
    try:
        return processor.issue_command(f"/ideasat/{name}", arguments, dry_run=True).binary.hex()
    except YamcsError:
        return None


def operate(folder, settings, stack):
    routes = Path("/proc/net/route").read_text().splitlines()[1:]
    assert not routes, "this is no loopback-only namespace"
    server = stack.enter_context(running([folder / "start.sh"], folder / "yamcs.log"))
    client = YamcsClient(f"{LOOPBACK}:{HTTP_PORT}")
    wait_for("Yamcs to start", lambda: is_up(client, server))
    mdb, processor = client.get_mdb("ideasat"), client.get_processor("ideasat", "realtime")
    parameters = {p.name: p for p in mdb.list_parameters() if p.data_source == "TELEMETERED"}
    names = [parameter.qualified_name for parameter in parameters.values()]
    shown = []
    subscription = processor.create_parameter_subscription(names, lambda d: shown.append(plain(d)))
    stack.callback(subscription.cancel)

    def values(name):
        return [packet[name]["value"] for packet in list(shown) if name in packet]

    relay = Relay()
    relay.start()
    command = [IDEASAT, "bridge", "one-face", "--speed", "5"]
    command += ["--tm-port", str(RELAY_TM_PORT), "--tc-port", str(BRIDGE_TC_PORT)]
    command += [word for setting in settings for word in ("--set", setting)]
    bridge = stack.enter_context(running(command, folder / "bridge.log"))
    uplink = client.get_link("ideasat", "uplink.vc0")
    wait_for("COP-1 to start", lambda: uplink.get_cop1_status().state == "ACTIVE")
    wait_for("the pass to begin", lambda: "pass_began" in values("event_event"))
    wait_for("the state before any command", lambda: values("housekeeping_health"))

    for name, arguments, _ in SENT:
        processor.issue_command(f"/ideasat/{name}", arguments)
    wait_for("every report", lambda: len(values("command_report_stage")) >= 2 * len(SENT))
    wait_for("COP-1 to finish", lambda: uplink.get_cop1_status().nn_r == len(SENT))
    # Long enough for a command that would run twice to show itself, and for playback to end.
    links = len(values("link_frames_accepted"))
    wait_for("more telemetry", lambda: len(values("link_frames_accepted")) >= links + 5)
    wait_for("playback to end", lambda: values("housekeeping_backlog")[-1] < 5)
    bridge.send_signal(signal.SIGINT)
    bridge.wait(PATIENCE_S)
    downlink = client.get_link("ideasat", "downlink")
    wait_for("Yamcs to take every frame", lambda: downlink.get_info().in_count >= len(relay.frames))
    time.sleep(1.0)  # for the last of them to reach the archive and the subscription

    archive = client.get_archive("ideasat")
    return {
        "shown": shown,
        "replayed": [plain(data) for data in archive.stream_parameter_values(names)],
        "downlink": downlink.get_info().extra,
        "events": [event.message for event in archive.list_events()],
        "archived": [packet.binary.hex() for packet in archive.list_packets(page_size=1000)],
        "frames": [frame.hex() for frame in relay.frames],
        "frame_numbers": [cltu[FRAME_NUMBER_AT] for cltu in relay.cltus],
        "history": [
            {"binary": entry.binary.hex(), "count": entry.attributes["ccsds-seqcount"]}
            for entry in sorted(archive.list_command_history(), key=lambda e: e.sequence_number)
        ],
        "sent": [(name, ours or arguments) for name, arguments, ours in SENT],
        "refused": [try_out(processor, *command) for command in REFUSED],
        "extremes": [
            try_out(processor, name, arguments)
            for name, arguments in json.loads((folder / "extremes.json").read_text())
        ],
        "critical": [
            command.name
            for command in mdb.list_commands()
            if command.significance and command.significance.consequence_level == "CRITICAL"
        ],
        "units": {name: parameter.units for name, parameter in parameters.items()},
    }


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.default_int_handler)  # or the bridge may inherit its ban
    folder = Path(sys.argv[1])
    with ExitStack() as stack:
        seen = operate(folder, sys.argv[2:], stack)
    (folder / "seen.json").write_text(json.dumps(seen, default=bytes.hex))
