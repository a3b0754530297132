"""Read CCSDS Orbit Mean-Elements Messages (OMM), as JSON, XML, CSV or KVN, for SGP4.

Each message becomes its keywords and their values. The `sgp4` library's own parsers are not used,
since they take neither KVN nor an XML namespace, and need keywords that are optional.
"""

import csv
import json
import math
import re
from collections.abc import Iterable, Iterator
from typing import Any
from xml.etree import ElementTree

from sgp4 import omm
from sgp4.api import Satrec

from ..dates import parse_date
from ..errors import BadInputError
from ..textfile import MARKUP, UNREADABLE

Fields = dict[str, str]

# What SGP4 needs: each keyword's unit and range.
_ELEMENTS = {
    "MEAN_MOTION": ("rev/day", 1e-3, 20.0),
    "ECCENTRICITY": ("", 0.0, 0.9999999),
    "INCLINATION": ("deg", 0.0, 180.0),
    "RA_OF_ASC_NODE": ("deg", -360.0, 360.0),
    "ARG_OF_PERICENTER": ("deg", -360.0, 360.0),
    "MEAN_ANOMALY": ("deg", -360.0, 360.0),
    "BSTAR": ("1/ER", -100.0, 100.0),
}
# Catalogues leave these out, since they are always so.
_ASSUMED = {
    "CENTER_NAME": ("EARTH",),
    "REF_FRAME": ("TEME", "TEME OF DATE"),
    "TIME_SYSTEM": ("UTC",),
    "MEAN_ELEMENT_THEORY": ("SGP4", "SGP/SGP4", "TLE"),
    "EPHEMERIS_TYPE": ("0", "2", "SGP4"),
}
_IDENTITY = ("OBJECT_NAME", "OBJECT_ID", "NORAD_CAT_ID")
# The library asks for these, though they move no satellite. It holds no number over 339999.
_UNUSED = {
    **dict.fromkeys(("NORAD_CAT_ID", "EPHEMERIS_TYPE", "ELEMENT_SET_NO", "REV_AT_EPOCH"), "0"),
    **dict.fromkeys(("MEAN_MOTION_DOT", "MEAN_MOTION_DDOT"), "0"),
    **{"CLASSIFICATION_TYPE": "U", "OBJECT_ID": ""},
}
_SIGN = re.compile(r"CCSDS_OMM_VERS|MEAN[_ ]ANOMALY\W", re.IGNORECASE)
_KVN_LINE = re.compile(r"\s*(\w+)\s*=(.*)")
_WITH_UNIT = re.compile(r"(.*?)\s*(?:\[(.*)\])?")
_LONGEST_NUMBER = 80
_WHOLE_EPOCH = re.compile(r"\d:\d\d:\d\d|T\d{6}", re.IGNORECASE)


def is_omm(text: str) -> bool:
    return bool(_SIGN.search(text))


def messages(text: str, source: str) -> list[tuple[str, Fields]]:
    """Return where each message is, for an error to name, and its fields."""
    if markup := MARKUP.search(text):
        text = "\n" * text.count("\n", 0, markup.start()) + text[markup.start() :]  # less any title
        found = _from_xml(text, source) if markup[1][0] == "<" else _from_json(text, source)
        return [(f"{source}, message {count}", fields) for count, fields in enumerate(found, 1)]
    is_kvn = re.search(r"^ *(CCSDS_OMM_VERS|EPOCH)[ \t]*=", text, re.MULTILINE | re.IGNORECASE)
    by_line = (_from_kvn if is_kvn else _from_csv)(text.split("\n"), source)
    return [(f"{source}, line {line}", fields) for line, fields in by_line]


def checked(fields: Fields, where: str) -> Fields:
    """Return what identifies the satellite and what SGP4 needs, each plainly spelt."""
    for name, allowed in _ASSUMED.items():
        if (given := fields.get(name, allowed[0])).upper() not in allowed:
            raise BadInputError(
                f"{where}: {name} is {given[:40]!r}, but only elements for SGP4 can be read, with "
                f"{allowed[0]} there"
            )
    if lacking := [name for name in ("EPOCH", *_ELEMENTS) if name not in fields]:
        raise BadInputError(f"{where}: this OMM has no {', '.join(lacking)}, which SGP4 needs")
    plain = {name: re.sub("[^!-~]+", " ", fields[name]) for name in _IDENTITY if name in fields}
    try:
        if not _WHOLE_EPOCH.search(fields["EPOCH"]):
            raise ValueError("it needs its seconds, which a spreadsheet may have dropped")
        if not 1957 <= (epoch := parse_date(fields["EPOCH"])).year <= 2099:
            raise ValueError("it must be from 1957 to 2099")
    except ValueError as error:
        raise BadInputError(
            f"{where}: write EPOCH {fields['EPOCH'][:40]!r} like 2027-01-31T12:00:00.000; {error}"
        ) from None
    plain["EPOCH"] = f"{epoch:%Y-%m-%dT%H:%M:%S.%f}"
    return plain | {name: repr(_number(name, fields[name], where)) for name in _ELEMENTS}


def kvn_text(fields: Fields) -> str:
    return "\n".join(f"{name} = {value}" for name, value in fields.items())


def record(fields: Fields) -> Satrec:
    """Take `checked` fields."""
    omm.initialize(found := Satrec(), fields | _UNUSED)
    return found


def _number(name: str, text: str, where: str) -> float:
    unit, low, high = _ELEMENTS[name]
    parts = _WITH_UNIT.fullmatch(text) if len(text) < _LONGEST_NUMBER else None
    try:
        is_in_unit = parts and (parts[2] or unit).lower() in (unit.lower(), "1/[earth radii]")
        value = float(parts[1].replace("\N{MINUS SIGN}", "-")) if parts and is_in_unit else math.nan
    except ValueError:
        value = math.nan
    if not low <= value <= high:
        raise BadInputError(
            f"{where}: {name} is {text[:40]!r}; write a plain number from {low:g} to {high:.7g}"
            + f", in {unit}" * bool(unit)
        )
    return value


def _fields(pairs: Iterable[tuple[str, str]], where: str) -> Fields:
    """Keep the keywords that are read and have a value."""
    found: Fields = {}
    for given, text in pairs:
        name, value = given.strip().upper().replace(" ", "_"), text.strip()
        if name in ("NORAD_CAT_ID", "EPHEMERIS_TYPE"):
            value = re.sub(r"[.,]0+$", "", value)  # as pandas writes whole numbers
        is_read = name in _ELEMENTS or name in _ASSUMED or name in (*_IDENTITY, "EPOCH")
        if value and is_read and found.setdefault(name, value) != value:
            raise BadInputError(f"{where}: one message has two values of {name}; keep one")
    return found


def _from_json(text: str, source: str) -> list[Fields]:
    found = []

    def take(pairs: list[tuple[str, Any]]) -> None:
        plain = (
            (name, str(value)) for name, value in pairs if isinstance(value, str | int | float)
        )
        if (fields := _fields(plain, source)).keys() - _ASSUMED.keys():
            found.append(fields)

    decoder, end, gap = json.JSONDecoder(object_pairs_hook=take), 0, re.compile(r"\s*")
    try:  # Files that were joined, and JSON Lines, have one value after another.
        while (space := gap.match(text, end)) and space.end() < len(text):
            _, end = decoder.raw_decode(text, space.end())
    except (ValueError, RecursionError) as error:
        cure = "; save the file as UTF-8" * (UNREADABLE in text)
        raise BadInputError(f"{source}: this is not valid JSON: {str(error)[:200]}{cure}") from None
    return found


def _from_xml(text: str, source: str) -> list[Fields]:
    def tag(element: ElementTree.Element) -> str:
        return element.tag.rpartition("}")[2]

    def pairs(segment: ElementTree.Element) -> Iterator[tuple[str, str]]:
        for element in segment.iter():
            unit = element.get("units")
            yield tag(element), (element.text or "").strip() + f" [{unit}]" * bool(unit)

    try:
        root = ElementTree.fromstring(text.strip())
    except ElementTree.ParseError as error:
        raise BadInputError(f"{source}: this is not valid XML: {error}") from None
    each = (element for element in root.iter() if tag(element).lower() == "omm")
    return [_fields(pairs(message), source) for message in each]


def _from_kvn(lines: list[str], source: str) -> Iterator[tuple[int, Fields]]:
    """Each message begins with the keyword that the first does."""
    groups: list[tuple[int, list[tuple[str, str]]]] = []
    for number, line in enumerate(lines, 1):
        if found := _KVN_LINE.fullmatch(line):
            name = found[1].upper()
            if not groups or name in ("CCSDS_OMM_VERS", groups[0][1][0][0]):
                groups.append((number, []))
            groups[-1][1].append((name, found[2]))
    for number, pairs in groups:
        if fields := _fields(pairs, f"{source}, line {number}"):
            yield number, fields


def _from_csv(lines: list[str], source: str) -> Iterator[tuple[int, Fields]]:
    header: list[str] = []
    separator = ","
    for number, line in enumerate(lines, 1):
        if is_header := is_omm(line + " "):
            separator = max(",;\t|", key=line.count)
        cells = next(csv.reader([line.lstrip("#")], delimiter=separator, skipinitialspace=True))
        if is_header:
            header = cells[: max(place for place, cell in enumerate(cells, 1) if cell.strip())]
        elif header and "".join(cells).strip() and not line.startswith("#"):
            where = f"{source}, line {number}"
            if len(cells) < len(header) or "".join(cells[len(header) :]).strip():
                raise BadInputError(
                    f"{where}: it has {len(cells)} values, but the header has {len(header)} names"
                )
            fields = _fields(zip(header, cells, strict=False), where)
            if not re.search(r"\d", fields.get("EPOCH", "")):
                raise BadInputError(f"{where}: it has no EPOCH; keep only rows of element sets")
            commas = {name: fields[name].replace(",", ".") for name in _ELEMENTS if name in fields}
            yield number, fields | commas
