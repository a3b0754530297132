"""What each fault does to the wires, with no flight software."""

import struct

import numpy as np
import pytest

from flight.interface import (
    DUST_READ,
    DUST_SENSORS_ON,
    GPS_ON,
    GYRO_OFF,
    RTC_COMMAND,
    RTC_DEVICE,
    RTC_READING,
    SECOND_TRANSMITTER,
    TRANSMITTER_ON,
    Outputs,
)
from sim.devices.rtc import RealTimeClock
from sim.errors import BadInputError
from sim.faults.schedule import Schedule, occurrences
from sim.power.system import COLUMNS
from sim.satellite import Satellite
from sim.scenario import load_scenario
from sim.scenario.faults import Fault
from sim.scenario.write import toml_value

USUAL = GPS_ON | DUST_SENSORS_ON | DUST_READ
SETTING = ("orbit.phase_deg=170", "gps.first_fix_s=0", "gps.outages_per_day=0", "duration_h=0.1")


def scenario(*faults, settings=()):
    tables = ", ".join(toml_value({"at_s": 10} | fault) for fault in faults)
    return load_scenario("one-face", [*SETTING, *settings, f"faults=[{tables}]"])


def sensed(*faults, seconds=30, switches=lambda t_s: USUAL, settings=()):
    satellite, inputs = Satellite(scenario(*faults, settings=settings)), []
    for t_s in range(seconds):
        inputs.append(satellite.sense())
        satellite.act(Outputs((0, 0, 0), 0, switches(t_s), b"", b""))
    return inputs


def column(inputs, name):
    return np.array([getattr(each, name) for each in inputs])


def struck(*faults):
    """Return a satellite in the second that its faults begin."""
    satellite = Satellite(scenario(*({"at_s": 0} | fault for fault in faults)))
    satellite.sense()
    return satellite


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"target": "wheel", "kind": "dead"}, "target: 'wheel' is not one of magnetometer"),
        ({"target": "gps.x", "kind": "dead"}, "target: 'gps.x' is not one of gps"),
        ({"target": "gyro.", "kind": "dead"}, "target: 'gyro.' is not one of gyro, gyro.x"),
        ({"target": "gyro", "kind": "open"}, "kind: gyro can be dead or stuck"),
        ({"target": "gyro", "kind": "dead", "size": 1}, "size: dead on gyro has no size"),
        ({"target": "body", "kind": "kick", "size": 800}, "size: a kick can be 720"),
        ({"target": "lane", "kind": "flip", "duration_s": 1}, "duration_s: flip is over in a"),
        ({"target": "torquer", "kind": "open", "latched": True}, "latched: only magnetometer"),
        ({"target": "lane", "kind": "flip", "count": 2}, "every_s: a count over 1 needs it"),
        ({"target": "lane", "kind": "flip", "every_s": 2}, "count: every_s needs a count"),
    ],
)
def test_a_fault_that_cannot_happen_is_refused_by_its_key(keys, words):
    with pytest.raises(BadInputError, match=rf"faults\[0\]\.{words}"):
        scenario(keys)


def test_too_many_occurrences_are_refused():
    flips = {"target": "lane", "kind": "flip", "count": 150_000, "every_s": 1}
    with pytest.raises(BadInputError, match="200,000 times"):
        scenario(flips, flips)


def test_a_repeating_fault_is_active_for_its_duration_each_time():
    fault = Fault(at_s=2, kind="outage", target="gps", duration_s=2, count=2, every_s=5)
    schedule, active = Schedule(occurrences([fault])), []
    for t_s in range(15):
        if t_s >= schedule.next_change_s:
            schedule.advance(t_s)
        active += [t_s] * len(schedule.of("gps"))
    assert active == [2, 3, 7, 8]


def test_momentary_faults_take_the_lanes_in_turn_and_lasting_ones_take_all():
    flips = occurrences([Fault(at_s=0, kind="flip", target="lane", count=4, every_s=1)])
    assert [each.lanes(3) for each in flips] == [[0], [1], [2], [0]]
    assert [each.lanes(1) for each in flips] == [[0]] * 4
    assert occurrences([Fault(at_s=0, kind="dead", target="lane")])[0].lanes(3) == [0, 1, 2]


@pytest.mark.parametrize(("name", "count"), [("magnetometer", 120.0), ("gyro", 150 / 32767)])
def test_offsets_and_noise_have_their_size_and_keep_to_their_axis(name, count):
    sound = column(sensed(seconds=300), name)
    for kind, measure in (("implausible", np.mean), ("noisy", np.std)):
        fault = {"target": f"{name}.y", "kind": kind, "size": 100 * count}
        errors = column(sensed(fault, seconds=300), name) - sound
        assert measure(errors[10:, 1]) == pytest.approx(100, rel=0.15)
        assert not errors[:10].any()
        assert not errors[:, ::2].any()


def test_an_offset_stops_at_full_scale():
    inputs = sensed({"target": "gyro", "kind": "implausible", "size": 1000})
    assert inputs[-1].gyro == (32767,) * 3


def test_a_sun_sensors_offset_is_an_angle_and_lights_no_dark_face():
    sound, wrong = sensed()[-1], sensed({"target": "sun", "kind": "implausible", "size": 10})[-1]
    lit = np.repeat([sound.sun_valid >> face & 1 for face in range(6)], 2)
    turn_deg = np.degrees(np.arctan2(wrong.sun, 1024) - np.arctan2(sound.sun, 1024))
    assert lit.any()
    assert turn_deg == pytest.approx(10 * lit, abs=0.1)


def test_a_stuck_axis_repeats_and_a_dead_one_is_invalid_until_they_end():
    inputs = sensed(
        {"target": "gyro.x", "kind": "stuck", "duration_s": 10},
        {"target": "gyro.z", "kind": "dead", "duration_s": 10},
    )
    assert column(inputs, "gyro_valid").tolist() == [7] * 10 + [3] * 10 + [7] * 10
    assert len(set(column(inputs, "gyro")[10:20, 0])) == 1
    assert (column(inputs, "gyro")[20:] == column(sensed(), "gyro")[20:]).all()


@pytest.mark.parametrize("latched", [True, False])
def test_switching_off_ends_only_a_latched_fault(latched):
    fault = {"target": "gyro", "kind": "dead", "latched": latched}
    inputs = sensed(fault, switches=lambda t_s: USUAL | GYRO_OFF * (t_s in (5, 20)))
    assert column(inputs, "gyro_valid")[[6, 9, 15, 25]].tolist() == [0, 7, 0, 7 * latched]


def test_each_fault_of_the_gps():
    def fix(kind):
        return sensed({"target": "gps", "kind": kind})[-1].gps

    sound = sensed()
    assert fix("outage") is None
    assert vars(fix("stuck")) == vars(sound[10].gps)
    assert fix("implausible").position_earth_m == (0, 0, 0)
    miss_m = np.subtract(fix("noisy").position_earth_m, sound[-1].gps.position_earth_m)
    assert 20e3 < np.linalg.norm(miss_m) < 500e3


def test_a_wrong_date_or_position_changes_nothing_else_in_a_fix():
    sound = vars(sensed()[-1].gps)
    dated = sensed({"target": "gps", "kind": "wrong-date", "size": -1024})[-1].gps
    assert vars(dated) == sound | {"gps_s": sound["gps_s"] - 619_315_200}
    placed = vars(sensed({"target": "gps", "kind": "wrong-position"})[-1].gps)
    state = ("position_earth_m", "velocity_earth_mm_s")
    assert placed == sound | {name: tuple(-each for each in sound[name]) for name in state}


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"target": "gyro", "kind": "noisy", "size": -1}, "size.*cannot be negative"),
        ({"target": "rtc", "kind": "dead"}, "target.*rtc.fitted"),
    ],
)
def test_a_negative_size_or_a_clock_that_is_not_there_is_refused(keys, words):
    with pytest.raises(BadInputError, match=words):
        scenario(keys)


@pytest.mark.parametrize(
    ("kind", "before", "after"),
    [
        (None, (17, 0), (5008, 0)),
        ("dead", None, None),
        ("stuck", (7, 0), (7, 0)),
        ("lost-time", (10, 1), (5008, 0)),
        ("wrong", (86417, 0), (5008, 0)),
    ],
)
def test_the_real_time_clock_runs_is_set_and_fails(kind, before, after):
    faults = [{"target": "rtc", "kind": kind}] if kind else []
    satellite = Satellite(scenario(*faults, settings=["rtc={fitted=true, error_s=-2.5}"]))
    epoch_s, readings = satellite.sense().gps.gps_s, []
    for t_s in range(30):
        data = satellite.sense().devices.get(RTC_DEVICE)
        seconds, has_stopped = struct.unpack(RTC_READING, data) if data else (0, 0)
        readings.append(data and (seconds % epoch_s, has_stopped))
        setting = {RTC_DEVICE: struct.pack(RTC_COMMAND, epoch_s + 5000)} if t_s == 20 else {}
        satellite.act(Outputs((0, 0, 0), 0, USUAL, b"", b"", setting))
    assert (readings[20], readings[29]) == (before, after)


def test_the_real_time_clock_drifts():
    clock = RealTimeClock(scenario(settings=["rtc.drift_ppm=-20"]))
    first_s, later_s = (struct.unpack(RTC_READING, clock.read(t_s))[0] for t_s in (0, 1_010_000))
    assert later_s - first_s == 1_010_000 - 21


def test_dead_dust_sensors_give_no_reading():
    inputs = sensed({"target": "dust", "kind": "dead"})
    assert (inputs[9].dust is None, inputs[10].dust is None) == (False, True)


def test_an_open_coil_makes_nothing_and_a_reversed_one_pulls_backwards():
    sound = struck()
    broken = struck(
        {"target": "torquer.x", "kind": "open"}, {"target": "torquer.y", "kind": "reversed"}
    )
    for satellite in (sound, broken):
        satellite.act(Outputs((500, 500, 500), 900, 0, b"", b""))
    assert broken.dipole_am2 == pytest.approx(np.multiply(sound.dipole_am2, (0, -1, 1)))


def test_a_dead_transmitter_leaves_the_other_and_shows_no_carrier():
    satellite = struck({"target": "transmitter.a", "kind": "dead"})
    for switches, works in ((TRANSMITTER_ON, False), (TRANSMITTER_ON | SECOND_TRANSMITTER, True)):
        assert bool(satellite.radiate(Outputs((0, 0, 0), 0, switches, bytes(223), b""))) is works
        assert satellite.sense().carrier is works


def test_a_kick_has_its_size():
    change = struck({"target": "body", "kind": "kick", "size": 5}).body.state - struck().body.state
    assert np.degrees(np.linalg.norm(change[4:])) == pytest.approx(5)


def test_faults_of_power_reach_its_model():
    def power(*faults):
        satellite = struck(*faults)
        satellite.act(Outputs((0, 0, 0), 0, 0, b"", b""))
        volts = satellite.sense().power[0] / 1000
        return dict(zip(COLUMNS, satellite.power.history[0], strict=True)) | {"volts": volts}

    sound = power()
    assert power({"target": "array", "kind": "dead"})["array_w"] == 0 < sound["array_w"]
    assert power({"target": "bus", "kind": "short"})["load_w"] == pytest.approx(
        sound["load_w"] + 30
    )
    lost_v = sound["volts"] - power({"target": "battery", "kind": "cell-loss"})["volts"]
    assert lost_v == pytest.approx(1.3, abs=0.1)


@pytest.mark.parametrize(
    ("fault", "lanes", "missed_s", "resets"),
    [
        ({"target": "computer", "kind": "reboot"}, 3, [10, 11], True),
        ({"target": "computer", "kind": "overrun", "duration_s": 6}, 1, [11, 13, 15], False),
        ({"target": "lane", "kind": "crash"}, 1, [10, 11], True),
        ({"target": "lane", "kind": "hang"}, 1, list(range(10, 20)), True),
        ({"target": "lane", "kind": "dead", "duration_s": 3}, 1, list(range(10, 15)), True),
        ({"target": "lane", "kind": "hang"}, 3, [], False),
    ],
)
def test_the_cycles_that_a_fault_costs(fault, lanes, missed_s, resets):
    inputs = sensed(fault, settings=[f"computer.lanes={lanes}"])
    assert [t_s for t_s, each in enumerate(inputs) if each is None] == missed_s
    assert [each.tick for each in inputs if each and each.reset] == [0] * resets
