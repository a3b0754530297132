import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from spacepackets.ccsds import tm_frame

from benchmarks.columns import STREAMS, agree, packet_stream
from flight.ccsds.crc import crc16
from flight.ccsds.frames import DATA_BYTES, FRAME_BYTES, VirtualChannel
from flight.ccsds.packets import idle_packet, telemetry_packet
from flight.computer import Computer
from flight.interface import Ram
from ground.link.dictionary import Decoder
from ground.link.frames import FrameReader
from tests.bench import KEY
from tests.downlinks import flipped, some_packets, tm_frames
from tests.ground.dictionaries import IDEA, PACKETS
from tests.real_data import real_file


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
    packet = telemetry_packet(5, 0, 0, bytes(FRAME_BYTES - 28))
    status = tm_frame.TransferFrameDataFieldStatus(False, False, False, 3, 0)
    header = tm_frame.TmFramePrimaryHeader(tm_frame.MasterChannelId(0, 77), 3, True, 0, 0, status)
    body = tm_frame.TmTransferFrame(FRAME_BYTES - 2, header, None, packet, b"clcw", None).pack()
    reader = FrameReader()
    assert reader.feed(body + crc16(body).to_bytes(2)) == [(3, packet)]
    assert (reader.clcw, reader.frames_by_channel) == (int.from_bytes(b"clcw"), {(77, 3): 1})


def test_a_packet_or_its_header_may_be_split_anywhere_and_leave_any_room():
    for size in range(DATA_BYTES + 1):
        packets, frames, _ = framed([size, 30])
        assert FrameReader().feed(b"".join(frames)) == [(2, packet) for packet in packets]


def test_frames_cut_at_every_offset_give_the_same_packets():
    packets, frames, _ = framed([100, 300, 0, 50])
    stream = b"".join(frames)
    for cut in range(len(stream) + 1):
        reader = FrameReader()
        assert [p for _, p in reader.feed(stream[:cut]) + reader.feed(stream[cut:])] == packets


def test_the_frame_count_wraps_without_a_gap_inside_the_longest_packet():
    packets, frames, _ = framed([65536 - 10, 5])
    reader = FrameReader()
    assert reader.feed(b"".join(frames)) == [(2, packet) for packet in packets]
    assert (reader.good_frames > 256, reader.gaps) == (True, 0)


@pytest.mark.parametrize("crc", [True, False])
@pytest.mark.parametrize("secondary", [b"", b"\x03abc", b"\x3f" + bytes(63)], ids=len)
def test_two_spacecraft_on_one_channel_are_kept_apart(crc, secondary):
    sent = {spacecraft: some_packets(20, spacecraft) for spacecraft in (1, 1023)}
    streams = [tm_frames(sent[spacecraft], 120, crc, spacecraft, secondary) for spacecraft in sent]
    reader = FrameReader(120, crc)
    found = reader.feed(b"".join(map(b"".join, itertools.zip_longest(*streams, fillvalue=b""))))
    assert sorted(packet for _, packet in found) == sorted(sent[1] + sent[1023])
    assert (reader.gaps, reader.clcw) == (0, None)


def test_an_idle_frame_brings_its_clcw_and_breaks_no_packet():
    def frame(count, pointer, data, clcw):
        body = bytes([0, 0x15, count, count]) + (0x1800 | pointer).to_bytes(2) + data
        return body + clcw.to_bytes(4) + crc16(body + clcw.to_bytes(4)).to_bytes(2)

    packet, reader = telemetry_packet(5, 0, 0, bytes(24)), FrameReader(32)
    assert reader.feed(frame(0, 0, packet[:20], 1) + frame(1, 0x7FE, packet[:20], 2)) == []
    assert reader.clcw == 2
    last = frame(2, 0x7FF, packet[20:], 3)
    assert reader.feed(last + flipped(frame(3, 0x7FE, bytes(20), 4), [60])) == [(2, packet)]
    assert (reader.clcw, reader.gaps, reader.bad_frames) == (3, 0, 1)


@given(st.binary(max_size=400), st.integers(1, 80))
def test_any_bytes_are_only_counted_even_without_a_crc(data, size):
    reader = FrameReader(size, crc=False)
    found = reader.feed(
        bytes(byte & 0x3F if n % size == 0 else byte for n, byte in enumerate(data))
    )
    assert reader.good_frames + reader.bad_frames == len(data) // size
    assert all(len(packet) == 7 + int.from_bytes(packet[4:6]) for _, packet in found)


def test_45_of_heras_packets_span_frames():
    data = real_file("ccsds/hera_tm_frames.u8").read_bytes()
    frames, reader = (
        [data[at : at + 1113] for at in range(0, len(data), 1113)],
        FrameReader(1113, False),
    )
    spans = [packet not in frame for frame in frames for _, packet in reader.feed(frame)]
    assert (len(spans), sum(spans)) == (256, 45)


@pytest.mark.parametrize("layout", IDEA["packets"], ids=lambda layout: layout["name"])
def test_every_field_comes_back_as_it_was_packed(layout):
    values = {}
    for number, field in enumerate(layout["fields"], 1):
        parts = [(number + k) * field["step"] for k in range(len(field["parts"]))]
        values[field["name"]] = (
            field["labels"][-1] if field["labels"] else parts or number * field["step"]
        )
    declared = Computer({}, Ram(3 << 18), KEY)._dictionary.packets
    (on_board,) = (each for each in declared if each.number == layout["apid"])
    # On board, a state whose labels come from the whole mission is given by its number.
    given = {
        own.name: len(field["labels"]) - 1 if own.labels and isinstance(own.labels, str) else value
        for field, own, value in zip(
            layout["fields"], on_board.fields, values.values(), strict=True
        )
    }
    packet = telemetry_packet(layout["apid"], 0, 3_000_000_000, on_board.pack(given))
    decoder = Decoder()
    columns = decoder.decode([packet, packet[:-1], telemetry_packet(99, 0, 0, b"")])[layout["name"]]
    assert decoder.unknown_packets == 2
    assert columns["gps_s"].tolist() == [3_000_000_000]
    for name, value in values.items():
        assert columns[name][0].tolist() == pytest.approx(value)


@given(
    st.lists(st.integers(0, 5), max_size=30), st.integers(0, 6), st.randoms(use_true_random=True)
)
def test_a_stream_gives_the_columns_of_its_packets_taken_one_by_one(kinds, cut, generator):
    packets = [packet_stream([layout["name"]], 1) for layout in IDEA["packets"][:3]]
    packets += [
        telemetry_packet(99, 0, 0, b""),
        telemetry_packet(PACKETS["housekeeping"]["apid"], 0, 0, b""),
    ]
    sent = [
        idle_packet(9) if k == 5 else packets[k][:6] + generator.randbytes(len(packets[k]) - 6)
        for k in kinds
    ]
    slow, fast = Decoder(), Decoder()
    expected = slow.decode(p for p, kind in zip(sent, kinds, strict=True) if kind != 5)
    np.testing.assert_equal(fast.decode_stream(b"".join(sent) + packets[0][:cut]), expected)
    assert fast.unknown_packets == slow.unknown_packets + bool(cut)


@pytest.mark.parametrize("name", STREAMS)
def test_the_columns_of_many_packets_are_those_of_ccsdspy(name):
    assert agree(packet_stream(STREAMS[name], 12_000), set(STREAMS[name]))


def test_a_state_with_no_name_is_unknown():
    field = {"name": "state", "code": "h", "step": 1, "parts": [], "labels": ["off", "on"]}
    decoder = Decoder({"packets": [{"apid": 1, "name": "one", "fields": [field]}]})
    packets = [telemetry_packet(1, 0, 0, n.to_bytes(2, signed=True)) for n in (-9, -1, 0, 1, 2, 9)]
    states = decoder.decode(packets)["one"]["state"]
    assert states.tolist() == ["unknown", "unknown", "off", "on", "unknown", "unknown"]
