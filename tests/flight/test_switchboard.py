import pytest
from flight.dictionary.monitors import COILS_OFF, SHED, SHED_MORE
from flight.switchboard import Switchboard

from flight.interface import (
    DUST_SENSORS_ON,
    GPS_ON,
    GYRO_OFF,
    MAGNETOMETER_OFF,
    SAIL_BOARD_ON,
    SAIL_RELEASE,
    SUN_SENSORS_OFF,
)
from flight.storage.state import State

OBSERVING = GPS_ON | DUST_SENSORS_ON


@pytest.fixture
def state():
    return State()


@pytest.fixture
def board(state):
    return Switchboard(state)


def seconds(board, count, mode="observe", responses=0):
    return [board.update(mode, responses, 0, False) for _ in range(count)]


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
def test_what_is_powered(board, mode, responses, fix_age_s, sail_open, switches):
    assert board.update(mode, responses, fix_age_s, sail_open) == switches


def test_safe_spares_the_dust_sensors_once_the_mission_is_over(board, state):
    state.retired = True
    assert seconds(board, 1, "safe") == [GPS_ON]


@pytest.mark.parametrize(
    ("device", "while_off"),
    [
        ("gps", DUST_SENSORS_ON),
        ("gyro", OBSERVING | GYRO_OFF),
        ("filter", OBSERVING | GYRO_OFF | MAGNETOMETER_OFF | SUN_SENSORS_OFF),
    ],
)
def test_a_power_cycle_lasts_five_seconds(board, device, while_off):
    board.power_cycle(device)
    assert seconds(board, 7) == [while_off] * 5 + [OBSERVING] * 2


def test_the_ground_overrules_shedding_until_unforced_but_what_it_cut_stays_cut(board):
    board.force("dust", "on")
    board.force("gps", "off")
    assert seconds(board, 1, responses=SHED) == [DUST_SENSORS_ON]
    board.unforce()
    assert seconds(board, 1, responses=SHED) == [0]
    assert board.is_forced_off("gps")
    board.force("gps", "auto")
    assert seconds(board, 1) == [OBSERVING]


@pytest.mark.parametrize(
    ("how", "responses", "off"), [("auto", 0, False), ("auto", COILS_OFF, True), ("off", 0, True)]
)
def test_the_coils_rest_by_order_or_by_a_response(board, how, responses, off):
    board.force("torquers", how)
    assert seconds(board, 1, responses=responses) == [OBSERVING]
    assert board.torquers_off is off


def test_an_arming_runs_out(board, state):
    board.arm("sail", 3)
    seconds(board, 2)
    assert state.armed == "sail"
    seconds(board, 1)
    assert state.armed == "nothing"


def test_the_sail_is_fired_for_ten_seconds_even_on_a_low_battery(board, state):
    board.arm("sail", 60)
    board.fire()
    assert state.armed == "nothing"
    assert seconds(board, 11, "deorbit", SHED) == [SAIL_RELEASE | SAIL_BOARD_ON] * 10 + [0]


def test_a_second_order_to_shut_down_does_not_put_it_off(board, state):
    for _ in range(2):
        assert state.shutdown_s != 1
        board.arm("shutdown", 60)
        board.fire()
        seconds(board, 5, "deorbit")
    assert state.shutdown_s == 1
