"""Take a recording down through its layers, and tell a tally of each packet and each hole."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice

from flight.ccsds.frames import FRAME_BYTES
from flight.ccsds.reed_solomon import DATA_BYTES

from ..link import ax25, kiss
from ..link.receiver import Receiver
from . import detect, headers
from .channels import Channels
from .detect import Coding, UnreadableError
from .hexlines import hex_frames
from .joiner import Delimited
from .options import Options
from .packets import LONGEST_PACKET
from .payloads import Payloads, why_bad
from .recording import Progress, Recording
from .scanners import FrameScanner, PacketScanner
from .tally import Tally, some

_NOTHING_FOUND = {
    "kiss": "it is not a run of KISS frames",
    "ax25": "it holds no AX.25 frame",
    "hex": "it holds no lines of hexadecimal",
}


def read(recording: Recording, options: Options, tally: Tally, progress: Progress) -> Coding | None:
    """Return the coding of the TM or AOS frames, if there are any, or raise `UnreadableError`."""
    if options.layer == "packets":
        _read_packets(recording, tally, progress)
        return None
    if options.layer in _NOTHING_FOUND:
        return _read_delimited(recording, options, tally, progress)
    if options.layer == "frames":
        coding = _unmarked_coding(recording, options)
    else:
        recording = replace(recording, symbol_type=options.symbols)
        coding = detect.marked_coding(recording, options)
    _read_frames(recording, coding, options.crc, tally, progress)
    if not tally.frames:
        raise UnreadableError(_why_no_frames(coding, options, tally))
    return coding


def count_frames(sample: bytes, frame_bytes: int, *, crc: bool, enough: int | None = None) -> int:
    return sum(1 for _ in islice(FrameScanner(frame_bytes, crc).scan([sample]), enough))


def _read_packets(recording: Recording, tally: Tally, progress: Progress) -> None:
    scanner, due = PacketScanner(), 0
    for offset, packet in scanner.scan(recording.pieces(progress)):
        if offset > due + scanner.spacing or (due and 0 < offset - due < scanner.spacing):
            stop = offset - scanner.spacing if offset > due + scanner.spacing else offset
            tally.damage(due, stop, "no valid packet")
        tally.packet(packet)
        due = offset + len(packet)
    # Sparse data hold a likeness of a packet here and there, whose counts lead nowhere.
    is_scattered = (
        4 * tally.damaged_bytes > recording.size and 2 * tally.damaged_places > tally.packets
    )
    if not due or (is_scattered and 4 * tally.packets_out_of_turn > tally.packets):
        raise UnreadableError("it is not a run of space packets")
    tally.sync_word, tally.spacing = scanner.sync_word, scanner.spacing
    extra = scanner.spacing - len(scanner.sync_word)
    if recording.size - due not in (0, extra, scanner.spacing):
        tally.damage(due, recording.size, "no whole packet up to the end of the file")
    if extra:
        tally.warnings.append(f"passed over {some(extra, 'byte')} between each packet and the next")


def _unmarked_coding(recording: Recording, options: Options) -> Coding:
    """Without markers only the length is detected, and only if the headers are in the clear."""
    given, depth = options.frame_bytes, options.depth or 0
    if options.randomiser or depth:
        length = given or DATA_BYTES * (depth or 1)
        return Coding(length, False, bool(options.randomiser), depth, False)
    if given and options.crc:
        return Coding(given, False, False, 0, False)
    first = next(recording.samples())
    for sample in recording.samples():
        if (seen := detect.frame_length(sample)) or detect.is_bare_packets(sample):
            break
    if options.crc and not (seen and count_frames(sample, seen, crc=True, enough=1)):
        seen = detect.checked_length(first) or seen
    length = given or seen or FRAME_BYTES
    if not options.crc and seen != length:  # with no CRC, nothing else would show a wrong length
        if seen and not _fits_better(sample, length, seen):
            raise UnreadableError(f"its headers are {seen} bytes apart, not {length}")
        if detect.is_bare_packets(first):
            raise UnreadableError("it does not hold bare frames")
        if not given and count_frames(first, length, crc=False) < len(first) // length - 1:
            raise UnreadableError("it holds no frames, TM or AOS, with headers that agree")
    return Coding(length, False, False, 0, False)


def _fits_better(sample: bytes, given: int, seen: int) -> bool:
    found, rivals = (count_frames(sample, length, crc=False) for length in (given, seen))
    if max(given, seen) % min(given, seen):
        return found > 1
    return 2 * found > 3 * rivals  # a multiple or a fraction of the true length finds frames too


def _read_frames(
    recording: Recording, coding: Coding, crc: bool, tally: Tally, progress: Progress
) -> None:
    channels, receiver = Channels(tally, crc), coding.receiver()
    coded = coding.sync_marker or coding.randomiser or coding.reed_solomon_depth
    frames: Iterator[tuple[int, int, bytes | None]]
    if coded:
        frames = _judged(_received(recording, receiver, progress), crc)
    else:
        scanned = FrameScanner(coding.frame_bytes, crc).scan(recording.pieces(progress))
        frames = ((offset, offset + len(frame), frame) for offset, frame in scanned)

    due = 0  # the byte at which the next frame should start
    for start, stop, frame in frames:
        if start > due:
            tally.damage(due, start, _why_no_frame(coding) if coded else why_bad(crc))
            if not coded:
                tally.bad_frames += max(round((start - due) / coding.frame_bytes), 1)
        if frame is None:
            tally.bad_frames += 1
            tally.damage(max(start, due), stop, why_bad(crc))
        else:
            tally.frames += channels.take(frame, start)
        due = stop
    left = recording.size - due
    if left > coding.sync_marker:  # a stream at a bit offset ends inside its last byte
        tally.damage(due, due + left, "no whole frame up to the end of the file")
        tally.bad_frames += 0 if coded else left // coding.frame_bytes
    channels.finish()
    tally.corrected_bytes, tally.sync_losses = receiver.corrected_bytes, receiver.sync_losses
    tally.uncorrectable_blocks = receiver.uncorrectable_blocks


def _received(
    recording: Recording, receiver: Receiver, progress: Progress
) -> Iterator[tuple[int, int, bytes]]:
    """Yield each block after the bytes of the file at which it starts and stops."""
    for symbols in chain(recording.symbols(progress), [None]):
        blocks = receiver.flush() if symbols is None else receiver.feed_soft(symbols)
        for start, block in zip(receiver.starts, blocks, strict=True):
            yield recording.offset(start), recording.offset(start + receiver.frame_symbols), block


def _judged(
    blocks: Iterator[tuple[int, int, bytes]], crc: bool
) -> Iterator[tuple[int, int, bytes | None]]:
    """Put None for a block that is no frame. Without a CRC, it takes others that agree with it."""
    kinds: set[tuple[int, int]] = set()

    def learn(nearby: Sequence[tuple[int, int, bytes]], is_all: bool) -> None:
        frames = [block for *_, block in nearby if headers.is_frame(block, crc=False)]
        kinds.update(headers.agreeing(frames))
        if is_all and len(frames) == len(nearby):
            kinds.update(headers.all_alike(frames))

    for start, stop, block in blocks if crc else headers.previewed(blocks, learn):
        is_known = crc or (headers.spacecraft_of(block), len(block)) in kinds
        yield start, stop, block if is_known and headers.is_frame(block, crc) else None


def _why_no_frame(coding: Coding) -> str:
    reasons = {
        "no sync marker": coding.sync_marker,
        "too many errors to correct": coding.reed_solomon_depth,
    }
    return ", or ".join(reason for reason, applies in reasons.items() if applies)


def _why_no_frames(coding: Coding, options: Options, tally: Tally) -> str:
    size, depth = f"{coding.frame_bytes} bytes", coding.reed_solomon_depth
    if tally.uncorrectable_blocks > tally.bad_frames:
        why = f"Reed-Solomon at depth {depth} corrects no frame of {size}"
        return why + "; check --reed-solomon against the mission's coding" * bool(options.depth)
    test = "a good CRC" if options.crc else "a header that agrees with its neighbours"
    if coding.sync_marker and tally.bad_frames:
        blocks = f"{some(tally.bad_frames, 'block')} of {size}"
        return f"its sync markers lead {blocks}, but no frame, TM or AOS, with {test}"
    is_assumed = not options.frame_bytes and coding.frame_bytes == FRAME_BYTES
    return f"it holds no frame{'' if is_assumed else f' of {size}'}, TM or AOS, with {test}"


def _read_delimited(
    recording: Recording, options: Options, tally: Tally, progress: Progress
) -> Coding | None:
    if options.layer == "hex":
        frames = hex_frames(recording, tally, progress)
    else:
        frames = (_kiss_frames if options.layer == "kiss" else _ax25_frames)(
            recording.pieces(progress)
        )
    payloads = Payloads(tally, options.crc)
    payloads.read(frames)
    if not tally.frames or (options.layer == "kiss" and _is_chance(recording, options.crc, tally)):
        raise UnreadableError(_NOTHING_FOUND[options.layer])
    tally.may_lack_crc = payloads.may_lack_crc
    return Coding(payloads.frame_bytes, False, False, 0, False) if payloads.frame_bytes else None


def _is_chance(recording: Recording, crc: bool, tally: Tally) -> bool:
    """One stretch in 16 between the C0 bytes of any file passes for a KISS frame."""
    if tally.frames_by_format["AX.25"] or (crc and tally.frames_by_format):
        return False
    is_ragged = 2 * tally.bad_frames > tally.frames + 4
    if is_ragged or 2 * tally.other_frames < tally.frames:
        return is_ragged
    sample = next(recording.samples())
    if sample.startswith(kiss.FEND) or 2 * sample.count(kiss.BETWEEN) > sample.count(kiss.OPENING):
        return tally.bad_frames > tally.frames or 4 * tally.damaged_bytes > 3 * recording.size
    return tally.frames < 8 * tally.bad_frames


def _kiss_frames(pieces: Iterator[bytes]) -> Iterator[Delimited]:
    reader = kiss.KissReader()
    for piece in chain(pieces, [None]):
        for frame in reader.flush() if piece is None else reader.feed(piece):
            if frame.command == kiss.DATA:
                yield Delimited(frame.offset, frame.size, frame.data, frame.problem)


def _ax25_frames(pieces: Iterator[bytes]) -> Iterator[Delimited]:
    """Nothing marks the end of a frame but the addresses of the next."""
    data, base, at = b"", 0, 0  # `data` starts at the frame being read, and is searched up to `at`
    in_frame, stations = False, set[frozenset[str]]()

    def stretch(start: int, stop: int) -> Iterator[Delimited]:
        if in_frame and stop - start <= 2 * LONGEST_PACKET:
            yield Delimited(base + start, stop - start, data[start:stop])
        elif data[start:stop].strip(ax25.FLAG):
            yield Delimited(base + start, stop - start, b"", "no AX.25 frame starts here")

    for piece in chain(pieces, [None]):
        data, start = data + (piece or b""), 0
        stop = len(data) - (0 if piece is None else ax25.LONGEST_HEADER)
        while (found := ax25.find_addresses(data, at)) and found.start < stop:
            frame, at = ax25.parse_ax25(data[found.start : found.stop + 2]), found.start + 1
            assert frame
            pair = frozenset((frame.source, frame.destination))
            if frame.is_usual or pair in stations or not base + found.start:
                if len(stations) < 256:
                    stations.add(pair)
                yield from stretch(start, found.start)
                start, at, in_frame = found.start, found.stop, True
        at = max(at, stop)
        if piece is None or at - start > 2 * LONGEST_PACKET:
            yield from stretch(start, at)
            start, in_frame = at, False
        data, base, at = data[start:], base + start, at - start
