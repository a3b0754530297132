"""The array, the battery and the loads, against the IDEA report and circuit theory."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq

from benchmarks.power import OBSERVING, Case, fly, other_satellite
from flight.interface import (
    CHARGER_CUT,
    DUST_SENSORS_ON,
    GPS_ON,
    GYRO_OFF,
    MAGNETOMETER_OFF,
    SAIL_BOARD_ON,
    TRANSMITTER_ON,
)
from sim import ephemeris
from sim.errors import BadInputError
from sim.models.devices import nominal_loads_w
from sim.power.balance import orbit_balance
from sim.power.sizing import cell_areas_m2, design, sun_at_epoch
from sim.power.system import COLUMNS, PowerSystem
from sim.scenario import load_scenario
from sim.scenario.power import EXAMPLES, Power, Thermal

UPRIGHT = np.array([1.0, 0.0, 0.0, 0.0])
NO_DRIVE = (0, 0, 0)
IDEAL = ("power.cell_loss_per_k=0", "power.path_efficiency=1")
# The equation of time is zero, and the Sun is within 1° of this orbit's plane.
IN_PLANE = ("epoch=2027-04-15", "orbit.inclination_deg=90")
BASE_W = 3 + 0.9 + 0.45 + 4 + 1
FACE_W = 56 * 0.04 * 0.07 * 0.295 * 1350


def idea(*settings):
    return load_scenario("one-face", settings)


@cache
def orbit(*settings):
    return next(ephemeris.blocks(idea(*settings)))


def lamp(light_w_m2, towards=(-1.0, 0.0, 0.0)):
    """Return a block with a steady Sun, which by default is square on -X of an upright body."""
    block = orbit()
    return replace(
        block,
        sun_inertial=np.tile(towards, (len(block), 1)),
        sunlight_pa=np.full(len(block), light_w_m2 / 299792458.0),
    )


def hold(system, block, seconds, loads=0, drive=NO_DRIVE, pulse_s=0.0):
    """Return the history's columns, with the sensors' readings."""
    system.enter(block)
    system.set_device_loads(nominal_loads_w(idea(), loads))
    readings = [system.advance(row, UPRIGHT, loads, drive, pulse_s) for row in range(seconds)]
    up, electrical, tenths = map(np.array, zip(*readings, strict=True))
    run = dict(zip(COLUMNS, system.history[:seconds].T, strict=True))
    return run | dict(
        zip(("mv", "ma", "array_ma"), electrical.T, strict=True), up=up, tenths=tenths
    )


@pytest.mark.parametrize(
    ("target", "mean_w", "sunlit_w"), [("one-face", 34.4, 52.8), ("two-face", 40.4, 62.0)]
)
def test_generation_is_that_of_56_cells_a_face(target, mean_w, sunlit_w):
    scenario = idea(*IDEAL, *IN_PLANE)
    to_1350 = 1350 / sun_at_epoch(scenario)[1]
    quick = orbit_balance(scenario, target)
    assert quick.orbit_mean_w * to_1350 == pytest.approx(mean_w, abs=0.2)
    assert quick.sunlit_mean_w * to_1350 == pytest.approx(sunlit_w, abs=0.3)
    run = fly(scenario, Case(target, 0), [orbit(*IN_PLANE)[:12101]])
    assert run["array_w"].mean() * to_1350 == pytest.approx(mean_w, abs=0.3)


@pytest.mark.parametrize("target", ["one-face", "two-face", "deorbit", "tumbling"])
def test_the_quick_balance_agrees_with_the_model_when_the_sun_is_aside(target):
    aside = "orbit.descending_node_h=9"
    scenario = idea(*IDEAL, aside)
    run = fly(scenario, Case(target, 0, 0, 10.0), [orbit(aside)[:12101]])
    assert orbit_balance(scenario, target).orbit_mean_w == pytest.approx(
        run["array_w"].mean(), rel=0.02
    )


def test_the_quick_balance_names_the_targets_it_knows():
    with pytest.raises(ValueError, match="one-face, two-face, deorbit, tumbling"):
        orbit_balance(idea(), "sideways")


@pytest.mark.parametrize(("cell_c", "kept"), [(-40, 1.0), (25, 1.0), (70, 1 - 45 * 0.0022)])
def test_hot_cells_give_less(cell_c, kept):
    system = PowerSystem(idea("thermal.hold_temperatures=true", f"thermal.initial_c={cell_c}"))
    assert hold(system, lamp(1350), 2)["array_w"] == pytest.approx(0.9 * kept * FACE_W)


@pytest.mark.parametrize("face", range(6))
def test_a_dead_face_gives_nothing_and_the_others_go_on(face):
    towards = np.eye(3)[face // 2] * (-1) ** face
    system = PowerSystem(idea(*IDEAL, f"power.cell_areas_m2={[0.1568] * 6}"))
    for dead_faces, expected_w in ((1 << face, 0.0), (63 ^ 1 << face, FACE_W)):
        system.set_faults(0, dead_faces, 0.0)
        assert hold(system, lamp(1350, towards), 1)["array_w"] == pytest.approx(expected_w)


@pytest.mark.parametrize(
    ("switches", "table_39_w"),
    [
        (TRANSMITTER_ON | DUST_SENSORS_ON | GPS_ON, 33.75),
        (TRANSMITTER_ON | SAIL_BOARD_ON, 35.75),
        (TRANSMITTER_ON | CHARGER_CUT, 26.75),
        (MAGNETOMETER_OFF, 17.75 - 0.9),
        (GYRO_OFF, 17.75 - 0.45),
    ],
)
def test_the_loads_are_those_of_table_39(switches, table_39_w):
    run = hold(PowerSystem(idea()), lamp(0), 1, switches, (1023, -1023, 1023), 1.0)
    assert run["load_w"] == pytest.approx(table_39_w)
    assert design(idea()).load_w(switches) == pytest.approx(table_39_w - 8.4)


def test_a_torquer_takes_the_square_of_its_drive_for_its_pulse():
    run = hold(PowerSystem(idea()), lamp(0), 1, 0, (0, -341, 0), 0.5)
    assert run["load_w"] == pytest.approx(BASE_W + 2.8 / 9 / 2)


def test_the_sensors_read_ohms_law_with_a_little_noise():
    system = PowerSystem(idea("power.bench_supply=true", "thermal.hold_temperatures=true"))
    assert system.first_reading() == (True, (14300, 0, 0), (200,) * 7)
    run = hold(system, lamp(1350), 3000)
    amperes = brentq(lambda a: a * (14.3 + 0.0825 * a) - (0.9 * FACE_W - BASE_W), 0, 10)
    volts = 14.3 + 0.0825 * amperes
    for name, value in (("mv", volts), ("ma", amperes), ("array_ma", 0.9 * FACE_W / volts)):
        assert (run[name].mean(), run[name].std()) == pytest.approx((1e3 * value, 10), abs=1)
    assert (run["tenths"].mean(), run["tenths"].std()) == pytest.approx((200, 2), abs=0.1)
    assert set(run["charge"]) == {0.8}


def test_readings_saturate():
    huge = ("spacecraft.size_m=[10,10,10]", "power.bench_supply=true")
    assert hold(PowerSystem(idea(*huge)), lamp(1350), 1)["array_ma"] == 32767
    assert hold(PowerSystem(idea(*huge)), lamp(0), 1)["ma"] == -32767


def test_the_seed_decides_the_noise():
    one, same, other = (hold(PowerSystem(idea(f"seed={n}")), lamp(0), 9)["mv"] for n in (1, 1, 2))
    assert one.tolist() == same.tolist() != other.tolist()


def test_electrical_energy_is_conserved():
    scenario = idea("power.initial_charge=0.9")
    run, known = fly(scenario, Case("two-face", OBSERVING), [orbit()]), design(scenario)
    battery_w = (run["array_w"] - run["load_w"] - run["shunt_w"])[:-1]
    amperes = battery_w / run["bus_v"][:-1]
    heat_j = np.sum(0.0825 * amperes**2)
    heat_j += 0.1 * np.sum((battery_w - 0.0825 * amperes**2)[amperes > 0])
    stored_j = 11 * 8 * 3600 * quad(known.cell_v, *run["charge"][[0, -1]])[0]
    assert run["shunt_w"].max() > 10
    assert battery_w.sum() == pytest.approx(stored_j + heat_j, abs=5)


def test_the_shunt_takes_the_surplus_of_a_full_battery():
    run = hold(PowerSystem(idea(*IDEAL, "power.initial_charge=0.99")), lamp(1350), 300)
    assert (run["shunt_w"][0], run["charge"].max()) == (0, 1)
    assert (run["shunt_w"][-1], run["bus_v"][-1]) == pytest.approx((FACE_W - BASE_W, 11 * 1.4))


def test_the_battery_lasts_as_long_as_its_energy():
    scenario = idea("power.initial_charge=1", "power.capacity_ah=2", "power.resistance_ohm=1e-4")
    assert design(idea()).capacity_wh == pytest.approx(44 * 2 * 1.2, rel=0.06)
    seconds = hold(PowerSystem(scenario), lamp(0), 14000)["up"].sum()
    assert seconds == pytest.approx(3600 * design(scenario).capacity_wh / BASE_W, abs=2)


@pytest.mark.parametrize("shorted_cells", [0, 1])
def test_a_brown_out_drops_every_load_until_some_charge_is_back(shorted_cells):
    system = PowerSystem(idea(*IDEAL, "power.initial_charge=0.02"))
    system.set_faults(shorted_cells, 0, 5.0)
    dark = hold(system, lamp(0), 2000, OBSERVING, (1023, 0, 0), 1.0)
    assert (dark["up"][0], dark["up"][-1], np.diff(dark["up"]).sum()) == (True, False, 1)
    assert dark["load_w"] == pytest.approx(dark["up"] * (BASE_W + 7 + 2.8 + 5))
    lit = hold(system, lamp(1350), 2000, OBSERVING)
    back = lit["up"].argmax()
    assert lit["up"][back:].all()
    assert lit["charge"][back] - dark["charge"][-1] == pytest.approx(0.15, abs=1e-3)


def test_an_overload_drops_a_full_battery_without_chatter():
    system = PowerSystem(idea("power.initial_charge=1"))
    system.set_faults(0, 0, 1e4)
    assert not hold(system, lamp(1350), 200)["up"].any()
    system.set_faults(0, 0, 0.0)
    assert hold(system, lamp(1350), 62)["up"][-1]


def test_an_empty_battery_starts_with_the_bus_down_unless_on_a_bench():
    assert not PowerSystem(idea("power.initial_charge=0")).first_reading()[0]
    bench = PowerSystem(idea("power.initial_charge=0", "power.bench_supply=true"))
    assert hold(bench, lamp(0), 10)["up"].all()


def test_with_the_charger_cut_it_runs_down_and_stays_down():
    system = PowerSystem(idea("power.initial_charge=0.02"))
    cut = hold(system, lamp(1350), 2000, CHARGER_CUT)
    after = hold(system, lamp(1350), 5000)
    assert cut["up"][0]
    assert not any(x.any() for x in (cut["array_w"], after["array_w"], after["up"]))


def test_a_shorted_cell_takes_its_voltage_from_the_pack():
    system = PowerSystem(idea("power.resistance_ohm=1e-5"))
    for shorted, volts in ((1, 13.0), (2, 11.7), (11, 0.0), (99, 0.0)):
        system.set_faults(shorted, 0, 0.0)
        assert hold(system, lamp(0), 1)["bus_v"] == pytest.approx(volts, abs=1e-3)


def test_a_lithium_pack_has_its_own_curve():
    scenario = idea("power.series_cells=2", "power.cell_curve_v=[[0,3],[0.5,3.7],[1,4.2]]")
    assert design(scenario).cell_v(0.8) == pytest.approx(4.0)
    run = hold(PowerSystem(scenario), lamp(0), 1)
    assert (run["up"], run["bus_v"]) == (True, pytest.approx(8.0, abs=0.03))


def test_cells_go_on_the_side_that_the_sun_is_on():
    for node_h in (6, 18):
        scenario = idea(f"orbit.descending_node_h={node_h}")
        block = orbit(f"orbit.descending_node_h={node_h}")[:3]
        assert fly(scenario, Case("one-face", 0), [block])["array_w"][0] > 0.75 * FACE_W


@pytest.mark.parametrize("number", range(20))
def test_other_satellites_make_more_than_they_use(number):
    scenario = other_satellite(number) if number else load_scenario("cubesat-3u")
    load_w = design(scenario).load_w(OBSERVING)
    assert orbit_balance(scenario, "one-face").orbit_mean_w > 1.2 * load_w


def test_the_examples_are_ideas_own_values():
    known = design(idea())
    unset = [k for table in (Power(), Thermal()) for k, value in table if value is None]
    assert sorted(unset) == sorted(EXAMPLES)
    assert cell_areas_m2(idea()) == pytest.approx(EXAMPLES["cell_areas_m2"])
    given = idea(*(f"power.{k}={v}" for k, v in EXAMPLES.items() if k in Power.model_fields))
    for name, value in vars(design(given)).items():
        assert np.allclose(value, getattr(known, name))


@pytest.mark.parametrize(
    "setting",
    [
        "power.cell_areas_m2=[0.1,0.1]",
        "power.cell_areas_m2=[0,0,0,0,0,-1]",
        "power.capacity_ah=0",
        "power.initial_charge=80",
        "power.series_cells=48",
        "power.brownout_v=16",
        "power.cell_curve_v=[]",
        "power.cell_curve_v=[[0,1],[100,1.4]]",
        "power.cell_curve_v=[[0,1.4],[1,1]]",
        "power.cell_curve_v=[[0,1],[0,1.2],[1,1.4]]",
        "power.cell_curve_v=[[0,11],[1,15]]",
        "thermal.emissivities=[2,0,0,0,0,0]",
        "thermal.initial_c=293",
        "thermal.heat_capacity_j_k=0",
    ],
)
def test_a_bad_key_is_named(setting):
    with pytest.raises(BadInputError, match=setting.partition("=")[0]):
        idea(setting)
