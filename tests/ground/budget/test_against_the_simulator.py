"""A change to the satellite's file moves the budget and the simulation alike."""

import numpy as np
import pytest

from flight.ccsds.packets import packet_length
from ground.budget import data, link, mass, power, thermal, torquers
from ground.budget.seasons import STEP_DAYS, seasons
from ground.link.dictionary import Decoder
from ground.passes.margins import UPLINK_EBN0_DB
from ground.run.runner import run
from sim import ephemeris
from sim.advice import advice
from sim.devices.radio import Channel, antenna_gain_dbi
from sim.orbit.start import start_state
from sim.power.prescribed import fly
from sim.power.sizing import sun_at_epoch
from sim.scenario import load_scenario
from tests.bench import Bench

from .cases import check, idea, seen

SHORT = "budget.mission_years=0.01"


def modes_of(scenario, sending_share=0.0):
    year = seasons(scenario, ["tumbling", "one-face", "deorbit"])
    return power.modes(scenario, year, sending_share).figures["modes"]


@pytest.mark.parametrize("mode", ["detumble", "observe"])
def test_the_mean_load_is_the_models(mode):
    scenario = idea(SHORT, "power.torquer_w=4", "torquers.quiet_ms=300", "station.latitude_deg=89")
    block = next(ephemeris.blocks(scenario))[:6051]
    share = np.mean(block.elevation_deg[:-1] > scenario.station.mask_deg)
    flown = fly(scenario, power.mode_cases(scenario)[mode], [block])
    assert share > 0.05
    assert modes_of(scenario, share)[mode]["mean_load_w"] == pytest.approx(flown["load_w"].mean())


@pytest.mark.long
def test_a_hungrier_payload_moves_the_budget_and_a_run_by_the_same_watts(tmp_path):
    budgeted_w, flown_w = [], []
    for dust_w in (6, 11):
        scenario = load_scenario("one-face", [SHORT, "duration_h=0.1", f"power.dust_w={dust_w}"])
        budgeted_w.append(modes_of(scenario)["observe"]["mean_load_w"])
        flown_w.append(run(scenario, tmp_path / str(dust_w)).summary["load_mean_w"])
    assert np.diff(budgeted_w) == pytest.approx(5.0)
    assert np.diff(flown_w) == pytest.approx(5.0, abs=0.1)


@pytest.mark.long
def test_the_downlink_fails_in_the_budget_when_it_fails_in_a_run(tmp_path):
    for watts, works in ((0.5, True), (1e-4, False)):
        settings = ["duration_h=0.5", "station.latitude_deg=90", f"link.downlink_w={watts}"]
        scenario = load_scenario("one-face", settings)
        assert check(link.section(scenario), "Downlink margin").passed is works
        assert (run(scenario, tmp_path / str(works)).summary["packets_received"] > 0) is works


@pytest.mark.long
def test_a_run_comes_to_the_settled_temperatures_and_both_follow_the_albedo(tmp_path):
    # Light, so that it settles soon; and cold at first, so that the run's hottest is a settled one.
    settings = [SHORT, "duration_h=5", "thermal.heat_capacity_j_k=6000", "thermal.initial_c=5"]
    hottest_c = []
    for albedo in (0.0, 0.9):
        scenario = load_scenario("one-face", [*settings, f"thermal.albedo={albedo}"])
        year = seasons(scenario, ["tumbling", "one-face"])
        nominal = thermal.section(scenario, year).figures["cases"]["nominal"]
        flown = run(scenario, tmp_path / str(albedo)).summary
        assert flown["interior_max_c"] == pytest.approx(nominal["interior_highest_c"], abs=2.0)
        hottest_c.append(flown["interior_max_c"])
    assert hottest_c[1] - hottest_c[0] > 4.0


@pytest.mark.long
def test_temperatures_that_have_not_settled_get_no_pass():
    scenario = idea(SHORT, "thermal.heat_capacity_j_k=1e7")
    section = thermal.section(scenario, seasons(scenario, ["tumbling", "one-face"]))
    assert [one.passed for one in section.checks] == [None] * 4


def test_the_terms_of_a_link_add_up_to_the_simulators_margin():
    scenario = idea("link.dish_m=1.1", "link.noise_k=170", "link.uplink_bit_s=4800")
    for way in link.section(scenario).figures["ways"].values():
        assert way["cn0_dbhz"] - way["required_cn0_dbhz"] == pytest.approx(way["margin_db"])


def test_an_uplink_with_no_margin_has_one_wrong_bit_in_1e5_that_its_code_cannot_mend():
    channel = Channel(idea("link.uplink_bit_s=20000").link, seed=1)
    heard = b"".join(channel.up([bytes(2496)], UPLINK_EBN0_DB) for _ in range(1000))
    wrong = np.unpackbits(np.frombuffer(heard, np.uint8)).reshape(-1, 64)[:, :63].sum(axis=1)
    # Some 100 blocks, so this is 3σ, and also the effect of 0.1 dB.
    assert wrong[wrong > 1].sum() / (63 * len(wrong)) == pytest.approx(1e-5, rel=0.3)


def test_a_weak_link_is_had_in_fewer_attitudes():
    section = link.section(idea("link.downlink_w=0.03"))
    needed_dbi = -5.0 - check(section, "Downlink margin").value
    sights = np.random.default_rng(1).normal(size=(10_000, 3)).tolist()
    share = np.mean([antenna_gain_dbi(sight) >= needed_dbi for sight in sights])
    assert check(section, "Link probability").value == pytest.approx(100 * share, abs=1.5)
    assert 0.1 < share < 0.5
    assert (link.coverage(6.0), link.coverage(-20.0)) == (0.0, 1.0)


def test_the_data_of_a_day_is_what_the_flight_stores():
    bench = Bench()
    bench.run(10)
    ring = bench.computer.core.recorder.ring
    first = ring.next_serial
    bench.run(120)
    packets = [ring.read(serial) for serial in range(first, ring.next_serial)]
    sizes = Decoder().lengths
    assert all(packet_length(packet) == sizes[packet[1]] for packet in packets)
    made_mb = sum(map(len, packets)) * 86400 / 120 / 1e6
    assert check(data.section(idea(), seen()), "Data a day").value == pytest.approx(
        made_mb, rel=0.03
    )


@pytest.mark.parametrize(
    ("setting", "frames", "frame_bytes"),
    [
        ("seed=1", 11, 211),
        ("link.reed_solomon_depth=2", 4, 434),
        ("link.downlink_bit_s=2400", 1, 211),
    ],
)
def test_playback_has_the_whole_frames_of_a_second_less_the_live_ones(setting, frames, frame_bytes):
    live_hz = 1 / 4 + 1 / 10 + 1 / 60 + 1 / 4
    figures = data.section(idea(setting), seen()).figures
    assert figures["playback_bit_s"] == pytest.approx(
        8 * frame_bytes * (frames - live_hz), rel=1e-4
    )


@pytest.mark.parametrize(("dipole_am2", "enough"), [(0.4, True), (0.3, False)])
def test_the_torquers_fail_just_when_a_run_warns_of_them(dipole_am2, enough):
    scenario = idea(f"torquers.max_dipole_am2={dipole_am2}")
    assert check(torquers.section(scenario), "Torque in observe").passed is enough
    assert any("than the disturbances" in line for line in advice(scenario)) is not enough


def test_the_seasons_turn_the_orbit_as_sgp4_turns_a_tle():
    scenario = load_scenario("cubesat-3u", ["budget.mission_years=0.07"])
    last = seasons(scenario, []).dates[-1]
    assert (last.epoch - scenario.epoch).days == 5 * STEP_DAYS
    by_sgp4 = scenario.model_copy(update={"epoch": last.epoch})
    assert sun_at_epoch(last)[0][1] == pytest.approx(sun_at_epoch(by_sgp4)[0][1], abs=0.01)


@pytest.mark.parametrize("node", ["orbit.raan_deg=40", "orbit.descending_node_h=9"])
def test_the_seasons_count_the_node_as_a_scenario_does(node):
    # A polar orbit's plane stands still.
    scenario = idea("budget.mission_years=0.02", "orbit.inclination_deg=90", node)
    normals = [
        np.cross(*start_state(date.orbit, date.epoch).reshape(2, 3))
        for date in seasons(scenario, []).dates
    ]
    first, later = normals / np.linalg.norm(normals, axis=1, keepdims=True)
    assert np.degrees(np.linalg.norm(later - first)) < 0.01


def test_cells_stay_where_they_are_when_the_sun_changes_sides():
    scenario = idea("orbit.inclination_deg=60", "orbit.descending_node_h=8")
    year = seasons(scenario, ["one-face"])
    asides = [sun_at_epoch(date)[0][1] for date in year.dates]
    watts = [
        year.generation["one-face"][pick(asides)].sunlit_mean_w for pick in (np.argmin, np.argmax)
    ]
    assert min(watts) < 0.4 * max(watts)


def test_a_larger_battery_weighs_more():
    kg = [mass.section(idea(f"power.capacity_ah={ah}")).figures["listed_kg"] for ah in (8, 10)]
    assert kg[1] - kg[0] == pytest.approx(11 * 0.027)
