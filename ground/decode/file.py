"""Decode a recorded file, in bounded memory and as far as it can be read."""

from contextlib import nullcontext
from pathlib import Path
from typing import Any, Literal, get_args

from flight.ccsds.frames import FRAME_BYTES
from flight.ccsds.reed_solomon import DATA_BYTES
from sim.errors import BadInputError

from ..folders import new_file
from . import advice, detect
from .detect import DEEPEST, LONGEST_FRAME, SHORTEST_FRAME, Coding
from .layers import Progress, read_frames, read_packets
from .recording import Recording
from .tally import Tally

FORMAT_VERSION = 1

Layer = Literal["packets", "frames", "cadu", "soft"]
SymbolType = Literal["int8", "uint8", "float32"]

# The layers to which each option applies.
_APPLIES_TO = {
    "--frame-length": ("frames", "cadu", "soft"),
    "--randomiser": ("frames", "cadu", "soft"),
    "--reed-solomon": ("frames", "cadu", "soft"),
    "--convolutional": ("cadu", "soft"),
    "--symbols": ("soft",),
}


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
    path, depth = Path(file), reed_solomon_depth
    _check_options(layer, frame_bytes, randomiser, depth, convolutional, symbol_type)
    size = file_size(path)
    recording = Recording(path, (symbol_type or "int8") if layer == "soft" else "bits")
    sample = next(Recording(path).pieces(), b"")

    coding = None
    if size and layer == "frames":
        coding = _unmarked_coding(path, sample, frame_bytes, crc, randomiser, depth)
    elif size and layer != "packets":
        coding = detect.marked_coding(recording, frame_bytes, randomiser, depth, convolutional)
        if coding is None:
            cure = "--symbols and --layer" if layer == "soft" else "--layer"
            cure += " and --convolutional" * (convolutional is not None)
            raise _unreadable(path, sample, f"it holds no sync marker; check {cure}")

    cure = "give --packets-out a new file"
    with nullcontext() if packets_out is None else new_file(Path(packets_out), cure) as out:
        tally = Tally(out)
        if coding is None:
            figures = read_packets(recording, tally, progress)
            damaged = tally.damaged_bytes
            if damaged and (damaged == size or detect.frame_length(sample, mostly=True)):
                raise _unreadable(path, sample, "it is not a run of space packets; check --layer")
        else:
            figures = read_frames(recording, coding, crc, tally, progress)
            if not figures["frames"]:
                counts = figures["bad_frames"], figures["uncorrectable_blocks"]
                why = advice.why_no_frames(coding, crc, *counts)
                raise _unreadable(path, b"" if coding.sync_marker else sample, why)

    return {
        "format_version": FORMAT_VERSION,
        "file": str(path),
        "layer": layer,
        "bytes": size,
        "coding": coding and vars(coding) | {"crc": crc},
        **figures,
        **tally.summary(),
        "warnings": _warnings(sample, size, coding, crc, tally),
    }


def file_size(path: Path) -> int:
    if not path.is_file():
        what = "is not an ordinary file" if path.exists() else "does not exist"
        raise BadInputError(f"{path} {what}; give the path of a recorded file")
    return path.stat().st_size


def _check_options(
    layer: str,
    frame_bytes: int | None,
    randomiser: bool | None,
    depth: int | None,
    convolutional: bool | None,
    symbol_type: str | None,
) -> None:
    if layer not in get_args(Layer):
        raise BadInputError(f"--layer must be one of {', '.join(get_args(Layer))}, not {layer}")
    if symbol_type not in (None, *get_args(SymbolType)):
        names = ", ".join(get_args(SymbolType))
        raise BadInputError(f"--symbols must be one of {names}, not {symbol_type}")
    given = frame_bytes, randomiser, depth, convolutional, symbol_type
    for (option, layers), value in zip(_APPLIES_TO.items(), given, strict=True):
        if value and layer not in layers:
            raise BadInputError(f"{option} needs --layer {' or '.join(layers)}, not {layer}")
    if frame_bytes is not None and not SHORTEST_FRAME <= frame_bytes <= LONGEST_FRAME:
        raise BadInputError(
            f"--frame-length must be {SHORTEST_FRAME} to {LONGEST_FRAME} bytes, not {frame_bytes}"
        )
    if depth is not None and not 0 <= depth <= DEEPEST:
        raise BadInputError(f"--reed-solomon must be a depth of 0 to {DEEPEST}, not {depth}")
    if depth and frame_bytes and (frame_bytes % depth or frame_bytes > DATA_BYTES * depth):
        raise BadInputError(
            f"with --reed-solomon {depth}, --frame-length must be a multiple of {depth} up to "
            f"{DATA_BYTES * depth}: it counts neither the marker nor the parity"
        )


def _unmarked_coding(
    path: Path,
    sample: bytes,
    frame_bytes: int | None,
    crc: bool,
    randomiser: bool | None,
    depth: int | None,
) -> Coding:
    """Without markers only the length is detected, and only if the headers are in the clear."""
    if randomiser or depth:
        length = frame_bytes or DATA_BYTES * (depth or 1)
        return Coding(length, False, bool(randomiser), depth or 0, False)
    seen = detect.frame_length(sample)
    length = frame_bytes or seen or FRAME_BYTES
    if not crc and seen != length:  # with no CRC, nothing else would show a wrong length
        if seen and not (frame_bytes and _fits_better(sample, frame_bytes, seen)):
            raise _unreadable(path, sample, f"its headers are {seen} bytes apart, not {length}")
        marked = not frame_bytes and advice.likeness(sample) == "--layer cadu"
        if marked or detect.is_bare_packets(sample):
            raise _unreadable(path, sample, "it does not hold bare frames")
    return Coding(length, False, False, 0, False)


def _fits_better(sample: bytes, given: int, seen: int) -> bool:
    found, rivals = (advice.frames_found(sample, length, crc=False) for length in (given, seen))
    if max(given, seen) % min(given, seen):
        return found > 1
    return 2 * found > 3 * rivals  # a multiple or a fraction of the true length finds frames too


def _unreadable(path: Path, sample: bytes, why: str) -> BadInputError:
    options = advice.likeness(sample)
    return BadInputError(f"{path}: {why}" + (f". It looks like {options}" if options else ""))


def _warnings(
    sample: bytes, size: int, coding: Coding | None, crc: bool, tally: Tally
) -> list[str]:
    if not size:
        return ["the file is empty"]
    warnings = []
    if coding and not crc and advice.frames_found(sample, coding.frame_bytes, crc=True) > 1:
        warnings.append("the frames do end in a CRC, which was read as data; leave out --no-crc")
    if 2 * tally.damaged_bytes > size:
        options = advice.likeness(sample)
        cure = f"its start looks like {options}" if options else "check the options"
        warnings.append(f"most of the file gave nothing; {cure}")
    return warnings
