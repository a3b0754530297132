"""The columns that commands read, with the usual spellings of their headings and units."""

import math
import re
import unicodedata
from collections.abc import Mapping
from typing import NamedTuple

from sim.textfile import UNREADABLE

_BRACKET = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_INERTIAL = "eci|gcrf|j2000"
_FRAME = f"(?:ecef|ecf|itrf|wgs84|{_INERTIAL}|body|raw)?"

_METRES = {"m": 1.0, "km": 1e3, "cm": 1e-2, "mm": 1e-3}
_NANOTESLA = {"nT": 1.0, "uT": 1e3, "mG": 100.0, "G": 1e5, "mT": 1e6, "T": 1e9}
_HERTZ = {"Hz": 1.0, "kHz": 1e3, "MHz": 1e6, "GHz": 1e9}
_DEGREES = {"deg": 1.0, "rad": math.degrees(1.0)}
_SQUARE_METRES = {"m2": 1.0, "cm2": 1e-4, "mm2": 1e-6}
# The only letters of a unit that a legacy code page can lose are µ, ° and ².
_UNIT_WORDS = (
    *(("met(?:er|re)s?", "m"), ("tesla", "t"), ("gauss", "g"), ("hertz", "hz")),
    *((r"degrees?|^\?$", "deg"), ("radians?", "rad"), (r"microns?", "um"), (r"\?$", "2")),
    *(("nano", "n"), (r"micro|^\?", "u"), ("milli", "m"), ("kilo", "k"), ("mega", "m")),
)


class Quantity(NamedTuple):
    spellings: tuple[str, ...]  # patterns for a `squeezed` heading; the surest first
    units: Mapping[str, float] = {}  # each, in the unit of the column's name
    needs_unit: bool = True  # False where the numbers themselves would show a wrong one
    rounded: float = 0.0  # values that are all multiples of this have lost their digits


def _vector(axis: str, stems: str, symbols: str) -> tuple[str, str]:
    named = f"{_FRAME}(?:(?:{stems}|{symbols}){_FRAME}{axis}|{axis}(?:{stems})){_FRAME}"
    return named, f"{_FRAME}{axis}{_FRAME}"


_FIELD = "(?:adcs|aocs|acs|imu|obc)?(?:mag|magn|magnetometer|magfield|magneticfield|field|mtm|mgm)"
QUANTITIES = {
    **{f"mag_{a}": Quantity(_vector(a, _FIELD, "b|m"), _NANOTESLA, False) for a in "xyz"},
    **{
        f"{a}_m": Quantity(_vector(a, "(?:gps)?pos(?:ition)?", "r"), _METRES, False, 1e4)
        for a in "xyz"
    },
    "frequency_hz": Quantity(("(?:rx|received|measured)?freq(?:uency)?", "f"), _HERTZ, False, 1e4),
    "shift_hz": Quantity(("doppler|(?:doppler|freq|frequency)?(?:shift|offset)",), _HERTZ, False),
    "attack_deg": Quantity(("(?:angleof)?attack|aoa|alpha",), _DEGREES),
    "sideslip_deg": Quantity(("sideslip(?:angle)?|aos|beta",), _DEGREES),
    "altitude_km": Quantity(("alt|altitude|height",), {"km": 1.0, "m": 1e-3}),
    "cd_area_m2": Quantity(("cd(?:area|a|s)",), _SQUARE_METRES),
    "area_m2": Quantity(("area",), _SQUARE_METRES),
    "off_flow_deg": Quantity(("offflow",), _DEGREES),
    "place_deg": Quantity(("place",), _DEGREES),
    "size_um": Quantity(("size|diameter",), {"um": 1.0, "mm": 1e3}),
    "kind": Quantity(("kind|type",)),
    "satellite": Quantity(("sat|satellite|spacecraft",)),
    "note": Quantity(("(?:note|comment|remark)s?",)),
}


def quantity(name: str) -> Quantity:
    return QUANTITIES.get(name) or Quantity((re.escape(squeezed(name)),))


def is_inertial(heading: str) -> bool:
    return bool(re.search(_INERTIAL, squeezed(heading)))


def narrow(text: str) -> str:
    """A Japanese keyboard types letters and digits of full width."""
    return unicodedata.normalize("NFKC", text)


def squeezed(text: str) -> str:
    """Keep letters and digits, in lower case. What could not be decoded becomes one `?`."""
    plain = narrow(text).casefold().replace("\N{GREEK SMALL LETTER MU}", "u").replace("°", "deg")
    return re.sub(r"[^\w?]|_", "", re.sub(f"{UNREADABLE}+", "?", plain))


def brackets(heading: str) -> tuple[str, list[str]]:
    """Return what is outside a heading's brackets, and what is in each."""
    plain = narrow(heading)
    return _BRACKET.sub(" ", plain), [text for text in _BRACKET.findall(plain) if squeezed(text)]


def unit_named(name: str, text: str) -> str | None:
    """Return the column's unit that this text spells, if any."""
    plain = squeezed(text)
    for word, symbol in _UNIT_WORDS:
        plain = re.sub(word, symbol, plain)
    return next((unit for unit in quantity(name).units if unit.lower() == plain), None)


def spelling(name: str, heading: str) -> tuple[int, str] | None:
    """If the heading is of this column, return how doubtful that is, and the unit that it states.

    What it has in brackets is returned as its unit even if it is none, for the caller to refuse.
    """
    outside, inside = brackets(heading)
    found = filter(None, (_match(name, outside, inside), _match(name, heading, [])))
    return min(found, key=lambda match: match[0], default=None)


def _match(name: str, text: str, notes: list[str]) -> tuple[int, str] | None:
    wanted, plain = quantity(name), squeezed(text)
    for doubt, pattern in enumerate(wanted.spellings):
        for end in range(len(plain), 0, -1) if re.match(pattern, plain) else ():
            suffix = re.sub(f"^in|{_FRAME}$", "", plain[end:])
            if re.fullmatch(pattern, plain[:end]) and (not suffix or unit_named(name, suffix)):
                stated = [unit_named(name, each) or each for each in (suffix, *notes) if each]
                unit = " and ".join(dict.fromkeys(stated)) if wanted.units else ""
                is_known = not unit or unit in wanted.units
                return doubt + (0 if is_known else len(wanted.spellings)), unit
    return None
