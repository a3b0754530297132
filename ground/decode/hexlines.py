"""Read frames that are written one to a line in hexadecimal, as SatNOGS exports them.

Other columns, such as the time and the station, are passed over. SatNOGS puts the newest frame
first, so a file whose times fall is read from its end.
"""

import pickle
import re
import tempfile
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice, pairwise

from sim.dates import parse_reading
from sim.textfile import MOST_TITLE_LINES, stream_lines

from .joiner import Delimited
from .recording import SAMPLE_BYTES, Progress, Recording
from .tally import Tally, some

_SEPARATORS = ("|", "\t", ";", ",", None, "\n")  # the last two: any spaces, and none at all
_TIME = re.compile(
    r"""\s*["'\[]?\d[\d./-]+[T ]\d\d?:\d\d(:\d\d([.,]\d+)?)?(Z|[+-]\d\d:?\d\d)?\]?"""
)
_BYTE_BY_BYTE = re.compile(r"(?:(?:0x)?[0-9a-f]{2}(?:[\s,:-]+|$))+", re.IGNORECASE)
_NOT_DIGITS = re.compile(r"0x|[\s,:-]", re.IGNORECASE)
_MANY_DIGITS = re.compile(r"[0-9a-f]{12}|(?:[0-9a-f]{2} ){6}", re.IGNORECASE)
_NUMBER = re.compile(r"[\d\s,:-]{1,32}|\d+e\d{1,3}", re.IGNORECASE)
_LINES_SAMPLED = MOST_TITLE_LINES + 200
_SPOOLED = 1024  # frames at a time

Column = tuple[str | None, int]  # what separates the columns, and the place of the frame's


def hex_frames(recording: Recording, tally: Tally, progress: Progress) -> Iterator[Delimited]:
    sample = [line for _, line in islice(stream_lines(recording.path), _LINES_SAMPLED)]
    if (column := _frame_column(sample)) is None:
        return iter(())
    frames = _frames(recording, column, tally, progress)
    return _backwards(frames) if _is_newest_first(sample, column) else frames


def _frames(
    recording: Recording, column: Column, tally: Tally, progress: Progress
) -> Iterator[Delimited]:
    offset, titles, begun = 0, [], False
    is_trial = recording.size < recording.path.stat().st_size
    for number, (size, line) in enumerate(stream_lines(recording.path), 1):
        if line.strip(" \t|;,\"'") and not line.lstrip().startswith("#"):
            if (frame := _frame(_cell(line, column))) is not None:
                begun = True
                yield Delimited(offset, size, frame, None, number)
            elif begun or _TIME.match(line) or _MANY_DIGITS.search(line):
                yield Delimited(offset, size, b"", "it holds no whole bytes in hexadecimal", number)
            else:
                titles.append(number)
        if progress and (offset + size) // SAMPLE_BYTES > offset // SAMPLE_BYTES:
            progress(min(offset + size, recording.size))
        offset += size
        if is_trial and offset >= recording.size:
            break
    if progress:
        progress(recording.size)
    if titles:
        tally.warnings.append(f"{some(len(titles), 'line')} above the frames: taken for titles")


def _cells(line: str, separator: str | None) -> list[str]:
    if separator == "\n" and (time := _TIME.match(line)):
        return [line[time.end() :].lstrip(" \t|;,:\"'")]
    return line.split(separator)


def _cell(line: str, column: Column) -> str:
    cells = _cells(line, column[0])
    return cells[column[1]] if column[1] < len(cells) else ""


def _frame(cell: str) -> bytes | None:
    cell = cell.strip().strip("\"'").strip()
    try:
        return bytes.fromhex(cell.removeprefix("0x").removeprefix("0X")) or None
    except ValueError:
        return bytes.fromhex(_NOT_DIGITS.sub("", cell)) if _BYTE_BY_BYTE.fullmatch(cell) else None


def _frame_column(lines: list[str]) -> Column | None:
    """Return the column with the most hexadecimal, if that is no column of numbers."""
    sizes: Counter[Column] = Counter()
    for line in lines:
        for separator in _SEPARATORS:
            for index, cell in enumerate(_cells(line, separator)):
                frame = _frame(cell)
                if frame and len(frame) > 2 and not _NUMBER.fullmatch(cell.strip(" \t\"'")):
                    sizes[separator, index] += len(frame)
    for column, size in sizes.most_common(1):
        if 16 * size > sum(map(len, lines)):
            return column
    return None


def _is_newest_first(lines: list[str], column: Column) -> bool:
    """Judge by the dates, or by a first column of numbers, as a spreadsheet makes of them."""
    times: list[float] = []
    numbers: list[float] = []
    for line in lines:
        cells = [cell.strip(" \t\"'") for cell in _cells(line, column[0])]
        dates = [time[0]] if (time := _TIME.match(line)) else [c for c in cells if ":" in c]
        with suppress(ValueError):
            if dates:
                times.append(parse_reading(dates[0].strip(" \t\"'[]")).utc.timestamp())
            elif cells and column[1]:
                numbers.append(float(cells[0].replace(",", ".")))
    if times:
        return sum((later < earlier) - (later > earlier) for earlier, later in pairwise(times)) > 0
    return len(set(numbers)) > 2 and numbers == sorted(numbers, reverse=True)


def _backwards(frames: Iterable[Delimited]) -> Iterator[Delimited]:
    source, starts = iter(frames), []
    with tempfile.TemporaryFile() as spool:
        while batch := list(islice(source, _SPOOLED)):
            starts.append(spool.tell())
            pickle.dump(batch, spool)
        for start in reversed(starts):
            spool.seek(start)
            yield from reversed(pickle.load(spool))
