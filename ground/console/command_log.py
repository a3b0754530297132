"""The command log as an operator reads it, with each time-tagged command followed on board."""

from typing import Any

import numpy as np

from flight.ccsds.packets import COUNT_MODULUS

from ..archive import Archive
from ..link.commands import decode_command
from ..link.dictionary import Columns
from ..link.station import CommandRecord

STATIONS_OWN = "playback_missed"


def described(archive: Archive, records: list[CommandRecord]) -> list[dict[str, Any]]:
    """A time-tagged command is shown as itself: scheduled once on board, and then as it ran."""
    tagged = [r for r in records if r.name == "queue_add" and r.status == "done"]
    if tagged:
        first_gps_s = min(_arguments(archive, r).get("gps_s", 0) for r in tagged)
        reports = archive.columns("command_report", first_gps_s)
        later = archive.commands(tagged[0].number, but=STATIONS_OWN)
        removals = [
            (r, _arguments(archive, r).get("number"))
            for r in later
            if r.status == "done" and r.name in ("queue_clear", "queue_delete", "queue_add")
        ]
    found = []
    for record in records:
        arguments = _arguments(archive, record)
        told = {"number": record.number, "name": record.name, "args": arguments, "at_gps_s": None}
        told |= {"status": record.status, "reason": record.reason}
        if record.name == "queue_add" and arguments:
            inner = bytes.fromhex(arguments["command"])
            told["name"], told["args"] = decode_command(inner, archive.dictionary_of(record))
            told |= {"at_gps_s": arguments["gps_s"], "queue_number": arguments["number"]}
            if record.status == "done":
                told |= _outcome(record, arguments, reports, removals)
        for name, t_s in (("queued_gps_s", record.queued_s), ("sent_gps_s", record.sent_s)):
            told[name] = None if t_s is None else archive.epoch_gps_s + t_s
        found.append(told | {"expedited": record.source == "expedited"})
    return found


def _arguments(archive: Archive, record: CommandRecord) -> dict[str, Any]:
    return decode_command(record.data, archive.dictionary_of(record))[1]


def _outcome(
    record: CommandRecord,
    tag: dict[str, Any],
    reports: Columns,
    removals: list[tuple[CommandRecord, int | None]],
) -> dict[str, str]:
    """`removals` are the done commands that take an entry, or with None all, off the queue."""
    ended = np.isin(reports["stage"], ("done", "failed")) & (reports["gps_s"] >= tag["gps_s"])
    ours = ended & (reports["source"] == "queue") & (reports["number"] == tag["number"])
    ours &= reports["serial"] >= record.first_serial
    removal = next(
        (
            r
            for r, number in removals
            if r.number > record.number and number in (None, tag["number"])
        ),
        None,
    )
    if removal:
        its = ended & (reports["source"] == removal.source) & (reports["gps_s"] > tag["gps_s"])
        its &= reports["number"] == removal.count % COUNT_MODULUS
        if (its & (reports["serial"] >= removal.first_serial)).any():
            removal = None  # it came too late
        else:
            ours &= reports["serial"] < removal.first_serial
    if ours.any():
        stage, reason = (str(reports[name][ours][0]) for name in ("stage", "reason"))
        return {"status": stage, "reason": "" if reason == "none" else reason}
    if removal:
        return {"status": "cancelled", "reason": f"by {removal.name}"}
    return {"status": "scheduled"}
