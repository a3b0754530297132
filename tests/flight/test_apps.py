"""What the executive does for any mission's apps, shown on small missions with no library app."""

import itertools
import math
import struct

import pytest
from hypothesis import given
from hypothesis import strategies as st

from flight.api import (
    INFO,
    MISSION_LOST,
    NEVER,
    PERIODIC,
    POWER_CYCLE,
    POWER_OFF,
    RECOVERABLE,
    App,
    Argument,
    Command,
    Device,
    Event,
    Field,
    Mission,
    Mode,
    Monitor,
    Packet,
    Parameter,
    RefusedError,
    Saved,
    SavedBlock,
    safe_mode,
)
from flight.declarations.monitor import SHED
from flight.executive.boot import LOOP_BOOTS
from flight.executive.scheduler import RETRY_S
from flight.fdir.failures import FAILING, HOPELESS
from flight.interface import IN_STEP, Inputs
from flight.storage.memory_map import CHECKPOINT_PERIOD_S, SMALLEST_BYTES
from ground.link.frames import split_packets

from ..bench import Bench
from .rigs import (
    SILENT,
    Fragile,
    PowerFailsError,
    actuators,
    app,
    changed,
    hang,
    latch,
    three_lanes,
)
from .test_exceptions import fail, obeys
from .test_voter import until_all_in

CAMERA, HEATER, LAMP = 128, 129, 130
EXPOSE, HEAT = struct.pack("<H", 10), struct.pack("<B", 7)


class Camera(App):
    """Has one of everything."""

    number, name = 128, "camera"

    SENSOR = Device(CAMERA, "camera", reading="<Hh", command="<H")
    exposure_ms = Parameter(128, 10, "ms", (1, 1000), "Exposure")
    PICTURE = Packet(128, "picture", "A picture", Field("mean", "H", 1, "", "Brightness"))
    OPENED = Event(128, "cover_opened", INFO, "The cover is off")
    MONITORS = (
        Monitor(128, "camera", "dead", 3, 2, responses=POWER_CYCLE),
        Monitor(129, "lens", "fogged", 2, 2, MISSION_LOST, SHED),
        Monitor(130, "lens", "cracked", 2, 2, RECOVERABLE),
    )
    pictures = Saved(128, 0)
    gain = Saved(129, 1.5, factory_reset=True)
    is_open = Saved(130, False)
    lit_s = Saved(131, 0, PERIODIC)
    burst = Saved(132, 0, NEVER)
    dark_frame = SavedBlock()

    def __init__(self):
        self.reading, self.steps, self.told = None, 0, []

    def sense(self):
        self.reading = self.read(self.SENSOR)
        if self.is_powered(self.SENSOR):
            self.observe("camera", None if self.reading else "dead")

    def step(self):
        self.steps += 1
        self.write(self.SENSOR, self.exposure_ms)
        self.develop()

    def develop(self):
        """Comes after the write, for a test to break."""

    def on_mode(self, was_requested):
        self.told.append((self.status.mode, was_requested))

    def on_parameters(self):
        self.told.append(self.exposure_ms)

    @Command(128, "Take pictures", Argument("count", "B", "", "How many", (1, 10)))
    def take_picture(self, count):
        if self.reading is None:
            raise RefusedError("wrong_mode")
        self.develop()
        self.pictures += count
        self.send(self.PICTURE, {"mean": self.reading[0]})

    @Command(129, "Open the cover for good", arm=True)
    def open_cover(self):
        self.take_picture(1)
        self.is_open = True
        self.report(self.OPENED)


class Heater(App):
    """Runs in every mode, after the camera."""

    number, name = 129, "heater"
    uses = (Camera,)

    ELEMENT = Device(HEATER, "heater", command="<B", always_on=True, shed=0)
    LIGHT = Device(LAMP, "lamp")

    def __init__(self):
        self.steps = 0

    def step(self):
        self.steps += 1
        self.write(self.ELEMENT, 7)


def in_eclipse(status):
    return status.eclipse


MODES = (
    Mode(128, "imaging", apps=("camera",), powered=("camera", ("lamp", in_eclipse))),
    Mode(129, "idle", phase="initial", transitions=(("imaging", in_eclipse),)),
    Mode(130, "night", allowed=in_eclipse),
    Mode(131, "disposal", phase="end"),
    Mode(132, "passivated", phase="end", allowed=in_eclipse),
)


def mission(*apps, modes=MODES):
    return Mission("test", apps=apps or (Camera, Heater), modes=modes)


def bench_of(software=None, lanes=1, **parameters):
    parameters["mission"] = software or mission()
    bench = three_lanes(**parameters) if lanes == 3 else Bench(Fragile(), **parameters)
    bench.sensors["devices"] = {CAMERA: struct.pack("<Hh", 300, -2)}
    return bench


@pytest.fixture
def bench():
    bench = bench_of()
    bench.wait(2)
    return bench


def camera(bench):
    return app(bench.computer, "camera")


def mode(bench):
    return bench.computer.core.state.mode


def details(bench, name):
    return [detail for _, detail in bench.events(name)]


def reboot(bench, software=None):
    if software:
        bench.load(software)
    bench.reboot()
    bench.station.transmitter.counter += 100


def test_a_mission_of_no_app_at_all_is_heard_obeys_and_goes_safe():
    bench = bench_of(Mission("bare", apps=(), modes=(Mode(128, "idle"),)))
    assert obeys(bench)
    assert bench.housekeeping()["mode"] == "idle"
    assert len(bench.wait(20)["record"]["mode"]) == 2
    bench.sensors["temperatures"] = (900,) * 7
    bench.wait(70)
    assert (bench.housekeeping()["mode"], details(bench, "part_failed")) == ("safe", [])
    assert {(o.drive, o.pulse_ms, *o.devices) for o in bench.outputs} == {((0, 0, 0), 0)}


# Exceptions

# For each method, something that has it called once.
CAUSES = {
    "sense": lambda bench: bench.step(),
    "step": lambda bench: bench.step(),
    "develop": lambda bench: bench.send("take_picture", count=1),
    "on_mode": lambda bench: bench.send("enter_mode", mode="idle"),
    "on_parameters": lambda bench: bench.send("set_housekeeping", period_s=5),
}


@pytest.mark.parametrize("method", CAUSES)
def test_an_app_that_raises_once_is_restarted_and_reported_and_the_rest_go_on(
    bench, monkeypatch, method
):
    def fail_once(*arguments):
        monkeypatch.undo()
        fail()

    old, heater = camera(bench), app(bench.computer, "heater")
    monkeypatch.setattr(Camera, method, fail_once)
    assert CAUSES[method](bench).devices[HEATER] == HEAT
    assert heater.camera is camera(bench) is not old
    assert camera(bench).steps <= 1
    assert (app(bench.computer, "heater"), heater.steps) == (heater, 3)
    assert details(bench, "part_failed") == ["camera"]
    assert str(bench.computer.errors[0]) == "a fault for the test"
    bench.do("enter_mode", mode="imaging")
    assert bench.step().devices[CAMERA] == EXPOSE
    assert bench.do("take_picture", count=1) == "done"


@pytest.mark.parametrize("method", CAUSES)
def test_an_app_that_is_not_essential_may_raise_for_ever_with_no_safe_mode_or_reboot(
    monkeypatch, method
):
    bench = bench_of(mission(modes=(Mode(128, "imaging", powered=("camera",)), MODES[1])))
    monkeypatch.setattr(Camera, method, fail)
    for _ in range(HOPELESS + 20):
        assert CAUSES[method](bench).devices[HEATER] == HEAT
        if method == "on_mode":
            bench.send("enter_mode", mode="imaging")
    assert bench.computer.core.state.part_failures >= HOPELESS + 20
    assert details(bench, "part_failed") == ["camera"] * FAILING
    assert "safe" not in details(bench, "mode_entered")
    assert not bench.events("rebooted", "monitor_tripped")
    assert obeys(bench)


def test_an_essential_app_that_keeps_raising_means_safe_and_then_a_reboot(bench, monkeypatch):
    monkeypatch.setattr(Heater, "essential", True)
    monkeypatch.setattr(Heater, "step", fail)
    bench.wait(FAILING + 1)
    assert (mode(bench), details(bench, "rebooted")) == ("safe", [])
    bench.wait(HOPELESS)
    assert len(bench.events("rebooted")) == 1


@pytest.mark.parametrize(
    ("error", "reason"),
    [
        (RefusedError("implausible"), "implausible"),
        (RefusedError("no such reason"), "internal_error"),
        (RefusedError("none"), "internal_error"),
        (RefusedError(), "internal_error"),
        (KeyError("implausible"), "internal_error"),
    ],
)
def test_only_a_refusal_with_a_known_reason_spares_the_handlers_app(bench, error, reason):
    def develop():
        del old.develop
        raise error

    old = camera(bench)
    old.develop = develop
    assert bench.do("take_picture", count=1) == reason
    assert (camera(bench) is old) == (reason == "implausible") == (not bench.events("part_failed"))


def test_an_app_whose_constructor_raises_at_boot_is_left_out_and_tried_again(monkeypatch):
    monkeypatch.setattr(Camera, "__init__", fail)
    bench = bench_of()
    assert bench.do("take_picture", count=1) == "internal_error"
    assert bench.do("set_housekeeping", period_s=5) == "done"
    bench.wait(3 * RETRY_S)
    assert bench.outputs[-1].devices == {CAMERA: b"", HEATER: HEAT}
    assert (mode(bench), set(bench.events("part_failed", "rebooted", "reboot_loop"))) == (
        "imaging",
        {("part_failed", "camera")},
    )
    monkeypatch.undo()
    bench.wait(RETRY_S + 1)
    assert bench.do("take_picture", count=1) == "done"
    assert bench.outputs[-1].devices[CAMERA] == EXPOSE


def test_an_essential_app_whose_constructor_raises_leaves_it_safe_and_obedient(monkeypatch):
    monkeypatch.setattr(Heater, "essential", True)
    monkeypatch.setattr(Heater, "__init__", fail)
    bench = bench_of()
    assert obeys(bench)
    assert (mode(bench), len(bench.events("reboot_loop"))) == ("safe", 1)
    assert "heater" in details(bench, "part_failed")


def test_an_app_that_cannot_be_restarted_goes_on_as_it_was(bench, monkeypatch):
    old = camera(bench)
    monkeypatch.setattr(Camera, "__init__", fail)
    old.sense = fail
    bench.step()
    del old.sense
    assert bench.step().devices[CAMERA] == EXPOSE
    assert (camera(bench), old.steps, details(bench, "part_failed")) == (old, 4, ["camera"])


def test_a_condition_that_raises_does_not_hold_and_blocks_no_other():
    first = Mode(
        128,
        "first",
        powered=(("lamp", fail), "camera"),
        transitions=(("never", fail), ("second", in_eclipse)),
    )
    modes = (first, Mode(129, "never", allowed=fail), Mode(130, "second"))
    bench = bench_of(mission(modes=modes))
    assert bench.step().devices.keys() == {CAMERA, HEATER}
    assert details(bench, "part_failed") == ["modes"] * 2
    bench.wait(2 * HOPELESS)
    assert (mode(bench), bench.events("rebooted")) == ("first", [])
    bench = bench_of(mission(modes=modes))
    bench.computer.core.status.eclipse = True
    assert bench.do("enter_mode", mode="never") == "wrong_mode"
    assert details(bench, "mode_entered") == ["first", "second"]


# Scheduling and power


def test_an_app_runs_at_its_period_even_across_missed_cycles(monkeypatch):
    monkeypatch.setattr(Camera, "period_s", 5)
    bench, sensed = bench_of(), []
    camera(bench).sense = lambda: sensed.append(bench.t_s)
    stepped = []
    for bench.t_s in (t_s := [*range(9), *range(12, 21)]):
        stepped.append(bench.step().devices[CAMERA] == EXPOSE)
    assert sensed == list(itertools.compress(t_s, stepped)) == [0, 5, 12, 15, 20]


def test_an_app_and_its_device_follow_the_mode_and_are_told_even_when_stopped(bench):
    assert bench.send("enter_mode", mode="idle").devices == {HEATER: HEAT}
    bench.do("parameter_set", parameter="exposure_ms", value=20)
    bench.wait(5)
    assert (camera(bench).steps, app(bench.computer, "heater").steps) == (2, 9)
    bench.computer.core.status.eclipse = True
    assert bench.step().devices == {CAMERA: struct.pack("<H", 20), HEATER: HEAT, LAMP: b""}
    assert camera(bench).told == [("idle", True), 20, ("imaging", False)]
    bench.computer.core.status.eclipse = False
    assert bench.step().devices.keys() == {CAMERA, HEATER}
    assert bench.send("enter_safe").devices == {HEATER: HEAT}


def test_safe_mode_may_run_an_app_and_power_its_device():
    bench = bench_of(mission(modes=(MODES[0], safe_mode(apps=("camera",), powered=("camera",)))))
    assert (bench.send("enter_safe").devices[CAMERA], mode(bench)) == (EXPOSE, "safe")


def test_a_device_is_shed_unless_exempt_or_forced_and_forcing_outlives_a_reboot(bench):
    bench.sensors["power"] = (11 * 1230, 0, 0)
    bench.wait(70)
    assert bench.outputs[-1].devices == {HEATER: HEAT}
    bench.do("switch_device", device="camera", state="on")
    bench.do("switch_device", device="heater", state="off")
    reboot(bench)
    assert bench.step().devices == {CAMERA: EXPOSE}
    for device in ("camera", "heater"):
        bench.do("switch_device", device=device, state="auto")
    assert bench.outputs[-1].devices == {HEATER: HEAT}
    assert details(bench, "monitor_tripped") == ["battery low"]


def test_a_silent_device_is_power_cycled_for_five_seconds_and_then_clears(bench):
    answers, bench.sensors["devices"] = bench.sensors["devices"], {}
    assert [CAMERA in bench.step().devices for _ in range(9)] == [1] * 2 + [0] * 5 + [1] * 2
    bench.sensors["devices"] = answers
    bench.wait(2)
    assert bench.events("monitor_tripped", "power_cycled", "monitor_cleared") == [
        ("monitor_tripped", "camera dead"),
        ("power_cycled", "camera"),
        ("monitor_cleared", "camera dead"),
    ]
    assert all(HEATER in outputs.devices for outputs in bench.outputs)


# Devices


@pytest.mark.parametrize(
    ("data", "reading"),
    [(b"\1\0\xfe\xff", (1, -2)), (b"", None), (bytes(3), None), (bytes(5), None), (None, None)],
)
def test_a_reading_of_the_wrong_length_is_no_reading(bench, data, reading):
    bench.sensors["devices"] = {HEATER: bytes(4)} | ({} if data is None else {CAMERA: data})
    bench.step()
    assert (camera(bench).reading, details(bench, "part_failed")) == (reading, [])


@pytest.mark.parametrize(
    ("layout", "values"),
    [
        ("<H", (65536,)),
        ("<H", (-1,)),
        ("<H", (math.nan,)),
        ("<H", ()),
        ("<H", (1, 2)),
        ("2s", (b"abc",)),
    ],
)
def test_a_command_that_does_not_fit_fails_its_app_and_is_not_sent(
    bench, monkeypatch, layout, values
):
    monkeypatch.setattr(Camera.SENSOR, "command", layout)
    monkeypatch.setattr(Camera, "step", lambda self: self.write(self.SENSOR, *values))
    assert bench.step().devices == {CAMERA: b"", HEATER: HEAT}
    assert details(bench, "part_failed") == ["camera"]


@pytest.mark.parametrize("can_restart", [True, False])
def test_a_command_is_dropped_when_its_app_raises_after_writing_it(bench, monkeypatch, can_restart):
    monkeypatch.setattr(Camera, "develop", fail)
    if not can_restart:
        monkeypatch.setattr(Camera, "__init__", fail)
    assert bench.step().devices == {CAMERA: b"", HEATER: HEAT}


def test_a_command_is_dropped_when_the_constructor_that_wrote_it_raises(monkeypatch):
    monkeypatch.setattr(Camera, "__init__", lambda self: fail(self.write(self.SENSOR, 1)))
    assert bench_of().step().devices[CAMERA] == b""


def test_a_command_lasts_one_cycle_and_does_not_wait_for_power(bench):
    bench.do("switch_device", device="camera", state="off")
    camera(bench).step = lambda: None
    assert bench.send("switch_device", device="camera", state="auto").devices[CAMERA] == b""


def test_an_apps_packet_reaches_the_ground_and_one_that_is_not_declared_raises(bench):
    assert bench.do("take_picture", count=1) == "done"
    assert bench.latest()["picture"]["mean"].tolist() == [300]
    with pytest.raises(ValueError, match="declare the packet stray"):
        camera(bench).send(Packet(200, "stray", ""), {})


# Saved values

DEFAULTS = {"pictures": 0, "gain": 1.5, "is_open": False, "lit_s": 0, "burst": 0}
CHANGED = {"pictures": -(2**63), "gain": 0.1, "is_open": True, "lit_s": 2**63 - 1, "burst": 5}


def saved(bench):
    values = {name: getattr(camera(bench), name) for name in DEFAULTS}
    assert list(map(type, values.values())) == list(map(type, DEFAULTS.values()))
    return values


def change_all(bench):
    for name, value in CHANGED.items():
        setattr(camera(bench), name, value)
    camera(bench).dark_frame = bytearray(b"dark")
    bench.step()


@pytest.mark.parametrize(
    ("boots", "lost"), [(0, ()), (1, ("burst",)), (LOOP_BOOTS, ("burst", "gain"))]
)
def test_saved_values_outlive_a_restart_and_as_declared_a_reboot_and_a_loop(bench, boots, lost):
    assert (saved(bench), camera(bench).dark_frame) == (DEFAULTS, b"")
    change_all(bench)
    camera(bench).step = fail
    bench.step()
    for _ in range(boots):
        reboot(bench)
    assert camera(bench).steps == 0
    assert saved(bench) == CHANGED | {name: DEFAULTS[name] for name in lost}
    assert camera(bench).dark_frame == b"dark"


@pytest.mark.parametrize(
    ("name", "wait_s", "is_kept"),
    [
        ("pictures", 1, True),
        ("lit_s", CHECKPOINT_PERIOD_S - 3, False),
        ("lit_s", CHECKPOINT_PERIOD_S - 2, True),
        ("burst", CHECKPOINT_PERIOD_S, False),
    ],
)
def test_a_value_is_written_when_it_is_declared_to_be(bench, name, wait_s, is_kept):
    setattr(camera(bench), name, 9)
    bench.wait(wait_s)
    reboot(bench)
    assert saved(bench)[name] == 9 * is_kept


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *(("pictures", value) for value in (2**63, -(2**63) - 1, 0.5, "1", None, [1])),
        *(("gain", value) for value in (math.nan, math.inf, "1", None, 10**400)),
        *(("is_open", value) for value in (0.5, "yes", None)),
    ],
    ids=lambda value: repr(value)[:20],
)
def test_a_value_that_cannot_be_saved_fails_its_app_and_not_the_checkpoint(bench, name, value):
    camera(bench).develop = lambda: setattr(camera(bench), name, value)
    bench.step()
    assert bench.do("take_picture", count=2) == "done"
    reboot(bench)
    assert (saved(bench), details(bench, "part_failed")) == (DEFAULTS | {"pictures": 2}, ["camera"])


def test_a_number_takes_the_type_of_the_default(bench):
    camera(bench).pictures, camera(bench).gain, camera(bench).is_open = True, 2, 1
    assert saved(bench) == DEFAULTS | {"pictures": 1, "gain": 2.0, "is_open": True}


def test_a_block_that_is_too_long_is_refused_and_without_a_memory_there_is_none(bench):
    camera(bench).dark_frame = b"dark"
    with pytest.raises(ValueError, match="does not fit"):
        camera(bench).dark_frame = bytes(1024)
    assert camera(bench).dark_frame == b"dark"
    bench.memory.unreadable = range(3 * SMALLEST_BYTES)
    reboot(bench)
    assert camera(bench).dark_frame is None
    assert isinstance(Camera.dark_frame, SavedBlock)


# Other software on the same memory


class NextCamera(App):
    """Has kept one value, retyped two, dropped two and added one."""

    number, name = 128, "camera"

    PICTURE = Packet(128, "picture", "A picture", Field("mean", "I", 1, "", "Brightness"))
    pictures = Saved(128, 0)
    gain = Saved(129, 3)
    lit_s = Saved(131, 0.25)
    added = Saved(140, 7)


def next_mission():
    return mission(NextCamera, modes=(Mode(140, "survey"), Mode(129, "idle")))


def test_changed_software_keeps_the_values_that_it_knows_and_starts_the_rest_afresh(bench):
    change_all(bench)
    bench.do("parameter_set", parameter="exposure_ms", value=20)
    bench.do("parameter_save")
    bench.do("switch_device", device="lamp", state="on")
    latch(bench, "lens", "fogged")
    bench.do("enter_mode", mode="idle")
    reboot(bench, next_mission())
    new, found = camera(bench), bench.housekeeping()
    assert (new.pictures, new.gain, new.lit_s, new.added) == (CHANGED["pictures"], 3, 0.25, 7)
    assert (found["mode"], found["health"], found["failed_devices"]) == ("idle", 4, 0)
    assert (bench.outputs[-1].devices, details(bench, "part_failed")) == ({}, [])


@pytest.mark.parametrize("is_safe", [False, True])
def test_a_saved_mode_that_is_gone_gives_way_to_the_first(bench, is_safe):
    bench.do("enter_safe" if is_safe else "no_op")
    reboot(bench, next_mission())
    assert bench.housekeeping()["mode"] == ("safe" if is_safe else "survey")
    bench.do("leave_safe")
    assert (mode(bench), details(bench, "part_failed")) == ("survey", [])


def stored(bench, first):
    """Return the name of each stored event from this serial number on, and None for the rest."""
    ring = bench.computer.core.recorder.ring
    packets = filter(None, map(ring.read, range(first, ring.next_serial)))
    return [next(iter(bench.decoded(packet)["event"]["event"]), None) for packet in packets]


def test_dictionary_changed_is_the_first_packet_of_new_formats_and_absent_otherwise(
    bench, monkeypatch
):
    reboot(bench, mission())
    bench.wait(2)
    assert not bench.events("dictionary_changed")
    first = bench.computer.core.recorder.ring.next_serial
    monkeypatch.setattr(NextCamera, "__init__", lambda self: self.send(self.PICTURE, {"mean": 1}))
    reboot(bench, software := next_mission())
    events = bench.decoded(split_packets(bench.step().test_port)[0][0])["event"]
    assert events["argument"].tolist() == [software.dictionary_id]
    reboot(bench, next_mission())
    bench.wait(2)
    names = stored(bench, first)
    assert (names[0], names.count("dictionary_changed")) == ("dictionary_changed", 1)


def test_dictionary_changed_comes_first_though_the_boot_raises(bench):
    first = bench.computer.core.recorder.ring.next_serial
    bench.computer.core.storage.record("parameters").save(b"\x28\x01\x00")
    reboot(bench, next_mission())
    bench.wait(2)
    names = stored(bench, first)
    assert (names[0], "reboot_loop" in names) == ("dictionary_changed", True)


def test_dictionary_changed_comes_first_wherever_power_fails_in_the_boot(bench):
    first, image = bench.computer.core.recorder.ring.next_serial, bench.memory.image()
    bench.load(next_mission())
    for left in itertools.count(0, 37):
        bench.memory.load(image)
        bench.memory.left = left
        try:
            bench.reboot()
            break
        except PowerFailsError:
            bench.reboot()
        bench.step()
        assert stored(bench, first)[0] == "dictionary_changed", left
    assert left > 500


# Arming, modes and monitors


def test_a_command_that_needs_arming_uses_up_its_own_fresh_arm_only_when_done(bench):
    assert bench.do("open_cover") == "not_armed"
    for spoil in (
        lambda: bench.do("arm", action="shutdown"),
        lambda: bench.do("disarm"),
        lambda: bench.wait(120),
        lambda: reboot(bench),
    ):
        bench.do("arm", action="open_cover")
        spoil()
        assert (bench.do("open_cover"), camera(bench).is_open) == ("not_armed", False)
    bench.do("arm", action="open_cover")
    answers, bench.sensors["devices"] = bench.sensors["devices"], {}
    assert bench.do("open_cover") == "wrong_mode"
    bench.sensors["devices"] = answers
    assert bench.housekeeping()["armed"] == "open_cover"
    assert (bench.do("open_cover"), bench.do("open_cover")) == ("done", "not_armed")
    assert (camera(bench).is_open, len(bench.events("cover_opened"))) == (True, 1)


NAMES = [each.name for each in MODES]
REQUESTS = st.tuples(
    st.sampled_from([*NAMES, "safe", "shutdown", "leave_safe", "reboot"]),
    st.booleans(),
    st.booleans(),
)


@given(st.sampled_from(NAMES), st.lists(REQUESTS, min_size=5, max_size=20))
def test_the_ground_and_an_app_enter_a_mode_by_the_same_rules(start, requests):
    modes = [Mode(m.number, m.name, phase=m.phase, allowed=m.allowed) for m in MODES]
    bench = bench_of(mission(modes=modes), start_mode=start)
    now = interrupted = start
    retired, boots = start in ("disposal", "passivated"), 0
    for name, by_command, eclipse in requests:
        bench.computer.core.status.eclipse = eclipse
        if name == "reboot":
            if (boots := boots + 1) < LOOP_BOOTS:
                reboot(bench)
        elif name == "leave_safe":
            assert (bench.do(name) == "done") == (now == "safe")
            now = interrupted
        else:
            rules = {"imaging": not retired, "idle": True, "night": eclipse, "passivated": eclipse}
            is_allowed = name == "safe" or (now not in ("safe", name) and rules.get(name, False))
            if by_command and name in NAMES:
                assert bench.do("enter_mode", mode=name) == ("done" if is_allowed else "wrong_mode")
            else:
                assert camera(bench).request_mode(name) == is_allowed
            now = name if is_allowed else now
            interrupted = interrupted if now == "safe" else now
            retired = retired or now == "passivated"
        bench.step()
        assert (mode(bench), bench.computer.core.status.retired) == (now, retired)
    assert not bench.events("part_failed")


@pytest.mark.parametrize("number", [0, 4, 5, 127, 133, 255])
def test_enter_mode_takes_neither_safe_nor_shutdown_nor_a_number_with_no_mode(bench, number):
    assert bench.do_encoded(bytes([9, number])) == "out_of_range"


def test_a_missions_monitors_set_the_level_and_their_bits_and_outlive_a_reboot(bench):
    def standing():
        found = bench.housekeeping()
        bits = [bit for bit in range(32) if found["failed_devices"] >> bit & 1]
        subjects = [bench.dictionary["failed_bits"][bit] for bit in bits]
        return found["mode"], found["health"], subjects, CAMERA in bench.outputs[-1].devices

    for symptom, expected in (
        ("fogged", ("imaging", 3, ["lens"], False)),
        ("cracked", ("safe", 2, ["lens"], False)),
        (None, ("imaging", 4, [], True)),
    ):
        before = standing()
        camera(bench).observe("lens", symptom)
        assert standing() == before
        camera(bench).observe("lens", symptom)
        assert standing() == expected
        reboot(bench)
        assert (standing(), camera(bench).fault("lens")) == (expected, symptom)
    with pytest.raises(ValueError, match="no monitor has the subject lens and the symptom wet"):
        camera(bench).observe("lens", "wet")


def test_the_eighth_subject_and_later_share_the_last_failed_bit():
    class Rack(App):
        number, name = 128, "rack"
        MONITORS = tuple(
            Monitor(number, f"slot{number}", "dead", 1, 1) for number in (134, 135, 191)
        )

    for number, bit in ((134, 30), (135, 31), (191, 31)):
        bench = bench_of(mission(Rack, modes=(Mode(128, "idle"),)))
        app(bench.computer, "rack").observe(f"slot{number}", "dead")
        bench.step()
        reboot(bench)
        assert bench.housekeeping()["failed_devices"] == 1 << bit


# Through the voter

SOUND = {CAMERA: EXPOSE, HEATER: HEAT}


@pytest.mark.parametrize(
    ("devices", "cause"),
    [
        (SOUND | {CAMERA: b"\x0b\0"}, "disagreed"),
        (SOUND | {CAMERA: b""}, "disagreed"),
        (SOUND | {LAMP: b""}, "disagreed"),
        ({}, "disagreed"),
        (SOUND | {5: b""}, "raised"),
        (SOUND | {CAMERA: "text"}, "raised"),
        (None, "raised"),
    ],
)
@pytest.mark.parametrize("lane", range(3))
def test_one_lanes_wrong_device_command_is_outvoted_and_the_lane_reloaded(lane, devices, cause):
    bench = bench_of(lanes=3)
    bench.wait(2)
    bench.do("take_picture", count=3)
    bench.computer.lanes[lane].once("step", changed(devices=devices))
    app(struck := bench.computer.lanes[lane].lane, "camera").steps = 999
    bench.step()
    until_all_in(bench)
    assert [outputs.devices for outputs in bench.outputs] == [SOUND] * bench.t_s
    assert details(bench, "lane_failed") == [f"lane {lane + 1} {cause}"]
    reloaded = app(struck, "camera")
    assert (reloaded.steps, reloaded.pictures) == (bench.t_s, 3)
    assert app(struck, "heater").camera is reloaded


@pytest.mark.parametrize("how", ["all differ", "one is left", "none is left"])
def test_with_no_majority_devices_stay_powered_and_get_no_command(how):
    bench = bench_of(lanes=3)
    bench.wait(2)
    for number, lane in enumerate(bench.computer.lanes[: 3 if how == "none is left" else 2]):
        wrong = changed(devices=SOUND | {CAMERA: bytes([number + 1, 0])})
        lane.once("step", wrong if how == "all differ" else hang)
    assert bench.step().devices == {CAMERA: b"", HEATER: b""}
    bench.wait(160)
    assert (bench.computer.states, bench.outputs[-1].devices) == ([IN_STEP] * 3, SOUND)


@pytest.mark.parametrize("lanes", [1, 3])
def test_shutdown_cuts_every_device_even_one_that_is_always_on_or_forced(lanes):
    bench = bench_of(lanes=lanes, start_mode="disposal")
    bench.do("switch_device", device="lamp", state="on")
    assert (bench.do("arm", action="shutdown"), bench.do("shut_down")) == ("done", "done")
    assert bench.outputs[-1].devices.keys() == {HEATER, LAMP}
    bench.wait(10)
    start_s = bench.t_s - 1
    for lane in bench.computer.lanes[:2] if lanes == 3 else ():
        lane.once("step", changed(devices=SOUND))
    bench.wait(3)
    bench.outputs.append(bench.computer.step(Inputs(0, reset=True)))
    assert {(*actuators(o), *o.devices) for o in bench.outputs[start_s:]} == {SILENT}


class Oven(App):
    """Tells its monitors whatever the test has put in `symptom`."""

    number, name = 128, "oven"

    ELEMENT = Device(HEATER, "heater", command="<B", always_on=True)
    MONITORS = (
        Monitor(128, "oven", "hot", 2, 5, RECOVERABLE, POWER_OFF, devices=("heater",)),
        Monitor(129, "oven", "silent", 2, 2),
        Monitor(130, "fuse", "blown", 1, 0),
    )
    STATE = Packet(
        128,
        "oven",
        "",
        Field("duty", "B", 1, "", ""),
        Field("door", "B", 1, "", "", labels=("shut", "open")),
        Field("walls_c", "h", 0.1, "°C", "", "xy"),
    )

    def __init__(self):
        self.symptom = None

    def step(self):
        self.observe("oven", self.symptom)
        self.observe("fuse", None)
        self.write(self.ELEMENT, 6.6)


@pytest.fixture
def oven():
    return bench_of(Mission("oven", apps=(Oven,), modes=(Mode(128, "bake"),)))


def after(bench, symptom, seconds):
    """Return the mode, and whether the heater is on."""
    app(bench.computer, "oven").symptom = symptom
    bench.wait(seconds)
    return mode(bench), HEATER in bench.outputs[-1].devices


def test_a_second_symptom_does_not_cancel_a_graver_one_and_each_clears_in_its_own_time(oven):
    assert after(oven, "hot", 3) == ("safe", False)
    assert after(oven, "silent", 20) == ("safe", False)
    assert details(oven, "monitor_tripped") == ["oven hot", "oven silent"]
    assert after(oven, None, 3) == ("safe", False)
    assert details(oven, "monitor_cleared") == ["oven silent"]
    assert after(oven, None, 3) == ("bake", True)


def test_the_ground_clears_every_symptom_of_a_subject_and_alone_clears_some(oven):
    after(oven, "hot", 3)
    after(oven, "silent", 3)
    latch(oven, "fuse", "blown")
    app(oven.computer, "oven").symptom = None
    assert oven.do("clear_fault", device="oven") == "done"
    oven.wait(100)
    assert details(oven, "monitor_cleared") == ["oven hot", "oven silent"]
    assert oven.do("clear_fault", device="fuse") == "done"


def test_a_command_to_a_device_is_rounded(oven):
    assert oven.step().devices == {HEATER: bytes([7])}


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        ({"duty": None}, "oven needs duty to be a number, not None"),
        ({"door": "ajar"}, "door to be one of shut, open"),
        ({"walls_c": (1.0,)}, "walls_c to be 2 numbers"),
        ({"walls_c": (1.0, None)}, "walls_c to be 2 numbers"),
        ({"dutty": 1}, "oven has no field dutty"),
    ],
)
def test_a_value_that_a_packet_cannot_take_is_named(oven, wrong, message):
    values = {"duty": 1, "door": "shut", "walls_c": (1.0, 2.0)}
    with pytest.raises(ValueError, match=message):
        app(oven.computer, "oven").send(Oven.STATE, values | wrong)


@pytest.mark.parametrize("state", [bytearray(70000), {1: 0, "a": 0}, memoryview(b"")], ids=type)
def test_an_app_whose_state_has_no_snapshot_is_restarted_and_no_lane_is_lost(state, monkeypatch):
    bench = bench_of(lanes=3)
    bench.wait(2)
    monkeypatch.setattr(Camera, "develop", lambda self: setattr(self, "kept", state))
    bench.wait(60)
    assert details(bench, "part_failed")[0] == "camera"
    assert not details(bench, "lane_failed")
    assert "safe" not in details(bench, "mode_entered")


@pytest.mark.parametrize("text", ["AT+X\n", "", "\xff\0µ"])
def test_a_lane_is_reloaded_whatever_text_an_app_holds(text):
    source, copy = bench_of(), bench_of()
    camera(source).told = [text, "after"]
    copy.computer.restore(source.computer.snapshot())
    assert camera(copy).told == [text, "after"]


def test_an_apps_events_cannot_crowd_out_the_report_of_its_failure(bench, monkeypatch):
    def flood(self):
        for _ in range(100):
            self.report(self.OPENED)
        raise ValueError

    monkeypatch.setattr(Camera, "develop", flood)
    bench.wait(1)
    assert details(bench, "part_failed") == ["camera"]


def test_only_its_owner_may_write_to_a_device(bench):
    with pytest.raises(ValueError, match="only camera may write to camera"):
        app(bench.computer, "heater").write(Camera.SENSOR, 1)
