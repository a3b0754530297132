"""Numbers against time, as people's tools write them."""

import numpy as np
import pytest

from ground.timed_csv import read_timed_csv
from sim.errors import BadInputError

PLAIN = "time,a,b\n2027-01-01T00:00:00Z,1.5,-2\n2027-01-01T00:00:01.25Z,3,4e3\n"
START_GPS_S = 17162 * 86400 + 18  # days from 1980-01-06, and the leap seconds since


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "in.csv").write_text(text, encoding)
    return read_timed_csv(tmp_path / "in.csv", ("c",), ("a", "b"))


@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        PLAIN.replace(",", ";").replace(".", ","),
        PLAIN.replace(",", "\t").replace("T", " ").replace("Z", " UTC"),
        PLAIN.replace("T00", "T09").replace("Z", "+09:00").replace("-2", "\N{MINUS SIGN}2"),
        "Logged at the time\n\n" + PLAIN.upper().replace("\n", ",\r\n") + ",,\n# the end\n",
        'b, note, "Time", a\n4000,x,2027-01-01T00:00:01.25,3\n-2,"y,z",2027-01-01T00:00:00,1.5',
        PLAIN + PLAIN,
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_every_spelling_gives_the_same_table(tmp_path, text, encoding):
    table = read(tmp_path, text, encoding)
    assert (table.gps_s - START_GPS_S).tolist() == [0.0, 1.25]
    assert (table.names, table.values.tolist()) == (("a", "b"), [[1.5, -2.0], [3.0, 4000.0]])


def test_a_leap_second_is_counted(tmp_path):
    times = "2016-12-31T23:59:59Z", "2016-12-31T23:59:60Z", "2017-01-01T00:00:00Z"
    table = read(tmp_path, "time,c\n" + "".join(f"{time},1\n" for time in times))
    assert np.diff(table.gps_s).tolist() == [1.0, 1.0]


def test_rows_that_lack_a_value_are_counted_and_left_out(tmp_path):
    more = "".join(f"2027-01-01T00:01:00Z,{rest}\n" for rest in ("1", "1,", "nan,1", "1,inf"))
    table = read(tmp_path, PLAIN + more)
    assert (len(table.gps_s), table.skipped) == (2, 4)


def test_a_last_line_that_was_cut_short_is_left_out(tmp_path):
    table = read(tmp_path, "time,c,v\n2027-01-01T00:00:00Z,3333,1\n2027-01-01T00:00:01Z,33")
    assert (table.values.tolist(), table.skipped) == ([[3333.0]], 1)


@pytest.mark.parametrize(
    ("text", "told"),
    [
        ("", "'time,c' or 'time,a,b'"),
        ("time,a,b\n", "no row"),
        ("time,a,a,b\n", "keep one column a"),
        (PLAIN + "01/02/2027 10:00,1,2", "line 4: write the time"),
        (PLAIN + "20270101,1,2", "line 4: write the time"),
        (PLAIN + '2027-01-01T00:01:00Z,"1,234",2', "line 4: write '1,234'"),
        (PLAIN.replace("a,b", "temp (C, raw),a,b,v").replace("Z,", "Z,20,"), "line 2: it has 4"),
        (PLAIN + "# time,b,a\n", "line 4: this header has other columns"),
        ("n,time,a,b\n#1,2027-01-01T00:00:00Z,1,2\n", "line 2: for a row, take out the #"),
        (
            "time,c\n" + "".join(f"2027-01-01 00:0{n * 2 // 3},{n}\n" for n in range(9)),
            "no seconds",
        ),
        (PLAIN + "2027-01-31T12-15,1,2", "could be minutes or a zone"),
        (PLAIN + "2027-01-01T00:01:00Z,1,5,2,5", "line 4: it has more values"),
    ],
)
def test_what_is_unclear_is_refused(tmp_path, text, told):
    with pytest.raises(BadInputError, match=told):
        read(tmp_path, text)


def test_a_damaged_file_is_read_or_refused(tmp_path):
    random = np.random.default_rng(1)
    for _ in range(300):
        letters = list(PLAIN)
        for place in random.integers(len(letters), size=3):
            letters[place] = random.choice([*'09,;:."-+eTZ\n µ', ""])
        try:
            table = read(tmp_path, "".join(letters))
        except BadInputError:
            continue
        assert np.isfinite(table.values).all()
        assert (np.diff(table.gps_s) >= 0.0).all()
