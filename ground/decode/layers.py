"""Take a recording down through its layers, and tell a tally of each packet and each hole."""

from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any

from ..link.frames import FrameReader
from ..link.receiver import Receiver
from .detect import Coding
from .recording import Recording
from .scanners import FrameScanner, PacketScanner
from .tally import Tally, by_number

Progress = Callable[[int], None] | None


def read_packets(recording: Recording, tally: Tally, progress: Progress) -> dict[str, Any]:
    """Return the summary's figures for frames, of which there are none."""
    due = 0
    for offset, packet in PacketScanner().scan(recording.pieces(progress)):
        if offset > due:
            tally.damage(due, offset, "no valid packet")
        tally.packet(packet)
        due = offset + len(packet)
    if (size := recording.path.stat().st_size) > due:
        tally.damage(due, size, "no whole packet up to the end of the file")
    return _figures(FrameReader(), Counter(), None) | {"gaps": tally.packet_gaps}


def read_frames(
    recording: Recording, coding: Coding, crc: bool, tally: Tally, progress: Progress
) -> dict[str, Any]:
    """Return the summary's figures for frames and their correction."""
    reader, receiver = FrameReader(coding.frame_bytes, crc), coding.receiver()
    packets: Counter[int] = Counter()
    coded = coding.sync_marker or coding.randomiser or coding.reed_solomon_depth
    if coded:
        frames = _received(recording, receiver, progress)
    else:
        scanned = FrameScanner(coding.frame_bytes, crc).scan(recording.pieces(progress))
        frames = ((8 * offset, frame) for offset, frame in scanned)

    due = 0  # the byte at which the next frame should start
    for symbol, frame in frames:
        start, stop = recording.offset(symbol), recording.offset(symbol + receiver.frame_symbols)
        if start > due:
            tally.damage(due, start, _why_no_frame(coding) if coded else _why_bad(crc))
            if not coded:
                reader.bad_frames += max(round((start - due) / coding.frame_bytes), 1)
        bad_before = reader.bad_frames
        for channel, packet in reader.feed(frame):
            packets[channel] += 1
            tally.packet(packet, stream=int.from_bytes(frame[:2]) >> 1)
        if reader.bad_frames > bad_before:
            tally.damage(max(start, due), stop, _why_bad(crc))
        due = stop
    left = recording.path.stat().st_size - due
    if left > coding.sync_marker:  # a stream at a bit offset ends inside its last byte
        tally.damage(due, due + left, "no whole frame up to the end of the file")
        reader.bad_frames += 0 if coded else left // coding.frame_bytes
    return _figures(reader, packets, receiver)


def _received(
    recording: Recording, receiver: Receiver, progress: Progress
) -> Iterator[tuple[int, bytes]]:
    for symbols in recording.symbols(progress):
        frames = receiver.feed_soft(symbols)
        yield from zip(receiver.starts, frames, strict=True)
    frames = receiver.flush()
    yield from zip(receiver.starts, frames, strict=True)


def _why_bad(crc: bool) -> str:
    return "a frame's CRC fails" if crc else "a frame's header is not valid"


def _why_no_frame(coding: Coding) -> str:
    reasons = {
        "no sync marker": coding.sync_marker,
        "too many errors to correct": coding.reed_solomon_depth,
    }
    return ", or ".join(reason for reason, applies in reasons.items() if applies)


def _figures(
    reader: FrameReader, packets: Counter[int], receiver: Receiver | None
) -> dict[str, Any]:
    frames: Counter[int] = Counter()
    for (_, channel), count in reader.frames_by_channel.items():
        frames[channel] += count
    return {
        "frames": reader.good_frames,
        "bad_frames": reader.bad_frames,
        "gaps": reader.gaps,
        "spacecraft_ids": sorted({spacecraft for spacecraft, _ in reader.frames_by_channel}),
        "frames_by_virtual_channel": by_number(frames),
        "packets_by_virtual_channel": by_number(packets),
        "corrected_bytes": receiver.corrected_bytes if receiver else 0,
        "uncorrectable_blocks": receiver.uncorrectable_blocks if receiver else 0,
        "sync_losses": receiver.sync_losses if receiver else 0,
    }
