import random
import tracemalloc
from itertools import accumulate

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from benchmarks.coding import noisy
from benchmarks.libfec import find_libfec
from flight.ccsds.coding import SYNC_MARKER
from flight.ccsds.packets import idle_packet, packet_length, telemetry_packet
from ground.decode.file import decode_file
from ground.decode.scanners import FrameScanner, PacketScanner
from ground.link.frames import split_packets
from sim.errors import BadInputError
from tests.downlinks import CODINGS, SPACECRAFT, delayed, encoded, flipped, some_packets, tm_frames
from tests.ground.command import in_process, in_process_json
from tests.real_data import real_file

PACKETS = some_packets(90)
FRAMES = tm_frames(PACKETS)
CADUS = encoded(FRAMES, (True, True, 1, False))


@pytest.fixture(scope="module")
def decoded(tmp_path_factory):
    """Return a function from a file's bytes to its summary and its packets."""
    folder = tmp_path_factory.mktemp("decode")

    def decode(data, layer, **options):
        (folder / "in").write_bytes(data)
        (folder / "out").unlink(missing_ok=True)
        summary = decode_file(folder / "in", layer, packets_out=folder / "out", **options)
        return summary, split_packets((folder / "out").read_bytes())[0]

    return decode


def places(summary):
    return [(place["offset"], place["bytes"]) for place in summary["damage"]]


def test_hera(tmp_path):
    file = real_file("ccsds/hera_tm_frames.u8")
    options = "--layer", "frames", "--frame-length", 1113, "--no-crc", "--packets-out", "packets"
    status, summary = in_process_json("decode", file, *options, cwd=tmp_path)
    assert (status, summary["frames"], summary["packets"]) == (0, 56, 256)
    assert summary["spacecraft_ids"] == [181]
    assert summary["frames_by_virtual_channel"] == {"1": 46, "7": 10}
    assert len(summary["packets_by_apid"]) == 4
    again = decode_file(tmp_path / "packets", "packets")
    assert (again["packets_by_apid"], again["damage"]) == (summary["packets_by_apid"], [])


def test_integral_with_its_frame_length_detected_and_its_older_packets(decoded):
    data = real_file("ccsds/integral_tm_frames.u8").read_bytes()
    summary, packets = decoded(data, "frames", crc=False)
    assert (summary["coding"]["frame_bytes"], summary["frames"], summary["damage"]) == (
        890,
        319,
        [],
    )
    assert decoded(b"".join(packets), "packets")[1] == packets


def test_jpss():
    summary = decode_file(real_file("ccsds/jpss1_packets.dat"), "packets")
    assert (summary["packets"], summary["gaps"], summary["damage"]) == (7200, 0, [])


def test_real_packets_are_found_again_after_a_hole(decoded):
    data = real_file("ccsds/jpss1_packets.dat").read_bytes()
    summary, _ = decoded(data[:7130] + data[7150:], "packets")  # from packet 100, of 71 bytes
    assert (summary["packets"], summary["gaps"], places(summary)) == (7199, 1, [(7100, 51)])


@pytest.mark.parametrize("coding", [c for c in CODINGS if c[0]] + [(True, True, 5, True)], ids=str)
@pytest.mark.parametrize("crc", [True, False])
def test_every_coding_is_detected(decoded, coding, crc):
    frames = tm_frames(PACKETS, 223 * max(coding[2], 1), crc)
    stream = delayed(b"".join(encoded(frames, coding)), 3, inverted=True)
    summary, packets = decoded(stream, "cadu", crc=crc)
    assert tuple(summary["coding"].values()) == (len(frames[0]), *coding, crc)
    assert (summary["frames"], packets, summary["damage"]) == (len(frames), PACKETS, [])


def test_a_shortened_code_at_depth_8_from_libfec_is_detected(decoded, need):
    libfec, units = need(find_libfec(), "libfec"), []
    for frame in tm_frames(PACKETS, 8 * 100):
        parity = zip(*(libfec.parity(frame[word::8]) for word in range(8)), strict=True)
        units.append(flipped(SYNC_MARKER + frame + b"".join(map(bytes, parity)), [99, 999]))
    summary, packets = decoded(b"".join(units), "cadu")
    assert (packets, summary["corrected_bytes"]) == (PACKETS, 2 * len(units))


def test_a_lone_block_and_blocks_without_markers_are_read(decoded):
    assert decoded(CADUS[0], "cadu")[0]["frames"] == 1
    stream = b"".join(encoded(tm_frames(PACKETS, 669), (False, True, 3, False)))
    assert decoded(stream, "frames", randomiser=True, reed_solomon_depth=3)[1] == PACKETS


@pytest.mark.parametrize("symbol_type", ["int8", "uint8", "float32"])
def test_soft_symbols_are_read_after_a_long_wait_for_the_signal(decoded, symbol_type):
    generator = np.random.default_rng(4)
    signal = noisy(b"".join(encoded(FRAMES, (True, True, 1, True))), 3.0, generator)
    symbols = np.concatenate([generator.integers(-40, 41, 1_040_001, np.int8), signal])
    stored = {"int8": symbols, "uint8": symbols.astype(int) + 128, "float32": 1e-4 * symbols}
    values = stored[symbol_type].astype(symbol_type)
    if symbol_type == "float32":
        values[[-5000, -6000, -7000]] = np.nan, np.inf, 1e38
    summary, packets = decoded(values.tobytes(), "soft", symbol_type=symbol_type)
    assert packets == PACKETS
    assert summary["corrected_bytes"] > 0
    assert places(summary) == [(0, 1_040_001 * values.itemsize)]


def test_counts_leave_out_idle_packets_and_see_gaps_but_not_the_wrap(decoded):
    packets = [telemetry_packet(9, count, 0, b"x") for count in (16382, 16383, 0, 1, 5)]
    summary, written = decoded(idle_packet(7).join(packets), "packets")
    assert (summary["packets_by_apid"], summary["gaps"], written) == ({"9": 5}, 1, packets)


@pytest.mark.parametrize(
    ("layer", "units"), [("packets", PACKETS[:6]), ("frames", FRAMES[:3]), ("cadu", CADUS[:3])]
)
def test_a_file_that_ends_anywhere_says_where_it_broke(decoded, layer, units):
    whole = len(b"".join(units[:-1]))
    for extra in range(2, len(units[-1]), 1 if layer == "packets" else 17):
        summary, _ = decoded(b"".join(units)[: whole + extra], layer)
        assert summary["packets" if layer == "packets" else "frames"] == len(units) - 1
        assert places(summary) == [(whole, extra)]


@pytest.mark.parametrize("crc", [True, False])
@pytest.mark.parametrize("junk", [b"\xff", bytes(1000), random.Random(0).randbytes(500)], ids=len)
def test_frames_are_found_again_after_junk(decoded, crc, junk):
    frames = tm_frames(PACKETS, crc=crc)
    summary, packets = decoded(b"".join([*frames[:30], junk, *frames[30:]]), "frames", crc=crc)
    assert (packets, places(summary)) == (PACKETS, [(30 * 223, len(junk))])


def test_a_file_may_start_inside_a_frame_or_a_packet(decoded):
    summary, _ = decoded(b"".join(FRAMES)[100:], "frames")
    assert (summary["frames"], places(summary)) == (len(FRAMES) - 1, [(0, 123)])
    assert decoded(b"".join(PACKETS)[9:], "packets")[1] == PACKETS[1:]


@given(st.integers(6, 85), st.integers(0, 15))
def test_a_wrong_packet_length_costs_only_its_own_packet(decoded, number, bit):
    packets = [flipped(p, [32 + bit]) if n == number else p for n, p in enumerate(PACKETS)]
    # A length that happens to end with a later packet breaks nothing but the sequence counts.
    assume(packet_length(packets[number]) not in accumulate(map(len, packets[number:])))
    summary, found = decoded(b"".join(packets), "packets")
    assert [p for p in found if p in PACKETS] == PACKETS[:number] + PACKETS[number + 1 :]
    assert (
        0 <= summary["damage"][0]["offset"] - len(b"".join(packets[:number])) < len(packets[number])
    )


def test_bad_blocks_are_located_and_counted(decoded):
    units = list(CADUS)
    units[3] = flipped(units[3], range(100, 500, 8))
    units[9] = bytes(259)
    units[12] = flipped(units[12], [100, 200])
    summary, _ = decoded(b"".join(units), "cadu")
    assert places(summary) == [(3 * 259, 259), (9 * 259, 259)]
    counts = "gaps", "uncorrectable_blocks", "sync_losses", "corrected_bytes"
    assert [summary[count] for count in counts] == [2, 1, 1, 2]


def test_the_frame_scanner_does_not_depend_on_where_the_input_is_cut():
    frames = tm_frames(PACKETS[:4], 30)
    data = b"".join([*frames[:5], b"\xff" * 70, *frames[5:]])
    for cut in range(len(data) + 1):
        assert [f for _, f in FrameScanner(30, True).scan([data[:cut], data[cut:]])] == frames


def test_the_packet_scanner_finds_its_way_wherever_its_window_ends():
    # It looks a megabyte ahead, so the edge of its window creeps through the small packets.
    packets = [*PACKETS[:9], *(telemetry_packet(5, n, 0, bytes(65_000)) for n in range(3, 22))]
    data = b"".join([*packets[:5], b"\xff" * 70, *packets[5:]])
    edge = 18 * (6 + 65_536)
    pieces = [
        data[:edge],
        *(data[at : at + 1] for at in range(edge, edge + 999)),
        data[edge + 999 :],
    ]
    found = list(PacketScanner().scan(pieces))
    assert [packet for _, packet in found] == packets
    assert all(data.startswith(packet, offset) for offset, packet in found)


@given(
    st.binary(max_size=700), st.sampled_from(["packets", "frames", "cadu", "soft"]), st.booleans()
)
def test_any_bytes_give_a_summary_or_a_message(decoded, data, layer, crc):
    for start in (b"", SYNC_MARKER):
        try:
            summary, packets = decoded(start + data, layer, crc=crc)
        except BadInputError:
            continue
        assert summary["packets"] == len(packets)
        assert summary["damaged_bytes"] + sum(map(len, packets)) <= len(start + data)


@pytest.mark.parametrize(
    ("units", "layer", "options", "cure"),
    [
        (tm_frames(PACKETS, crc=False), "frames", {}, "--no-crc"),
        (encoded(tm_frames(PACKETS, crc=False), (True, True, 1, True)), "cadu", {}, "--no-crc"),
        (tm_frames(PACKETS, 500), "frames", {"frame_bytes": 223}, "--frame-length 500"),
        (tm_frames(PACKETS, 500), "frames", {"frame_bytes": 9, "crc": False}, "--frame-length 500"),
        (FRAMES, "packets", {}, "looks like --layer frames$"),
        (FRAMES, "cadu", {}, "looks like --layer frames$"),
        (CADUS, "frames", {}, "looks like --layer cadu"),
        (CADUS, "soft", {}, "looks like --layer cadu"),
        (PACKETS, "frames", {}, "looks like --layer packets"),
        ([telemetry_packet(9, n, 0, b"") for n in range(99)], "frames", {"crc": False}, "packets"),
        (CADUS, "cadu", {"reed_solomon_depth": 3}, "check --reed-solomon"),
        (CADUS, "cadu", {"reed_solomon_depth": 1, "frame_bytes": 255}, "neither the marker"),
        (CADUS, "cadu", {"reed_solomon_depth": 9}, "0 to 8"),
        (FRAMES, "frames", {"frame_bytes": 0}, "9 to 2048"),
        (FRAMES, "frames", {"symbol_type": "int8"}, "--symbols needs --layer soft"),
        (FRAMES, "frame", {}, "one of packets, frames"),
    ],
)
def test_wrong_options_are_told_their_cure_and_leave_no_file(tmp_path, units, layer, options, cure):
    (tmp_path / "in").write_bytes(b"".join(units))
    with pytest.raises(BadInputError, match=cure):
        decode_file(tmp_path / "in", layer, packets_out=tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()


def test_a_needless_no_crc_and_an_empty_file_are_warned_of(decoded):
    assert "leave out --no-crc" in decoded(b"".join(FRAMES), "frames", crc=False)[0]["warnings"][0]
    assert decoded(b"", "frames")[0]["warnings"] == ["the file is empty"]


def test_the_command_prints_counts_and_damage_and_overwrites_nothing(tmp_path):
    data = flipped(b"".join(FRAMES), [8 * 500])
    (tmp_path / "in").write_bytes(data)
    done = in_process("decode", "in", "--layer", "frames", cwd=tmp_path)
    assert done.exit_code == 0
    assert f"Spacecraft {SPACECRAFT}" in done.stdout
    assert f"{len(FRAMES) - 1} frames, 1 bad frame" in done.stdout
    assert "in, byte 446: a frame's CRC fails" in done.stderr
    for arguments, told in ((("in", "--packets-out", "in"), "new file"), (("no",), "not exist")):
        status, printed = in_process_json("decode", *arguments, "--layer", "frames", cwd=tmp_path)
        assert status == 2
        assert told in printed["error"]
    assert (tmp_path / "in").read_bytes() == data


@pytest.mark.long
@pytest.mark.parametrize(
    ("layer", "units"), [("packets", PACKETS), ("frames", FRAMES), ("cadu", CADUS)]
)
def test_memory_does_not_grow_with_the_file(tmp_path, layer, units):
    peaks, told = {}, []
    for copies in (1, 200, 500):
        (tmp_path / "in").write_bytes(b"".join(units) * copies)
        tracemalloc.start()
        summary = decode_file(tmp_path / "in", layer, progress=told.append)
        peaks[copies] = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert (summary["packets"], told[-1]) == (copies * len(PACKETS), summary["bytes"])
    assert peaks[500] < peaks[200] + 500_000
