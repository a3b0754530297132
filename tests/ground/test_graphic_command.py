import gzip
import json

import pytest

from benchmarks.density import ARC_H, GOALS_PERCENT, errors_percent, flight
from sim.tracking.case import Case
from sim.tracking.simulate import simulate

from ..real_data import real_file
from ..tracked import texts, tracking, write
from .command import in_process

CRAFT = ("--mass-kg", Case.mass_kg, "--area-m2", Case.area_m2)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(write(tmp_path))
    return tmp_path


def orbit(*arguments):
    done = in_process("orbit", *arguments, "--json")
    return done.exit_code, json.loads(done.stdout)


def test_a_zipped_rinex_file_with_a_gap_and_half_cycles_gives_eta_and_names_both(folder):
    header, *epochs = texts()["receiver.rnx"].split(">")
    for number in range(100, 110):
        first, *rows = epochs[number].split("\n")
        epochs[number] = "\n".join([first, rows[0][:33] + "2", *rows[1:]])
    text = ">".join([header, *epochs[:200], *epochs[260:]]).replace("\n", "\r\n")
    (folder / "gap.gz").write_bytes(gzip.compress(text.encode()))
    status, summary = orbit("fit", "gap.gz", "--gps-orbits", "gps.sp3", *CRAFT)
    assert (status, summary["kind"], summary["gps"]["epochs"]) == (0, "rinex", len(epochs) - 60)
    assert summary["eta"] == pytest.approx(tracking().truth.mean_eta(), rel=0.1)
    assert summary["rms_m"] < 0.5
    assert summary["gps"]["half_cycle"] == 10
    assert "10 observations have a carrier that is flagged" in summary["warnings"][0]
    assert "a gap of 10 min" in summary["warnings"][1]


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (("fit", "receiver.rnx", *CRAFT), "give --gps-orbits"),
        (("fit", "receiver.rnx", "--gps-orbits", "absent", *CRAFT), "cannot read absent"),
        (("fit", "receiver.rnx", "--gps-orbits", "truth.csv", *CRAFT), "not an SP3"),
        (("fit", "positions.sp3", "--gps-orbits", "gps.sp3", *CRAFT), "is for rinex"),
        (("simulate", "--out", "."), "not empty"),
        (("simulate", "--start", "noon"), "--start"),
        (("simulate", "--start", "0001-01-01T00:00+09:00"), "--start"),
        (("simulate", "--hours", "nan"), "--hours"),
        (("simulate", "--gps-orbits", "gps.sp3", "--hours", 20), "covers only"),
    ],
)
def test_bad_input_gets_one_message_and_no_result(folder, arguments, said):
    status, summary = orbit(*arguments)
    assert (status, list(summary)) == (2, ["error"])
    assert said in summary["error"]
    assert not (folder / "runs").exists()


def test_a_fit_that_cannot_converge_gives_no_number():
    craft = "--mass-kg", 0.001, "--area-m2", 1e4
    status, summary = orbit("fit", "receiver.rnx", "--gps-orbits", "gps.sp3", *craft)
    assert (status, list(summary)) == (2, ["error"])
    assert "did not converge" in summary["error"]


@pytest.mark.long
def test_a_flight_under_the_real_constellation_is_fitted_with_the_igs_file_itself():
    igs = "--gps-orbits", real_file("orbits/gps_2010-07-01.sp3")
    _, truth = orbit("simulate", *igs, "--hours", 3, "--out", "real")
    _, found = orbit("fit", truth["files"]["receiver"], *igs, *CRAFT, "--arc-h", 3)
    assert found["eta"] == pytest.approx(truth["eta"], rel=0.05)


@pytest.mark.long
@pytest.mark.parametrize(
    "case",
    [flight(270.0, False, 1), flight(180.0, True, 2), flight(180.0, True, 3)],
    ids=["quiet", "rising storm", "peak"],
)
def test_eta_is_within_2_percent_from_positions_and_5_from_graphic(case):
    tracked = simulate(case)
    for name in GOALS_PERCENT:
        assert max(map(abs, errors_percent(case, tracked, name, ARC_H))) < GOALS_PERCENT[name]
