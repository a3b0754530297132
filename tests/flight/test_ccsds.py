import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from spacepackets.ccsds.spacepacket import PacketType, SequenceFlags, SpacePacketHeader
from spacepackets.ccsds.tm_frame import TmTransferFrame

from flight.api import Field, Packet
from flight.ccsds.crc import crc16, crc16_by_table
from flight.ccsds.frames import DATA_BYTES, FRAME_BYTES, VirtualChannel
from flight.ccsds.packets import telemetry_packet
from flight.link.packets import AUTHENTICATION, LINK
from ground.link.frames import apid_of, split_packets

from ..flying import STATION, Flight
from .rigs import idea_parameters


def test_crc_gives_the_standard_check_value():
    assert crc16(b"123456789") == crc16_by_table(b"123456789") == 0x29B1


def test_spacepackets_reads_our_header():
    packet = telemetry_packet(0x123, 16384 + 5, 1_482_796_818, b"abc", serial=258)
    header = SpacePacketHeader.unpack(packet)
    assert (header.apid, header.seq_count, header.packet_len) == (0x123, 5, len(packet))
    assert (header.packet_type, header.seq_flags) == (PacketType.TM, SequenceFlags.UNSEGMENTED)
    assert header.sec_header_flag
    assert packet[6:] == (1_482_796_818).to_bytes(4) + b"\0\0\0\0\1\2abc"


def read_with_spacepackets(stream):
    """Return each channel's packets, checking counts and pointers on the way."""
    data, pointers = {}, {}
    for number, start in enumerate(range(0, len(stream), FRAME_BYTES)):
        frame = TmTransferFrame.unpack(stream[start : start + FRAME_BYTES], FRAME_BYTES, True)
        header = frame.primary_header
        assert header.master_channel_id.spacecraft_id == 0x1DE
        assert header.master_ch_frame_count == number % 256
        assert header.vc_frame_count == len(pointers.setdefault(header.vc_id, [])) % 256
        assert frame.op_ctrl_field is not None
        pointers[header.vc_id].append(header.frame_datafield_status.first_header_pointer)
        data[header.vc_id] = data.get(header.vc_id, b"") + frame.data_field
    if 7 in data:
        assert set(pointers[7]) == {0x7FE}
        del data[7]
    packets = {channel: [] for channel in data}
    for channel, joined in data.items():
        expected, start = [0x7FF] * len(pointers[channel]), 0
        while start < len(joined):
            frame, offset = divmod(start, DATA_BYTES)
            expected[frame] = min(expected[frame], offset)
            if start + 6 > len(joined):
                break
            header = SpacePacketHeader.unpack(joined[start : start + 6])
            if header.apid != 0x7FF:
                packets[channel].append(joined[start : start + header.packet_len])
            start += header.packet_len
        assert pointers[channel] == expected
    return packets


# Sizes that end a packet at, and a few bytes either side of, the end of a frame.
SIZES = st.integers(0, 500) | st.integers(DATA_BYTES - 24, DATA_BYTES - 12)


@given(st.lists(st.tuples(SIZES, st.booleans()), min_size=1, max_size=20))
def test_spacepackets_recovers_any_run_of_packets(plan):
    channel, frames, sent = VirtualChannel(0x1DE, 1), [], []
    for count, (size, flush) in enumerate(plan):
        sent.append(telemetry_packet(1, count, count, bytes([count]) * size))
        channel.add(sent[-1])
        while channel.unsent_bytes >= (1 if flush or len(sent) == len(plan) else DATA_BYTES):
            frames.append(channel.frame(len(frames)))
    assert read_with_spacepackets(b"".join(frames)) == {1: sent}


def test_spacepackets_reads_a_whole_pass_with_all_that_was_written_in_order():
    flight = Flight("one-face", "duration_h=0.6", *STATION)
    channels = read_with_spacepackets(flight.all("truth.transmitted"))
    ((began_s, _),), ((ended_s, _),) = flight.events("pass_began"), flight.events("pass_ended")
    stored = [
        p
        for p in split_packets(flight.all("truth.test_port"))[0]
        if apid_of(p) not in (LINK.number, AUTHENTICATION.number)
    ]
    assert channels[1] == stored[: len(channels[1])]
    assert len(channels[1]) > 0.35 * ended_s
    assert len(flight.all("truth.transmitted")) > 256 * FRAME_BYTES  # the counts have wrapped
    assert flight.all("truth.orbit.elevation_deg")[began_s:ended_s].min() > 5.0


@pytest.mark.parametrize(
    ("value", "count"),
    [(1.26, 13), (-1.24, -12), (1e9, 32767), (-math.inf, -32768), (math.nan, -32768)],
)
def test_a_value_is_rounded_or_saturated_but_never_wrapped(value, count):
    layout = Packet(9, "test", "", Field("x", "h", 0.1, "", ""))
    assert layout.pack({"x": value}) == count.to_bytes(2, signed=True)


@pytest.mark.parametrize(
    "values",
    [
        {"max_dipol_am2": 1.0},
        {"max_dipole_am2": 0.0},
        {"max_dipole_am2": math.nan},
        {"max_dipole_am2": "2"},
        {"quiet_ms": 0.5},
        {"target": "three-face"},
        {"inertia_kg_m2": [[1, 0], [0, 1]]},
        {"face_areas_m2": 1.0},
        {"inertia_kg_m2": [[1, 2, 0], [2, 1, 0], [0, 0, 1]]},
    ],
)
def test_a_bad_parameter_is_refused_by_name(values):
    with pytest.raises(ValueError, match=next(iter(values))):
        idea_parameters(values)
