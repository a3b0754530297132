"""Read a station's Doppler file, and join it to its station and its first orbit."""

import math
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from sim.arrays import Floats, Integers
from sim.devices.radio import DOWN_GHZ
from sim.environment.constants import DAY_S, LIGHT_M_S
from sim.environment.frames import site_earth_m
from sim.errors import BadInputError
from sim.scenario import Scenario, load_scenario
from sim.scenario.load import tle_settings
from sim.scenario.write import toml_value

from ...columns.header import Naming
from ...columns.quantities import quantity
from ...scatter import robust_sigma
from ...timed_csv import read_timed_csv
from ...times import utc_of
from ..estimator import Guess, Priors
from ..forces import ForceModel
from ..options import Options, Source
from ..timescales import utc_stamp
from ..trajectory import Orbit
from ..weather import Weather
from .first_orbit import MOST_SLIDE_S, scenario_state, slid, spread
from .outcome import outcome
from .shifts import Shifts
from .strf import read_strf

COLUMNS = ("frequency_hz",), ("shift_hz",)
_WIDEST_SHIFT = 2e-4  # of the carrier: 26 ppm of Doppler, and a very poor crystal
_PASS_GAP_S = 1200.0
_SHORTEST_PASS_S, _FEWEST_ROWS = 120.0, 8
_LONGEST_DAYS = 7
_LEAST_NOISE_M_S = 1e-3
_UNLIKE = 0.25  # a first pass whose miss is this share of its own spread is of something else
_ETA_SIGMA = 3.0  # so wide that an η which stands out owes that to the data
_HINT = (
    "check that the times are UTC, that the frequency falls through each pass, and its unit, the "
    "station, the carrier and the first orbit"
)


def from_doppler(path: Path, options: Options, model: ForceModel) -> Source:
    table = read_timed_csv(path, *COLUMNS, naming=Naming(options.columns))
    carrier_hz = 1e6 * (options.carrier_mhz or 1e3 * DOWN_GHZ)
    shift_hz = table.values[:, 0]
    if table.names == ("frequency_hz",):
        units_hz = [1.0] if table.units[0] else quantity("frequency_hz").units.values()
        middle = float(np.median(shift_hz))  # with no unit, only one can put it at the carrier
        fitting = (u for u in units_hz if abs(u * middle / carrier_hz - 1.0) < _WIDEST_SHIFT)
        shift_hz = shift_hz * next(fitting, 1.0) - carrier_hz
    return _source(path, table.gps_s, shift_hz, carrier_hz, [*table.warnings], options, model)


def from_strf(path: Path, options: Options, model: ForceModel) -> Source:
    gps_s, frequency_hz, warnings = read_strf(path)
    middle_mhz = round(float(np.quantile(frequency_hz, (0.1, 0.9)).mean()) / 1e6, 3)
    carrier_hz = 1e6 * (options.carrier_mhz or middle_mhz)
    return _source(path, gps_s, frequency_hz - carrier_hz, carrier_hz, warnings, options, model)


def _source(
    path: Path,
    gps_s: Floats,
    shift_hz: Floats,
    carrier_hz: float,
    warnings: list[str],
    options: Options,
    model: ForceModel,
) -> Source:
    gps_s, shift_hz, passes, left_out = _passes(path, gps_s, shift_hz, carrier_hz, options)
    epoch_gps_s = math.floor(gps_s[0])
    scenario = _scenario(options, epoch_gps_s)
    if options.simulated and not model.weather.is_steady and options.space_weather is None:
        world = scenario.environment
        model = replace(model, weather=Weather(None, world.f107_sfu, world.ap))
    place = scenario.station.latitude_deg, scenario.station.longitude_deg
    station = model.orientation.to_inertial(gps_s, site_earth_m(*place))

    first, m_s_per_hz = passes == 0, -LIGHT_M_S / carrier_hz
    heard_m_s = m_s_per_hz * shift_hz[first]
    state = scenario_state(scenario, epoch_gps_s)
    state, misses_m_s = slid(state, gps_s[first] - epoch_gps_s, station[first], heard_m_s)
    if robust_sigma(misses_m_s) > _UNLIKE * robust_sigma(heard_m_s - np.median(heard_m_s)):
        raise BadInputError(
            f"{path}: the first orbit has no pass like that of {utc_stamp(epoch_gps_s)} within "
            f"{MOST_SLIDE_S / 60:.0f} min of it, at {carrier_hz / 1e6:g} MHz from "
            f"station.latitude_deg={place[0]:g} and station.longitude_deg={place[1]:g}; {_HINT}"
        )
    noise_m_s = max(robust_sigma(np.diff(misses_m_s, 2)) / math.sqrt(6.0), _LEAST_NOISE_M_S)
    root = spread(state)
    guess = Guess(Orbit(epoch_gps_s, state), Priors(root @ root.T, _ETA_SIGMA), is_rough=True)
    middles_gps_s = np.bincount(passes, gps_s) / np.bincount(passes)
    noise_hz = -noise_m_s / m_s_per_hz
    shifts = Shifts(gps_s, shift_hz, passes, station, middles_gps_s, carrier_hz, noise_hz, guess)
    # The element set to compare with is the one that would have served for the coming passes.
    compared = _scenario(options, math.floor(gps_s[-1]))
    return Source(
        shifts,
        model,
        warnings + left_out,
        is_one_arc=True,
        hint=_HINT,
        details={"carrier_hz": carrier_hz},
        outcome=partial(outcome, compared, options.tle is not None, shifts, _HINT),
    )


def _passes(
    path: Path, gps_s: Floats, shift_hz: Floats, carrier_hz: float, options: Options
) -> tuple[Floats, Floats, Integers, list[str]]:
    """Return the times, the shifts, each row's pass, and what was left out."""
    is_near = np.abs(shift_hz) < _WIDEST_SHIFT * carrier_hz
    if is_near.mean() < 0.5:
        cure = "correct the carrier, or" if options.carrier_mhz else "give --carrier-mhz, and"
        raise BadInputError(
            f"{path}: a frequency of {carrier_hz + np.median(shift_hz):.7g} Hz, or a shift of "
            f"{np.median(shift_hz):.7g} Hz, does not suit a carrier of {carrier_hz / 1e6:g} MHz; "
            f"{cure} write the column's unit in its heading if it is not Hz"
        )
    gps_s, shift_hz = gps_s[is_near], shift_hz[is_near]
    runs = np.split(np.arange(len(gps_s)), np.flatnonzero(np.diff(gps_s) > _PASS_GAP_S) + 1)
    runs = [r for r in runs if len(r) >= _FEWEST_ROWS and np.ptp(gps_s[r]) >= _SHORTEST_PASS_S]
    least = f"{_FEWEST_ROWS} rows over {_SHORTEST_PASS_S:.0f} s"
    if not runs:
        raise BadInputError(f"{path} has no pass of at least {least}; record a longer one")
    rows = np.concatenate(runs)
    if np.ptp(gps_s[rows]) > _LONGEST_DAYS * DAY_S:
        raise BadInputError(f"{path} spans over {_LONGEST_DAYS} days; keep its latest passes")
    counts = {
        "have no value near the carrier": int((~is_near).sum()),
        f"are in passes of under {least}": len(gps_s) - len(rows),
    }
    warnings = [f"{count} rows {why}, and are left out" for why, count in counts.items() if count]
    passes = np.repeat(np.arange(len(runs)), list(map(len, runs)))
    return gps_s[rows], shift_hz[rows], passes, warnings


def _scenario(options: Options, gps_s: int) -> Scenario:
    if options.scenario is None and options.tle is None:
        raise BadInputError("Doppler only corrects an orbit; give one, with --scenario or --tle")
    orbit = tle_settings(options.tle, options.satellite)
    if options.tle is not None:
        orbit.append(f"epoch={toml_value(utc_of(gps_s))}")
    return load_scenario(options.scenario or "mission", [*orbit, *(options.settings or ())])
