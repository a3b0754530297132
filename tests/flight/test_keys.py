"""The uplink's keys and counters at both ends: nothing locks the ground out or replays."""

import binascii
import ctypes
import hmac
import random
import struct

import pytest

from flight.ccsds import farm, security
from flight.ccsds.frames import VirtualChannel
from flight.ccsds.packets import DATA_START, telemetry_packet
from flight.ccsds.tc_frames import CONTROL, EXPEDITED
from flight.link.packets import AUTHENTICATION, LINK
from flight.storage.memory_map import RECORDS, SMALLEST_BYTES
from flight.storage.recorder import NOT_STORED
from ground.link.commands import command_packet
from ground.link.keys import MAIN, MOST_UNAUTHENTICATED, SPARE, derived_key, key_check
from ground.link.uplink import Transmitter, encode_cltu

from ..bench import BOOT_GPS_S, KEY, Bench
from .rigs import Fragile, PowerFailsError, app

SPARE_KEY = bytes(range(100, 132))
EVERYWHERE = range(1 << 30)
NO_OP = command_packet(9000, b"\x01")


def flying(**options):
    bench = Bench(Fragile(), spare_key=SPARE_KEY, **options)
    assert obeys(bench)
    return bench


def obeys(bench, within_s=45):
    """An operator sends a command again if a reboot has left it uncertain."""
    command = bench.station.send("no_op")
    for _ in range(within_s):
        bench.run(1)
        if command.status == "uncertain":
            command = bench.station.send("no_op")
        if command.status == "done":
            return True
    return False


def obeys_blind(bench, tries=1):
    """With the downlink unheard."""
    bench.lose, before = lambda way: way == "down", len(bench.commands_done())
    bench.run(6)
    for _ in range(tries):
        if len(bench.commands_done()) == before:
            bench.station.send("no_op", expedited=True)
            bench.run(2)
    bench.lose = lambda way: False
    return len(bench.commands_done()) == before + 1


def runs(bench, cltu):
    before = len(bench.commands_done())
    bench.step(cltu)
    return len(bench.commands_done()) > before


def signed(key, number, index=security.INDEX, data=NO_OP):
    """Return a CLTU made by the manual's table alone."""
    body = struct.pack(">HHBHI", 0x21DE, len(data) + 28, 0, index, number) + data
    body += hmac.digest(key, body, "sha256")[:16]
    return encode_cltu(body + binascii.crc_hqx(body, 0xFFFF).to_bytes(2))


def on_board(bench):
    return app(bench.computer, "uplink").authenticator


def change(key, generation):
    secret = derived_key(KEY, SPARE_KEY, key, generation)
    return {"key": security.KEYS[key], "generation": generation, "check": key_check(secret)}


def frame_of(spacecraft_id, counter, *kinds):
    """Return a frame whose packets of these kinds report this counter."""
    channel = VirtualChannel(spacecraft_id, 0)
    for kind in kinds:
        values = {f.name: (0, 0) if f.parts else (f.labels or (0,))[0] for f in kind.fields}
        values |= {"auth_counter": counter, "counter": (counter, counter)}
        channel.add(telemetry_packet(kind.number, 0, BOOT_GPS_S, kind.pack(values), NOT_STORED))
    return channel.frame(0, farm.COP_1)


@pytest.mark.parametrize("is_new", [False, True], ids=["same station", "new station"])
@pytest.mark.parametrize("kinds", [(LINK,), (AUTHENTICATION, LINK)], ids=["plain", "tagged"])
@pytest.mark.parametrize("counter", [security.LAST_COUNTER - 1, 1 << 31, MOST_UNAUTHENTICATED])
@pytest.mark.parametrize("spacecraft_id", [0x1DE, 0x1DF])
def test_no_frame_that_reports_a_wild_counter_locks_the_ground_out(
    spacecraft_id, counter, kinds, is_new
):
    bench = flying()
    if is_new:
        bench.new_station(KEY)
    bench.station.send("no_op", expedited=True)
    for cltu in bench.station.exchange(bench.t_s, frame_of(spacecraft_id, counter, *kinds)):
        bench.step(cltu)
    bench.run(20)
    bench.reboot()
    assert obeys_blind(bench)
    assert obeys(bench)
    assert on_board(bench).counter < 1000


def test_another_spacecrafts_frames_are_counted_and_nothing_else():
    station = Bench().station
    command = station.send("no_op")
    damaged = b"\x00" + frame_of(0x1DE, 5, LINK)[1:]
    station.exchange(1, frame_of(77, 5, LINK) * 2 + damaged)
    frames, packets, _ = station.take()
    assert (frames, packets, command.status) == ([damaged], [], "queued")
    assert (station.foreign_frames, station.reader.bad_frames) == ({77: 2}, 1)


@pytest.mark.parametrize("index", [1, 2])
def test_the_satellite_bounds_a_counters_jump_and_each_key_has_its_own(index):
    bench, (ours, other) = Bench(spare_key=SPARE_KEY), (KEY, SPARE_KEY)[:: 3 - 2 * index]
    assert not runs(bench, signed(ours, security.LAST_COUNTER, index))
    assert not runs(bench, signed(ours, security.LONGEST_JUMP + 1, index))
    assert not runs(bench, signed(other, 5, index))
    assert runs(bench, signed(ours, security.LONGEST_JUMP, index))
    bench.reboot()
    assert not runs(bench, signed(ours, security.LONGEST_JUMP, index))
    assert runs(bench, signed(other, 1, 3 - index))


@pytest.mark.parametrize("index", [0, 2, 5, 6, 7, 9, 0xFFFF])
def test_an_unknown_index_or_one_whose_key_is_missing_is_refused(index):
    bench = Bench()
    assert not runs(bench, signed(KEY, 1, index))
    assert app(bench.computer, "uplink").frames_forged == 1


def test_a_station_that_has_run_far_ahead_comes_back():
    bench = flying()
    bench.station.transmitter.counter += 5 * security.LONGEST_JUMP
    assert obeys(bench)


def test_the_spare_key_takes_over_from_a_used_up_counter_and_a_change_renews_it():
    bench = flying()
    bench.computer.core.storage.counter_record().save(b"\xff" * 4)  # as format 1 could be left
    bench.reboot()
    assert obeys(bench)
    assert bench.station.transmitter.key == SPARE_KEY
    bench.station.send("change_key", change(MAIN, 1))
    bench.run(10)
    assert obeys(bench)
    assert bench.station.transmitter.key == derived_key(KEY, SPARE_KEY, MAIN, 1)


def test_a_station_with_only_the_spare_key_commands_blind_and_in_contact():
    bench = flying()
    bench.new_station(None, SPARE_KEY)
    assert obeys_blind(bench)
    assert obeys(bench)


@pytest.mark.parametrize("key", [MAIN, SPARE])
def test_a_changed_key_shuts_out_the_old_one_through_reboots_and_leaves_the_other(key):
    bench, launch = flying(), (KEY, SPARE_KEY)
    command = bench.station.send("change_key", change(key, 3))
    assert obeys(bench)
    assert (command.status, bench.events("key_changed")[0][1]) == ("done", security.KEYS[key])
    for _ in range(6):
        bench.reboot()
        bench.step()
    new = derived_key(*launch, key, 3)
    for index, number in ((security.INDEX, 5000), (security.TIME_INDEX, BOOT_GPS_S + 5000)):
        assert not runs(bench, signed(launch[key], number, index + key))
        assert runs(bench, signed(new, number, index + key))
        assert runs(bench, signed(launch[1 - key], number, index + 1 - key))
    assert not any(secret in bench.memory.image() for secret in (*launch, new))
    assert not any(secret in bench.computer.snapshot() for secret in (*launch, new))
    bench.new_station(*[new if each == key else None for each in (MAIN, SPARE)])
    assert obeys(bench)


def test_a_key_is_changed_only_forwards_and_only_to_one_that_the_ground_has():
    bench = flying()
    assert bench.do("change_key", **change(SPARE, 2) | {"generation": 1}) == "implausible"
    assert bench.do("change_key", **change(SPARE, 2) | {"key": "main"}) == "implausible"
    assert bench.do("change_key", **change(SPARE, 2)) == "done"
    for generation in (1, 2):
        assert bench.do("change_key", **change(SPARE, generation)) == "already_done"
    assert Bench().do("change_key", **change(MAIN, 1)) == "implausible"  # it has no spare


def test_a_change_that_cannot_be_saved_is_not_made():
    bench = flying()
    bench.memory.unwritable = EVERYWHERE
    assert bench.do("change_key", **change(MAIN, 1)) == "internal_error"
    assert bench.do("no_op") == "done"


def test_power_failing_at_any_byte_of_a_change_leaves_a_key_that_the_ground_follows():
    generations = set()
    for cut in range(0, 3 * 32 + 200, 13):
        bench = flying()
        cltu = bench.cltu(command_packet(0, bench.encoded("change_key", change(MAIN, 1))))
        bench.memory.left = cut
        with pytest.raises(PowerFailsError):
            bench.step(cltu)
        bench.reboot()
        assert obeys(bench)
        generations.add(on_board(bench).generation(MAIN))
    assert generations == {0, 1}


def test_new_launch_keys_start_at_their_first_generation():
    bench = flying()
    bench.do("change_key", **change(MAIN, 1))
    keys = bytes(32), b"\x01" * 32
    again = Bench(bench.memory, keys[0], spare_key=keys[1])
    again.new_station(keys[0])
    assert obeys(again)


def test_a_station_with_the_wrong_key_says_so_and_keeps_its_commands():
    bench = flying()
    bench.new_station(bytes(32))
    command = bench.station.send("no_op")
    bench.run(40)
    assert (bench.station.is_key_wrong, command.status) == (True, "queued")


SLIPS = ["an old report", "plain reports", "a clock ahead", "an unseen change", "a new folder"]


@pytest.mark.parametrize("slip", SLIPS)
def test_a_repeat_gets_through_blind_whatever_the_station_believes(slip):
    bench = flying()
    bench.run(8)
    early = b"".join(outputs.downlink for outputs in bench.outputs[-8:])
    if slip == "plain reports":
        bench.new_station(KEY)
        for t_s in range(3):
            bench.station.exchange(t_s, frame_of(0x1DE, 0, LINK), may_radiate=False)
    elif slip == "a clock ahead":
        bench.new_station(KEY, SPARE_KEY, clock_error_s=10**7)
        assert obeys_blind(bench)
    else:
        assert bench.do("change_key", **change(MAIN, 1)) == "done"
    if slip == "an old report":
        bench.station.send("change_key", change(SPARE, 1))
        bench.run(20)
        bench.station.exchange(bench.t_s, early, may_radiate=False)
    elif slip in ("a clock ahead", "a new folder"):
        bench.new_station(KEY, SPARE_KEY)
    bench.reboot()
    assert obeys_blind(bench, tries=2)


@pytest.mark.parametrize("copy", range(3))
@pytest.mark.parametrize("key", [MAIN, SPARE])
def test_an_upset_in_a_launch_key_is_outvoted(key, copy):
    bench = flying()
    bench.do("change_key", **change(MAIN, 1))
    copies = bench.computer._keys
    assert len({id(each[key]) for each in copies}) == 3
    ctypes.memmove(copies[copy][key], b"\xff", 1)  # in place, as a particle would
    assert copies[copy][key] != copies[copy - 1][key]
    bench.station.send("reboot")
    bench.run(30)
    assert obeys(bench)
    assert on_board(bench).generation(MAIN) == 1


def test_gaining_a_spare_key_lets_no_blind_frame_replay():
    bench = Bench()
    assert runs(bench, recorded := signed(KEY, BOOT_GPS_S, security.TIME_INDEX))
    assert not runs(Bench(bench.memory, spare_key=SPARE_KEY), recorded)


def test_a_blind_frame_runs_once_for_ever():
    bench = flying()
    assert obeys_blind(bench)
    recorded = b"".join(bench.radiated)
    for _ in range(2):
        assert not runs(bench, recorded)
        bench.reboot()


def test_a_blind_frame_that_was_lost_is_too_old_after_the_next_contact():
    bench = flying()
    bench.lose = lambda way: True
    bench.run(6)
    bench.station.send("no_op", expedited=True)
    bench.run(1)
    recorded, bench.lose = bench.radiated[-1], lambda way: False
    bench.run(15)
    bench.reboot()
    assert not runs(bench, recorded)


def test_a_station_whose_clock_was_ahead_costs_a_later_one_nothing_once_it_has_heard():
    bench = flying()
    bench.new_station(KEY, clock_error_s=10**7)
    assert obeys_blind(bench)
    bench.new_station(KEY)
    assert obeys(bench)
    assert obeys_blind(bench)


@pytest.mark.parametrize("copies", [(0, 1), (0, 2), (1, 2), (0, 1, 2)], ids=str)
@pytest.mark.parametrize("extent", ["the counter", "everything"])
def test_no_unreadable_copies_let_an_old_frame_replay_or_lock_the_ground_out(copies, extent):
    bench = flying()
    assert obeys_blind(bench)
    start, size = RECORDS["uplink counter"] if extent == "the counter" else (0, SMALLEST_BYTES)
    failing = {copy * SMALLEST_BYTES + start + at for copy in copies for at in range(size)}
    recorded = list(bench.radiated)
    for boot, unreadable in enumerate((failing, failing, ())):
        bench.memory.unreadable = unreadable
        bench.sensors["magnetometer"] = (200, boot, 100)
        bench.reboot()
        bench.step()
        if len(copies) == 3 and extent == "everything":  # the time is lost too, until a fix
            bench.computer.core.status.gps_s = BOOT_GPS_S + bench.t_s
        assert not any(runs(bench, cltu) for cltu in recorded)
        bench.radiated.clear()
        assert obeys(bench)
        recorded += bench.radiated


def test_a_record_that_can_be_read_again_is_taken_up_without_a_reboot():
    bench = flying()
    bench.do("change_key", **change(MAIN, 1))
    start, size = RECORDS["uplink counter"]
    bench.memory.unreadable = {
        n * SMALLEST_BYTES + start + at for n in range(3) for at in range(size)
    }
    bench.reboot()
    assert obeys(bench)  # under the launch key
    assert bench.do("change_key", **change(MAIN, 2)) == "internal_error"
    assert obeys_blind(bench)
    recorded, bench.memory.unreadable = bench.radiated[-20:], ()
    assert obeys(bench)
    assert (on_board(bench).generation(MAIN), on_board(bench).counter < 1000) == (1, True)
    assert not any(runs(bench, cltu) for cltu in recorded)


def test_a_counter_that_could_not_be_saved_is_saved_with_the_next_frame():
    bench = flying()
    bench.memory.unwritable = EVERYWHERE
    assert runs(bench, signed(KEY, 1000))
    bench.memory.unwritable = ()
    assert runs(bench, signed(KEY, 1001))
    bench.reboot()
    assert not runs(bench, signed(KEY, 1000))


def test_flight_software_with_no_authenticated_report_is_still_commanded(monkeypatch):
    monkeypatch.setattr("flight.link.uplink.Uplink.send_report", lambda self: None)
    bench = flying()
    bench.run(20)
    bench.reboot()
    assert obeys(bench)
    assert obeys_blind(bench)
    frames = [cltu[2:9] + cltu[10:17] for cltu in bench.radiated]
    assert {frame[6] for frame in frames} == {security.INDEX}  # it would know no other


@pytest.mark.parametrize("authenticate_control", [0, 1])
def test_a_plain_control_frame_unlocks_only_as_an_option_and_starts_no_pass(authenticate_control):
    bench = flying(authenticate_control=authenticate_control)
    bench.reboot()
    bench.step()
    plain = Transmitter(0x1DE, None)
    outputs = bench.step(plain.cltu(CONTROL, 0, farm.UNLOCK) + plain.cltu(EXPEDITED, 0, b"\x01"))
    is_locked = bool(app(bench.computer, "uplink").farm.clcw() & farm.LOCKOUT)
    assert (is_locked, outputs.downlink) == (bool(authenticate_control), b"")
    bench.reboot()
    assert obeys(bench)


def test_any_changed_bit_of_a_report_is_found():
    bench = flying()
    bench.station.take()
    bench.run(4)
    packet = next(p for p in bench.station.take()[1] if p[1] == AUTHENTICATION.number)
    bench.new_station(KEY)
    taken = []
    for bit in range(8 * DATA_START, 8 * len(packet)):
        counts = struct.unpack(">2B8I", flipped(packet, bit)[DATA_START:])
        names = [field.name for field in AUTHENTICATION.fields]
        report = {name: counts[2 * place : 2 * place + 2] for place, name in enumerate(names)}
        taken.append(bench.station.keyring.follow(report))
    assert sum(taken) == len(taken) // 2  # the other half is the spare key's


def flipped(data, bit):
    return (int.from_bytes(data) ^ 1 << 8 * len(data) - 1 - bit).to_bytes(len(data))


@pytest.mark.parametrize("seed", range(6))
def test_after_any_history_the_ground_commands_it_and_nothing_has_run_twice(seed):
    source, bench, generations = random.Random(seed), flying(), [0, 0]
    for _ in range(30):
        act = source.choice(
            ["reboot", "station", "blind", "change", "foreign", "forged", "replay", "copy", "run"]
        )
        if act == "reboot":
            bench.reboot()
        elif act == "station":
            bench.new_station(KEY, SPARE_KEY)
        elif act == "blind":
            obeys_blind(bench)
        elif act == "change":
            generations[key := source.randrange(2)] += 1
            bench.station.send("change_key", change(key, generations[key]))
        elif act in ("foreign", "forged"):
            frame = frame_of(0x1DE + (act == "foreign"), source.getrandbits(32), LINK)
            bench.station.exchange(bench.t_s, frame, may_radiate=False)
        elif act == "replay":
            bench.run(1)  # so that none is still on its way
            bench.wait(3)
            assert not any(runs(bench, cltu) for cltu in bench.radiated[-40:-4])
        elif act == "copy":
            start = source.randrange(3) * SMALLEST_BYTES
            bench.memory.unreadable = range(start, start + SMALLEST_BYTES)
        bench.run(source.randrange(1, 12))
    assert obeys_blind(bench, tries=4) or min(generations)  # a new folder may lack both keys
    assert obeys(bench, 90)
    assert obeys_blind(bench)


@pytest.mark.parametrize("which", ["key", "spare_key"])
def test_a_key_of_the_wrong_length_is_refused_before_the_boot(which):
    with pytest.raises(ValueError, match="32 bytes"):
        Bench(**{which: KEY[:-1]})


def test_a_genuine_frame_that_ends_in_half_a_packet_runs_the_whole_ones_and_is_counted():
    bench = Bench()
    assert runs(bench, signed(KEY, 1, data=NO_OP + NO_OP[:-2]))
    assert app(bench.computer, "uplink").frames_malformed == 1
