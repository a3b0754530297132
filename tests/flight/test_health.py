"""The monitors' samples and remedies, on the bench; and the GPS's trial, in orbit."""

import numpy as np
import pytest

from flight.fdir.battery import Battery
from flight.fdir.failures import FAILING, Failures
from flight.interface import (
    DUST_SENSORS_ON,
    GPS_ON,
    GYRO_OFF,
    HUNG,
    IN_STEP,
    MAGNETOMETER_OFF,
    SECOND_TRANSMITTER,
    Vote,
)
from flight.storage.log import EventLog
from flight.storage.state import State
from ground.link.dictionary import Decoder
from tests.bench import Bench, decoded
from tests.flying import IN_SUNLIGHT, ON_TARGET, Flight, fault

from .rigs import IDEA, app

NOT_WIRED = {"torquer_field_nt": 0.0}  # so that no coil is tested against the bench's steady field


def events(bench, name):
    found = Decoder().events(decoded(bench.written)["event"])
    return [event.detail for event in found if event.name == name]


def after(bench, seconds, **sensors):
    """Return the latched faults after so long with these readings."""
    bench.sensors |= sensors
    bench.wait(seconds)
    return bench.computer.core.monitors.failed


def switches(bench):
    return bench.outputs[-1].switches


def cell(volts, cells=11):
    return (round(1000 * volts * cells), 0, 0)


@pytest.fixture
def bench():
    return Bench(start_mode="observe", **NOT_WIRED)


def test_the_battery_is_judged_at_rest_whatever_the_current():
    battery = Battery(state := State())
    for charging_ma in (0, 6000, -9000):
        battery.update(round(11 * 1300 + 0.0825 * charging_ma), charging_ma, 11, 0.0825)
        assert (battery.cell_v, state.lost_cells) == (pytest.approx(1.3, abs=1e-3), 0)


def test_a_shorted_cell_is_no_flat_battery_even_after_a_reboot(bench):
    after(bench, 20, power=cell(1.3))
    assert after(bench, 120, power=cell(1.3, 10)) == {"cell": "lost"}
    bench.reboot()
    assert after(bench, 120) == {"cell": "lost"}
    assert after(bench, 20, power=cell(1.3)) == {}


def test_loads_go_and_return_in_two_steps_each_with_a_margin(bench):
    bench.do("switch_device", device="sail_board", state="on")
    after(bench, 100, power=cell(1.23))
    assert switches(bench) & (GPS_ON | DUST_SENSORS_ON) == GPS_ON
    for volts, mode, powered in (
        (1.19, "safe", GYRO_OFF),
        (1.22, "safe", GYRO_OFF),
        (1.25, "observe", GPS_ON),
        (1.28, "observe", GPS_ON | DUST_SENSORS_ON),
    ):
        after(bench, 122, power=cell(volts))
        assert bench.computer.core.state.mode == mode
        assert switches(bench) & (GPS_ON | DUST_SENSORS_ON | GYRO_OFF) == powered
    assert not bench.computer.core.state.forced_on
    assert "gyro dead" not in events(bench, "monitor_tripped")


@pytest.mark.parametrize(("symptom", "steps_c"), [("hot", (46, 42, 39)), ("cold", (-11, -7, -4))])
def test_a_temperature_must_come_well_inside_its_limit(bench, symptom, steps_c):
    faults = [dict(after(bench, 70, temperatures=(0,) * 6 + (10 * c,))) for c in steps_c]
    assert faults == [{"temperature": symptom}] * 2 + [{}]
    assert events(bench, "mode_entered") == ["observe", "safe", "observe"]


def test_a_dead_sensor_is_power_cycled_at_doubling_intervals(bench):
    assert after(bench, 2000, magnetometer_valid=0) == {"magnetometer": "dead"}
    off = np.array([bool(outputs.switches & MAGNETOMETER_OFF) for outputs in bench.outputs])
    assert np.flatnonzero(np.diff(off.astype(int)) > 0).tolist() == [28, 628, 1828]
    assert off.sum() == 15


def test_a_sensor_that_is_recovering_is_left_on(bench):
    after(bench, 620, gyro_valid=0)
    assert after(bench, 40, gyro_valid=7) == {}
    assert events(bench, "power_cycled") == ["gyro"]


@pytest.mark.parametrize("sensor", ["gyro", "sun"])
def test_a_sensor_that_the_ground_ignores_is_neither_used_nor_blamed(bench, sensor):
    bench.do("use_sensor", sensor=sensor, state="off")
    assert after(bench, 150, gyro_valid=7 * (sensor != "gyro"), dust=bytes(876)) == {}
    assert sensor == "sun" or app(bench.computer, "sensors").measured.rate_body_rad_s is None


def test_a_transmitter_with_no_carrier_gives_way_to_the_other(bench):
    bench.do("transmitter_on", duration_s=100)
    assert after(bench, 5, carrier=False) == {"transmitter": "dead"}
    assert switches(bench) & SECOND_TRANSMITTER
    assert after(bench, 5, carrier=True) == {}
    assert switches(bench) & SECOND_TRANSMITTER


def test_a_silent_ground_brings_the_other_transmitter_until_it_is_heard():
    bench = Bench(silence_s=600, **NOT_WIRED)
    assert after(bench, 590) == {}
    assert after(bench, 20) == {"ground": "silent"}
    assert events(bench, "transmitter_swapped") == ["b"]
    bench.do("no_op")
    assert after(bench, 5) == {}


def test_missed_cycles_mean_safe_until_they_stop(bench):
    for _ in range(6):
        bench.step()
        bench.t_s += 1
    assert (bench.computer.core.monitors.failed, bench.computer.core.state.mode) == (
        {"cycle": "overrun"},
        "safe",
    )
    assert after(bench, 125) == {}


def test_lanes_are_named_as_they_leave_and_return_and_one_alone_drives_no_coil(bench):
    assert after(bench, 2, vote=Vote((IN_STEP, HUNG, IN_STEP), 0)) == {}
    assert after(bench, 2, vote=Vote((IN_STEP, HUNG, HUNG), 0)) == {"voter": "no majority"}
    assert not bench.computer.core.powered & IDEA.devices["torquers"].bit()
    assert bench.outputs[-1].pulse_ms == 0
    assert after(bench, 125, vote=Vote((IN_STEP,) * 3, 0)) == {}
    assert events(bench, "lane_failed") == ["lane 2 hung", "lane 3 hung"]
    assert events(bench, "lane_reloaded") == ["lane 2", "lane 3"]


def test_a_burst_of_exceptions_makes_few_events_and_is_forgotten():
    failures = Failures(State(), log := EventLog(IDEA), [])
    for _ in range(10):
        failures.note("dust")
    assert len(log.pending) == 3
    for _ in range(60):
        assert failures.essential.count >= FAILING
        failures.essential.age()
    assert failures.essential.count == 0


def test_checkout_waits_for_the_orbit_and_the_coils_and_begins_again_each_time():
    class Coils:
        def test_all(self):
            self.owed = 3

    computer, coils = Bench(start_mode="checkout").computer, Coils()
    app(computer, "control").coil_test, checkout = coils, app(computer, "checkout")

    def finishes(has_orbit):
        computer.core.status.orbit = lambda: "an orbit" if has_orbit else None
        checkout.sense()
        return checkout.finished

    for _ in range(2):
        assert not any(finishes(True) for _ in range(200))
        coils.owed = 0
        assert not finishes(False)
        assert finishes(True)
        assert computer.core.request_mode("observe")
        assert not checkout.finished
        assert computer.core.request_mode("checkout")


def test_a_magnetometer_that_does_not_move_convicts_no_coil():
    bench = Bench(start_mode="checkout")
    assert after(bench, 200) == {}
    assert any(outputs.pulse_ms == 1000 for outputs in bench.outputs)
    assert not app(bench.computer, "control").coil_test.owed


def test_a_coils_test_leaves_no_momentum_and_comes_round_every_ten_minutes():
    bench = Bench(start_mode="observe")
    bench.wait(700)
    held = np.array([outputs.drive for outputs in bench.outputs if outputs.pulse_ms == 1000])
    assert held.any(axis=0).all()
    assert not held.sum(axis=0).any()


def test_a_test_that_is_cut_short_begins_again():
    bench = Bench(start_mode="checkout")
    while bench.step().pulse_ms != 1000:
        pass
    first = bench.outputs[-1].drive
    bench.t_s += 1
    while bench.step().pulse_ms != 1000:
        pass
    assert bench.outputs[-1].drive == first


def test_a_magnetometer_that_drops_out_of_a_test_convicts_no_coil():
    bench = Bench(start_mode="checkout")
    for _ in range(60):
        bench.sensors["magnetometer_valid"] = 0 if bench.step().pulse_ms == 1000 else 7
    assert bench.computer.core.monitors.failed == {}


def test_a_new_symptom_replaces_the_old_with_no_word_of_recovery(bench):
    after(bench, 60, magnetometer=(1, 1, 1))
    assert after(bench, 40, magnetometer_valid=0) == {"magnetometer": "dead"}
    assert events(bench, "monitor_tripped") == ["magnetometer implausible", "magnetometer dead"]
    assert events(bench, "monitor_cleared") == []


def test_a_noisy_first_fix_is_given_up_and_no_later_one_is_taken():
    flight = Flight("deorbit", "duration_h=0.5", fault("noisy", "gps", 0, 1200))
    assert [t_s for t_s, _ in flight.events("orbit_found")] == [60, 1230]
    assert not flight.telemetry["record"]["position_inertial_m"][8:120].any()


def test_a_noisy_fix_that_agrees_by_chance_is_not_taken():
    def scatter(t_s, inputs, _):
        if t_s >= 100 and inputs.gps:
            x, y, z = inputs.gps.position_earth_m
            inputs.gps.position_earth_m = (x + (90_000 if t_s % 20 == 0 else 15_000), y, z)

    flight = Flight("one-face", "duration_h=0.1", "gps.outages_per_day=0", before=scatter)
    true_m = flight.all("truth.orbit.position_inertial_m")[::10]
    assert np.abs(flight.telemetry["record"]["position_inertial_m"] - true_m)[7:].max() < 1000


@pytest.mark.parametrize(("half_view_deg", "alarms"), [(50, ["sun dead"]), (30, [])])
def test_darkness_convicts_only_sun_sensors_that_see_the_whole_sky(half_view_deg, alarms):
    view = f"sun_sensors.half_view_deg={half_view_deg}"
    flight = Flight("one-face", "duration_h=0.1", IN_SUNLIGHT, view, fault("dead", "sun"))
    assert [alarm for _, alarm in flight.events("monitor_tripped")] == alarms


def test_a_filter_that_never_settles_is_lost_after_two_hours():
    def unsettle(t_s, _, computer):
        if t_s % 15 == 0:
            app(computer, "estimator").stop()

    flight = Flight("one-face", "duration_h=2.1", *ON_TARGET, before=unsettle)
    assert flight.events("monitor_tripped") == [(7260, "filter lost")]
    assert flight.events("power_cycled") == [(7260, "filter")]
    assert flight.modes == ["observe", "safe"]
