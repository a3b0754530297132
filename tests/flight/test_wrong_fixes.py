"""A receiver that is sure of a wrong position or date, against the true field and Sun."""

import numpy as np
import pytest

from ..bench import ORBIT, script
from ..flying import IN_SUNLIGHT, ON_TARGET, Flight

WEEK_S = 604800


def fly(seconds, *settings, faults=(), before=None):
    tables = ", ".join(f"{{target='{t}', kind='{k}', {keys}}}" for t, k, keys in faults)
    usual = (f"duration_h={seconds / 3600}", "gps.outages_per_day=0", *ON_TARGET)
    return Flight("one-face", *usual, f"faults=[{tables}]", *settings, before=before)


def alarms(flight):
    return [alarm for _, alarm in flight.events("monitor_tripped")]


def miss_m(flight):
    """Return the orbit's error at the last second, or None if there is no orbit."""
    orbit = flight.computer.core.status.orbit()
    return orbit and np.linalg.norm(orbit[0] - flight.all("truth.orbit.position_inertial_m")[-1])


def clock_error_s(flight):
    return flight.computer.core.status.gps_s - flight.epoch_gps_s - flight.scenario.duration_s


def other_longitude(t_s, inputs, _):
    if fix := inputs.gps:
        (x, y, z), (u, v, w) = fix.position_earth_m, fix.velocity_earth_mm_s
        fix.position_earth_m, fix.velocity_earth_mm_s = (-x, -y, z), (-u, -v, w)


@pytest.mark.parametrize("angle_deg", [180, 10])
def test_a_wrong_position_in_mid_flight_is_blamed_on_the_receiver_and_not_used(angle_deg):
    flight = fly(
        260, IN_SUNLIGHT, faults=[("gps", "wrong-position", f"at_s=120, size={angle_deg}")]
    )
    assert alarms(flight) == ["gps implausible"]
    assert miss_m(flight) < 1000


@pytest.mark.parametrize(
    "phase_deg",
    [0, 120, *(pytest.param(p, marks=pytest.mark.long) for p in range(10, 360, 20))],
)
@pytest.mark.parametrize("kind", ["antipode", "longitude"])
def test_a_first_fix_half_a_turn_off_is_blamed_on_the_receiver(kind, phase_deg):
    seconds, phase = 300 if phase_deg in (0, 120) else 900, f"orbit.phase_deg={phase_deg}"
    if kind == "antipode":
        flight = fly(seconds, phase, faults=[("gps", "wrong-position", "at_s=0")])
    else:
        flight = fly(seconds, phase, before=other_longitude)
    assert set(alarms(flight)) == {"gps implausible"}


def test_the_orbit_is_found_when_the_receiver_recovers():
    flight = fly(200, IN_SUNLIGHT, faults=[("gps", "wrong-position", "at_s=0, duration_s=120")])
    assert (alarms(flight), miss_m(flight) < 1000) == ([], True)


def test_the_sun_in_the_shadow_and_the_wrong_field_refute_any_position():
    wrong = ("gps", "wrong-position", "at_s=0, size=100, duration_s=330")
    flight = fly(560, "orbit.phase_deg=240", faults=[wrong])
    assert "gps implausible" in alarms(flight)
    assert miss_m(flight) < 1000


def test_fixes_that_fit_the_field_replace_an_orbit_that_does_not():
    wrong = ("gps", "wrong-position", "at_s=0, size=60, duration_s=150")
    assert miss_m(fly(220, IN_SUNLIGHT, faults=[wrong])) < 1000


def test_fixes_replace_a_mistyped_orbit_even_with_no_magnetometer():
    def upload(t_s, _, computer):
        if t_s == 100:
            status = computer.core.status
            status.app("navigation").upload_orbit(status.gps_s, *ORBIT.values())

    flight = fly(170, faults=[("magnetometer", "dead", "at_s=0")], before=upload)
    assert flight.events("orbit_uploaded")
    assert miss_m(flight) < 1000


def test_the_saved_orbit_speaks_against_a_wrong_position_after_a_reboot():
    faults = [("computer", "reboot", "at_s=130"), ("gps", "wrong-position", "at_s=130, size=20")]
    flight = fly(340, IN_SUNLIGHT, faults=faults)
    assert alarms(flight) == ["gps implausible"]
    assert miss_m(flight) < 1000


def test_a_magnetometer_that_needs_calibrating_is_no_reason_to_blame_the_receiver():
    flight = fly(220, IN_SUNLIGHT, "magnetometer.offset_nt=[2000, -1500, 2500]")
    assert (alarms(flight), miss_m(flight) < 1000) == ([], True)


@pytest.mark.parametrize("precision", ["double", "single"])
@pytest.mark.parametrize("weeks", [-1024, 1, 20])
def test_a_wrong_date_changes_no_drive_and_blames_no_sensor(weeks, precision):
    settings = (IN_SUNLIGHT, f"computer.precision={precision}")
    flight = fly(185, *settings, faults=[("gps", "wrong-date", f"at_s=0, size={weeks}")])
    assert (alarms(flight), clock_error_s(flight)) == (["gps wrong date"], 0)
    drives = [each.all("truth.actuators")[:, :3] for each in (flight, fly(185, *settings))]
    assert drives[0].any()
    assert (drives[0] == drives[1]).all()


def test_the_sun_tells_a_slip_of_whole_weeks_from_a_wrong_week():
    flight = fly(290, IN_SUNLIGHT, f"computer.launch_slip_s={20 * WEEK_S}")
    assert (clock_error_s(flight), miss_m(flight) < 1000) == (0, True)
    assert not any(alarm.startswith(("sun", "magnetometer")) for alarm in alarms(flight))


def test_the_sun_undoes_a_wrong_date_that_came_with_a_late_launch():
    wrong = ("gps", "wrong-date", "at_s=0, size=20")
    flight = fly(400, IN_SUNLIGHT, "computer.launch_slip_s=5000", faults=[wrong])
    assert (alarms(flight), clock_error_s(flight)) == (["gps wrong date"], 0)
    assert miss_m(flight) < 1000


def test_with_a_real_time_clock_and_no_gps_it_obeys_on_time_and_has_its_orbit_after_a_brown_out():
    queued = script(("queue_add", {"number": 1, "gps_s": "+900", "command": "01"}))
    over = ("station.latitude_deg=90", "orbit.phase_deg=88")
    faults = [("gps", "dead", "at_s=150"), ("lane", "dead", "at_s=200, duration_s=600")]
    flight = fly(920, "rtc={fitted=true, drift_ppm=-200}", *over, queued, faults=faults)
    reports = flight.telemetry["command_report"]
    ran_s = reports["gps_s"][reports["source"] == "queue"] - flight.epoch_gps_s
    assert (ran_s.tolist(), alarms(flight)) == ([900, 900], [])
    assert -1 <= clock_error_s(flight) <= 0
    assert miss_m(flight) < 10_000  # a second along the track is 7.5 km


@pytest.mark.parametrize("receiver", ["dead", "wrong-position"])
@pytest.mark.parametrize("outage_s", [3, 900])
def test_with_no_source_of_time_the_orbit_outlives_a_reset_but_not_a_long_outage(
    outage_s, receiver
):
    faults = [("gps", receiver, "at_s=130"), ("lane", "dead", f"at_s=200, duration_s={outage_s}")]
    flight = fly(600 + outage_s, IN_SUNLIGHT, faults=faults)
    assert set(alarms(flight)) <= {"gps implausible"}
    if outage_s < 60:
        assert miss_m(flight) < 7500 * (2 - clock_error_s(flight)) < 100_000  # at 7.5 km/s
        assert flight.computer.core.status.over_station is None
    else:
        assert miss_m(flight) is None


@pytest.mark.parametrize("then", ["a fix", "set_time", "the field differs"])
def test_an_orbit_that_only_the_field_bears_out_gives_way(then):
    def meddle(t_s, inputs, computer):
        if then == "the field differs" and t_s > 500:
            inputs.magnetometer = tuple(round(1.1 * count) for count in inputs.magnetometer)
        if then == "set_time" and t_s == 500:
            clock = computer.core.status.app("timekeeping")
            clock.set_time(clock.boot_gps_s + 211 + inputs.tick - 1)  # which restarted at 211 s

    lasting = ", duration_s=370" * (then == "a fix")
    faults = [("gps", "dead", f"at_s=130{lasting}"), ("lane", "dead", "at_s=200, duration_s=9")]
    flight = fly(800, IN_SUNLIGHT, faults=faults, before=meddle)
    assert flight.events("orbit_restored")[0][0] < 500
    assert miss_m(flight) is None if then == "the field differs" else miss_m(flight) < 10_000


def test_the_sun_confirms_a_late_launch_that_has_entries_at_stake():
    def queue(t_s, inputs, computer):
        if t_s == 1:
            computer.core.status.app("commands").queue_add(1, 0xFFFFFFF0, b"\x01")

    flight = fly(1100, IN_SUNLIGHT, f"computer.launch_slip_s={100 * 86400 + 5000}", before=queue)
    assert (clock_error_s(flight), alarms(flight)) == (0, [])
    assert flight.events("time_quality")[-1][1] == "confirmed"
