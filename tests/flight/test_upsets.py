"""Snapshots, and single flipped bits on one lane: in the memory and in the live state."""

import functools
import io
import signal
import struct
from array import array

import numpy as np
import pytest

from flight.ccsds import tc_frames
from flight.interface import CHARGER_CUT, SAIL_RELEASE, SNAPSHOT_HEADER, Ram
from flight.redundancy import snapshot
from flight.storage.memory_map import SMALLEST_BYTES
from flight.storage.records import Region
from flight.storage.state import State
from flight.tmr.memory import SCRUB_BYTES, SCRUB_PERIOD_S, VotedMemory
from flight.tmr.values import Tmr
from ground.link.commands import command_packet, encode_command
from ground.link.uplink import Transmitter
from missions.idea.onboard.sail import Sail
from sim.design import simulation_key
from sim.faults.upsets import flip_state
from sim.loop import fly, onboard_computer
from sim.recording import MAGIC, read_inputs
from sim.scenario import load_scenario

from ..bench import ALL_CODES, Bench
from ..flying import IN_SUNLIGHT, ON_TARGET
from .rigs import IDEA, SILENT, Fragile, actuators, app

# Each is a scenario, and the commands that it gets from second 100.
_QUEUED = [
    ("queue_add", {"number": 1, "gps_s": "+600", "command": "5a00"}),  # arm the sail
    ("queue_add", {"number": 2, "gps_s": "+601", "command": "5c"}),  # and open it
]
SITUATIONS = {
    "detumble": (("detumble",), []),
    "checkout": (("one-face", *ON_TARGET), [("enter_checkout", {})]),
    "observe": (("one-face", *ON_TARGET, IN_SUNLIGHT), []),
    "mid-pass": (
        ("one-face", *ON_TARGET, IN_SUNLIGHT, *ALL_CODES),
        [("playback_span", {"from_gps_s": "+0", "to_gps_s": "+99"})] * 6
        + [("playback_missed", {"first_serial": 0, "bitmap": "ff" * 60})] * 4,
    ),
    "safe": (("one-face", *ON_TARGET), [("enter_safe", {})]),
    "deorbit": (("deorbit",), [*_QUEUED, ("arm", {"action": "shutdown"})]),
    "shutdown": (("deorbit",), [("arm", {"action": "shutdown"}), ("shut_down", {})]),
}
AFTER_S = 24


class Moment:
    """A computer in mid-flight, to go back to, with the inputs that came next."""

    def __init__(self, name, precision):
        (scenario, *settings), self._commands = SITUATIONS[name]
        settings += [f"computer.precision={precision}", "duration_h=0.045"]
        self.scenario = load_scenario(scenario, settings)
        self.memory = Fragile()
        self.computer = onboard_computer(self.scenario, self.memory)
        key = simulation_key(self.scenario)
        self._sender = Transmitter(0x1DE, key, self.scenario.link.uplink_randomiser)
        self._t_s, self._at_s = 0, 100 + (11 if name in ("mid-pass", "checkout") else 27)
        self.outputs = []
        recorded = b"".join(stretch.inputs for stretch in fly(self.scenario, self))
        self.inputs = list(read_inputs(io.BytesIO(MAGIC + recorded)))[self._at_s :][:AFTER_S]

    def cltu(self, name, arguments):
        data = encode_command(name, arguments, epoch_gps_s=self.computer.core.parameters.boot_gps_s)
        return self._sender.cltu(tc_frames.EXPEDITED, 0, command_packet(0, data))

    def step(self, inputs):
        if self._t_s == self._at_s:
            self.state, self.image = self.computer.snapshot(), self.memory.image()
        if 0 <= self._t_s - 100 < len(self._commands):
            inputs.uplink = self.cltu(*self._commands[self._t_s - 100])
        outputs = self.computer.step(inputs)
        if 0 <= self._t_s - self._at_s < AFTER_S:
            self.outputs.append(vars(outputs))
        self._t_s += 1
        return outputs

    def again(self):
        self.memory.load(self.image)
        self.computer.restore(self.state)
        return self.computer


moment_of = functools.cache(Moment)


@pytest.mark.parametrize("precision", ["double", "single"])
@pytest.mark.parametrize("name", SITUATIONS)
def test_a_snapshot_restores_exactly_and_the_copy_behaves_as_the_original(name, precision):
    moment, memory = moment_of(name, precision), Fragile()
    copy = onboard_computer(moment.scenario, memory)
    memory.load(moment.image)
    copy.restore(moment.state)
    assert copy.snapshot() == moment.state
    assert copy.core.state.mode == ("observe" if name == "mid-pass" else name)
    assert bool(copy.core.recorder.requests) == (name == "mid-pass")
    assert [vars(copy.step(inputs)) for inputs in moment.inputs] == moment.outputs


def test_the_uplink_key_is_not_in_a_snapshot():
    moment = moment_of("mid-pass", "double")
    key = simulation_key(moment.scenario)
    for pad in (0, 0x36, 0x5C):
        assert bytes(byte ^ pad for byte in key[-8:]) not in moment.state


def test_a_snapshot_keeps_each_kind_of_value_and_what_is_shared():
    shared = [1.5, -0.0]
    values = [0, -32769, 2**63, -(2**63), -(3**99), None, True, "", b"\0", bytearray(b"a")]
    values += [array("f", [0.5]), {3, 1}, {"b": (), "a": (1, 2.0)}, shared, shared]
    original, copy = Region(None, 0, values), Region(None, 0, 0)
    snapshot.restore(copy, [], "", b"".join(snapshot.pieces(original, [], "")))
    assert copy.size == values
    assert list(map(type, copy.size)) == list(map(type, values))
    assert copy.size[-1] is copy.size[-2]


class EndlessError(BaseException):
    pass


@pytest.fixture
def watchdog():
    def bark(*_):
        raise EndlessError

    before = signal.signal(signal.SIGVTALRM, bark)
    yield lambda: signal.setitimer(signal.ITIMER_VIRTUAL, 3.0)
    signal.setitimer(signal.ITIMER_VIRTUAL, 0)
    signal.signal(signal.SIGVTALRM, before)


def assert_harmless(moment, computer, is_shut_down):
    """Fly on from an upset: the outputs stay sound, and a reboot and then a command are obeyed."""
    saved = computer.core.storage.record("queue").load()
    for second, inputs in enumerate(moment.inputs):
        if second in (10, 23):
            moment._sender.counter += 100
            inputs.uplink = moment.cltu("reboot" if second == 10 else "enter_safe", {})
        try:
            outputs = computer.step(inputs)
        finally:
            inputs.uplink = b""
        if is_shut_down:
            assert actuators(outputs) == SILENT
            continue
        assert all(type(drive) is int and abs(drive) <= 1023 for drive in outputs.drive)
        assert type(outputs.pulse_ms) is type(outputs.switches) is int
        assert 0 <= outputs.pulse_ms <= 1000
        assert 0 <= outputs.switches < 2048
        assert not outputs.switches & (SAIL_RELEASE | CHARGER_CUT)
    if not is_shut_down:
        assert computer.core.state.boots > 1
        assert computer.core.state.held_safe
        assert outputs.downlink
        assert computer.core.storage.record("queue").load() == saved
        assert computer.core.state.retired == (moment.scenario.name == "deorbit")
    assert computer.core.storage.is_shut_down() == is_shut_down


@pytest.mark.parametrize(
    ("flips", "precision"),
    [
        (70, "double"),
        pytest.param(300, "double", marks=pytest.mark.long),
        pytest.param(60, "single", marks=pytest.mark.long),
    ],
)
@pytest.mark.parametrize("name", SITUATIONS)
def test_no_flip_in_the_live_state_of_one_lane_does_lasting_harm(name, flips, precision, watchdog):
    moment, random = moment_of(name, precision), np.random.default_rng([flips, len(name)])
    for _ in range(flips):
        watchdog()
        computer = moment.again()
        flip_state(computer, random)
        assert_harmless(moment, computer, name == "shutdown")


@pytest.mark.parametrize(
    ("name", "path", "value"),
    [
        ("checkout", "control.coil_test._steps", 4096),
        ("checkout", "torquers._owed_steps", (-8192.0, 0.0, 0.0)),
        ("observe", "navigation._environment.j2000_s", -(2**40)),
        ("observe", "core.packets._counts", {}),
        ("observe", "uplink.farm._flags", -32768),
        ("deorbit", "core.recorder.ring._memory._start", (7168, 21248, 21248)),
        ("deorbit", "core.status.copies.0", [1_482_797_410, 126]),  # when the sail is to open
    ],
)
def test_upsets_that_once_did_harm(name, path, value, watchdog):
    moment = moment_of(name, "double")
    computer = moment.again()
    first, *parents, last = path.split(".")
    owner = computer.core if first == "core" else app(computer, first)
    for parent in parents:
        owner = getattr(owner, parent)
    if last.isdigit():
        owner[int(last)][:] = value
    else:
        assert hasattr(owner, last)
        setattr(owner, last, value)
    watchdog()
    assert_harmless(moment, computer, False)


def test_a_computer_that_has_gone_deaf_reboots_after_three_periods_of_silence():
    bench = Bench(Fragile(), silence_s=600)
    bench.wait(1000)
    assert bench.do("no_op") == "done"
    app(bench.computer, "uplink").authenticator.counter = 0xFFFFFFFF  # in all three copies
    bench.wait(1790)
    assert not bench.events("rebooted")
    bench.wait(80)
    bench.station.transmitter.counter += 100
    assert bench.do("no_op") == "done"
    assert len(bench.events("rebooted", "reboot_loop")) == 1


def busy():
    """A bench with something in every record."""
    bench = Bench(Fragile(), start_mode="observe")
    bench.sensors["dust"] = b"\x06" + bytes(875)
    bench.do("set_observation", target="two-face", period_s=9)
    bench.do("queue_add", number=1, gps_s="+90000", command="01")
    bench.do("plan_add", number=1, gps_s="+90000", target="one-face", period_s=10)
    bench.do("pass_add", number=1, gps_s="+90000", duration_s=60)
    bench.wait(12)
    return bench


def corrections(bench):
    bench.do("send_housekeeping")
    return bench.latest()["computer"]["corrections"][0]


def test_any_flipped_bit_in_any_copy_is_outvoted_corrected_and_counted():
    raw = Fragile()
    raw.load(image := busy().memory.image())
    memory = VotedMemory(raw, 3)
    used = [at for at in range(0, memory.size, 8) if any(image[at : at + 8])]
    for start in used:
        for byte in range(8):
            for copy in range(3):
                raw.flip(copy * memory.size + start + byte, (start // 8 + byte + copy) % 8)
                assert memory.read(start, 8) == image[start : start + 8]
    assert (raw.image(), memory.corrected) == (image, 24 * len(used))


def test_scrubbing_corrects_the_whole_memory_in_the_stated_time_and_telemetry_counts_it():
    bench = busy()
    never_read = range(8192, 18000, SCRUB_BYTES)  # the queue's spare room
    places = [*never_read, 63, 20480 - 1, 20480 + 127, SMALLEST_BYTES - 1]
    for number, place in enumerate(places):
        bench.memory.flip(number % 3 * SMALLEST_BYTES + place, number % 8)
    bench.wait(-(-SMALLEST_BYTES // SCRUB_BYTES) * SCRUB_PERIOD_S)
    image = bench.memory.image()
    assert image == image[:SMALLEST_BYTES] * 3
    assert corrections(bench) == len(places)


def test_scrubbing_reaches_the_last_byte_of_a_memory_of_any_size():
    memory = VotedMemory(raw := Fragile(3 * 1024 * 1100 + 7), 3)
    raw.flip(3 * memory.size - 1)
    for _ in range(-(-memory.size // SCRUB_BYTES)):
        memory.scrub()
    assert (memory.corrected, any(raw.image())) == (1, False)


def test_a_write_cannot_stray_into_another_copy():
    memory = VotedMemory(Ram(3 * SMALLEST_BYTES), 3)
    for offset in (-1, memory.size - 1):
        with pytest.raises(ValueError, match="within one copy"):
            memory.write(offset, b"ab")


def every_tmr(root):
    seen, found, stack = set(), [], [root]
    while stack:
        thing = stack.pop()
        if id(thing) in seen or isinstance(thing, type):
            continue
        seen.add(id(thing))
        inside = getattr(thing, "__dict__", thing)
        if isinstance(inside, dict | list | tuple):
            stack += inside.values() if isinstance(inside, dict) else inside
        found += [thing] if isinstance(thing, Tmr) else []
    return found


@pytest.mark.parametrize("copy", range(3))
def test_each_voted_value_is_outvoted_then_corrected_and_counted_within_ten_seconds(copy):
    bench, sound = busy(), busy()
    spoilt, tripled = 0, every_tmr(bench.computer)
    for tmr in tripled:
        spoilt += len(tmr.copies[copy])
        tmr.copies[copy][:] = ["spoilt"] * len(tmr.copies[copy])
    for _ in range(10):
        assert actuators(bench.step()) == actuators(sound.step())
    assert len(tripled) == 10
    assert not any(tmr.scrub() for tmr in tripled)
    # The clock, the tick and a few counts are written anew before the scrub comes to them.
    assert spoilt - 8 <= corrections(bench) <= spoilt


def test_every_bit_of_a_voted_state_can_be_flipped_without_changing_what_is_read():
    state = State(IDEA)
    state.mode, state.boots, state.held_safe, state.tripped = "deorbit", 3, True, 1 << 32
    state.interrupted = "deorbit"
    taken = b"".join(snapshot.pieces(state, [IDEA], ""))
    for bit in range(8 * struct.unpack_from(SNAPSHOT_HEADER, taken)[1], 8 * len(taken)):
        flipped, copy = bytearray(taken), State(IDEA)
        flipped[bit >> 3] ^= 1 << (bit & 7)
        snapshot.restore(copy, [IDEA], "", bytes(flipped))
        assert (copy.to_bytes(), Sail.release_s.__get__(copy), copy.shutdown_s) == (
            state.to_bytes(),
            0,
            0,
        )
        assert copy.scrub() <= 1
        assert copy.copies == state.copies
