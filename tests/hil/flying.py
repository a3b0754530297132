"""An emulated board that flies its deployed image by itself, and a station that commands it.

Its drivers wait for the test before each cycle, and its clock skips the rest of each second.
"""

import json
import os
import select
import socket
import struct
import time
from contextlib import suppress

from ground.link.dictionary import Decoder
from ground.link.station import Station
from hil.board.flash import PAGE_BYTES
from hil.build import install_directly
from hil.emulated.board import EmulatedBoard
from sim.loop import MEMORY_BYTES
from sim.scenario import Scenario

from ..bench import BOOT_GPS_S

FOR_GOOD = -1

_WATCHDOG_MS = 3000
_MOST_RESETS = 5  # of its own; on a busy machine, the watchdog may bite

DRIVERS = """
import machine, random, socket, struct
from flight.interface import Inputs
class Hardware:
    def __init__(self):
        self.test = socket.socket()
        self.test.connect(socket.getaddrinfo("127.0.0.1", machine.TEST_PORT)[0][-1])
    def sense(self, tick):
        uplink = self.test.read(struct.unpack("<H", self.test.read(2))[0])
        machine.load_faults()
        field = tuple(mean + random.getrandbits(2) for mean in (200, 0, 100))
        return Inputs(tick, field, 7, (0, 0, random.getrandbits(3)), 7, uplink=uplink)
    def act(self, outputs):
        self.test.write(struct.pack("<H", len(outputs.downlink)) + outputs.downlink)
    def rest(self):
        pass
"""

# A fault is an operation, a pattern of paths, how often it is to fail, and an error number.
_MACHINE = """
import builtins, io, json, re, select
_open, _faults, _text = open, [], ""
def load_faults():
    global _faults, _text
    with _open("../faults") as file:
        text = file.read()
    if text != _text:
        _faults, _text = json.loads(text)[1], text
load_faults()
def _meet(operation, path):
    for fault in _faults:
        if fault[0] in (operation, "any") and fault[2] and re.match(fault[1] + "$", path):
            fault[2] -= 1
            _open("../met", "w").close()
            raise OSError(fault[3])
def _failing(operation, function, path=None):
    def call(*arguments):
        _meet(operation, path or arguments[0])
        return function(*arguments)
    return call
class _File(io.IOBase):
    def __init__(self, path, mode="r"):
        self.file, self.path = _open(path, mode), path
    def __getattr__(self, name):
        return _failing(name.replace("readinto", "read"), getattr(self.file, name), self.path)
    def __enter__(self):
        return self
    def __exit__(self, *_):
        self.file.close()
        _meet("close", self.path)
    def __iter__(self):
        return self.file
builtins.open = _failing("open", _File)
open = _open
class _Os:
    def __getattr__(self, name):
        return _failing(name, getattr(_os, name))
class _Time:
    now_ms = 0
    ticks_us, ticks_add, ticks_diff = _time.ticks_us, _time.ticks_add, _time.ticks_diff
    def ticks_ms():
        return _Time.now_ms
class _Select:
    POLLIN = select.POLLIN
    class poll:
        def __init__(self):
            self.real = select.poll()
            self.register = self.real.register
        def poll(self, wait_ms):
            ready = self.real.poll(0)
            _Time.now_ms += 1 if ready else wait_ms
            return ready
sys.modules.update(os=_Os(), time=_Time, select=_Select)
_WDT = WDT
def WDT(timeout):
    return _WDT(WATCHDOG_MS)
"""


def page_path(copy, page=0):
    page += copy * MEMORY_BYTES // PAGE_BYTES
    return f"ideasat/store/{page // 32}/{page}"


class Flying:
    """`files` is the board's folder `ideasat`. `boots` counts the starts that reached a cycle."""

    comeback_s = 30.0

    def __init__(self, folder, more_machine=""):
        self._server = socket.create_server(("127.0.0.1", 0))
        given = f"TEST_PORT, WATCHDOG_MS = {self._server.getsockname()[1]}, {_WATCHDOG_MS}\n"
        self.board = EmulatedBoard(more_machine=given + _MACHINE + more_machine)
        self.files = self.board.flash / "ideasat"
        self.scenario, self.drivers = Scenario(), folder / "drivers.py"
        self.drivers.write_text(DRIVERS)
        install_directly(self.board.flash, self.scenario, drivers=self.drivers)
        self._console = os.open(self.board.port, os.O_RDWR | os.O_NOCTTY | os.O_NONBLOCK)
        self._radio, self._is_on, self._fault_count = None, False, 0
        self.t_s = self.boots = self._resets = 0
        self.uplink = self.said = b""
        self.packets, self.radiated, self.heard = [], [], []
        self.fail()
        self.take_keys("a")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.power_off()
        os.close(self._console)
        self.board.__exit__()
        self._server.close()

    def take_keys(self, slot):
        settings = json.loads((self.files / slot / "settings.json").read_text())
        self.keys = [bytes.fromhex(settings[name]) for name in ("key", "spare_key")]
        self.new_station()

    def new_station(self, *keys):
        """Take one that knows nothing but the keys and the time."""
        key, spare_key = keys or self.keys
        self.station = Station(self.scenario.link, key, None, spare_key, BOOT_GPS_S)

    def fail(self, *faults):
        """These replace any earlier faults from the next cycle, and count afresh at each boot."""
        self._fault_count += 1
        (self.board.flash.parent / "met").unlink(missing_ok=True)
        new = self.board.flash.parent / "faults.new"
        new.write_text(json.dumps([self._fault_count, faults]))
        new.rename(new.with_suffix(""))

    @property
    def has_met_fault(self):
        return (self.board.flash.parent / "met").exists()

    def flip(self, path, bit):
        """Flip a bit of a file, counting round from its start."""
        with open(self.board.flash / path, "r+b") as file:
            data = file.read() or b"\0"  # a page that was cut short is blank
            file.seek(at := bit // 8 % len(data))
            file.write(bytes([data[at] ^ 1 << bit % 8]))

    def type(self, noise):
        with suppress(BlockingIOError):
            os.write(self._console, noise)

    def power_on(self):
        if not self._is_on:
            self.board.power_on()
        self._is_on = True

    def power_off(self):
        self.board.power_off()
        self._hang_up()
        while select.select([self._server], [], [], 0)[0]:  # a start that was cut short
            self._server.accept()[0].close()
        self._is_on = False

    def cut_power_in_a_cycle(self, after_s):
        with suppress(OSError):
            self._connected().sendall(struct.pack("<H", len(self.uplink)) + self.uplink)
        time.sleep(after_s)
        self.board.reset()
        self.power_off()

    def run(self, seconds, downlink=b""):
        """Fly with the station in view. It also hears `downlink`, in the first second."""
        for _ in range(seconds):
            self.t_s += 1
            sent = self._cycle()
            cltus = self.station.exchange(self.t_s, downlink + sent)
            self.uplink, downlink = b"".join(cltus), b""
            self.radiated += cltus
            self.heard += [sent] if sent else []
            self.packets += self.station.take()[1]

    def obeys(self, within_s=60):
        """An operator sends a command again if a reboot has left it uncertain."""
        command = self.station.send("no_op")
        for _ in range(within_s):
            self.run(1)
            if command.status == "done":
                return True
            if command.status == "uncertain":
                command = self.station.send("no_op")
        return False

    def received(self):
        return Decoder().decode(sorted(set(self.packets), key=lambda packet: packet[12:16]))

    def events(self, *names):
        """Return (name, detail) for each event with one of these names that has come down."""
        found = Decoder().events(self.received()["event"])
        return [(event.name, event.detail) for event in found if event.name in names]

    def computer(self):
        """Return the fields of a fresh `computer` packet."""
        self.packets, earlier = [], self.packets
        self.station.send("send_housekeeping")
        assert self.obeys()
        columns = Decoder().decode(self.packets)["computer"]
        self.packets += earlier
        return {name: column[columns["gps_s"].argmax()] for name, column in columns.items()}

    def _cycle(self):
        radio, uplink, self.uplink = self._connected(), self.uplink, b""
        self._read_console()
        try:
            radio.sendall(struct.pack("<H", len(uplink)) + uplink)
            with radio.makefile("rb") as reply:
                return reply.read(struct.unpack("<H", reply.read(2))[0])
        except (OSError, struct.error):
            self._hang_up()
            self._resets += 1
            assert self._resets <= _MOST_RESETS, f"it does not fly for long. It said: {self.said}"
            return b""

    def _connected(self):
        self.power_on()
        deadline_s = time.monotonic() + self.comeback_s
        while self._radio is None:
            self._read_console()
            assert time.monotonic() < deadline_s, f"it does not fly. It said: {self.said}"
            if select.select([self._server], [], [], 0.05)[0]:
                self._radio = self._server.accept()[0]
                self._radio.settimeout(self.comeback_s)
                self.boots += 1
        return self._radio

    def _hang_up(self):
        if self._radio is not None:
            self._radio.close()
        self._radio = None

    def _read_console(self):
        with suppress(BlockingIOError):
            self.said = (self.said + os.read(self._console, 1 << 16))[-2000:]
