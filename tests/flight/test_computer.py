import io

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from flight import interface
from flight.computer import Computer
from flight.interface import DUST_FILM_BYTES, GpsFix, Inputs, Ram
from missions.idea.onboard.dust import MOST_STRIKES_A_READING, new_strikes
from sim.loop import onboard_computer
from sim.recording import MAGIC, read_inputs

from ..flying import IN_SUNLIGHT, ON_TARGET, Flight, fault
from .rigs import app

SLOW = ("initial.rate_deg_s=[0.1, 0.1, 0.1]", "epoch=2027-01-01", IN_SUNLIGHT)


def test_a_detumbled_satellite_checks_out_and_observes():
    flight = Flight("mission", *SLOW, "duration_h=0.1")
    assert flight.modes == ["detumble", "checkout", "observe"]
    assert not flight.events("monitor_tripped")


def test_a_gyro_bias_above_the_threshold_does_not_hold_it_in_detumble():
    flight = Flight("mission", *SLOW, "duration_h=0.4", "gyro.bias_deg_s=2")
    assert np.abs(flight.telemetry["housekeeping"]["gyro_deg_s"].mean(axis=0)).max() > 1.0
    assert flight.modes == ["detumble", "checkout", "observe"]


@pytest.mark.parametrize("axis", "xyz")
def test_checkout_finds_an_open_torquer_and_comes_back_when_it_recovers(axis):
    broken = fault("open", f"torquer.{axis}", at_s=100, duration_s=400)
    flight = Flight("mission", *SLOW, "duration_h=0.4", broken)
    assert [alarm for _, alarm in flight.events("monitor_tripped")] == [f"torquer.{axis} open"]
    assert flight.modes == ["detumble", "checkout", "safe", "checkout", "observe"]
    in_safe = flight.all("truth.actuators")[200:500]
    assert not in_safe[in_safe[:, 3] < 1000, "xyz".index(axis)].any()  # but for its tests


@pytest.mark.parametrize("axis", "xyz")
def test_a_torquer_that_is_wired_backwards_is_found_at_once_and_driven_the_other_way(axis):
    sound, reversed_ = (
        Flight("detumble", "duration_h=0.2", faults)
        for faults in ("faults=[]", fault("reversed", f"torquer.{axis}"))
    )
    ((at_s, alarm),) = reversed_.events("monitor_tripped")
    assert (alarm, reversed_.modes) == (f"torquer.{axis} reversed", ["detumble"])
    assert at_s < 40
    speeds = [np.linalg.norm(flight.rate_deg_s[-1]) for flight in (sound, reversed_)]
    assert speeds[1] == pytest.approx(speeds[0], abs=0.3)


def test_a_silent_magnetometer_means_safe_with_the_coils_off():
    flight = Flight("one-face", *SLOW, "duration_h=0.2", fault("dead", "magnetometer.y", 300, 200))
    assert flight.events("mode_entered") == [(0, "observe"), (329, "safe"), (529, "observe")]
    assert not flight.all("truth.actuators")[329:500, :3].any()


def test_a_stuck_gyro_is_dropped_and_pointing_goes_on():
    flight = Flight(
        "one-face", *ON_TARGET, IN_SUNLIGHT, "duration_h=1", fault("stuck", "gyro.x", 900)
    )
    assert [device for _, device in flight.events("monitor_tripped")] == ["gyro stuck"]
    assert flight.modes == ["observe"]
    assert flight.knowledge_deg(900).max() < 3.0


@pytest.mark.parametrize("at_s", range(119, 131))
def test_a_magnetometer_that_dies_in_the_coil_test_leaves_no_coil_on(at_s):
    flight = Flight("mission", *SLOW, "duration_h=0.06", fault("dead", "magnetometer", at_s))
    assert [device for _, device in flight.events("monitor_tripped")] == ["magnetometer dead"]
    assert not flight.all("truth.actuators")[at_s + 31 :, :3].any()


def test_coils_that_would_saturate_the_magnetometer_still_pass_checkout():
    strong = ("magnetometer.range_nt=100000", "torquers.field_at_magnetometer_nt=300000")
    assert Flight("mission", *SLOW, *strong, "duration_h=0.1").modes[-1] == "observe"


@pytest.mark.parametrize("target", ["magnetometer", "magnetometer.y"])
def test_a_stuck_magnetometer_means_safe(target):
    flight = Flight("one-face", *SLOW, "duration_h=0.2", fault("stuck", target, 300))
    assert flight.modes == ["observe", "safe"]


@pytest.mark.parametrize("face", ["-z", "+x"])
def test_a_stuck_sun_sensor_is_left_out(face):
    stuck = fault("stuck", f"sun.{face}", 900)
    flight = Flight("one-face", *ON_TARGET, "orbit.phase_deg=105", "duration_h=1.2", stuck)
    assert flight.telemetry["record"]["sun_faces"][90] == 0b100001  # both faces are lit
    assert not flight.events("filter_lost")
    assert flight.knowledge_deg(900).max() < 3.0


def test_a_noisy_magnetometer_alone_can_still_tell_that_it_has_detumbled():
    poor = ("magnetometer.noise_nt=500", fault("dead", "gyro"))
    assert Flight("mission", *SLOW, *poor, "duration_h=1").modes[:2] == ["detumble", "checkout"]


def test_a_tumble_while_pointing_goes_back_to_detumble():
    flight = Flight("one-face", "initial.rate_deg_s=[4, 4, 4]", "duration_h=0.05")
    assert flight.modes == ["observe", "detumble"]


def test_deorbit_uses_the_gps_for_one_fix_and_shutdown_is_silent():
    def order_shutdown(t_s, _, computer):
        if t_s == 290:
            app(computer, "modes").shut_down()

    flight = Flight("deorbit", "duration_h=0.1", before=order_shutdown)
    actuators = flight.all("truth.actuators")
    assert (actuators[:60, 4] & interface.GPS_ON).all()
    assert not (actuators[71:300, 4] & ~interface.TRANSMITTER_ON).any()
    assert (actuators[300:] == [0, 0, 0, 0, interface.CHARGER_CUT]).all()


def test_recorded_inputs_replay_exactly_even_as_the_tick_wraps():
    flight = Flight("mission", *SLOW, "duration_h=0.2", "environment.debris_flux_m2_year=1e7")
    computer, wrapping = onboard_computer(flight.scenario), onboard_computer(flight.scenario)
    for inputs, expected in zip(
        read_inputs(io.BytesIO(MAGIC + flight.all("truth.inputs"))),
        flight.all("truth.actuators").tolist(),
        strict=True,
    ):
        outputs = computer.step(inputs)
        assert [*outputs.drive, outputs.pulse_ms, outputs.switches] == expected
        inputs.tick = (inputs.tick - 424) % interface.TICK_MODULUS
        assert wrapping.step(inputs).drive == outputs.drive


def counts(size, limit):
    return st.tuples(*[st.integers(-limit, limit) | st.sampled_from([0, 200, limit])] * size)


FIXES = st.builds(
    GpsFix,
    st.integers(0, 2**32 - 1),
    st.integers(0, 40),
    counts(3, 2**31 - 1) | st.just((7_100_000, 0, 0)),
    counts(3, 2**31 - 1) | st.just((0, 0, 7_400_000)),
)
NONSENSE = st.builds(
    Inputs,
    st.just(0),
    counts(3, 400),
    st.sampled_from([7, 7, 7, 3]),
    counts(3, 32767) | st.just((0, 0, 0)),
    st.sampled_from([7, 0]),
    counts(12, 2000),
    st.integers(0, 63),
    st.none() | FIXES,
    st.none() | st.binary(max_size=3) | st.just(b"\xaa" * 2 * DUST_FILM_BYTES),
    st.booleans(),
    st.binary(max_size=20),
)
GAPS_S = st.sampled_from([1, 1, 1, 1, 0, 2, 45, 10**6])


@given(
    st.sampled_from(["detumble", "checkout", "observe", "deorbit"]),
    st.lists(st.tuples(NONSENSE, GAPS_S, st.integers(1, 60)), min_size=4, max_size=10),
)
def test_no_inputs_make_it_raise_or_overdrive(mode, plan):
    computer, tick = Computer({"start_mode": mode}, Ram(3 * 32768)), 0
    computer.step(Inputs(0, gps=GpsFix(1_482_796_818, 18, (7_100_000, 0, 0), (0, 0, 7_400_000))))
    for inputs, gap_s, repeats in plan:
        tick += gap_s - 1
        for _ in range(repeats):
            tick = inputs.tick = (tick + 1) % interface.TICK_MODULUS
            outputs = computer.step(inputs)
            assert all(type(drive) is int and abs(drive) <= 1023 for drive in outputs.drive)
            assert 8 * len(outputs.downlink) <= 20_000
    assert not computer.core.state.part_failures


def test_each_strike_is_reported_once_with_its_place_and_size():
    flight = Flight("one-face", *ON_TARGET, "duration_h=0.5", "environment.debris_flux_m2_year=3e6")
    true = [strike for seen in flight.seen for strike in seen.truth.records["dust"]]
    found = flight.telemetry["strike"]
    reported = sorted(zip(found["film"], found["first_line"], found["size_um"], strict=True))
    true.sort(key=lambda strike: (strike.film, strike.first_line))
    assert len(true) > 10
    for strike, (film, first_line, size_um) in zip(true, reported, strict=True):
        assert (film, first_line) == (strike.film, strike.first_line)
        assert size_um == pytest.approx(strike.size_um, abs=100)


@given(st.sets(st.tuples(st.integers(0, 1), st.integers(0, 60) | st.integers(3490, 3499))))
def test_every_cut_line_is_found_once_however_many_come_together(cut):
    films = np.zeros((2, 8 * DUST_FILM_BYTES), dtype=bool)
    known = bytearray(2 * DUST_FILM_BYTES)
    for film, line in cut:
        films[film, line] = True
    found = []
    while strikes := new_strikes(known, np.packbits(films, bitorder="little").tobytes()):
        assert len(strikes) <= MOST_STRIKES_A_READING
        found += [
            ("xy".index(f[1]), first + n) for f, first, lines in strikes for n in range(lines)
        ]
    assert found == sorted(cut)
