"""`ideasat budget` on IDEA, on other satellites, and on odd or bad input."""

import json
import re
from pathlib import Path

import pytest

from ground.budget import budget, impact, lifetime, mass, report, structure, torquers
from ground.budget.defaults import borrowed
from sim.scenario import load_scenario
from tests.ground.command import in_process

from .cases import check, idea

DOCS = Path(__file__).parents[3] / "docs"


@pytest.fixture(autouse=True)
def _away_from_the_repository(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def answer(scenario, *settings):
    done = in_process("budget", scenario, "--json", *(f"--set={text}" for text in settings))
    summary = json.loads(done.stdout, parse_constant=pytest.fail)
    checks = {c["name"]: c for section in summary["sections"].values() for c in section["checks"]}
    assert done.exit_code == any(c["passed"] is False for c in checks.values())
    return summary, checks


def example(page):
    text = re.search(r"```toml\n(.*?)```", (DOCS / page).read_text("utf-8"), re.DOTALL)[1]
    Path("own.toml").write_text(text, "utf-8")
    return "own.toml"


def test_idea_gets_every_verdict_on_its_own_numbers_and_fails_some():
    summary, checks = answer("mission")
    headline = [
        summary[k] for k in ("downlink_margin_db", "uplink_margin_db", "ballistic_limit_mm")
    ]
    # The report's uplink has 5.2 dB of coding gain, and the one that is flown has 2.1.
    assert headline == pytest.approx([6.68, 24.69 - 5.2 + 2.1, 2.59], abs=0.01)
    assert (summary["passed"], checks["Stress against buckling"]["passed"]) == (False, False)
    assert all(c["passed"] is not None and not c["from_idea"] for c in checks.values())
    assert checks["Wait for a pass"]["value"] == pytest.approx(678 / 60, abs=50 / 60)
    assert "Stress against buckling" in Path(summary["report"]).read_text("utf-8")


@pytest.mark.long
def test_a_design_that_meets_all_its_limits_exits_with_0():
    eased = ["beam_ends=fixed", "thermal_margin_c=0", "end_of_life_share=1"]
    done = in_process("budget", *(f"--set=budget.{text}" for text in eased))
    assert (done.exit_code, "FAIL" in done.stdout) == (0, False)
    assert re.search(r"Downlink margin +6\.68 +at least 3\.00 +3\.68 +dB +pass", done.stdout)


@pytest.mark.long
@pytest.mark.parametrize("name", ["cubesat-3u", "own-satellite.md"])
def test_no_verdict_on_another_satellite_rests_silently_on_idea(name):
    summary, checks = answer(example(name) if name.endswith(".md") else name)
    unmarked = {
        name for name, c in checks.items() if c["passed"] is not None and not c["from_idea"]
    }
    assert unmarked == {"Torque in observe", "Torque left on target", "Tilt to the equator"}
    assert checks["Stress against yield"]["needs"] == "budget.peak_stress_mpa"
    assert summary["sections"]["lifetime"]["figures"]["sail_m2"] == 0
    assert "Array in deorbit" not in checks
    words = " ".join(report.conclusion(summary) + report.notes(summary["sections"]["link"]))
    assert all(key in words for key in ("budget.mass_items_kg", "link.dish_m"))


@pytest.mark.long
def test_the_documented_keys_give_a_cubesat_every_verdict():
    summary = budget(load_scenario(example("budget.md"))).summary()
    assert "No verdict" not in " ".join(report.conclusion(summary))


@pytest.mark.long
def test_an_orbit_that_never_sees_the_station_fails_for_that_reason():
    summary, checks = answer("mission", "orbit.inclination_deg=0", "station.latitude_deg=70")
    assert "never sees" in summary["sections"]["visibility"]["notes"][0]
    assert checks["Data a day"]["limit"] == 0
    names = ("Wait for a pass", "Data a day", "Stored between passes")
    assert [checks[name]["passed"] for name in names] == [False] * 3


@pytest.mark.long
def test_a_dead_satellite_that_is_down_in_hours_still_gets_an_answer():
    dead = ["power.cell_efficiency=0", "torquers.output_fraction=0", "link.frame_loss=1"]
    summary, checks = answer("mission", "orbit.altitude_km=151", "station.mask_deg=85", *dead)
    assert "re-enters" in summary["sections"]["visibility"]["notes"][-1]
    names = ("Life in orbit", "Wait for a pass", "Array in observe", "Torque in observe")
    assert [checks[name]["passed"] for name in names] == [False] * 4


def test_ideas_debris_flux_is_marked_in_another_orbit_until_one_is_given():
    keys = check(impact.section(idea()), "Collision probability").keys
    assert borrowed(idea("orbit.altitude_km=500"), keys) == ["budget.lethal_flux_m2_year"]
    assert borrowed(idea("orbit.altitude_km=500", "budget.lethal_flux_m2_year=1e-4"), keys) == []


def test_ideas_sail_and_dipole_are_marked_on_another_satellite():
    scenario = idea("spacecraft.mass_kg=30", "budget.rod_mm=[70, 5]", "sail.length_m=1")
    section = torquers.section(scenario)
    assert "sail.width_m" in borrowed(scenario, check(section, "Torque in deorbit").keys)
    assert "torquers.max_dipole_am2" in borrowed(scenario, check(section, "Dipole of the rod").keys)


@pytest.mark.parametrize(
    ("given", "needs"),
    [
        ("seed=1", "budget.peak_stress_mpa and budget.beam_mm"),
        ("budget.peak_stress_mpa=20", "budget.beam_mm"),
        ("budget.beam_mm=[100, 10, 2]", "budget.peak_stress_mpa"),
    ],
)
def test_a_check_with_no_verdict_asks_only_for_what_is_missing(given, needs):
    section = structure.section(idea("spacecraft.mass_kg=30", given))
    assert check(section, "Stress against buckling").needs == needs


def test_a_list_of_parts_that_is_not_the_simulated_mass_is_pointed_out():
    section = mass.section(idea("budget.mass_items_kg={bus = 40, camera = 6}"))
    assert check(section, "Parts, with margin").margin == pytest.approx(50 - 46 * 1.1)
    assert "21.5 kg" in section.notes[0]


def test_ideas_stress_grows_with_the_launch_loads_but_a_given_one_stands():
    def stress_mpa(*settings):
        section = structure.section(idea("budget.launch_g=[6, 10]", *settings))
        return check(section, "Stress against yield").value

    assert (stress_mpa(), stress_mpa("budget.peak_stress_mpa=40")) == pytest.approx((65.6, 40))


def test_a_sail_counts_once_it_is_sized_and_an_open_one_shortens_the_mission():
    def years(*settings):
        return [c.value for c in lifetime.section(load_scenario("cubesat-3u", settings)).checks]

    bare, sailing = (
        years("budget.mission_years=1"),
        years("budget.mission_years=1", "sail.length_m=1"),
    )
    assert bare[1] == pytest.approx(bare[0] - 1, abs=0.02)
    assert sailing == [bare[0], pytest.approx(bare[1] * 0.039 / (0.039 + 0.175), rel=0.25)]
    assert years("sail.open=true")[0] < 0.2 * bare[0]


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        (["missing.toml"], "missing.toml is neither a file"),
        (["--set", "budget.wall_mm=nan"], "budget.wall_mm"),
        (["--set", "budget.mission_years=0"], "budget.mission_years"),
        (["--set", "budget.impact_km_s=3"], "at least 7"),
        (["--set", "budget.mass_items_kg={bus = -1}"], "budget.mass_items_kg.bus"),
        (["--set", "budget.rod_mm=[10, 10]"], "diameter of at most half"),
        (["--set", "budget.interior_limits_c=[45, 0]"], "the lowest, then the highest"),
        (["--set", "spacecraft.size_m=[9, 9, 9]", "--set", "spacecraft.mass_kg=1"], "mass_kg"),
    ],
)
def test_bad_input_gets_one_message_and_writes_nothing(arguments, named):
    done = in_process("budget", *arguments)
    assert (done.exit_code, done.stdout, list(Path().iterdir())) == (2, "", [])
    assert named in done.stderr
