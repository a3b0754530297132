import pytest
from hypothesis import given
from hypothesis import strategies as st
from spacepackets.ccsds import tm_frame

from flight.ccsds.crc import crc16
from flight.ccsds.frames import DATA_BYTES, FRAME_BYTES, VirtualChannel
from flight.ccsds.packets import telemetry_packet
from flight.dictionary.telemetry import LAYOUTS
from ground.link.dictionary import Decoder
from ground.link.frames import FrameReader


def framed(sizes):
    """Return packets, the frames that carry them, and the frames that each one touches."""
    channel, packets, touched, offset = VirtualChannel(1, 2), [], [], 0
    for count, size in enumerate(sizes):
        packets.append(telemetry_packet(5, count, count, bytes([count % 256]) * size))
        channel.add(packets[-1])
        end = offset + len(packets[-1])
        touched.append(set(range(offset // DATA_BYTES, (end - 1) // DATA_BYTES + 1)))
        offset = end
    return packets, [channel.frame(n) for n in range(max(touched[-1]) + 1)], touched


SIZES = st.lists(st.integers(0, 600) | st.integers(195, 210), min_size=1, max_size=25)


@given(SIZES, st.sets(st.integers(0, 20)), st.sets(st.integers(0, 20)), st.integers(1, 700))
def test_a_missing_or_damaged_frame_costs_exactly_its_own_packets(sizes, missing, damaged, piece):
    packets, frames, touched = framed(sizes)
    stream = b"".join(
        frame[:n] + bytes([frame[n] ^ 0x10]) + frame[n + 1 :] if n in damaged else frame
        for n, frame in enumerate(frames)
        if n not in missing
    )
    reader = FrameReader()
    found = [p for at in range(0, len(stream), piece) for p in reader.feed(stream[at : at + piece])]
    lost = missing | damaged
    assert found == [(2, p) for p, t in zip(packets, touched, strict=True) if not t & lost]
    assert reader.bad_frames == len((damaged - missing) & set(range(len(frames))))


def test_losing_exactly_256_frames_invents_no_packet():
    packets, frames, _ = framed([90 + n % 7 for n in range(700)])
    found = [packet for _, packet in FrameReader().feed(b"".join(frames[:5] + frames[261:]))]
    assert len(found) > 100
    assert set(found) <= set(packets)


def test_it_reads_a_frame_that_spacepackets_made():
    packet = telemetry_packet(5, 0, 0, bytes(DATA_BYTES - 20))
    status = tm_frame.TransferFrameDataFieldStatus(False, False, False, 3, 0)
    header = tm_frame.TmFramePrimaryHeader(tm_frame.MasterChannelId(0, 77), 3, True, 0, 0, status)
    body = tm_frame.TmTransferFrame(FRAME_BYTES - 2, header, None, packet, b"clcw", None).pack()
    assert FrameReader().feed(body + crc16(body).to_bytes(2)) == [(3, packet)]


@pytest.mark.parametrize("layout", LAYOUTS, ids=lambda layout: layout.name)
def test_every_field_comes_back_as_it_was_packed(layout):
    values = {}
    for number, field in enumerate(layout.fields, 1):
        parts = [(number + k) * field.step for k in range(len(field.parts))]
        values[field.name] = field.labels[-1] if field.labels else parts or number * field.step
    packet = telemetry_packet(layout.apid, 0, 3_000_000_000, layout.pack(values))
    decoder = Decoder()
    columns = decoder.decode([packet, packet[:-1], telemetry_packet(99, 0, 0, b"")])[layout.name]
    assert decoder.unknown_packets == 2
    assert columns["gps_s"].tolist() == [3_000_000_000]
    for name, value in values.items():
        assert columns[name][0].tolist() == pytest.approx(value)
