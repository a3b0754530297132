"""Headings, units and time scales as loggers write them, and rows that must be accounted for."""

import random
import re
from datetime import UTC, datetime, timedelta

import erfa
import numpy as np
import pytest

from ground.calibration.samples import read_samples
from ground.columns.header import Naming
from ground.debris import read_survey
from ground.fit.kinds import kind_of
from ground.fit.options import Options
from ground.timed_csv import read_rows, read_timed_csv
from sim.errors import BadInputError
from sim.scenario import load_scenario

from ..real_data import real_file
from .command import in_process_json

MAG, POSITION = ("mag_x", "mag_y", "mag_z"), ("x_m", "y_m", "z_m")
START = datetime(2019, 7, 22, 14, 5, 49, tzinfo=UTC)
WEEK, OF_WEEK_S = 2063, 86400 + 14 * 3600 + 5 * 60 + 49 + 18  # a Monday, after 18 leap seconds
GPS_S = WEEK * 604800 + OF_WEEK_S
UTC_JD = erfa.dtf2d("UTC", 2019, 7, 22, 14, 5, 49.0)
TAI_JD = erfa.utctai(*UTC_JD)


@pytest.fixture
def file(tmp_path):
    def write(text, encoding="utf-8"):
        (tmp_path / "in.csv").write_text(text, encoding)
        return tmp_path / "in.csv"

    return write


@pytest.fixture
def read(file):
    return lambda text, names=MAG, columns=None: read_timed_csv(
        file(text), names, naming=Naming(columns)
    )


def rows(count, first=0):
    times = (START + timedelta(seconds=n) for n in range(first, first + count))
    return "".join(f"{t:%Y-%m-%dT%H:%M:%SZ},{first + n},2,3\n" for n, t in enumerate(times))


def mjd(parts):
    return parts[0] - 2400000.5 + parts[1]


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        *(
            (h, "2019-07-22 14:05:49")
            for h in ("Date/Time", "TimeStamp", "UTC", "Time (UTCG)", "t")
        ),
        ("time (yyyy-mm-dd hh:mm:ss)", "2019-07-22 14:05:49"),
        ("Satellite Date/Time UTC", "2019-07-22 14:05:49"),
        ("satellite,obc_time,Date/Time", "7,2000-01-01 00:00:09,2019-07-22 14:05:49"),
        ("Year,Month,Day,Hour,Minute,Second", "2019,7,22,14,5,49"),
        ("day,mon,yr,hr,min,sec (GPS)", "22.0,7.0,2019.0,14.0,6.0,7.00001"),
        ("Date,Time [UTC]", "22.07.2019,14:05:49"),
        ("Time (UTC+9)", "2019-07-22 23:05:49"),
        ("time_utc-3:30", "2019-07-22 10:35:49"),
        ("Time (UTC+9)", "2019-07-22 14:05:49Z"),
        ("GPST", "2019/07/22 14:06:07"),
        ("time (TAI)", "2019-07-22 14:06:26"),
        ("MJD", mjd(UTC_JD)),
        ("Time [MJD TAI]", mjd(TAI_JD)),
        ("mjd_tt", mjd(erfa.taitt(*TAI_JD))),
        ("Julian Date", sum(UTC_JD)),
        ("excel", 43668 + (14 * 3600 + 5 * 60 + 49) / 86400),
        *(("UnixTime", int(START.timestamp()) * 1000**n) for n in range(4)),
        ("unix_ms", 1e3 * START.timestamp()),
        ("gps_seconds", GPS_S),
        ("t_s,gps_s", f"5,{GPS_S}"),
        *((h, f"{WEEK},{OF_WEEK_S}") for h in ("GPS Week,GPS TOW (s)", "wn,sow", "week,seconds")),
        ("gps_week,gps_seconds", f"{WEEK},{OF_WEEK_S}"),
        ("week,iTOW", f"{WEEK},{OF_WEEK_S}000"),
        ("unix,time", "5,2019-07-22 14:05:49"),
    ],
)
def test_one_instant_in_every_count_and_scale(read, heading, cell):
    table = read(f"{heading},mag_x,mag_y,mag_z\n{cell},1,2,3\n")
    assert (table.gps_s[0], table.warnings) == (pytest.approx(GPS_S, abs=1e-4), ())


def test_numbers_under_timestamp_are_unix_time_with_a_warning(read):
    table = read(f"timestamp,bx,by,bz\n{START.timestamp()},1,2,3\n")
    assert table.gps_s[0] == GPS_S
    assert "read as Unix time" in table.warnings[0]


def test_unix_time_skips_a_leap_second(read):
    assert np.diff(read("unix,x,y,z\n1483228799,1,2,3\n1483228800,1,2,3").gps_s) == [2.0]


@pytest.mark.parametrize(
    ("names", "header", "factor"),
    [
        (MAG, "MagX,MagY,MagZ", 1),
        (MAG, "adcs_mag_x,ADCS Mag Y,imu.mag.z", 1),
        (MAG, "mag_x (uT),mag_y [µT],MAG_Z_microtesla", 1e3),
        (MAG, "Bx/G,By/G,Bz/G", 1e5),
        (MAG, "Magnetic field x (mG),Mag (Y) [mG],z_mag in milligauss", 100),
        (MAG, "mx,my,mz\n,mT,(mT),[mT]", 1e6),
        (POSITION, "x_km,Pos Y (km),ecef_z_km", 1e3),
        (POSITION, "X,Y,Z\nUTC,km,km,km", 1e3),
        (POSITION, "x_m,y_m,z_m\n,-,-,-", 1),
        (POSITION, "x_m (m),y_m (m),z_m (m)", 1),
    ],
)
def test_the_usual_headings_and_units(read, names, header, factor):
    text = f"time,{header}\n{rows(1, 1)}"
    for copy in (text, text.upper(), text + text.partition("2019")[0]):
        table = read(copy, names)
        assert (table.values.tolist(), table.warnings) == ([[factor, 2 * factor, 3 * factor]], ())


@pytest.mark.parametrize("encoding", ["cp1252", "shift-jis"])
def test_the_micro_sign_of_a_legacy_code_page_is_not_lost(file, encoding):
    micro = "µ" if encoding == "cp1252" else "\N{GREEK SMALL LETTER MU}"
    text = f"time,Bx ({micro}T),By ({micro}T),Bz ({micro}T)\n{rows(1, 1)}"
    assert read_samples(file(text, encoding), None).reading_nt.tolist() == [[1e3, 2e3, 3e3]]


def test_the_exact_name_is_read_before_a_usual_one_and_that_before_a_vague_one(read):
    start = f"{START:%Y-%m-%dT%H:%M:%S}"
    assert read(f"time,x,y,z,Bx,By,Bz,mag_z\n{start},0,0,0,1,2,0,3").values.tolist() == [[1, 2, 3]]
    assert len(read(f"Date,X,Y,Z\nto,do,do,do\ntime,mag_x,mag_y,mag_z\n{rows(2)}").gps_s) == 2


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        (f"1,2,3,{OF_WEEK_S}", f"x_km,y_km,z_km,gps_tow,gps_week={WEEK}"),
        (f"1,2,3,{OF_WEEK_S}", f"gps_week={WEEK},x_km,y_km,z_km,time"),
        (f"A log, of, one, day, here\na;b;c;d;e\n{GPS_S};ok;1,0;2;3", "gps_s,-,x_km,y_km,z_km"),
        (f"# note\n {mjd(UTC_JD)}  1 2   3", "mjd,x_km,y_km,z_km"),
        (f"OBT,A (km),B,z_km\n{GPS_S},1,2,3", "gps_s=obt, x=A (km), y_km=3"),
        (f"time,x_m,y_m,z_m\n{GPS_S},1,2,3", "gps_s=time,x_km=x_m,y_km=y_m,z_km=z_m"),
        (f"time,obt,x_km,y_km,z_km\n2027-01-01 00:00,{GPS_S},1,2,3", "gps_s=obt"),
        (f"# unix x_km y_km z_km\n{START.timestamp():.18e} 1 2 3", None),
    ],
)
def test_columns_are_named_by_order_heading_or_number(read, text, columns):
    table = read(text, POSITION, columns)
    assert table.gps_s.tolist() == pytest.approx([GPS_S], abs=1e-4)
    assert (table.values.tolist(), table.warnings) == ([[1e3, 2e3, 3e3]], ())


def test_seconds_of_the_week_roll_over_but_not_for_a_lost_fix(read):
    seconds = (0, 604000, 0, 604740, 0, 60)
    text = "".join(f"{second},{n},2,3\n" for n, second in enumerate(seconds))
    table = read(text, MAG, f"tow,x,y,z,week={WEEK}")
    assert (table.gps_s - WEEK * 604800).tolist() == [0, 0, 604000, 604740, 604800, 604860]
    assert "next week" in table.warnings[0]


@pytest.mark.parametrize(
    ("text", "columns", "told"),
    [
        ("time,mag_x,mag_y,foo\n" + rows(1), None, "but no mag_z; name it with --columns mag_z="),
        (rows(2), None, "--columns NAME,NAME"),
        ("time,Bx (counts),By,Bz\n" + rows(1), None, "'counts'.*--columns mag_x_nT=2"),
        ("time,Bx_nT,By,Bz\n,uT,uT,uT\n" + rows(1), None, "'nT and uT'"),
        ("time,Bx,By,Bz\n,uT [x10],uT,uT\n" + rows(1), None, "has the unit 'uT x10'"),
        ("time,Bx,By,Bz,MagX\n" + rows(1), None, "keep one column mag_x, of 'Bx' and 'MagX'"),
        ("time (JST),x,y,z\n" + rows(1), None, "'jst', which is no time scale.*--columns SCALE=1"),
        ("Log Date/Time A,Mag X,Mag Y,Mag Z\n" + rows(1), None, "no time; name it with --columns"),
        ("year,month,day,hour,min,sec,x,y,z\n19,7,22,14,5,49,1,2,3", None, "line 2: write the"),
        ("time (GPS),x,y,z\n" + rows(1), None, "line 2: .*has a zone"),
        ("time,x,y,z\n1563804349,1,2,3", None, "line 2: .*--columns unix=1"),
        ("tow,x,y,z\n5,1,2,3", None, "but which.*gps_week"),
        ("week,tow,x,y,z\n15,5,1,2,3", None, "line 2: .*a full GPS week"),
        ("mjd,x,y,z\n2458687.1,1,2,3", None, "line 2: neither this time nor any other"),
        ("unix,x,y,z\n" + "".join(f"1.57E+09,{n},2,3\n" for n in range(9)), None, "are rounded"),
        ("time,x,y,z\n" + rows(1) + "########,1,2,3", None, "line 3: write the time"),
        ("time,x,y,z\n" + rows(1), "mag_q=x", "mag_x"),
        ("time,x,y,z,w\n" + rows(1), "mag_q=w", "'mag_q' is not one of"),
        ("time,x,y,z\n" + rows(1), "mag_x=B1", "no line has the columns 'B1'"),
        ("time,x,y,z\n" + rows(1), "mag_x=0", "NAME=NUMBER from 1"),
        ("time,x,y,z\n" + rows(1), "mag_x=2,mag_y=2", "one column two names"),
    ],
)
def test_what_cannot_be_told_is_refused_with_its_cure(read, text, columns, told):
    with pytest.raises(BadInputError, match=told):
        read(text, MAG, columns)


def test_a_unit_is_needed_where_a_wrong_one_would_not_show(read):
    with pytest.raises(BadInputError, match="'alpha' has no unit"):
        read("time,alpha,beta,x\n" + rows(1), ("attack_deg", "sideslip_deg"))


@pytest.mark.parametrize("cell", ["2.25E+09", "2.25005E+09", "2250000000"])
def test_frequencies_that_a_spreadsheet_rounded_are_refused(read, cell):
    text = "time,n,frequency_hz\n" + rows(9).replace(",2,3\n", f",{cell}\n")
    with pytest.raises(BadInputError, match=r"rounded, like 2.25\d*E\+09, as a spreadsheet"):
        read(text, ("frequency_hz",))
    assert len(read(text.replace(cell, "2.250001234E+09", 1), ("frequency_hz",)).gps_s) == 9


def test_the_unit_flag_must_agree_with_the_header(file):
    path = file("time,Bx (uT),By,Bz\n" + rows(1, 1))
    for unit in (None, "µT"):
        assert read_samples(path, unit).reading_nt.tolist() == [[1e3, 2e3, 3e3]]
    with pytest.raises(BadInputError, match=r"--unit is mG, but .* are in uT"):
        read_samples(path, "mG")


BAD_ROWS = (
    *(",1,2,3", "NaT,1,2,3", "2019-07-22T15:00:00Z,1,,3", "2019-07-22T15:00:00Z,1"),
    *(f"{day} 00:00:07,1,2,3" for day in ("1970-01-01", "1980-01-06", "2000-01-01", "0000-00-00")),
    *("2106-02-07 06:28:15,1,2,3", rows(1).strip()),
)


def test_every_row_is_read_or_counted(read):
    chance = random.Random(1)
    for _ in range(40):
        bad = chance.choices(BAD_ROWS, k=chance.randint(1, 40))
        lines = rows(29, 1).split() + bad
        chance.shuffle(lines)
        table = read("time,mag_x,mag_y,mag_z\n" + rows(1) + "\n".join(lines))
        assert (table.values[:, 0].tolist(), table.skipped) == (list(range(30)), len(bad))
        assert f"{len(bad)} of {30 + len(bad)} rows" in table.warnings[0]


def test_a_stray_time_is_skipped_but_a_second_season_is_not(read):
    later = rows(30).replace("2019", "2022")
    table = read("time,x,y,z\n" + rows(30) + "2051-01-01 00:00:01,1,2,3\n" + later)
    assert len(table.gps_s) == 60
    assert table.warnings[0].endswith("a year from the rest (line 32)")


def test_rows_above_the_header_and_rows_of_one_time_are_told_of(read, file):
    (warning,) = read(f"{rows(2)}time,x,y,z\n{rows(2, 2)}").warnings
    assert "2 lines of values above the header, from line 1" in warning
    (warning,) = read("time,x,y,z\n" + rows(2) + rows(1).replace(",2,", ",5,")).warnings
    assert "2 rows share their times" in warning
    with pytest.raises(BadInputError, match="above the header"):
        read_rows(file("1,2\na,b\n3,4"), "ab")


def test_any_heading_or_naming_is_read_or_refused(read):
    chance = random.Random(1)
    words = ["time", "date", "gps", "week", "tow", "mjd", "unix", "utc+9", "km", "ms", "2063"]
    words += 'xyz14=()_-", '
    for _ in range(400):
        header, columns = ("".join(chance.choices(words, k=chance.randint(0, 4))) for _ in "ab")
        cell = chance.choice(["2019-07-22 14:05:49", "58686.5", "1e300", "-5", "inf", "14:05"])
        try:
            table = read(f"{header},x,y,z\n{cell},1,2,3", POSITION, chance.choice([None, columns]))
        except BadInputError:
            continue
        assert 0.0 <= table.gps_s[0] < 4e9


STRIKES = (
    "kind,satellite,face,time,until,area_m2,off_flow_deg,size_um,first_line,note\n"
    "exposure,a,x,2027-01-01,2027-07-01,0.5,0\n"
)


@pytest.mark.parametrize(
    ("first", "second", "count", "told"),
    [
        (",seen", ",seen", 1, "counted once"),
        ("7,", "7,again", 1, "counted once"),
        (",", ",", 2, "counted again"),
        (",one", ",other", 2, "counted again"),
    ],
)
def test_a_repeated_strike_is_told_of(file, first, second, count, told):
    twice = f"strike,a,x,2027-02-01,,,,100,{first}\nstrike,A,+x,1 Feb 2027,,,,100.0,{second}"
    found = read_survey(file(STRIKES + twice)).facts()
    assert found["strikes"] == count
    assert f"repeated on line 4, and is {told}" in found["warnings"][0]


@pytest.mark.parametrize("error", ["#NAME?", "#¿NOMBRE?", "#REF!", "#N/A", "Err:510", "#####"])
def test_a_spreadsheets_error_is_no_name(file, error):
    for old in ("exposure", ",a", ",x"):
        text = STRIKES.replace(old + ",", old[0].strip("e") + error + ",")
        with pytest.raises(BadInputError, match=r"line 2: .*a spreadsheet's error"):
            read_survey(file(text))


def test_strikes_take_other_headings_units_and_counts(file, tmp_path):
    plain = read_survey(file(STRIKES + "strike,a,x,2027-02-01,,,,400")).facts()
    del plain["warnings"]
    text = (
        "Type,Sat,Side,Start (MJD),End (MJD),Area [cm²],Off flow (°),Size (mm),Who\n"
        "exposure,a,x,61406,61587,5000,0\nstrike,a,x,61437,,,,0.4,me"
    )
    flags = "--columns", "face=Side,-=Who", "--out", tmp_path / "out"
    status, found = in_process_json("debris", "flux", file(text), *flags)
    assert (status, {key: found[key] for key in plain}) == (0, plain)


def test_a_scenario_in_shift_jis_is_told_to_be_saved_as_utf_8(file):
    for text in ('name = "表示"', 'name = "ソ"\nseed = 1', 'name = """表"""'):
        with pytest.raises(BadInputError, match="save the file as UTF-8"):
            load_scenario(file(text, "cp932"))


@pytest.mark.parametrize(
    ("name", "count", "told"),
    [
        ("half-missing", 125, "143 of 268 rows were skipped"),
        ("empty-time", 267, "1 of 268 rows was skipped"),
        ("clock-unset", 267, "1 of 268 rows was skipped"),
        ("units-row", 54, ""),
        ("header-units", 268, ""),
    ],
)
def test_real_samples_as_users_brought_them(name, count, told):
    samples = read_samples(real_file(f"field/tables/{name}.csv"), "uT")
    assert (len(samples.gps_s), len(samples.warnings)) == (count, bool(told))
    assert told in "".join(samples.warnings)


@pytest.mark.parametrize(
    ("text", "columns", "kind"),
    [
        ("MJD,X,Y,Z\n58686.5,7000,0,0", None, "csv"),
        ("time,x_km,y_km,z_km,freq\n", None, "csv"),
        ("time,x_m,y_m,z_m,frequency_hz\n", None, "doppler"),
        ("Date/Time;Doppler (kHz)\n", None, "doppler"),
        ("time,x_m,y_m,z_m,peak\n", "frequency_MHz=peak", "doppler"),
        ("58686.5 4371500 100 7000\n" * 9, "mjd,x,y,z", "csv"),
    ],
)
def test_a_fit_tells_positions_from_doppler_by_their_columns(file, text, columns, kind):
    assert kind_of(file(text), Options(mass_kg=1, area_m2=1, columns=columns)).name == kind


@pytest.mark.parametrize("unit_m", [1, 1000])
def test_a_fit_takes_a_receivers_raw_log_and_tells_what_it_skipped(file, unit_m):
    log = "0,0,0,0\n" * 2 + "".join(f"{7001234 / unit_m},0,{n},{OF_WEEK_S + n}\n" for n in range(3))
    options = Options(mass_kg=1, area_m2=1, frame="gcrf", columns=f"x,y,z,tow,week={WEEK}")
    source = kind_of(path := file(log), options).read(path, options, None)
    assert (np.unique(source.measurements.gps_s) - GPS_S).tolist() == [0, 1, 2]
    assert re.search("1 of 5 rows was skipped.*1 of 4 positions", " ".join(source.warnings))
