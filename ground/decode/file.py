"""Decode a recorded file, in bounded memory and as far as it can be read."""

from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

from sim.errors import BadInputError

from ..folders import new_file
from . import advice, layers
from .detect import Coding, UnreadableError
from .options import Layer, Options, SymbolType
from .recording import Progress, Recording
from .tally import Tally

FORMAT_VERSION = 1

_WRAPPINGS = ("frames", "cadu")  # whose headers would end up inside packets that are read bare


def decode_file(
    file: Path | str,
    layer: Layer,
    *,
    frame_bytes: int | None = None,
    crc: bool = True,
    randomiser: bool | None = None,
    reed_solomon_depth: int | None = None,
    convolutional: bool | None = None,
    symbol_type: SymbolType | None = None,
    packets_out: Path | str | None = None,
    progress: Progress = None,
) -> dict[str, Any]:
    """Return what `ideasat decode --json` prints. What is left as None is detected, if it can be.

    `packets_out` is a new file for the packets, and `progress` is told the bytes read so far.
    Damage is reported in the result; `BadInputError` means that nothing could be read.
    """
    options = Options(
        layer, crc, frame_bytes, randomiser, reed_solomon_depth, convolutional, symbol_type
    )
    options.check()
    recording = Recording(Path(file), file_size(Path(file)))
    cure = "give --packets-out a new file"
    with nullcontext() if packets_out is None else new_file(Path(packets_out), cure) as out:
        tally, coding = Tally(out), None
        if recording.size:
            coding = _read(recording, options, tally, progress)
        else:
            tally.warnings.append("the file is empty")
    return {
        "format_version": FORMAT_VERSION,
        "file": str(recording.path),
        "layer": layer,
        "bytes": recording.size,
        "coding": coding and vars(coding) | {"crc": crc},
        **tally.summary(),
    }


def file_size(path: Path) -> int:
    if not path.is_file():
        what = "is not an ordinary file" if path.exists() else "does not exist"
        raise BadInputError(f"{path} {what}; give the path of a recorded file")
    return path.stat().st_size


def _read(
    recording: Recording, options: Options, tally: Tally, progress: Progress
) -> Coding | None:
    try:
        if why := advice.disguise(recording, options.layer):
            raise UnreadableError(why)
        coding = layers.read(recording, options, tally, progress)
    except UnreadableError as error:
        better = advice.better_options(recording, options)
        raise _refusal(recording, str(error), options, better) from None

    if tally.may_lack_crc and not coding:
        tried = advice.trial(recording, replace(options, crc=False))
        if tried and tried[1].packets > tally.packets:
            tally.warnings.append("it holds TM or AOS frames that have no CRC; give --no-crc")

    is_mostly_lost = 2 * tally.damaged_bytes > recording.size
    is_broken_up = options.layer == "packets" and (tally.damaged_places > 1 or tally.spacing)
    is_doubtful = options.layer == "kiss" and not advice.is_kiss(next(recording.samples()))
    if is_mostly_lost or is_broken_up or is_doubtful:
        better = advice.better_options(recording, options, was_read=True)
        if better and better.layer == options.layer:
            better = None
        if better and options.layer == "packets" and better.layer in _WRAPPINGS:
            raise _refusal(recording, "it is not a run of space packets", options, better)
        if better and is_doubtful and not tally.frames_by_format:
            raise _refusal(recording, "it is not a run of KISS frames", options, better)
        notes = ["most of the file gave nothing"] if is_mostly_lost else []
        if notes := notes + ([advice.cure(options, better)] if better else []):
            tally.warnings.append(". ".join(notes))
    return coding


def _refusal(
    recording: Recording, why: str, given: Options, better: Options | None
) -> BadInputError:
    cure = f". {advice.cure(given, better)}" if better else ""
    return BadInputError(f"{recording.path}: {why}{cure}")
