"""Name the likely cure when a recording does not fit the options that it was given."""

from flight.ccsds.frames import FRAME_BYTES

from ..link.sync import Marker, symbols_of
from .detect import Coding, frame_length
from .scanners import FrameScanner, PacketScanner

_ENOUGH = 3  # markers, frames or packets, for a likeness to be no accident


def frames_found(sample: bytes, frame_bytes: int, *, crc: bool) -> int:
    return sum(1 for _ in FrameScanner(frame_bytes, crc).scan([sample]))


def likeness(sample: bytes) -> str | None:
    """Return the options that the start of a file seems to need, if it shows them."""
    symbols = symbols_of(sample)
    for marker in (Marker(False), Marker(True)):
        if (abs(marker.scores(symbols)) >= marker.sure).sum() >= _ENOUGH:
            return "--layer cadu"
    if length := frame_length(sample, mostly=True):
        options = "--layer frames" + f" --frame-length {length}" * (length != FRAME_BYTES)
        return options if frames_found(sample, length, crc=True) else f"{options} --no-crc"
    packets = [packet for _, packet in PacketScanner().scan([sample])]
    if len(packets) >= _ENOUGH and 2 * sum(map(len, packets)) > len(sample):
        return "--layer packets"
    return None


def why_no_frames(coding: Coding, crc: bool, bad_frames: int, uncorrectable_blocks: int) -> str:
    size = f"{coding.frame_bytes} bytes"
    if uncorrectable_blocks > bad_frames:
        return (
            f"Reed-Solomon at depth {coding.reed_solomon_depth} corrects no frame of {size}; "
            "check --reed-solomon, --randomiser and --frame-length"
        )
    if not bad_frames:
        return f"it holds no whole frame of {size}; check --frame-length and --layer"
    if crc:
        return (
            f"the CRC fails in every frame of {size}; give --no-crc if the frames have none, "
            "or check --frame-length"
        )
    return f"no frame of {size} has a sure TM header; check --frame-length and --randomiser"
