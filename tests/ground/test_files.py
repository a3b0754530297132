"""Each format that users give, saved in each way: the same result, or a message with the cause."""

import gzip
import os
import random
from collections.abc import Callable
from dataclasses import asdict, dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import pytest

from ground.debris import read_survey
from ground.debris.table import read_table
from ground.dynamics.dive_sequence import load_sequence
from ground.fit.gnss.rinex import read_rinex
from ground.fit.kinds import kind_of
from ground.fit.options import Options
from ground.fit.sp3 import is_sp3, read_sp3
from ground.planning.limits import moment
from ground.timed_csv import read_rows, read_timed_csv
from ground.times import read_time, utc_text
from hil.keys import read_key
from sim import textfile
from sim.dates import parse_date
from sim.errors import BadInputError
from sim.orbit.tle import read_element_sets
from sim.scenario import load_scenario

from ..sim.elements import ISS
from .test_rinex import version_2, version_3
from .tracks import sp3_text

KEY = bytes(range(200, 232))
SCENARIO = """\
extends = "one-face"
epoch = 2027-01-31T09:00:00Z
[control]
pointing_law = "pd"
[[faults]]
at_s = 10.5
kind = "stuck"
target = "gyro.x"
"""
DIVE = (
    "start_perigee_km = 250\nstart_apogee_km = 600\n"
    '[[step]]\ndelta_v_m_s = [1.5, 0, 0]\nat = "apogee"\n'
)
POSITIONS = (
    "time,x_km,y_km,z_km\n2027-01-31T09:00:00Z,7000.5,1.234,-2\n2027-01-31T09:00:10Z,7000,75.25,0\n"
)
STRIKES = (
    "kind,satellite,face,time,until,area_m2,off_flow_deg,size_um\n"
    "exposure,1,x,2027-01-31,2027-07-31,0.5,0,\nstrike,1,x,2027-01-31T09:00:00Z,,,,100\n"
)
SP3 = sp3_text([(2018, 10, 2, 0, 0, 10.0 * k) for k in range(3)], [[7e6, 1e3, -2e3]] * 3, "UTC")


def fitted(kind, read):
    def recognise_and_read(path):
        found = asdict(read(path))
        assert kind_of(path, Options(mass_kg=1.0, area_m2=1.0)).name == kind
        return found

    return recognise_and_read


def positions(path):
    return read_timed_csv(path, ("x_km", "y_km", "z_km"))


@dataclass(frozen=True)
class Format:
    text: str
    read: Callable
    title: str = "Positions, 1 May 2027: {}\n"


FORMATS = {
    "scenario": Format(SCENARIO, lambda path: load_scenario(path).model_dump(), "# {}\n"),
    "dive": Format(DIVE, load_sequence, "# {}\n"),
    "tle": Format(f"{ISS}\n", read_element_sets, "1 May 2027, the elements of our own {}\n"),
    "key": Format(f"{KEY.hex()}\n", read_key),
    "positions": Format(POSITIONS, fitted("csv", positions)),
    "grid": Format("a,b\n1.5,2\n3,4.25\n", lambda p: [row for _, row in read_rows(p, "ab")[1]]),
    "strikes": Format(STRIKES, lambda path: [repr(log) for log in read_table(path)[0]]),
    "sp3": Format(SP3, fitted("sp3", read_sp3)),
    "rinex 2": Format(version_2(), fitted("rinex", read_rinex)),
    "rinex 3": Format(version_3(), fitted("rinex", read_rinex)),
}
TABLES = ("positions", "grid", "strikes")


def encoded(encoding, words="衛星表 µ°"):
    return lambda text, title: (title.format(words) + text).encode(encoding)


def edited(edit):
    return lambda text, title: edit(text).encode()


# How it is saved, and the formats that can be saved so.
WAYS = {
    **{name: (encoded(name), FORMATS) for name in ("utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    "shift-jis": (encoded("shift-jis", "衛星表"), FORMATS),
    "windows-1252": (encoded("cp1252", "Größe µ°"), FORMATS),
    "mark": (edited(lambda text: "\ufeff" + text), FORMATS),
    "crlf": (edited(lambda text: text.replace("\n", "\r\n")), FORMATS),
    "cr": (edited(lambda text: text.replace("\n", "\r")), FORMATS),
    "crlf twice": (edited(lambda text: text.replace("\n", "\r\r\n")), FORMATS),
    "blank ends": (edited(lambda text: f"\n \n{text}\n\n\x1a"), FORMATS),
    "padded": (edited(lambda text: text + "\0" * 4096), FORMATS),
    "no last newline": (edited(str.rstrip), FORMATS),
    "trailing spaces": (edited(lambda text: text.replace("\n", "  \n")), FORMATS),
    "pasted": (edited(lambda text: text.replace(" ", "\xa0")), FORMATS),
    "blank lines": (edited(lambda text: text.replace("\n", "\n\n")), FORMATS.keys() - {"rinex 2"}),
    "upper case": (edited(str.upper), FORMATS),
    "lower case": (edited(str.lower), FORMATS),
    "gzip": (lambda text, title: gzip.compress(text.encode()), FORMATS),
    "semicolons": (edited(lambda t: "sep=;\n" + t.replace(",", ";").replace(".", ",")), TABLES),
    "tabs": (edited(lambda text: text.replace(",", "\t").replace(".", ",")), TABLES),
    "bars": (edited(lambda text: text.replace(",", " | ")), TABLES),
    "quoted": (edited(lambda t: '"' + t.replace(",", '","').replace("\n", '"\n"') + '"'), TABLES),
    "empty columns": (edited(lambda text: "," + text.replace("\n", ",,\n,")), TABLES),
    "header as a comment": (edited(lambda text: "# " + text), TABLES),
    "joined": (edited(lambda text: f"{text}\ufeff{text.split()[0].upper()}"), TABLES),
    "full width": (edited(lambda text: text.replace("5", "５").replace("a", "ａ", 1)), TABLES),
    "thousands": (edited(lambda text: text.replace("7000.5", '"7,000.5"')), ["positions"]),
    "other dates": (edited(lambda text: text.replace("2027-01-31", "31.01.2027")), TABLES),
    "bytes": (edited(lambda _: "".join(f"0x{byte:02X}, # a\n" for byte in KEY)), ["key"]),
    "a note below": (edited(lambda text: text + "Positions end here\n"), ["sp3", "tle", "key"]),
}


def outcome(tmp_path, name, data):
    (path := tmp_path / "saved.TXT").write_bytes(data)
    return FORMATS[name].read(path)


@pytest.mark.parametrize("name", FORMATS)
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, name):
    text, title = FORMATS[name].text, FORMATS[name].title
    clean = outcome(tmp_path, name, text.encode())
    for way, (save, formats) in WAYS.items():
        if name in formats:
            np.testing.assert_equal(outcome(tmp_path, name, save(text, title)), clean, way)


@pytest.mark.parametrize("name", FORMATS)
def test_what_is_no_such_file_is_refused_at_once(tmp_path, name):
    os.mkfifo(tmp_path / "pipe")
    with (tmp_path / "vast").open("wb") as file:
        file.truncate(textfile.RECORDED_BYTES + 1)
    (tmp_path / "line").write_text("\n" + "1" * (textfile.LONGEST_LINE + 1))
    (tmp_path / "book").write_bytes(b"PK\x03\x04")
    (tmp_path / "cut").write_bytes(gzip.compress(FORMATS[name].text.encode())[:-9])
    for file, told in {
        "": "it is a folder",
        "/dev/zero": "it is a device",
        "pipe": "nothing writes to this pipe",
        "vast": r"is over \d+ MB",
        "line": "line 2 has over 100,000 characters",
        "book": "save the sheet as CSV",
        "cut": "cannot read",
    }.items():
        with pytest.raises(BadInputError, match=told):
            FORMATS[name].read(tmp_path / file)


def test_a_gzipped_file_is_held_to_the_limits_as_unzipped(tmp_path):
    (path := tmp_path / "a.gz").write_bytes(gzip.compress(b"\n" * 10**6) * 11)
    with pytest.raises(BadInputError, match="over 4 MB"):
        textfile.read_text(path)
    with pytest.raises(BadInputError, match="over 10,000,000 lines"):
        textfile.read_text(path, 12 * 10**6)


def test_a_library_is_lent_a_plain_copy(tmp_path):
    (path := tmp_path / "SW-All.txt").write_text("a\nb\n", "utf-16", newline="\r\n")
    with textfile.plain_copy(path, 100) as copy:
        assert copy.read_bytes() == b"a\nb\n"
    assert not copy.exists()


def test_a_pipe_that_is_written_to_is_read():
    out, into = os.pipe()
    os.write(into, KEY.hex().encode())
    os.close(into)
    try:
        assert read_key(Path(f"/dev/fd/{out}")) == KEY
    finally:
        os.close(out)


REFUSALS = (
    ("scenario", "10.5", "10,5", "line 6.*like 1234.5"),
    ("scenario", "10.5", ".5", "line 6.*like 0.5"),
    ("scenario", "10.5", "１０", "line 6.*plain letters"),
    ("scenario", '"pd"', "“pd”", "line 4.*straight quotes"),
    ("scenario", '"pd"', "pd", "line 4.*text in quotes"),
    ("scenario", '"pd"', '"pd"\nauto_advance = True', "line 5.*lower case"),
    ("scenario", '"pd"', '"pd"\nPointing_Law = "lqr"', "pointing_law: .*two letter cases"),
    ("scenario", '"pd"', '"p\ufffd"', "control.pointing_law: .*UTF-8"),
    ("scenario", '"one-face"', '"C:\\sats\\a.toml"', "line 1.*write a path with /"),
    ("scenario", "extends", "My satellite\nextends", "line 1.*title or a comment with #"),
    ("scenario", "2027-01-31", "2027/01/31", "line 2.*date in quotes"),
    ("scenario", "2027-01-31T09:00:00Z", '"01/02/2027"', "day or its month could be first"),
    ("scenario", "epoch", "a." * 40000 + "b", "nest too deeply"),
    ("dive", "1.5", "[" * 20 + "]" * 20, "nest too deeply"),
    ("dive", "1.5", "{a=" * 5000, "nest too deeply"),
    ("tle", "51.6416", "51,6416", "line 2: a number has a stray"),
    ("tle", "0006703", "OOO6703", "line 2: a number has a stray"),
    ("tle", "  ", " ", "line 1: .*with its spacing"),
    ("tle", ISS, f"{ISS}\n{ISS.replace('25544', '25545')}", "2 satellites .*pick one"),
    ("tle", "2 25544", "2 25454", "line 2: it is of another satellite"),
    ("key", "c8", "", "must hold 64 hexadecimal digits$"),
    ("key", "\n", "\n" + "ab" * 32, "has 2 keys; keep one$"),
    ("positions", "2027-01-31", "01/02/2027", "line 2: .*day or its month could be first"),
    ("positions", "2027-01-31", "31/01/27", "line 2: .*year of four digits"),
    ("positions", "00Z", "00 JST", "line 2: .*JST needs an offset"),
    ("positions", "T09:00:00Z", "", "line 2: .*no time of day"),
    ("positions", "09:00:10Z", "9:00", "times have no seconds"),
    ("positions", "7000.5", "7000,5", "line 2: .*put semicolons between"),
    ("positions", "75.25", '"75,25"', "line 2: write '1.234'.*could mark thousands"),
    ("grid", FORMATS["grid"].text, "a;b\n1.234;987", "line 2: .*could mark thousands"),
    ("grid", FORMATS["grid"].text, "a\tb\n1,234\t987", "line 2: .*could mark thousands"),
    ("grid", FORMATS["grid"].text, "a;b\n1,234;1,234,567", "line 2: .*could mark thousands"),
    ("grid", "1.5", "#DIV/0!", "line 2: write '#DIV/0!'"),
    ("strikes", ",100", ',"1,000"', "line 3: .*could mark thousands"),
    ("strikes", "strike,1", "strike,\ufffd", "line 3: .*UTF-8"),
    ("sp3", "7000.0", "7000,0", "line 4 is not valid SP3"),
    ("rinex 3", "20000000.000", "20000000,000", "line 7: this is not valid"),
)


def test_what_is_ambiguous_or_mistyped_is_refused_with_its_cause(tmp_path):
    for name, old, new, told in REFUSALS:
        assert old in FORMATS[name].text
        with pytest.raises(BadInputError, match=told):
            outcome(tmp_path, name, FORMATS[name].text.replace(old, new).encode())


def test_only_the_users_own_words_keep_their_letter_case(tmp_path):
    (tmp_path / "ISS.TLE").write_text(ISS)
    given = ["Name=IDEA", f"ORBIT.TLE={tmp_path / 'ISS.TLE'}", "Budget.Mass_Items_kg={Bus=1}"]
    found = load_scenario("One-Face", [*given, "Control.Target=Two-Face", "sail.open=True"])
    assert (found.name, found.orbit.tle, found.budget.mass_items_kg) == ("IDEA", ISS, {"Bus": 1})
    assert (found.control.target, found.sail.open) == ("two-face", True)


def test_a_satellite_is_one_however_its_name_is_typed(tmp_path):
    names = iter(["Köln", "KO\N{COMBINING DIAERESIS}LN", "köln", "KÖLN"])
    for file in "ab":
        text = STRIKES.replace(",1,", ",{},").format(next(names), next(names))
        (tmp_path / file).write_text(text, "utf-8")
    found = read_survey([tmp_path / "a", tmp_path / "b"]).facts()
    assert (found["satellites"], found["strikes"]) == (["Köln"], 1)


def test_settings_and_chains_of_files_have_limits(tmp_path):
    for number in range(16):
        (tmp_path / f"{number}").write_text(f"extends = '{number + 1}'")
    (tmp_path / "16").write_text("seed = 5")
    assert load_scenario(tmp_path / "1").seed == 5
    for scenario, setting, told in (
        (tmp_path / "0", "seed=1", "over 16 files deep"),
        ("mission", "name=" + "x" * 100_000, "over 100,000 characters"),
        ("mission", "a." * 40_000 + "b=1", "nest too deeply"),
        ("mission", "seed=" + "[" * 5000, "nest too deeply"),
        ("mission", "#seed=1", "write KEY=VALUE"),
    ):
        with pytest.raises(BadInputError, match=f"^.{{0,300}}{told}"):
            load_scenario(scenario, [setting])


SPELLINGS = (
    *("%Y-%m-%dT%H:%M:%SZ", "%Y-%m-%d %H:%M:%S UTC", "%Y/%m/%d %H:%M:%S.000", "%Y%m%dT%H%M%SZ"),
    *("%Y-%jT%H:%M:%S", "%d.%m.%Y %H:%M:%S", "%d-%b-%Y %H:%M:%S", "%a, %d %b %Y %H:%M:%S GMT"),
    *("%B %d, %Y %I:%M:%S %p", "%Y年%m月%d日 %H:%M:%S", "%Y-%m-%d %H:%M:%S%z"),
)


def test_a_date_is_read_as_strftime_wrote_it_or_called_ambiguous():
    chance = random.Random(1)
    for _ in range(40):
        when = datetime(2000, 1, 1, tzinfo=UTC) + timedelta(seconds=chance.randrange(9 * 10**8))
        for spelling in SPELLINGS:
            assert parse_date(when.strftime(spelling).lower()) == when
        assert parse_date(f"{when - timedelta(hours=3.5):%Y/%m/%d %H:%M:%S} UTC-3:30") == when
        for text in (f"{when:%d/%m/%Y %H:%M:%S}", f"{when:%m/%d/%Y %H:%M:%S}"):
            if when.day > 12 or when.day == when.month:
                assert moment("--date", text) == when
                assert utc_text(read_time(text, 0, "at")) == f"{when:%Y-%m-%dT%H:%M:%SZ}"
            else:
                with pytest.raises(ValueError, match="could be first"):
                    parse_date(text)


def test_a_date_of_eight_digits_is_not_taken_for_gps_seconds():
    with pytest.raises(BadInputError, match="a date or seconds"):
        read_time("20270131", 0, "--to")


@pytest.mark.parametrize("comment", ["#dv 0.3 m/s", "#AP 15", "#cp1252"])
def test_a_comment_does_not_make_a_file_an_sp3(comment):
    assert not is_sp3(f"{comment}\ntime,x_km,y_km,z_km\n")


def test_a_damaged_date_is_read_or_refused():
    chance, refused = random.Random(1), 0
    for _ in range(500):
        text = list(datetime(9999, 12, 31, 23).strftime(chance.choice(SPELLINGS)))
        text[chance.randrange(len(text))] = chance.choice(["", "-09", *"09 -+/.:,TZ٣"])
        try:
            assert parse_date("".join(text)).tzinfo == UTC
        except ValueError:
            refused += 1
    assert 0 < refused < 500


def test_times_beside_a_leap_second_are_written_as_they_were_read():
    for text in ("2016-12-31T23:59:45Z", "2016-12-31T23:59:59Z", "2017-01-01T00:00:00Z"):
        assert utc_text(read_time(text, 0, "at")) == text
