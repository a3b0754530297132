"""Fit what was radiated to a simulated satellite that flies its past again on newer software."""

import hmac
import struct
from collections.abc import Iterator

from flight.ccsds import cltu, security, tc_frames
from flight.ccsds.packets import HEADER_BYTES
from flight.ccsds.randomiser import randomise_tc
from sim.errors import BadInputError

from ..archive import Archive
from ..link.commands import command_packet, decode_command, encode_command, meaning
from ..link.dictionary import Dictionary
from ..link.keys import derived_key
from ..link.uplink import Transmitter


def radiated_anew(archive: Archive, main: bytes, spare: bytes) -> Iterator[tuple[int, bytes]]:
    """Do as `Archive.radiated`, with each command as the current dictionary spells it.

    One that it cannot spell becomes no_op, so that COP-1 counts as it did.
    """
    if archive.versions.number == 1:
        yield from archive.radiated()
        return
    link, current, packets = archive.scenario.link, archive.decoder.dictionary, {}
    for record in archive.commands():
        data = _translated(record.data, archive.dictionary_of(record), current)
        is_expedited = record.source == "expedited"
        packets[is_expedited, command_packet(record.count, record.data)] = command_packet(
            record.count, data
        )
    transmitter = Transmitter(current["spacecraft_id"], None, link.uplink_randomiser)
    late_s, used_bits = -1, 0
    for t_s, unit in archive.radiated():
        frame = _frame(unit, link.uplink_randomiser)
        data, gps_s, transmitter.key = frame.data, None, None
        if link.authenticate and len(data) > security.HEADER_BYTES + security.TAG_BYTES:
            gps_s = _sign_as(frame, transmitter, main, spare)
            data = data[security.HEADER_BYTES : -security.TAG_BYTES]
        if len(data) > HEADER_BYTES:
            data = packets.get((frame.kind == tc_frames.EXPEDITED, data), data)
        anew = transmitter.cltu(frame.kind, frame.number, data, gps_s)
        # A command that has grown may no longer fit its second.
        if t_s > late_s or used_bits + 8 * len(anew) > link.uplink_bit_s:
            late_s, used_bits = max(t_s, late_s + 1), 0
        used_bits += 8 * len(anew)
        yield late_s, anew


def _sign_as(
    frame: tc_frames.TcFrame, transmitter: Transmitter, main: bytes, spare: bytes
) -> int | None:
    """Give the transmitter this frame's key and counter. Return its time, if it was sent blind."""
    index, number = struct.unpack_from(">HI", frame.data)
    signed, tag = frame.data[: -security.TAG_BYTES], frame.data[-security.TAG_BYTES :]
    transmitter.key_number = (index - security.INDEX) % len(security.KEYS)
    transmitter.counter = number - 1
    for generation in range(security.LAST_GENERATION + 1):
        transmitter.key = derived_key(main, spare, transmitter.key_number, generation)
        if hmac.digest(transmitter.key, frame.header + signed, "sha256").startswith(tag):
            break
    return number if index >= security.TIME_INDEX else None


def _frame(unit: bytes, is_randomised: bool) -> tc_frames.TcFrame:
    blocks = unit[len(cltu.START) : -len(cltu.TAIL)]
    starts = range(0, len(blocks), cltu.DATA_BYTES + 1)
    padded = b"".join(blocks[at : at + cltu.DATA_BYTES] for at in starts)
    padded = randomise_tc(padded) if is_randomised else padded
    return tc_frames.TcFrame(padded[: int.from_bytes(padded[2:4]) + 1])


def _translated(data: bytes, earlier: Dictionary, current: Dictionary) -> bytes:
    wanted = meaning(data, earlier)
    if meaning(data, current) == wanted:
        return data
    name, arguments = decode_command(data, earlier)
    if name == "queue_add" and arguments:
        arguments["command"] = _translated(bytes.fromhex(arguments["command"]), earlier, current)
    try:
        anew = encode_command(name, arguments, dictionary=current)
        if name == "queue_add" or meaning(anew, current) == wanted:
            return anew
    except BadInputError:
        pass
    return encode_command("no_op", dictionary=current)
