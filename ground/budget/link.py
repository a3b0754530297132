"""Both links at the station's mask from apogee, and the flux on the ground from perigee."""

import math

from scipy.optimize import brentq

from sim.devices import radio
from sim.environment.constants import EARTH_RADIUS_M
from sim.scenario import Scenario

from ..api import Section
from ..passes.margins import DOWNLINK_EBN0_DB, UPLINK_EBN0_DB, margins
from .checks import at_least, at_most

# The IDEA report's limits in dBW/m² in any 4 kHz, at the elevation where each is hardest to meet.
_FLUX_LIMITS = {5.0: -154.0, 90.0: -144.0}
_FLUX_BAND_HZ = 4000.0
_SYMBOLS_A_BIT = 2  # the convolutional code's, whether the flight or the radio applies it
_BOTH_KEYS = ("link.dish_m", "link.noise_k", "budget.antenna_dbi", "station.mask_deg")
_DOWN_KEYS = ("link.downlink_w", "link.downlink_bit_s")
_UP_KEYS = ("link.uplink_w", "link.uplink_bit_s")
_NOTES = (
    "The frequencies, losses and two patch antennas are the simulator's, which are IDEA's.",
    "The uplink is judged as it is flown, with only its BCH code. The IDEA report credits it with "
    "the downlink's coding gain.",
)


def slant_range_m(altitude_km: float, elevation_deg: float) -> float:
    rise_m = EARTH_RADIUS_M * math.sin(math.radians(elevation_deg))
    radius_m = EARTH_RADIUS_M + 1e3 * altitude_km
    return math.sqrt(radius_m**2 - EARTH_RADIUS_M**2 + rise_m**2) - rise_m


def flux_dbw_m2(scenario: Scenario, elevation_deg: float) -> float:
    """Return the flux in 4 kHz, with an antenna aimed straight at the place."""
    link = scenario.link
    band_hz = link.downlink_bit_s * _SYMBOLS_A_BIT * scenario.budget.spreading_chips
    sphere_m2 = 4.0 * math.pi * slant_range_m(scenario.orbit.perigee_km, elevation_deg) ** 2
    gain_db = _gain_dbi(0.0) - radio.DOWN_FEED_DB
    return _db(link.downlink_w * _FLUX_BAND_HZ / band_hz / sphere_m2) + gain_db


def coverage(least_dbi: float) -> float:
    """Return the share of all attitudes in which one of the two antennas has this gain."""
    if least_dbi >= _gain_dbi(0.0):
        return 0.0
    if least_dbi <= _gain_dbi(0.5 * math.pi):
        return 1.0
    return 1.0 - math.cos(brentq(lambda off: _gain_dbi(off) - least_dbi, 0.0, 0.5 * math.pi))


def section(scenario: Scenario) -> Section:
    keys, orbit = scenario.budget, scenario.orbit
    apogee_km = 2.0 * orbit.mean_altitude_km - orbit.perigee_km
    range_m = slant_range_m(apogee_km, scenario.station.mask_deg)
    down_db, up_db = margins(scenario.link, range_m, keys.antenna_dbi)
    # A link that does not close at the stated gain needs a better attitude still.
    probability = coverage(keys.antenna_dbi - min(down_db, up_db, 0.0))
    fluxes = {elevation: flux_dbw_m2(scenario, elevation) for elevation in _FLUX_LIMITS}
    figures = {
        "range_km": range_m / 1e3,
        "ways": {
            "downlink": _terms(scenario, range_m, is_down=True) | {"margin_db": down_db},
            "uplink": _terms(scenario, range_m, is_down=False) | {"margin_db": up_db},
        },
        "uplink_margin_if_coded_as_the_downlink_db": up_db + UPLINK_EBN0_DB - DOWNLINK_EBN0_DB,
    }
    least_db, flux_keys = keys.least_link_margin_db, (*_DOWN_KEYS, "budget.spreading_chips")
    checks = [
        at_least("Downlink margin", down_db, least_db, "dB", *_DOWN_KEYS, *_BOTH_KEYS),
        at_least("Uplink margin", up_db, least_db, "dB", *_UP_KEYS, *_BOTH_KEYS),
        *(
            at_most(f"Flux in 4 kHz at {at:g}°", fluxes[at], limit, "dBW/m²", *flux_keys)
            for at, limit in _FLUX_LIMITS.items()
        ),
        at_least(
            "Link probability",
            100.0 * probability,
            100.0 * keys.least_link_probability,
            "%",
            *(*_DOWN_KEYS, *_UP_KEYS, *_BOTH_KEYS),
        ),
    ]
    return Section("Links", figures, checks, list(_NOTES))


def _terms(scenario: Scenario, range_m: float, *, is_down: bool) -> dict[str, float]:
    """Lay the simulator's link out as a textbook does."""
    link, antenna_dbi = scenario.link, scenario.budget.antenna_dbi
    ghz = radio.DOWN_GHZ if is_down else radio.UP_GHZ
    dish_dbi = _db(radio.dish_gain(link, ghz))
    if is_down:
        eirp_dbw = _db(link.downlink_w) - radio.DOWN_FEED_DB + antenna_dbi
        receiving_dbi, ebn0_db, rate_db = dish_dbi, DOWNLINK_EBN0_DB, _db(link.downlink_bit_s)
    else:
        eirp_dbw = _db(link.uplink_w) - radio.UP_FEED_DB + dish_dbi
        receiving_dbi, ebn0_db = antenna_dbi, UPLINK_EBN0_DB
        rate_db = _db(link.uplink_bit_s) + radio.UP_MODULATION_DB
    path_db = _db(radio.path_loss(range_m, ghz))
    merit_db_k = receiving_dbi - radio.RECEIVING_DB - _db(link.noise_k)
    return {
        "frequency_ghz": ghz,
        "dish_gain_dbi": dish_dbi,
        "eirp_dbw": eirp_dbw,
        "path_loss_db": path_db,
        "g_over_t_db_k": merit_db_k,
        "cn0_dbhz": eirp_dbw - path_db - radio.MEDIUM_DB + merit_db_k - radio.BOLTZMANN_DB,
        "required_ebn0_db": ebn0_db,
        "required_cn0_dbhz": ebn0_db + radio.HARDWARE_DB + rate_db,
    }


def _gain_dbi(off_axis_rad: float) -> float:
    return radio.antenna_gain_dbi((math.sin(off_axis_rad), 0.0, math.cos(off_axis_rad)))


def _db(ratio: float) -> float:
    return 10.0 * math.log10(ratio)
