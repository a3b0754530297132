"""What a reboot keeps, with power failing at each byte of each kind of write."""

import contextlib
import struct
from binascii import crc32

import pytest

from flight.api import NEVER, Saved
from flight.declarations.command import LONGEST_COMMAND_BYTES
from flight.declarations.dictionary import declared_in
from flight.deployment import Deployment
from flight.executive.boot import LOOP_BOOTS, STABLE_S
from flight.executive.commands import MOST_QUEUED
from flight.executive.parameters import ParameterCommands
from flight.interface import GPS_ON, GYRO_OFF, SAIL_BOARD_ON, SAIL_RELEASE, SECOND_TRANSMITTER
from flight.link.radio import MOST_PASSES
from flight.storage.memory_map import CHECKPOINT_PERIOD_S, INNER_RECORDS, SMALLEST_BYTES, Storage
from flight.storage.memory_map import RECORDS as MEMORY_RECORDS
from flight.storage.packet_store import SLOT_BYTES
from flight.storage.recorder import FIRST_KEPT_SERIAL
from flight.storage.records import SavedRecord, capacity_bytes
from flight.storage.state import State
from flight.tmr.memory import VotedMemory
from ground.link.commands import command_packet, encode_command

from ..bench import BOOT_GPS_S, ORBIT, Bench, decoded
from .rigs import IDEA, SILENT, Fragile, PowerFailsError, actuators, app, shut_down

RECORDS = ("uplink counter", "parameters", "block", "plan", "passes", "queue")
CUT_FILM = b"\x06" + bytes(875)


def lived(seconds=12, **parameters):
    """A bench with something in every record."""
    bench = Bench(Fragile(), **{"start_mode": "deorbit", **parameters})
    bench.sensors["dust"] = CUT_FILM
    bench.do("set_observation", target="two-face", period_s=600)
    bench.do("queue_add", number=1, gps_s="+90000", command="01")
    bench.do("plan_add", number=1, gps_s="+90000", target="one-face", period_s=10)
    bench.do("pass_add", number=1, gps_s="+90000", duration_s=60)
    bench.wait(seconds)
    return bench


def held(computer):
    """Return what a computer has after its boot, and its packets by serial number."""
    state, recorder = computer.core.state, computer.core.recorder
    things = {name: computer.core.storage.record(name).load() for name in RECORDS}
    things["state"] = (state.mode, state.held_safe, state.forced_off, state.retired)
    things["parameter"] = computer.core.parameters.housekeeping_period_s
    things["entries"] = [
        len(t.entries()) for t in (app(computer, "commands").queue, app(computer, "radio").passes)
    ]
    things["bare"] = computer.core.storage.is_bare or computer.core.failures.essential.count
    stores = (recorder.ring, recorder.kept)
    serials = [s for store in stores for s in range(store.oldest_serial(), store.next_serial)]
    return things, {serial: recorder.read(serial) for serial in serials}


def assert_old_or_new(bench, act, changes, stride):
    """Have power fail at each byte that `act` writes, and look at what a boot then finds."""
    memory, computer = bench.memory, bench.computer
    image, state = memory.image(), computer.snapshot()

    def after(left):
        memory.load(image)
        computer.restore(state)
        memory.left, memory.written = left, 0
        try:
            act()
        except PowerFailsError:
            assert left is not None
        memory.left, written = None, memory.written
        return *held(bench.booted(memory)), written

    (old, old_packets, _), (new, new_packets, size) = after(0), after(None)
    assert {name for name in old if old[name] != new[name]} >= changes
    assert size
    is_new = dict.fromkeys(old, False)
    for left in range(1, size, stride):
        things, packets, _ = after(left)
        for name, thing in things.items():
            assert thing == new[name] or (thing == old[name] and not is_new[name]), (left, name)
            is_new[name] = thing == new[name]
        for serial in old_packets.keys() & new_packets.keys():
            assert packets[serial] == old_packets[serial]
        for serial, packet in packets.items():
            assert packet == old_packets.get(serial, new_packets.get(serial)) or (
                packet is None and serial not in new_packets  # the oldest, being overwritten
            )
        if things["block"] != old["block"]:
            assert packets.keys() >= {s for s in new_packets if s >= FIRST_KEPT_SERIAL}


WRITES = {
    "state": ("switch_device", {"device": "gps", "state": "off"}, {"state"}),
    "parameters": ("set_housekeeping", {"period_s": 7}, {"parameters", "parameter"}),
    "queue": ("queue_add", {"number": 2, "gps_s": "+80000", "command": "01"}, {"queue"}),
    "queue cleared": ("queue_clear", {}, {"queue"}),
    "plan": ("plan_clear", {}, {"plan"}),
    "passes": ("pass_add", {"number": 2, "gps_s": "+9000", "duration_s": 9}, {"passes"}),
    "counter": ("no_op", {}, {"uplink counter"}),
    "latch": ("shut_down", {}, {"state"}),
    "strike and films": ("no_op", {}, {"block"}),
}
# A stride that is prime to every length keeps the quick run short; the long one takes each byte.
STRIDES = pytest.mark.parametrize(
    ("stride", "triple"),
    [
        (13, 1),
        pytest.param(1, 1, marks=pytest.mark.long),
        pytest.param(1, 0, marks=pytest.mark.long),
    ],
)


def acting(bench, name, arguments):
    data = encode_command(name, arguments, epoch_gps_s=BOOT_GPS_S)
    cltu, t_s = bench.cltu(command_packet(0, data)), bench.t_s

    def act():
        bench.t_s = t_s
        bench.step(cltu)

    return act


@STRIDES
@pytest.mark.parametrize("write", WRITES)
def test_power_failing_at_any_byte_of_a_command_leaves_old_or_new(write, stride, triple):
    (name, arguments, changes), bench = WRITES[write], lived(triple_memory=triple)
    bench.do("arm", action="shutdown")
    bench.station.transmitter.counter += 100 * (write == "counter")
    if "block" in changes:
        bench.sensors["dust"] = CUT_FILM[:-1] + b"\x05"
    assert_old_or_new(bench, acting(bench, name, arguments), changes, stride)


@STRIDES
@pytest.mark.parametrize("slot", [-1, 0, 40])
def test_power_failing_at_any_byte_of_a_packet_in_a_full_ring_loses_no_other(slot, stride, triple):
    bench = Bench(Fragile((1 + 2 * triple) * SMALLEST_BYTES), triple_memory=triple)
    ring = bench.computer.core.recorder.ring

    def store(value):
        values = {"parameter": 1, "element": 0, "value": value}
        bench.computer.core.packets.write(ParameterCommands.VALUE, values, BOOT_GPS_S, True)

    while ring.next_serial < 2 * ring.slots + slot:
        store(ring.next_serial)
    assert_old_or_new(bench, lambda: store(0), set(), stride)


@STRIDES
@pytest.mark.parametrize("boots", [1, LOOP_BOOTS])
def test_power_failing_at_any_byte_of_a_boot_leaves_old_or_new(boots, stride, triple):
    bench = lived(triple_memory=triple)
    for _ in range(boots - 1):
        bench.reboot()
    assert_old_or_new(bench, bench.computer.boot, set(), stride)


@pytest.mark.parametrize("copy", range(3))
def test_power_failing_at_any_byte_of_a_repair_changes_nothing_that_is_read(copy):
    raw = lived().memory
    sound = raw.image()
    for left in range(512):
        raw.load(sound)
        raw.flip(copy * SMALLEST_BYTES + 140)
        raw.flip((copy + 1) % 3 * SMALLEST_BYTES + 300)
        raw.left = left
        with pytest.raises(PowerFailsError):
            VotedMemory(raw, 3).scrub()
        VotedMemory(raw, 3).scrub()
        assert raw.image() == sound


def test_power_failing_twice_running_still_leaves_a_record_that_was_saved():
    for first in range(3 * 14):
        for second in range(3 * 16):
            raw = Fragile(3 * 1024)
            record = SavedRecord(VotedMemory(raw, 3))
            found = [b"old"]
            record.save(found[0])
            for left, data in ((first, b"new"), (second, b"newer")):
                raw.left = left
                with pytest.raises(PowerFailsError):
                    record.save(data)
                found.append(record.load())
                assert found[-1] in (found[-2], data)


@pytest.mark.parametrize("left", range(8))
def test_a_boot_makes_a_half_written_latch_whole_or_clears_it(left):
    bench = Bench(memory := Fragile(), triple_memory=0)
    memory.left = left
    with pytest.raises(PowerFailsError):
        bench.computer.core.storage.latch_shutdown()
    bench.reboot()
    is_shut = bench.computer.core.state.mode == "shutdown"
    for byte in range(8):
        memory.flip(byte, byte)
    assert Storage(memory).is_shut_down() == is_shut == (left >= 6)


@pytest.mark.parametrize("stride", [7, pytest.param(1, marks=pytest.mark.long)])
def test_a_queued_command_runs_at_most_once_wherever_power_fails(stride):
    bench = Bench(memory := Fragile())
    bench.do("queue_add", number=1, gps_s="+3", command="01")
    bench.wait(2)
    image, state, computer, runs = memory.image(), bench.computer.snapshot(), bench.computer, []
    for left in range(0, 330, stride):
        memory.load(image)
        computer.restore(state)
        bench.computer, bench.t_s, bench._boot_s, memory.left = computer, 3, 0, left
        with contextlib.suppress(PowerFailsError):
            bench.step()
        memory.left = None
        bench.reboot()
        bench.wait(5)
        recorder = bench.computer.core.recorder
        stored = decoded(b"".join(map(recorder.read, range(recorder.ring.next_serial))))
        reports = stored["command_report"]
        runs.append(sum((reports["source"] == "queue") & (reports["stage"] == "accepted")))
    assert (runs[0], max(runs), runs[-1]) == (1, 1, 1)


@pytest.mark.parametrize("how", ["new computer", "reset", "command"])
def test_everything_comes_back_after_a_reboot(how):
    bench = lived(start_mode="observe")
    bench.do("parameter_set", parameter="quiet_ms", value=300)
    bench.do("parameter_save")
    bench.do("parameter_set", parameter="arm_life_s", value=50)
    bench.do("switch_device", device="gps", state="off")
    bench.do("use_sensor", sensor="sun", state="off")
    bench.do("use_transmitter", transmitter="b")
    bench.do("diagnose", level=4)
    bench.do("set_time", gps_s="+5000")
    bench.sensors["gyro_valid"] = 0
    bench.wait(35)
    bench.do("transmitter_on", duration_s=1000)
    bench.do("arm", action="sail")
    bench.do("upload_orbit", gps_s="+5040", **ORBIT)
    bench.do("enter_safe")
    before, (things, packets) = bench.computer.core.state, held(bench.computer)
    ignored = app(bench.computer, "sensors").ignored
    counts = (app(bench.computer, "uplink").frames_accepted, before.unsent_serial, before.sent_kept)
    gps_s = bench.computer.core.status.gps_s

    if how == "new computer":
        bench.reboot()
    elif how == "reset":
        bench.sensors["reset"], bench._boot_s = True, bench.t_s
    else:
        bench.do("reboot")
        bench.wait(9)
        gps_s += 10
    outputs, computer = bench.step(), bench.computer
    bench.sensors["reset"] = False

    state, parameters = computer.core.state, computer.core.parameters
    assert bench.events("rebooted") == [("rebooted", "1 so far")]
    assert held(computer)[0] == things
    assert held(computer)[1].items() >= packets.items()
    assert (parameters.quiet_ms, parameters.target, parameters.arm_life_s) == (300, "two-face", 120)
    assert (state.mode, state.interrupted, state.armed) == ("safe", "observe", "nothing")
    assert computer.core.monitors.failed == {"gyro": "dead"}
    assert (state.diagnosis, app(computer, "sensors").ignored) == (4, ignored)
    assert 86300 < state.diagnosis_s < 86400
    assert 980 < app(computer, "radio").order_s < 1000
    assert outputs.switches & (GPS_ON | SECOND_TRANSMITTER) == SECOND_TRANSMITTER
    assert 0 <= gps_s + 1 - computer.core.status.gps_s <= parameters.housekeeping_period_s
    assert app(computer, "navigation").span is None
    assert app(computer, "uplink").frames_accepted >= counts[0]
    assert counts[2] == 1 == computer.core.storage.load_state(IDEA).sent_kept
    assert computer.core.storage.load_state(IDEA).unsent_serial >= counts[1] - 3
    assert not len(bench.wait(5)["strike"]["film"])


def test_counters_that_change_often_are_at_most_one_checkpoint_behind():
    bench = Bench(Fragile())
    bench.wait(CHECKPOINT_PERIOD_S + 100)
    bench.reboot()
    assert bench.computer.core.state.silent_s == CHECKPOINT_PERIOD_S


def test_a_strike_during_a_reboot_is_found_unless_the_films_were_rebased():
    for rebased in (False, True):
        bench = lived()
        bench.sensors["dust"] = None
        bench.do("rebase_dust" if rebased else "no_op")
        bench.reboot()
        bench.sensors["dust"] = b"\x16" + bytes(875)
        assert bench.wait(3)["strike"]["first_line"].tolist() == ([] if rebased else [4])
        bench.sensors["dust"] = b"\x96" + bytes(875)
        assert bench.wait(3)["strike"]["first_line"].tolist() == [7]


def test_a_reboot_disarms_and_ends_a_release():
    bench = Bench(Fragile(), start_mode="deorbit")
    bench.do("arm", action="sail")
    bench.do("open_sail")
    bench.do("arm", action="sail")
    bench.reboot()
    bench.station.transmitter.counter += 100
    assert bench.do("open_sail") == "not_armed"
    assert not bench.outputs[-1].switches & SAIL_RELEASE


def entries(**values):
    return b"".join(struct.pack(">BQ", int(name[1:]), value) for name, value in values.items())


def test_state_from_an_older_version_keeps_what_it_has_and_the_rest_starts_fresh():
    state = State(IDEA, entries(n0=2, n14=9))
    assert (state.mode, state.boots, state.held_safe, state.tripped) == ("observe", 9, False, 0)


def test_state_from_a_newer_version_keeps_what_is_known_and_never_an_arm():
    bench = Bench(Fragile())
    saved = entries(n0=3, n1=77, n14=9, n4=1 << 60, n200=5, n28=1, n29=99, n30=10, n31=1)
    bench.computer.core.storage.record("state").save(saved)
    bench.reboot()
    found = bench.housekeeping()
    assert (found["mode"], found["armed"], found["health"]) == ("deorbit", "nothing", 4)
    assert not found["switches"] & SAIL_RELEASE
    assert (bench.computer.core.state.boots, bench.computer.core.state.interrupted) == (
        10,
        "detumble",
    )


def test_parameters_that_this_version_lacks_or_refuses_are_left_out():
    bench = Bench(Fragile())
    saved = [(15, 300.0), (250, 1.0), (38, 1e6), (41, 0.0), (40, 20.0, 30.0)]
    data = b"".join(struct.pack(f">BB{len(v)}f", number, len(v), *v) for number, *v in saved)
    bench.computer.core.storage.record("parameters").save(data)
    bench.reboot()
    p = bench.computer.core.parameters
    assert (p.quiet_ms, p.housekeeping_period_s, p.authenticate, p.arm_life_s) == (300, 4, 1, 120)
    assert not bench.computer.core.failures.essential.count


def test_a_record_of_an_unknown_version_is_passed_over_and_can_be_replaced():
    record = SavedRecord(memory := Fragile(128))
    record.save(b"ours")
    body = struct.pack(">BIH", 2, 2, 6) + b"theirs"
    memory.write(0, body + struct.pack(">I", crc32(body)))
    assert record.load() == b"ours"
    record.save(b"again")
    assert record.load() == b"again"
    with pytest.raises(ValueError, match="does not fit"):
        record.save(bytes(54))


def test_full_timetables_and_every_parameter_fit_their_records():
    bench = Bench(Fragile())
    longest = encode_command("playback_missed", {"first_serial": 0, "bitmap": "ff" * 64})
    for number in range(64):
        assert bench.do("queue_add", number=number, gps_s="+9000", command=longest) == "done"
    for number in range(32):
        when = {"number": number, "gps_s": "+9000"}
        assert bench.do("plan_add", target="one-face", period_s=10, **when) == "done"
        assert bench.do("pass_add", duration_s=10, **when) == "done"
    values = bench.computer.core.parameters.launch_values()
    declared = [IDEA.parameters[name] for name in values]
    size = sum(2 + 4 * len(each.to_numbers(each.default)) for each in declared)
    bench.computer.core.storage.record("parameters").save(bytes(size))


def test_a_few_damaged_slots_do_not_mislead_a_boot():
    bench = Bench(memory := Fragile(SMALLEST_BYTES), triple_memory=0)
    bench.wait(150)
    end, image = bench.computer.core.recorder.ring.next_serial, memory.image()
    for first in range(end - 3):
        memory.load(image)
        for slot in range(first, first + 3):
            memory.flip(20480 + (6 + slot) * SLOT_BYTES + 9)
        assert bench.booted(memory).core.recorder.ring.next_serial == end


def test_a_reboot_loop_ends_in_safe_with_the_factorys_settings_until_the_ground_lets_go():
    bench = lived(start_mode="observe")
    bench.do("switch_device", device="sail_board", state="on")
    bench.do("transmitter_off", duration_s=60000)
    for boots in range(LOOP_BOOTS):
        assert bench.computer.core.state.mode == "observe", boots
        bench.reboot()
        bench.wait(5)
    bench.run(STABLE_S + 20)
    computer = bench.computer
    assert (computer.core.state.mode, computer.core.parameters.target) == ("safe", "one-face")
    assert app(computer, "commands").queue.packed == app(computer, "plan").schedule.packed == b""
    assert not bench.outputs[-1].switches & SAIL_BOARD_ON
    assert len(bench.events("reboot_loop")) == 1
    command = bench.station.send("leave_safe")
    bench.run(15)
    bench.reboot()
    assert (command.status, bench.computer.core.state.mode) == ("done", "observe")


@pytest.mark.parametrize("how", ["loop", "the boot raises", "unwritable"])
def test_no_reboot_loop_powers_what_was_forced_off_or_forgets_a_calibration(how):
    bench = lived(start_mode="observe")
    bench.do("switch_device", device="gps", state="off")
    bench.do("use_sensor", sensor="gyro", state="off")
    bench.do("parameter_set", parameter="magnetometer_offset_nt", element=1, value=-900)
    bench.do("parameter_set", parameter="magnetometer_gain_ppm", element=5, value=2000)
    bench.do("parameter_save")
    if how == "the boot raises":
        bench.computer.core.storage.record("queue").save(b"abc")
    bench.memory.unwritable = range(bench.memory.size) if how == "unwritable" else ()
    bench.outputs.clear()
    for _ in range(LOOP_BOOTS + 2):
        bench.reboot()
        bench.wait(3)
    assert not any(outputs.switches & GPS_ON for outputs in bench.outputs)
    assert app(bench.computer, "sensors").ignored == GYRO_OFF
    assert (bench.computer.core.state.mode, bench.computer.core.parameters.target) == (
        "safe",
        "one-face",
    )
    bench.memory.unwritable = ()  # until which it does without the parameters' record
    bench.reboot()
    parameters = bench.computer.core.parameters
    assert parameters.magnetometer_offset_nt == (0, -900, 0)
    assert parameters.magnetometer_gain_ppm == (0, 0, 0, 0, 0, 2000)


def test_reboots_with_a_stable_period_between_them_are_no_loop():
    bench = Bench(Fragile(), start_mode="observe")
    for wait_s in (1, 1, STABLE_S, 1, 1, 1):
        bench.reboot()
        bench.wait(wait_s)
    assert (bench.computer.core.state.boots, bench.computer.core.state.mode) == (7, "observe")


@pytest.mark.parametrize("lost", [range(0), range(8), range(8, SMALLEST_BYTES)])
def test_shutdown_outlives_a_reboot_loop_and_the_loss_of_the_latch_or_of_all_else(lost):
    bench = Bench(memory := Fragile(), start_mode="deorbit")
    shut_down(bench)
    for copy in range(3):
        memory.write(copy * SMALLEST_BYTES + lost.start, bytes(len(lost)))
    for _ in range(LOOP_BOOTS + 2):
        bench.reboot()
        bench.station.transmitter.counter += 100
        assert actuators(bench.send("transmitter_on", duration_s=9)) == SILENT


def test_a_reboot_between_the_order_and_the_silence_shuts_down_at_once():
    bench = Bench(Fragile(), start_mode="deorbit")
    bench.do("arm", action="shutdown")
    bench.do("shut_down")
    bench.reboot()
    assert actuators(bench.step()) == SILENT
    assert bench.events("mode_entered")[-1] == ("mode_entered", "shutdown")


def test_every_saved_value_of_the_library_fits_its_record_at_once():
    """Those at their defaults are left out, so an overflow would show only on a bad day."""
    declared = {each.number: each for each in IDEA.saved}
    declared |= {
        each.number: each for _, each in declared_in(Deployment) if isinstance(each, Saved)
    }
    stored = [n for n, each in declared.items() if n < 128 and each.when != NEVER]
    assert 9 * len(stored) <= capacity_bytes(MEMORY_RECORDS["state"][1])


def test_no_schedule_can_grow_into_the_record_that_lies_behind_it():
    longest = {"passes": MOST_PASSES * (7 + 2), "queue": MOST_QUEUED * (7 + LONGEST_COMMAND_BYTES)}
    for outer, skipped in INNER_RECORDS.values():
        assert longest[outer] <= capacity_bytes(2 * skipped)
