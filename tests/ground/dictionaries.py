"""Dictionaries made by hand, and packets made from them with no help from the flight software."""

import struct
from copy import deepcopy

from flight.ccsds.packets import telemetry_packet
from ground.link.dictionary import by_name, default_dictionary

IDEA = default_dictionary()
PACKETS = by_name(IDEA["packets"])
CHANGED = 100  # a number for dictionary_changed that IDEA leaves free


def field(name, code="H", step=1, **more):
    usual = {"unit": "", "help": "", "parts": [], "labels": [], "limits": None}
    return {"name": name, "code": code, "step": step} | usual | more


def argument(name, code="B", limits=(0, 255), **more):
    usual = {"unit": "", "help": "", "labels": []}
    return {"name": name, "code": code, "limits": list(limits)} | usual | more


def command(code, name, *arguments, **more):
    usual = {"help": "", "hazardous": False}
    return {"code": code, "name": name, "arguments": list(arguments)} | usual | more


def software(identity, *fields, apid=128, name="picture", kept=False, commands=(), events=()):
    """Return IDEA's dictionary with one more packet. Each of `events` is (name, severity)."""
    dictionary = deepcopy(IDEA) | {"id": identity}
    packet = {"apid": apid, "name": name, "help": "", "fields": list(fields), "kept": kept}
    dictionary["packets"].append(packet)
    dictionary["commands"] += commands
    labels = by_name(dictionary["packets"])["event"]["fields"][0]["labels"]
    labels[:] = ["" if label == "dictionary_changed" else label for label in labels]
    for number, (event, severity) in enumerate([("dictionary_changed", "info"), *events], CHANGED):
        labels += [""] * (number - len(labels)) + [event]
        told = {"number": number, "name": event, "severity": severity}
        dictionary["events"].append(told | {"labels": [], "help": "", "unit": ""})
    return dictionary


def packet_of(dictionary, name, gps_s, serial, **values):
    """Fields that are not given are zero."""
    declared, data = by_name(dictionary["packets"])[name], b""
    for each in declared["fields"]:
        value = values.get(each["name"], 0)
        for part in value if isinstance(value, list) else [value] * (len(each["parts"]) or 1):
            count = each["labels"].index(part) if isinstance(part, str) else part / each["step"]
            data += struct.pack(">" + each["code"], count if each["code"] == "f" else round(count))
    return telemetry_packet(declared["apid"], serial % 1000, gps_s, data, serial)
