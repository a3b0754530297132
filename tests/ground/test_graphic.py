from dataclasses import replace

import numpy as np
import pytest

from ground.fit.gnss.points import solve_points
from ground.fit.gnss.prepare import prepare
from ground.fit.gnss.rinex import WAVELENGTH_M, parse_rinex
from ground.fit.gnss.senders import GpsOrbits, read_gps_orbits
from sim.environment.constants import LIGHT_M_S
from sim.errors import BadInputError
from sim.tracking.constellation import Constellation
from sim.tracking.formats import sp3_text
from sim.tracking.signals import trace

from .. import rtklib
from ..real_data import real_file
from ..tracked import texts, tracking, write

IGS_DAY = "orbits/gps_2010-07-01.sp3"


@pytest.fixture
def seen():
    return parse_rinex(texts()["receiver.rnx"], "receiver.rnx")


@pytest.fixture
def orbits():
    return GpsOrbits(**vars(tracking().gps))


def epochs(seen, chosen):
    tables = ("gps_s", "code_m", "carrier_m", "lost_lock")
    return replace(seen, **{name: getattr(seen, name)[chosen] for name in tables})


def longest_track(seen):
    """Return a satellite, and an epoch at which it has long been in view and stays so."""
    around = np.isfinite(seen.code_m[200:300]).all(axis=0)
    return np.flatnonzero(around)[np.argmin(seen.code_m[250, around])], 250


def test_rtklibs_ranges_on_a_real_igs_day_are_the_simulators_and_solve_to_the_antenna():
    path = real_file(IGS_DAY)
    igs, clock_s = read_gps_orbits([path]), 7e-4
    names = [f"G{number:02d}" for number in range(2, 18)]
    antenna_m = tracking().truth.position_earth_m[::50]
    gps_s = igs.gps_s[6] + 6007.0 * np.arange(len(antenna_m))
    exact_m = np.column_stack([rtklib.pseudoranges_m(path, one, gps_s, antenna_m) for one in names])
    for name, theirs_m in zip(names, exact_m.T, strict=True):
        ours_m = trace(Constellation(**vars(igs)), igs.names.index(name), gps_s, antenna_m)[0]
        assert ours_m == pytest.approx(theirs_m, abs=0.02, rel=0)

    code_m = exact_m + LIGHT_M_S * clock_s
    sent = [igs.sender(one, gps_s + clock_s, code_m[:, k]) for k, one in enumerate(names)]
    sender_m, sender_clock_m = (np.stack(part, axis=1) for part in zip(*sent, strict=True))
    points = solve_points(sender_m, code_m + sender_clock_m)
    assert points.position_earth_m == pytest.approx(antenna_m, abs=0.01, rel=0)
    assert points.clock_m == pytest.approx(LIGHT_M_S * clock_s, abs=0.01, rel=0)


def test_a_real_satellite_without_a_clock_gives_no_range():
    igs = read_gps_orbits([real_file(IGS_DAY)])
    assert np.isnan(igs.sender("G01", igs.gps_s[1:3], np.full(2, 2e7))[1]).all()


def test_graphic_is_the_true_range_but_for_noise_a_clock_and_biases(seen, orbits):
    graphic, truth = prepare(seen, orbits, "rx").graphic, tracking().truth
    epoch = np.searchsorted(truth.gps_s, graphic.gps_s)
    assert graphic.late_s == pytest.approx(-tracking().observations.clock_s[epoch], abs=1e-6)
    place_m = truth.position_earth_m[epoch]
    place_m += truth.velocity_earth_m_s[epoch] * graphic.late_s[:, None]
    left_m = graphic.range_m - np.linalg.norm(graphic.sender_earth_m - place_m, axis=1)
    for _ in range(100):
        for group in (epoch, graphic.arc):
            left_m -= (np.bincount(group, left_m) / np.maximum(np.bincount(group), 1))[group]
    assert np.std(left_m) < 0.45  # half the code's 0.5 to 1 m
    assert np.abs(left_m).max() < 2.5


def test_the_slips_found_are_about_those_made(seen, orbits):
    made = np.count_nonzero(tracking().observations.slip_cycles)
    assert prepare(seen, orbits, "rx").counts["slips"] == pytest.approx(made, rel=0.3)


@pytest.mark.parametrize(("cycles", "satellites"), [(3, 12), (-1e6, 12), (60, 4)])
def test_a_slip_that_the_receiver_does_not_flag_begins_an_arc(seen, orbits, cycles, satellites):
    one, epoch = longest_track(seen)
    seen.carrier_m[:, np.argsort(seen.code_m[epoch])[satellites:]] = np.nan
    before = prepare(seen, orbits, "rx").counts["tracking_arcs"]
    seen.carrier_m[epoch:, one] += cycles * WAVELENGTH_M
    assert prepare(seen, orbits, "rx").counts["tracking_arcs"] == before + 1


@pytest.mark.parametrize("error_m", [8.0, -300.0, 3e5])
def test_a_wild_code_is_dropped_and_its_arc_goes_on(seen, orbits, error_m):
    before = prepare(seen, orbits, "rx").counts
    seen.code_m[longest_track(seen)[::-1]] += error_m
    assert prepare(seen, orbits, "rx").counts == before | {"outliers": before["outliers"] + 1}


def test_no_arc_runs_over_a_gap(seen, orbits):
    graphic = prepare(epochs(seen, np.r_[:200, 210:400]), orbits, "rx").graphic
    early = graphic.gps_s < seen.gps_s[205]
    assert not set(graphic.arc[early]) & set(graphic.arc[~early])


def test_epochs_with_three_satellites_are_left_out_and_said(seen, orbits):
    seen.code_m[100:130][np.cumsum(np.isfinite(seen.code_m[100:130]), axis=1) > 3] = np.nan
    assert "30 of 577 epochs are left out" in prepare(seen, orbits, "rx").warnings[0]


def test_a_satellite_that_the_orbits_lack_is_named(seen, orbits):
    names = tuple(name.replace(seen.names[0], "G99") for name in orbits.names)
    assert seen.names[0] in prepare(seen, replace(orbits, names=names), "rx").warnings[0]


@pytest.mark.parametrize(
    ("spoil", "said"),
    [
        (lambda seen: {"names": (*seen.names[:3], *["G99"] * 27)[: len(seen.names)]}, "too few"),
        (lambda seen: {"gps_s": seen.gps_s + 7200.0}, "do not cover"),
        (lambda seen: {"gps_s": seen.gps_s - 86400.0}, "do not cover"),
        (lambda seen: {"gps_s": seen.gps_s - 18.0}, "do not agree"),
        (lambda seen: {"names": seen.names[::-1]}, "do not agree"),
        (lambda seen: {"carrier_m": seen.carrier_m * np.nan}, "too little L1 carrier"),
        (lambda seen: {"carrier_m": -seen.carrier_m}, "grows with the range"),
    ],
)
def test_observations_that_can_give_no_orbit_are_refused(seen, orbits, spoil, said):
    with pytest.raises(BadInputError, match=said):
        prepare(replace(seen, **spoil(seen)), orbits, "rx")


def test_files_of_gps_orbits_are_joined_and_a_hole_between_them_is_refused(tmp_path, seen, orbits):
    def part(name, rows):
        tables = orbits.gps_s[rows], orbits.position_earth_m[rows], orbits.clock_s[rows]
        (tmp_path / name).write_text(sp3_text(orbits.names, *tables))
        return tmp_path / name

    early, late = part("early", slice(9)), part("late", slice(9, None))
    joined_m = read_gps_orbits([late, early]).position_earth_m
    assert np.abs(joined_m - orbits.position_earth_m).max() < 0.001
    with pytest.raises(BadInputError, match="do not cover"):
        prepare(seen, read_gps_orbits([early, part("later", slice(12, None))]), "rx")


def test_gps_orbits_that_are_cut_short_or_are_not_gps_are_refused(tmp_path):
    (write(tmp_path) / "gps.sp3").write_text(texts()["gps.sp3"][:-500])
    for name, said in (("gps.sp3", "cut short"), ("positions.sp3", "no GPS satellite")):
        with pytest.raises(BadInputError, match=said):
            read_gps_orbits([tmp_path / name])
