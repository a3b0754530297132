"""A mission's dictionary as XTCE 1.2 (CCSDS 660.0-B).

It is flat, since not every reader knows aggregates: a parameter is named `packet_field`, or
`packet_field_part`, and each parameter and argument has a type of its own.
"""

import struct
from importlib.metadata import version
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from flight.declarations.command import BYTES, COMMAND_APID

from ..folders import NEW_FILE, write_new
from ..link.dictionary import Dictionary, Entry, default_dictionary

SPACE_SYSTEM = "ideasat"

_NAMESPACE = "http://www.omg.org/spec/XTCE/20180204"
_ANY_PACKET = "CCSDSPacket"  # the root that space-packet-parser looks for
_UNSEGMENTED = 0b11

_HEADER = (
    # name, bits, unit, help
    ("version", 3, "", "Packet version"),
    ("type", 1, "", "0 for telemetry"),
    ("has_secondary_header", 1, "", "1 if the time and the serial number follow"),
    ("apid", 11, "", "Which kind of packet"),
    ("sequence_flags", 2, "", "3 for a whole packet"),
    ("sequence_count", 14, "", "Counts the packets of one kind; wraps"),
    ("data_length", 16, "", "Bytes after the primary header, less one"),
    ("gps_s", 32, "GPS s", "When the values held, in seconds since 1980-01-06"),
    ("fraction", 16, "", "Of that second, in 65536ths"),
    ("serial", 32, "", "The packet's number in the on-board store"),
)
_COMMAND_HEADER = (
    # name, bits, value
    ("version", 3, 0),
    ("type", 1, 1),
    ("has_secondary_header", 1, 0),
    ("apid", 11, COMMAND_APID),
    ("sequence_flags", 2, _UNSEGMENTED),
    ("sequence_count", 14, 0),  # for the sender to fill in
)


def xtce(dictionary: Dictionary | None = None) -> str:
    """Return the document, by default IDEA's. It is ASCII, so no pipe can spoil a unit."""
    dictionary = dictionary or default_dictionary()
    root = Element("SpaceSystem", xmlns=_NAMESPACE, name=SPACE_SYSTEM)
    _add(root, "Header", version=version("ideasat"), validationStatus="Working")
    _telemetry(_add(root, "TelemetryMetaData"), dictionary["packets"])
    _commands(_add(root, "CommandMetaData"), dictionary["commands"])
    indent(root)
    body = tostring(root, encoding="us-ascii").decode()
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{body}\n'


def export_xtce(file: str | Path, dictionary: Dictionary | None = None) -> Path:
    """Write the document to a new file; never overwrite."""
    return write_new(Path(file), xtce(dictionary), NEW_FILE)


def _telemetry(parent: Element, packets: list[Entry]) -> None:
    types, parameters, containers = (
        _add(parent, tag) for tag in ("ParameterTypeSet", "ParameterSet", "ContainerSet")
    )

    def enter(entries: Element, name: str, type_name: str, help: str) -> None:
        _add(parameters, "Parameter", name=name, parameterTypeRef=type_name, shortDescription=help)
        _add(entries, "ParameterRefEntry", parameterRef=name)

    header = _add(containers, "SequenceContainer", name=_ANY_PACKET, abstract="true")
    entries = _add(header, "EntryList")
    for name, bits, unit, help in _HEADER:
        kind = _type(types, "IntegerParameterType", f"{name}_type", unit, signed="false")
        _add(kind, "IntegerDataEncoding", sizeInBits=bits, encoding="unsigned")
        enter(entries, name, f"{name}_type", help)

    for declared in packets:
        packet = _add(
            containers,
            "SequenceContainer",
            name=declared["name"],
            shortDescription=declared["help"],
        )
        entries = _add(packet, "EntryList")
        for field in declared["fields"]:
            name = f"{declared['name']}_{field['name']}"
            _parameter_type(types, f"{name}_type", field)
            for part_name in [f"{name}_{part}" for part in field["parts"]] or [name]:
                enter(entries, part_name, f"{name}_type", field["help"])
        base = _add(packet, "BaseContainer", containerRef=_ANY_PACKET)
        _add(base, "RestrictionCriteria/Comparison", parameterRef="apid", value=declared["apid"])


def _parameter_type(types: Element, name: str, field: Entry) -> None:
    if field["labels"]:
        kind = _type(types, "EnumeratedParameterType", name, field["unit"])
    elif field["code"] == "f" or field["step"] != 1:
        kind = _type(types, "FloatParameterType", name, field["unit"], sizeInBits=64)
    else:
        kind = _type(
            types, "IntegerParameterType", name, field["unit"], signed=_signed(field["code"])
        )
    encoding = _encoding(kind, field["code"])
    if field["step"] != 1:
        _add(
            encoding,
            "DefaultCalibrator/PolynomialCalibrator/Term",
            coefficient=field["step"],
            exponent=1,
        )
    _enumerate(kind, field["labels"])
    if field["limits"]:
        _range(kind, "DefaultAlarm/StaticAlarmRanges/WarningRange", field["limits"])


def _commands(parent: Element, commands: list[Entry]) -> None:
    types, declared = _add(parent, "ArgumentTypeSet"), _add(parent, "MetaCommandSet")
    for command in commands:
        _command(declared, types, command)


def _command(declared: Element, types: Element, command: Entry) -> None:
    arguments = tuple(part for argument in command["arguments"] for part in _on_the_wire(argument))
    fixed_bytes = sum(struct.calcsize(">" + a["code"]) for a in arguments if a["code"] != BYTES)
    meta = _add(declared, "MetaCommand", name=command["name"], shortDescription=command["help"])
    _arguments(meta, types, command["name"], arguments)
    entries = _add(_add(meta, "CommandContainer", name=f"{command['name']}_packet"), "EntryList")
    # With bytes among the arguments, the length too is left for the sender to put right.
    opening = (
        *_COMMAND_HEADER,
        ("data_length", 16, fixed_bytes),
        ("command_code", 8, command["code"]),
    )
    for name, bits, value in opening:
        digits = value.to_bytes((bits + 7) // 8).hex()
        _add(entries, "FixedValueEntry", name=name, binaryValue=digits, sizeInBits=bits)
    for argument in arguments:
        _add(entries, "ArgumentRefEntry", argumentRef=argument["name"])
    if command["hazardous"]:
        _add(
            meta,
            "DefaultSignificance",
            consequenceLevel="critical",
            reasonForWarning="It cannot be undone, or it can cost the link or the data",
        )


def _on_the_wire(argument: Entry) -> tuple[Entry, ...]:
    """XTCE has no bytes that carry their own length, so the length is an argument before them."""
    if argument["code"] != BYTES:
        return (argument,)
    help = f"How many bytes {argument['name']} has"
    length = {"name": f"{argument['name']}_length", "code": "B", "unit": "", "help": help}
    return argument | length, argument


def _arguments(meta: Element, types: Element, owner: str, arguments: tuple[Entry, ...]) -> None:
    if not arguments:
        return
    listed = _add(meta, "ArgumentList")
    for argument in arguments:
        type_name = f"{owner}_{argument['name']}_type"
        _argument_type(types, type_name, argument)
        _add(
            listed,
            "Argument",
            name=argument["name"],
            argumentTypeRef=type_name,
            shortDescription=argument["help"],
        )


def _argument_type(types: Element, name: str, argument: Entry) -> None:
    if argument["code"] == BYTES:
        kind = _type(types, "BinaryArgumentType", name, argument["unit"])
        size = _add(kind, "BinaryDataEncoding/SizeInBits/DynamicValue")
        _add(size, "ArgumentInstanceRef", argumentRef=f"{argument['name']}_length")
        _add(size, "LinearAdjustment", slope=8)
        return
    if argument["labels"]:
        kind = _type(types, "EnumeratedArgumentType", name, argument["unit"])
    elif argument["code"] == "f":
        kind = _type(types, "FloatArgumentType", name, argument["unit"])
    else:
        signed = _signed(argument["code"])
        kind = _type(types, "IntegerArgumentType", name, argument["unit"], signed=signed)
    _encoding(kind, argument["code"])
    _enumerate(kind, argument["labels"])
    if not argument["labels"]:
        _range(kind, "ValidRangeSet/ValidRange", argument["limits"])


def _type(types: Element, tag: str, name: str, unit: str, **attributes: object) -> Element:
    kind = _add(types, tag, name=name, **attributes)
    if unit:
        _add(kind, "UnitSet/Unit").text = unit
    return kind


def _encoding(kind: Element, code: str) -> Element:
    bits = 8 * struct.calcsize(">" + code)
    if code == "f":
        return _add(kind, "FloatDataEncoding", sizeInBits=bits, encoding="IEEE754_1985")
    encoding = "twosComplement" if code.islower() else "unsigned"
    return _add(kind, "IntegerDataEncoding", sizeInBits=bits, encoding=encoding)


def _signed(code: str) -> str:
    return "true" if code.islower() else "false"


def _enumerate(kind: Element, labels: list[str]) -> None:
    if labels:
        listed = _add(kind, "EnumerationList")
        for value, label in enumerate(labels):
            if label:
                _add(listed, "Enumeration", value=value, label=label)


def _range(kind: Element, path: str, limits: list[float]) -> None:
    _add(kind, path, minInclusive=limits[0], maxInclusive=limits[1])


def _add(parent: Element, path: str, /, **attributes: object) -> Element:
    """Add an element for each tag of the path, one inside another, and return the innermost."""
    for tag in path.split("/"):
        parent = SubElement(parent, tag)
    parent.attrib.update({name: str(value) for name, value in attributes.items()})
    return parent
