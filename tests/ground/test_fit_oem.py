"""Orbit Ephemeris Messages as the input of a fit. Frames and time scales are brahe's."""

from importlib.util import find_spec

import numpy as np
import pytest
from ccsds_ndm.mapping import NDMFileFormats
from ccsds_ndm.ndm_io import NdmIo
from hypothesis import given, settings
from hypothesis import strategies as st

from ground.export.oem import oem, predicted_track
from ground.fit.forces import ForceModel
from ground.fit.kinds import kind_of
from ground.fit.orbit import Options, fit_orbit
from sim.environment.frames import gps_seconds
from sim.errors import BadInputError
from sim.scenario import load_scenario
from sim.tracking.library import load_brahe
from tests.real_data import real_file

from .tracks import CRAFT, EPOCH, circular

START_S = gps_seconds(EPOCH)
STATE = circular(400)
HEADER = "CCSDS_OEM_VERS = 2.0\nCREATION_DATE = 2018-10-01T00:00:00\nORIGINATOR = TEST\n"


@pytest.fixture(scope="module", autouse=True)
def brahe(need):
    need(find_spec("brahe"), "brahe")
    library = load_brahe()
    library.set_global_eop_provider(library.FileEOPProvider.from_default_standard(True, "Hold"))
    return library


def segment(times, state=STATE, **changes):
    keys = {"OBJECT_NAME": "Cube 1", "OBJECT_ID": "2018-001A", "CENTER_NAME": "Earth"}
    keys |= {"REF_FRAME": "GCRF", "TIME_SYSTEM": "UTC", "START_TIME": times[0]}
    lines = [f"{key} = {value}" for key, value in (keys | changes).items()]
    rows = [" ".join([time, *(f"{x / 1e3:.9f}" for x in state)]) for time in times]
    return "\n".join(["META_START", *lines, f"STOP_TIME = {times[-1]}", "META_STOP", *rows, ""])


def minutes(*counts):
    return [f"2018-10-02T00:{minute:02d}:00.000" for minute in counts]


TEXT = HEADER + segment(minutes(0, 1, 2))


def read(folder, text, **options):
    (path := folder / "orbit").write_text(text)
    chosen = Options(**CRAFT, **options)
    return kind_of(path, chosen).read(path, chosen, ForceModel(**CRAFT))


@pytest.mark.parametrize("frame", ["EME2000", "ITRF2014", "ITRF-97", "TEME", "TOD", "MOD"])
def test_each_frame_is_turned_into_the_gcrf(tmp_path, brahe, frame):
    epoch = brahe.Epoch.from_gps_seconds(float(START_S))
    convert = getattr(brahe, f"state_gcrf_to_{'itrf' if 'ITRF' in frame else frame.lower()}")
    state = convert(STATE) if frame == "EME2000" else convert(epoch, STATE)
    data = read(tmp_path, HEADER + segment(minutes(0), state, REF_FRAME=frame)).measurements
    assert data.position_inertial_m[0] == pytest.approx(STATE[:3], abs=0.03)
    assert data.velocity_inertial_m_s[0] == pytest.approx(STATE[3:], abs=2e-3)


@pytest.mark.parametrize("time", ["2018-10-02T00:00:00", "2018-275T00:00:00.000000000Z"])
@pytest.mark.parametrize("system", ["UTC", "TAI", "GPS", "TT", "TDB"])
def test_each_time_system_is_read(tmp_path, brahe, system, time):
    theirs = brahe.Epoch.from_datetime(
        2018, 10, 2, 0, 0, 0.0, 0.0, getattr(brahe.TimeSystem, system)
    )
    data = read(tmp_path, HEADER + segment([time], TIME_SYSTEM=system)).measurements
    assert data.times_gps_s[0] == pytest.approx(theirs.gps_seconds(), abs=5e-5)


def test_xml_comments_accelerations_and_covariances_change_no_state(tmp_path):
    plain = read(tmp_path, TEXT).measurements
    xml = NdmIo().to_string(NdmIo().from_string(TEXT), NDMFileFormats.XML)
    triangle = "".join("1e-3 " * count + "\n" for count in range(1, 7))
    covariance = f"COVARIANCE_START\nEPOCH = {minutes(2)[0]}\n{triangle}COVARIANCE_STOP\n"
    fuller = TEXT.replace("META_STOP", "META_STOP\nCOMMENT MASS=4")[:-1] + " 0 0 0\n" + covariance
    for text in (xml, fuller, "Orbit of 2 October\n" + TEXT.lower()):
        source = read(tmp_path, text)
        assert source.warnings == []
        assert source.measurements.times_gps_s.tolist() == plain.times_gps_s.tolist()
        assert source.measurements.position_inertial_m == pytest.approx(plain.position_inertial_m)


def test_a_new_segment_ends_an_arc_unless_it_starts_with_the_same_state(tmp_path):
    same = read(tmp_path, TEXT + segment(minutes(2, 3)))
    assert (same.breaks_gps_s, len(same.measurements.times_gps_s)) == ([], 4)
    assert "1 of 5 positions" in same.warnings[0]
    burned = read(tmp_path, TEXT + segment(minutes(2, 3), STATE + 0.01 * np.eye(6)[4]))
    assert burned.breaks_gps_s == [START_S + 120]


def test_states_that_are_left_out_or_missing_are_named(tmp_path):
    text = HEADER + segment(minutes(0, 1, 2, 3), USEABLE_START_TIME=minutes(1)[0])
    source = read(tmp_path, text[: text.rindex("2018")])
    assert source.measurements.times_gps_s.tolist() == [START_S + 60, START_S + 120]
    assert "1 states are outside their useable span" in source.warnings[0]
    assert "cut short" in source.warnings[1]


def test_one_of_several_objects_is_picked_by_name_or_identifier(tmp_path):
    text = TEXT + segment(minutes(0, 1), OBJECT_NAME="Cube 2", OBJECT_ID="2018-001B")
    for satellite, count in (("cube 1", 3), ("2018-001B", 2)):
        assert len(read(tmp_path, text, satellite=satellite).measurements.times_gps_s) == count
    with pytest.raises(BadInputError, match=r"--satellite one of .* CUBE 2 or 2018-001B"):
        read(tmp_path, text)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (TEXT.replace("Earth", "Mars"), "MARS, not the Earth"),
        (TEXT.replace("GCRF", "RTN"), "the frame 'RTN' is none of"),
        (TEXT.replace("UTC", "MET"), "the time system 'MET' is none of"),
        (TEXT.replace("REF_FRAME", "FRAME"), "line 4: .* lack REF_FRAME"),
        (TEXT.replace("META_STOP\n", ""), "line 12 does not belong in the metadata"),
        (TEXT.replace("META_STOP", "META_STOP\nCOVARIANCE_START"), "line 14 does not belong"),
        (TEXT.replace("00:01:00.000 ", "00:01:00.000 1 "), "line 14 is not a state"),
        (TEXT.replace("00:01:00.000", "00:61:00.000"), "line 14: write the time"),
        (TEXT + segment(minutes(1, 5)), "overlap"),
        (HEADER, "holds no states"),
        ("<oem><body>", "not valid XML"),
    ],
    ids=range(11),
)
def test_a_fault_is_named(tmp_path, text, words):
    with pytest.raises(BadInputError, match=words):
        read(tmp_path, text)


@settings(max_examples=100, derandomize=True, deadline=None, database=None)
@given(st.integers(0, len(TEXT)), st.integers(0, 9), st.text("019 .:-e=\nnaif", max_size=5))
def test_damage_loses_no_state_without_a_word(tmp_path_factory, at, cut, put):
    try:
        source = read(tmp_path_factory.getbasetemp(), TEXT[:at] + put + TEXT[at + cut :])
    except BadInputError:
        return
    assert len(source.measurements.times_gps_s) == 3 or source.warnings


def test_an_exported_orbit_of_one_state_an_hour_gives_back_its_drag(tmp_path):
    scenario = load_scenario("one-face", ["orbit.altitude_km=400"])
    (path := tmp_path / "a.oem").write_text(oem(predicted_track(scenario, 8.0, 3600)))
    steady = {"solar": scenario.environment.f107_sfu, "ap": scenario.environment.ap}
    summary = fit_orbit(path, Options(mass_kg=21.5, area_m2=0.35, simulated=True, **steady)).summary
    assert (summary["kind"], summary["used"]) == ("oem", 9)
    assert summary["cd_area_over_mass_m2_kg"] == pytest.approx(scenario.drag_m2_kg, rel=0.02)


@pytest.mark.long
def test_nasas_ephemeris_of_the_space_station():
    craft = Options(mass_kg=458943.0, area_m2=1606.8, cd=2.5)
    summary = fit_orbit(real_file("field/orbits/iss.oem"), craft).summary
    assert (summary["used"], summary["rejected"], summary["warnings"]) == (25, 0, [])
    assert summary["rms_m"] < 10.0
