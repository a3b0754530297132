"""Other missions' files, made up from a seed. Outside libraries pack the packets and the frames."""

import binascii
import itertools
import struct

import ax25
from spacepackets.ccsds import tm_frame
from spacepackets.ccsds.spacepacket import PacketType, SequenceFlags, SpacePacketHeader


def packet(apid, count, data, flags=SequenceFlags.UNSEGMENTED):
    header = SpacePacketHeader(PacketType.TM, apid, count % 16384, len(data) - 1, True, flags)
    return bytes(header.pack()) + data


def telemetry(generator, size, second):
    """Return data with the clocks, zeros and small numbers that can be mistaken for headers."""
    kind = generator.randrange(4)
    body = (
        generator.randbytes(size),
        bytes(generator.choice([0, 0, 0, 1, 8, 0xC0, 0xFF]) for _ in range(size)),
        b"".join(generator.randrange(40).to_bytes(2) for _ in range(size)),
        b"".join(struct.pack(">f", generator.uniform(2, 3)) for _ in range(size)),
    )[kind]
    return ((0x5800_0000 + second).to_bytes(4) + body)[:size]


def mission_packets(generator, number, longest=250, flags=SequenceFlags.UNSEGMENTED):
    """Return packets of a few APIDs, each of one length or of many."""
    apids = generator.sample(range(1, 2040), generator.randint(1, 4))
    counts = {apid: itertools.count(generator.randrange(16384)) for apid in apids}
    sizes = {apid: generator.choice([None, generator.randint(8, longest)]) for apid in apids}
    packets = []
    for second in range(number):
        apid = apids[second % len(apids)] if second < 12 else generator.choice(apids)
        size = sizes[apid] or generator.randint(8, longest)
        packets.append(packet(apid, next(counts[apid]), telemetry(generator, size, second), flags))
    return packets


def stray_bytes(generator, most=300):
    size = generator.randint(1, most)
    fills = [bytes([value]) * size for value in (0, 0, 1, 0x55, 0xFF)]
    return generator.choice([*fills, *[generator.randbytes(size)] * 3, (b"OK\r\n" * size)[:size]])


def zones(packets, room):
    """Yield each frame's share of the packets, with its first-header pointer."""
    fill = -(sum(map(len, packets)) + 7) % room + 1
    packets = [*packets, packet(2047, 0, b"\x5a" * fill)]
    data = b"".join(packets)
    starts = list(itertools.accumulate(map(len, packets), initial=0))
    for at in range(0, len(data), room):
        yield data[at : at + room], next((s - at for s in starts if at <= s < at + room), 0x7FF)


def with_crc(frame, crc=True):
    return frame + binascii.crc_hqx(frame, 0xFFFF).to_bytes(2) if crc else frame


def tm(spacecraft, channel, master, count, pointer, data, crc=True, control=b""):
    status = tm_frame.TransferFrameDataFieldStatus(False, False, False, 3, pointer)
    identity = tm_frame.MasterChannelId(0, spacecraft)
    header = tm_frame.TmFramePrimaryHeader(
        identity, channel, bool(control), master % 256, count % 256, status
    )
    return with_crc(bytes(header.pack()) + data + control, crc)


def aos(spacecraft, channel, count, pointer, data, crc=True, insert=b"", control=b""):
    """Follow CCSDS 732.0-B, for which no library is at hand."""
    header = (1 << 14 | spacecraft << 6 | channel).to_bytes(2) + (count % 2**24).to_bytes(3) + b"\0"
    return with_crc(header + insert + pointer.to_bytes(2) + data + control, crc)


def mission_frames(generator, version, crc, length=None, number=60):
    """Return frames of one or two channels among idle ones, and each channel's packets."""
    length = length or generator.choice([128, 220, 223, 256, 446, 892, 1115])
    spacecraft, control = generator.randrange(1, 256), generator.choice([b"", b"\1\0\0\7"])
    insert = generator.choice([0, 0, 2, 5, 8, 12]) if version == "AOS" else 0
    room = length - (8 if version == "AOS" else 6) - insert - len(control) - 2 * crc
    idle = 63 if version == "AOS" else 7
    channels = generator.sample(range(idle), generator.randint(1, 2))
    packets = {channel: mission_packets(generator, number) for channel in channels}
    queues = {channel: list(zones(packets[channel], room)) for channel in channels}
    queues[idle] = [(b"\x55" * room, 0x7FE)] * generator.choice([0, 5, 20])
    order = [channel for channel, queue in queues.items() for _ in queue]
    generator.shuffle(order)
    counts = {c: itertools.count(generator.choice([0, 250, 2**24 - 5, 70_000])) for c in queues}
    frames = []
    for master, channel in enumerate(order):
        (data, pointer), count = queues[channel].pop(0), next(counts[channel])
        if version == "TM":
            frames.append(tm(spacecraft, channel, master, count, pointer, data, crc, control))
        else:
            clock = (0x26A0_4515 + master).to_bytes(4).ljust(insert, b"\0")[:insert]
            frames.append(aos(spacecraft, channel, count, pointer, data, crc, clock, control))
    return frames, packets


def ui_frame(information, source="N0CALL-7", destination="CQ", via=None):
    control = ax25.Control(ax25.FrameType.UI)
    usual = ax25.Frame(destination, source, via, control, 0xF0, information[:256])
    return bytes(usual.pack()) + information[256:]  # satellites pass the limit that it holds to


def kiss(frame, command=0):
    escaped = (bytes([command]) + frame).replace(b"\xdb", b"\xdb\xdd").replace(b"\xc0", b"\xdb\xdc")
    return b"\xc0" + escaped + b"\xc0"


def hex_lines(frames):
    return [
        f"2027-01-31 12:{n // 60:02}:{n % 60:02}|{frame.hex().upper()}\n"
        for n, frame in enumerate(frames)
    ]


def delimited(frames, layer):
    """Return the file in which this layer would hold the frames."""
    if layer == "hex":
        return "".join(hex_lines(frames)).encode()
    return b"".join(map(kiss, frames) if layer == "kiss" else frames)
