"""CelesTrak's space weather, and the density that it drives."""

from importlib.util import find_spec

import numpy as np
import pymsis
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ground.fit.timescales import gps_s_of, utc_mjd
from ground.fit.weather import Weather
from sim.environment.constants import EARTH_RADIUS_M
from sim.errors import BadInputError
from tests.real_data import real_file

from .tracks import space_weather_csv

DAYS = range(1, 11)
NOON_S = gps_s_of(2040, 1, 6, 13, 0, 0.0, "UTC")


def ap(day):
    """Each 3 hours has 1 more than the last."""
    return [8 * day + n for n in range(8)]


def fixed_row(day):
    indices = "".join(f"{value:4d}" for value in (*ap(day), 8 * day + 4))
    flux = f"{100.0 + day:6.1f} 120.0 130.0"
    return f"2040 01 {day:02d} 2525  1{' 30' * 8} 240{indices} 0.8 4 100  90.0 0  91.0  92.0{flux}"


CSV = space_weather_csv({f"2040-01-{d:02d}": (100.0 + d, 120.0, 8 * d + 4, *ap(d)) for d in DAYS})
TXT = "\n".join(["DATATYPE X", "BEGIN OBSERVED", *map(fixed_row, DAYS), "END OBSERVED", ""])


@pytest.fixture(autouse=True)
def brahe(need):
    need(find_spec("brahe"), "brahe")


def weather(folder, text, **saved):
    (path := folder / "indices").write_text(text, **saved)
    found = Weather(path)
    found.check(NOON_S, NOON_S + 3600)
    return found


def density(found, gps_s=NOON_S):
    position_m = np.array([EARTH_RADIUS_M + 400e3, 0.0, 0.0])
    return found.thermosphere.density_kg_m3(float(utc_mjd(gps_s)), position_m)


@pytest.mark.parametrize("saved", [{}, {"encoding": "utf-16", "newline": "\r\n"}])
@pytest.mark.parametrize("text", [CSV, TXT, CSV.replace(",", ";"), CSV + CSV], ids=range(4))
def test_the_model_gets_yesterdays_flux_and_57_hours_of_ap(tmp_path, text, saved):
    # The day's Ap; now, and 3, 6 and 9 h ago; the means of 12 to 33 h and of 36 to 57 h ago.
    aps = [[52, 52, 51, 50, 49, 44.5, 36.5]]
    when = np.datetime64("2040-01-06T13:00")
    theirs = pymsis.calculate(when, 0, 0, 400, 105, 120, aps, version=0, geomagnetic_activity=-1)
    assert density(weather(tmp_path, text, **saved)) / theirs[0, 0] == pytest.approx(1.0, abs=1e-5)


def test_a_forecast_serves_a_prediction_but_no_fit(tmp_path):
    forecast = CSV.split("\n")[-2].replace("01-10", "01-11").replace("OBS", "PRD")
    monthly = "2040-02-01" + "," * 10 + "120,PRM,120"
    found = weather(tmp_path, f"{CSV}{forecast}\n{monthly}\n")
    with pytest.raises(BadInputError, match="only for 2040-01-04 to 2040-01-10"):
        found.check(NOON_S, NOON_S + 5 * 86400)
    assert density(found, NOON_S + 40 * 86400) > density(found)  # the last day's ap is held


def test_a_solar_radio_burst_does_not_heat_the_air(tmp_path):
    burst, usual = (weather(tmp_path, CSV.replace("105.0", sfu)) for sfu in ("938.6", "120.0"))
    assert density(burst) == density(usual)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (CSV.replace("2040-01-04", "# 2040-01-04"), "no observed indices for 2040-01-04"),
        (CSV.replace(",41,", ",,"), "no observed indices for 2040-01-05"),
        (CSV.replace(",41,", ",-1,"), "no observed indices for 2040-01-05"),
        (TXT.replace(fixed_row(5), fixed_row(5)[:115]), "no observed indices for 2040-01-05"),
        (CSV.replace("2040-01-04", "2040-01-03"), "line 5: 2040-01-03 comes a second time"),
        (CSV.replace(",41,", ",410,"), "line 6: .* beyond any"),
        (CSV.replace("2040-01-04", "01/04/2040"), "line 5: .* its day or its month"),
        (CSV.replace(",OBS", ",PRD"), "no day with observed"),
        (CSV.replace("AP3", "AP"), "neither CelesTrak's"),
        (TXT.replace("2040 01 04", "2040 1 4"), "line 6: it is not in the columns"),
    ],
    ids=range(10),
)
def test_a_day_that_is_missing_or_doubtful_is_named(tmp_path, text, words):
    with pytest.raises(BadInputError, match=words):
        weather(tmp_path, text)


@settings(max_examples=100, derandomize=True, deadline=None, database=None)
@given(st.sampled_from([CSV, TXT]), st.integers(0, 1400), st.text("09 ,.-e\nnaif", max_size=4))
def test_a_damaged_file_gives_a_density_or_is_refused(tmp_path_factory, text, at, put):
    try:
        found = weather(tmp_path_factory.getbasetemp(), text[:at] + put + text[at + 2 :])
    except BadInputError:
        return
    assert 1e-13 < density(found) < 1e-10


def test_celestraks_csv_gives_the_density_of_the_bundled_indices():
    listed, bundled = Weather(real_file("field/orbits/space_weather.csv")), Weather()
    for gps_s in gps_s_of(2019, 9, 27, 1, 0, 0.0) + 3 * 3600 * np.arange(16):
        assert density(listed, gps_s) / density(bundled, gps_s) == pytest.approx(1.0, abs=1e-6)
