"""An archive's packets and commands as CSV, for spreadsheets and data frames."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from sim.errors import BadInputError

from ..archive import LAST_GPS_S, Archive
from ..folders import all_or_nothing, folder_name, new_file, new_folder
from ..link.commands import decode_command
from ..link.dictionary import Columns
from ..link.versions import VERSION_COLUMN
from ..times import read_time, utc_text

COMMANDS = "commands"

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")
_DECIMALS = 9  # finer than any field's step, and coarser than the noise of scaling it


def export_csv(
    archive: str | Path,
    out: str | Path | None = None,
    *,
    packets: Sequence[str] = (),
    start: str | int | None = None,
    end: str | int | None = None,
) -> list[Path]:
    """Write a file for each kind of packet named, or for all and the commands, in a new folder.

    A time with a sign counts from the archive's last second.
    """
    with Archive.open(archive) as opened, all_or_nothing():
        span = span_of(opened, start, end)
        names = list(dict.fromkeys(packets or [*opened.versions.packets, COMMANDS]))
        texts = {name: csv_text(opened, name, *span) for name in names}
        folder = new_folder(out, "csv")
        files = [folder / f"{folder_name(name)}.csv" for name in names]
        for path, pieces in zip(files, texts.values(), strict=True):
            with new_file(path) as file:
                file.writelines(piece.encode() for piece in pieces)
    return files


def span_of(archive: Archive, start: str | int | None, end: str | int | None) -> tuple[int, int]:
    """A time with a sign goes by the satellite's clock, as the packets do."""
    now_gps_s = archive.now_gps_s() + archive.notes().get("link", {}).get("offset_s", 0)
    first = 0 if start is None else read_time(start, now_gps_s, "from")
    last = LAST_GPS_S if end is None else read_time(end, now_gps_s, "to")
    if first > last:
        raise BadInputError(f"from ({utc_text(first)}) is after to ({utc_text(last)})")
    return first, last


def csv_text(archive: Archive, name: str, from_gps_s: int, to_gps_s: int) -> Iterator[str]:
    """Return one file's text in pieces. An unknown name is refused at once."""
    if name == COMMANDS:
        return iter([rows_text(_command_rows(archive, from_gps_s, to_gps_s))])
    head = rows_text([list(_flat(archive, name, archive.columns(name, last=0)))])
    batches = (_flat(archive, name, batch) for batch in archive.batches(name, from_gps_s, to_gps_s))
    return chain([head], (rows_text(zip(*batch.values(), strict=True)) for batch in batches))


def _flat(archive: Archive, name: str, columns: Columns) -> dict[str, list[Any]]:
    """Return a list for each column of the file: one for each part of a field."""
    flat = {"utc": [utc_text(gps_s) for gps_s in columns["gps_s"].tolist()]}
    parts = {field["name"]: field["parts"] for field in archive.versions.fields(name)}
    for field, column in columns.items():
        values = np.round(column, _DECIMALS) if column.dtype.kind == "f" else column
        if VERSION_COLUMN in columns and column.dtype.kind == "f":  # what is unknown is left empty
            values = np.where(np.isnan(values), np.array(None), values)
        if field == VERSION_COLUMN and archive.versions.number == 1:
            continue  # which not every batch has
        if parts.get(field):
            flat |= {f"{field}_{p}": values[:, n].tolist() for n, p in enumerate(parts[field])}
        else:
            flat[field] = values.tolist()
    if name == "event":
        events = archive.versions.events(columns)
        flat |= {"severity": [e.severity for e in events], "detail": [e.detail for e in events]}
    return flat


def _command_rows(archive: Archive, from_gps_s: int, to_gps_s: int) -> Iterator[Sequence[Any]]:
    yield ("number", "queued_utc", "sent_utc", "name", "arguments", "status", "reason", "bytes")
    for record in archive.commands():
        if from_gps_s <= archive.epoch_gps_s + (record.queued_s or 0) <= to_gps_s:
            times = (record.queued_s, record.sent_s)
            queued, sent = ("" if t is None else utc_text(archive.epoch_gps_s + t) for t in times)
            given = decode_command(record.data, archive.dictionary_of(record))[1]
            arguments = " ".join(f"{k}={v}" for k, v in given.items())
            outcome = (record.status, record.reason, "0x" + record.data.hex())
            yield (record.number, queued, sent, record.name, arguments, *outcome)


def rows_text(rows: Iterable[Sequence[Any]]) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    text = io.StringIO()
    csv.writer(text).writerows(
        [
            f"'{c}" if isinstance(c, str) and c.lstrip(" ").startswith(_FORMULA_STARTS) else c
            for c in row
        ]
        for row in rows
    )
    return text.getvalue()
