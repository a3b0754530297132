import pytest

from flight.declarations.monitor import COILS_OFF, SHED, SHED_MORE
from flight.interface import (
    DUST_READ,
    DUST_SENSORS_ON,
    GPS_ON,
    GYRO_OFF,
    MAGNETOMETER_OFF,
    SAIL_BOARD_ON,
    SAIL_RELEASE,
    SUN_SENSORS_OFF,
    TRANSMITTER_ON,
)

from ..bench import Bench
from .rigs import SILENT, Fragile, actuators, app, latch, suspend

OBSERVING = GPS_ON | DUST_SENSORS_ON


def bench_in(mode, **parameters):
    bench = Bench(Fragile(), start_mode="observe" if mode == "safe" else mode, **parameters)
    if mode == "safe":
        bench.do("enter_safe")
    return bench


@pytest.fixture
def bench():
    return bench_in("observe", arm_life_s=10)


def seconds(bench, count, responses=0):
    """Return the power switches of each second, as if tripped monitors had these responses."""
    bench.computer.core.monitors.responses = responses
    return [bench.step().switches & ~(TRANSMITTER_ON | DUST_READ) for _ in range(count)]


@pytest.mark.parametrize(
    ("mode", "responses", "fix_age_s", "sail_open", "switches"),
    [
        ("detumble", 0, None, False, GPS_ON),
        ("observe", 0, 0, False, OBSERVING),
        ("observe", SHED, 0, False, GPS_ON),
        ("safe", 0, 0, False, OBSERVING),
        ("safe", SHED | SHED_MORE, 0, False, GYRO_OFF),
        ("deorbit", 0, 0, False, SAIL_BOARD_ON),
        ("deorbit", SHED, 0, False, 0),
        ("deorbit", 0, 86400, True, 0),
        ("deorbit", 0, 86401, True, GPS_ON),
        ("deorbit", 0, None, True, GPS_ON),
    ],
)
def test_what_is_powered(mode, responses, fix_age_s, sail_open, switches):
    bench = bench_in(mode)
    bench.sensors["sail_open"] = sail_open
    app(bench.computer, "navigation").fix_age_s = lambda: fix_age_s
    assert seconds(bench, 1, responses) == [switches]


def test_safe_spares_the_dust_sensors_once_the_mission_is_over():
    bench = bench_in("deorbit")
    bench.do("enter_safe")
    assert seconds(bench, 1) == [GPS_ON]


@pytest.mark.parametrize(
    ("subject", "symptom", "while_off"),
    [
        ("gps", "dead", DUST_SENSORS_ON),
        ("gyro", "dead", OBSERVING | GYRO_OFF),
        ("filter", "lost", OBSERVING | GYRO_OFF | MAGNETOMETER_OFF | SUN_SENSORS_OFF),
    ],
)
def test_a_power_cycle_lasts_five_seconds(bench, subject, symptom, while_off):
    suspend(bench.computer, "sensors", "control")  # a good sample would put the remedy off
    latch(bench, subject, symptom)
    assert seconds(bench, 7) == [while_off] * 5 + [OBSERVING] * 2


def test_the_ground_overrules_shedding_until_unforced_but_what_it_cut_stays_cut(bench):
    bench.do("switch_device", device="dust", state="on")
    bench.do("switch_device", device="gps", state="off")
    assert seconds(bench, 1, SHED) == [DUST_SENSORS_ON]
    latch(bench, "bus", "low")  # whose responses include UNFORCE
    assert seconds(bench, 1, SHED) == [0]
    assert seconds(bench, 1) == [DUST_SENSORS_ON]
    bench.do("switch_device", device="gps", state="auto")
    assert seconds(bench, 1) == [OBSERVING]


@pytest.mark.parametrize(
    ("how", "responses", "off"), [("auto", 0, False), ("auto", COILS_OFF, True), ("off", 0, True)]
)
def test_the_coils_rest_by_order_or_by_a_response(bench, how, responses, off):
    bench.do("switch_device", device="torquers", state=how)
    assert seconds(bench, 1, responses) == [OBSERVING]
    assert (bench.outputs[-1].pulse_ms == 0) is off


def test_an_arming_runs_out(bench):
    bench.do("arm", action="sail")
    seconds(bench, 8)
    assert bench.computer.core.state.armed == "sail"
    seconds(bench, 1)
    assert bench.computer.core.state.armed == "nothing"


def test_the_sail_is_fired_for_ten_seconds_even_on_a_low_battery():
    bench, firing = bench_in("deorbit"), SAIL_RELEASE | SAIL_BOARD_ON
    app(bench.computer, "navigation").fix_age_s = lambda: 0
    assert seconds(bench, 1, SHED) == [0]
    bench.do("arm", action="sail")
    assert bench.send("open_sail").switches & firing == firing
    assert bench.computer.core.state.armed == "nothing"
    assert seconds(bench, 10, SHED) == [firing] * 9 + [0]


def test_a_second_order_to_shut_down_does_not_put_it_off():
    bench = bench_in("deorbit")
    for _ in range(2):
        assert (bench.do("arm", action="shutdown"), bench.do("shut_down")) == ("done", "done")
        bench.wait(3)
    assert actuators(bench.step()) != SILENT
    assert actuators(bench.step()) == SILENT
