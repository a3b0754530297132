"""Read a CCSDS Orbit Ephemeris Message (502.0-B, versions 1 to 3), as keywords or as XML.

Accelerations and covariances are passed over.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import timedelta
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from sim.arrays import Floats
from sim.dates import parse_reading
from sim.errors import BadInputError
from sim.textfile import RECORDED_BYTES, read_text

from .timescales import SCALES, gps_s_of

_KVN_START = re.compile(r"^\s*CCSDS_OEM_VERS\s*=", re.IGNORECASE | re.MULTILINE)
_XML_START = re.compile(r"<(\w+:)?oem[\s>]", re.IGNORECASE)
_STATE = ("EPOCH", "X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")
_WITH_ACCELERATION = len(_STATE) + 3
_SAME_TIME_S = 1e-3


@dataclass(frozen=True)
class Segment:
    """States about the Earth in m and m/s, in the file's order and in its frame."""

    names: tuple[str, ...]  # the object's name and its identifier
    frame: str
    frame_gps_s: float | None  # the date at which the axes are frozen
    time_system: str
    gps_s: Floats
    states: Floats
    unusable: int  # states outside the useable span, which are not among those above
    is_whole: bool  # it reaches its STOP_TIME


@dataclass
class _Block:
    """A segment as text. Each state comes after the place that a message names it by."""

    place: str
    keys: dict[str, str] = field(default_factory=dict)
    states: list[tuple[str, list[str]]] = field(default_factory=list)


def is_oem(start: str) -> bool:
    return bool(_KVN_START.search(start) or _XML_START.search(start))


def read_oem(path: Path) -> list[Segment]:
    text = read_text(path, RECORDED_BYTES)
    blocks = list((_kvn_blocks if _KVN_START.search(text) else _xml_blocks)(text, path))
    if not any(block.states for block in blocks):
        raise BadInputError(f"{path} holds no states; is it cut short?")
    return [_segment(block) for block in blocks]


def _kvn_blocks(text: str, path: Path) -> list[_Block]:
    blocks: list[_Block] = []
    part = "title"
    for number, line in enumerate(map(str.strip, text.upper().split("\n")), 1):
        place = f"{path}, line {number}"
        key, equals, value = (one.strip() for one in line.partition("="))
        if not line or line.startswith(("COMMENT", "#")):
            continue
        if key == "CCSDS_OEM_VERS":  # a second time, if messages were joined
            part = "header"
        elif line == "META_START" and part != "title":
            blocks.append(_Block(place))
            part = "metadata"
        elif (part, line) in (("metadata", "META_STOP"), ("covariance", "COVARIANCE_STOP")):
            part = "data"
        elif (part, line) == ("data", "COVARIANCE_START"):
            part = "covariance"
        elif part == "data":
            blocks[-1].states.append((place, line.split()))
        elif part == "metadata" and equals:
            blocks[-1].keys[key] = value
        elif part != "title" and not equals and (part != "covariance" or ":" in line):
            raise BadInputError(f"{place} does not belong in the {part}; is a line missing above?")
    return blocks


def _xml_blocks(text: str, path: Path) -> Iterator[_Block]:
    def name(element: ElementTree.Element) -> str:
        return element.tag.rpartition("}")[2].upper()

    def within(parent: ElementTree.Element, wanted: str) -> list[ElementTree.Element]:
        return [element for element in parent.iter() if name(element) == wanted]

    def values(parent: ElementTree.Element) -> dict[str, str]:
        return {name(element): (element.text or "").strip().upper() for element in parent}

    try:
        root = ElementTree.fromstring(text.lstrip())
    except ElementTree.ParseError as error:
        raise BadInputError(f"{path} is not valid XML ({error}); is it cut short?") from None
    segments = [one for message in within(root, "OEM") for one in within(message, "SEGMENT")]
    for number, segment in enumerate(segments, 1):
        block = _Block(f"{path}, segment {number}")
        for metadata in within(segment, "METADATA"):
            block.keys |= values(metadata)
        for count, state in enumerate(map(values, within(segment, "STATEVECTOR")), 1):
            fields = [state.get(key, "") for key in _STATE]
            block.states.append((f"{block.place}, state {count}", fields))
        yield block


def _segment(block: _Block) -> Segment:
    keys = block.keys
    for key in ("CENTER_NAME", "REF_FRAME", "TIME_SYSTEM"):
        if not keys.get(key):
            raise BadInputError(f"{block.place}: this segment's metadata lack {key}")
    if keys["CENTER_NAME"] != "EARTH":
        raise BadInputError(f"{block.place}: the centre is {keys['CENTER_NAME']}, not the Earth")
    if (system := keys["TIME_SYSTEM"]) not in SCALES:
        raise BadInputError(
            f"{block.place}: the time system {system!r} is none of {', '.join(SCALES)}"
        )

    def time_s(key: str, otherwise: float) -> float:
        return _gps_s(keys[key], system, f"{block.place}, {key}") if keys.get(key) else otherwise

    rows = np.reshape([_state(fields, system, place) for place, fields in block.states], (-1, 7))
    usable = (time_s("USEABLE_START_TIME", -np.inf) - _SAME_TIME_S < rows[:, 0]) & (
        rows[:, 0] < time_s("USEABLE_STOP_TIME", np.inf) + _SAME_TIME_S
    )
    return Segment(
        tuple(filter(None, map(keys.get, ("OBJECT_NAME", "OBJECT_ID")))) or ("UNKNOWN",),
        keys["REF_FRAME"],
        time_s("REF_FRAME_EPOCH", 0.0) or None,
        system,
        rows[usable, 0],
        1e3 * rows[usable, 1:],
        int(np.sum(~usable)),
        bool(np.any(rows[:, 0] > time_s("STOP_TIME", -np.inf) - 1.0)),
    )


def _state(fields: list[str], system: str, place: str) -> list[float]:
    try:
        if len(fields) not in (len(_STATE), _WITH_ACCELERATION):
            raise ValueError(fields)
        values = [float(one.replace("D", "E")) for one in fields[1 : len(_STATE)]]
    except ValueError:
        raise BadInputError(
            f"{place} is not a state, which has a time, a position in km and a velocity in km/s; "
            "correct or remove it"
        ) from None
    return [_gps_s(fields[0], system, place), *(min(max(one, -1e9), 1e9) for one in values)]


def _gps_s(text: str, system: str, place: str) -> float:
    try:
        clock, _, leap_s = parse_reading(text)
        second = timedelta(seconds=clock.second + leap_s, microseconds=clock.microsecond)
        return gps_s_of(*clock.timetuple()[:5], second.total_seconds(), system)
    except (ValueError, OverflowError) as error:
        raise BadInputError(
            f"{place}: write the time {text[:40]!r} like 2027-01-31T12:00:00.000; {error}"
        ) from None
