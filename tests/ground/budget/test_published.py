"""The IDEA report's figures, or the right ones where it errs, from the report's own inputs.

test_passes, test_lifetime and sim/test_power hold its visibility, lifetimes and generation.
"""

import numpy as np
import pytest

from ground.budget import data, impact, link, mass, power, structure, torquers
from ground.budget.seasons import seasons
from sim.power.sizing import sun_at_epoch

from .cases import check, idea, seen

ORBIT_MIN = 100.83


def test_the_mass_is_the_sum_of_the_rows_and_not_the_printed_total():
    figures = mass.section(idea()).figures
    assert (figures["listed_kg"], figures["with_margin_kg"]) == pytest.approx(
        (21.029, 23.132), abs=1e-3
    )
    items_kg = figures["items_kg"]
    assert items_kg["solar cells"] == pytest.approx(0.395, abs=1e-3)
    assert items_kg["battery"] == pytest.approx(1.188)
    assert items_kg["structure"] == pytest.approx(6.956, abs=1e-3)


@pytest.mark.parametrize(
    ("mode", "transmitter_w", "load_w", "required_w", "orbit_mean_w"),
    [
        ("checkout", 4.3, 29.05, 46.48, None),
        ("detumble", 4.3, 23.05, 36.88, None),
        ("safe", 4.3, 29.05, 46.48, None),
        ("observe", 9, 33.75, 54.00, 25.64),
        ("deorbit", 9, 35.75, 57.20, 27.64),
        ("shutdown", 9, 26.75, 42.80, 18.64),
    ],
)
def test_power_by_mode(mode, transmitter_w, load_w, required_w, orbit_mean_w):
    scenario = idea(f"power.transmitter_w={transmitter_w}")
    all_on_w = power.mode_load_w(scenario, mode, 1.0, 1.0)
    assert all_on_w == pytest.approx(load_w, abs=0.01)
    # The report rounds its charging to 0.6 of the load, which is a lossless eclipse of 0.6 to 1.
    assert power.sunlit_need_w(all_on_w, 1 / 1.6, 1.0) == pytest.approx(required_w, abs=0.05)
    if orbit_mean_w:
        mean_w = power.mode_load_w(scenario, mode, 1.0, 10 / ORBIT_MIN)
        assert mean_w == pytest.approx(orbit_mean_w, abs=0.01)


def test_the_reports_charging_factor_needs_the_shorter_sunlit_time():
    efficiency = 13.2 / (1.05 * 12.0)
    factors = [power.sunlit_need_w(1.0, h / (h + 0.58), efficiency) - 1 for h in (0.93, 1.10)]
    assert factors == pytest.approx([0.595, 0.503], abs=1e-3)


def test_array_sizing():
    mean_w = (31.05 * (0.58 + 0.93) + 35.75 * 0.17) / 1.68
    assert power.sunlit_need_w(mean_w, 1.10 / 1.68, 1.0) / 0.9 == pytest.approx(53.7, abs=0.3)
    for kept, start_w in ((1.0, 59.6), (0.96, 62.1)):
        scenario = idea("power.path_efficiency=1", f"budget.end_of_life_share={kept}")
        area_m2 = power.facing_area_m2(scenario, 53.7) * sun_at_epoch(scenario)[1] / 1350
        assert area_m2 * 1350 * 0.295 == pytest.approx(start_w, abs=0.05)
        if kept == 1.0:
            assert (round(area_m2, 2), round(area_m2 / 0.9, 2)) == (0.15, 0.17)
            assert np.ceil(area_m2 / 28e-4) == 54


def test_battery_sizing():
    assert power.capacity_ah(31.05 * 0.58 * 3600, 0.2, 13.2, 0.9) == pytest.approx(7.58, abs=0.01)
    assert power.capacity_ah(9 * 600, 0.2, 13.2, 0.9) == pytest.approx(0.63, abs=0.02)


def test_orbit_eclipse_cycles_and_cells_in_series():
    scenario = idea("power.cell_curve_v=[[0, 1.2], [1, 1.2]]")
    section = power.sizing(scenario, seasons(scenario, ["one-face"]), 600.0)
    assert scenario.orbit.mean_inclination_deg == pytest.approx(98.594, abs=0.005)
    assert section.figures["orbit_min"] == pytest.approx(ORBIT_MIN, abs=0.01)
    assert section.figures["longest_eclipse_min"] / 60 == pytest.approx(0.586, abs=0.001)
    assert section.figures["cycles"] == pytest.approx(10439, abs=20)
    assert section.figures["battery_for_a_pass_ah"] == pytest.approx(0.63, abs=0.02)
    assert check(section, "Cells in series").limit == 11


def test_data_volumes_with_the_reports_own_packets():
    record, housekeeping, strikes = (160, 0.1), (40, 0.25), (1910, 200 / 86400)
    assert data.made_bytes([record, strikes], 86400) == pytest.approx(1.76e6, abs=1e4)
    assert data.made_bytes([housekeeping], 86400) == pytest.approx(0.86e6, abs=1e4)
    assert data.made_bytes([(196 / 8, 20000 / 256)], 43 * 60) == pytest.approx(4.94e6, abs=1e4)
    held = data.made_bytes([record, housekeeping], 630 * 60) + data.made_bytes([strikes], 86400)
    assert 8 * held == pytest.approx(10.9e6, abs=5e4)
    assert check(data.section(idea(), seen()), "Command rate").value == pytest.approx(81.92)


@pytest.mark.parametrize(
    ("term", "up", "down"),
    [
        ("dish_gain_dbi", 31.44, 32.04),
        ("eirp_dbw", 45.43, -9.01),
        ("path_loss_db", 167.77, 168.36),
        ("g_over_t_db_k", -30.87, 6.17),
        ("cn0_dbhz", 74.59, 56.59),
    ],
)
def test_each_term_of_both_links(term, up, down):
    ways = link.section(idea()).figures["ways"]
    assert (ways["uplink"][term], ways["downlink"][term]) == pytest.approx((up, down), abs=0.03)


def test_both_margins_with_the_reports_coding_gain_on_both_links():
    figures = link.section(idea()).figures
    up, down = figures["ways"]["uplink"], figures["ways"]["downlink"]
    coded_db = figures["uplink_margin_if_coded_as_the_downlink_db"]
    assert (coded_db, down["margin_db"]) == pytest.approx((24.69, 6.68), abs=0.01)
    required_dbhz = up["cn0_dbhz"] - coded_db, down["required_cn0_dbhz"]
    assert required_dbhz == pytest.approx((49.9, 49.9), abs=0.03)


def test_range_flux_density_and_link_probability():
    section = link.section(idea())
    assert section.figures["range_km"] == pytest.approx(2779.6, abs=0.1)
    assert check(section, "Flux in 4 kHz at 90°").value == pytest.approx(-148.46, abs=0.02)
    assert check(section, "Flux in 4 kHz at 5°").value == pytest.approx(-159.30, abs=0.02)
    assert check(section, "Link probability").value == pytest.approx(74.12, abs=0.01)


def test_the_torquer_rod():
    figures = torquers.section(idea()).figures
    assert figures["demagnetising_factor"] == pytest.approx(0.017374, abs=1e-6)
    assert figures["core_am2"] == pytest.approx(2.7760, abs=2e-4)
    assert figures["winding_am2"] == pytest.approx(2300 * 8.4949e-5 * 0.25, rel=1e-4)


@pytest.mark.parametrize(
    ("target", "expected"),
    [
        ("one-face", (0.852, 0.868, 0.897, 0.058, -0.034, -0.051)),
        ("two-face", (0.802, 0.918, 0.897, -0.008, -0.060, -0.012)),
    ],
)
def test_inertia_in_each_attitude(target, expected):
    figures = torquers.section(idea(f"control.target={target}")).figures
    to_zenith = np.diag([1, -1, -1])  # the report's frame has Z up, and ours has it down
    inertia = to_zenith @ figures["inertia_in_the_orbit_frame_kg_m2"] @ to_zenith
    assert inertia[(0, 1, 2, 0, 1, 2), (0, 1, 2, 1, 2, 0)] == pytest.approx(expected, abs=1e-3)
    assert figures["principal_moments_kg_m2"] == pytest.approx([0.798, 0.851, 0.969], abs=1e-3)


def test_the_beam_holds_against_yield_but_buckles_about_its_weak_axis():
    section = structure.section(idea())
    assert section.figures["yield_margin_of_safety"] == pytest.approx(3.625, abs=1e-3)
    assert section.figures["strong_axis_buckling_mpa"] == pytest.approx(7100, rel=0.01)
    buckling = check(section, "Stress against buckling")
    assert (buckling.limit, buckling.passed) == (pytest.approx(11.36, rel=0.01), False)
    fixed = check(structure.section(idea("budget.beam_ends=fixed")), "Stress against buckling")
    assert (fixed.limit, fixed.passed) == (pytest.approx(45.4, rel=0.01), True)


@pytest.mark.parametrize(
    ("setting", "limit_mm"),
    [("seed=1", 2.59), ("budget.impact_km_s=10", 3.393), ("budget.wall_yield_mpa=158.6", 2.42)],
)
def test_the_ballistic_limit(setting, limit_mm):
    assert impact.ballistic_limit_mm(idea(setting)) == pytest.approx(limit_mm, abs=0.01)


def test_the_collision_probability_of_the_reports_cube():
    section = impact.section(idea("spacecraft.size_m=[0.5, 0.5, 0.5]"))
    assert check(section, "Collision probability").value == pytest.approx(0.0952, abs=1e-4)
