"""KISS, AX.25 and lines of hexadecimal, with every kind of payload."""

import gzip
import itertools
import random

import ax25
import pytest

from ground.link.ax25 import parse_ax25
from ground.link.crc import frame_check_sequence
from ground.link.kiss import KissReader
from tests.ground.command import in_process
from tests.recordings import (
    delimited,
    hex_lines,
    kiss,
    mission_frames,
    mission_packets,
    packet,
    stray_bytes,
    ui_frame,
    with_crc,
)

WRAPPINGS = [("kiss", bytes), ("hex", bytes), *((n, ui_frame) for n in ("kiss", "hex", "ax25"))]
PACKETS = mission_packets(random.Random(0), 12, 40)
FRAMES = [ui_frame(packet) for packet in PACKETS]


def test_the_check_sequence_has_the_published_check_value():
    assert frame_check_sequence(b"123456789") == (0x906E).to_bytes(2, "little")


def test_ax25_frames_of_an_outside_library_are_parsed(generators):
    for generator in generators:
        calls = [f"K{n}ABCD"[: generator.randint(3, 6)] for n in range(generator.randint(2, 10))]
        calls = [call + generator.choice(["", "-1", "-15"]) for call in calls]
        data = generator.randbytes(generator.randrange(40))
        frame = parse_ax25(ui_frame(data, calls[1], calls[0], calls[2:] or None))
        assert frame == (calls[0], calls[1], tuple(calls[2:]), 3, 0xF0, data)
    ready = ax25.Frame("K1A", "K2B", control=ax25.Control(ax25.FrameType.RR)).pack()
    assert parse_ax25(bytes(ready))[3:] == (1, None, b"")
    assert not any(parse_ax25(FRAMES[0][:cut]) for cut in range(15))


def test_addresses_that_bend_the_rules_are_read():
    no_last_bit = FRAMES[0][:13] + b"\x60" + FRAMES[0][14:]
    for frame in (no_last_bit, b"CQ    0N0CALL0\x03\xf0" + PACKETS[0]):
        assert parse_ax25(frame) == ("CQ", "N0CALL", (), 3, 0xF0, PACKETS[0])


def test_kiss_gives_back_any_bytes_wherever_the_stream_is_cut(generators):
    for generator in generators:
        sent = [bytes(generator.choices(b"\xc0\xdb\xdc\xdd\0", k=n)) for n in range(12)]
        stream = b"".join(kiss(data, 0xC0) for data in sent)
        cuts = [0, *sorted(generator.sample(range(len(stream)), 30)), None]
        reader = KissReader()
        frames = [f for a, b in itertools.pairwise(cuts) for f in reader.feed(stream[a:b])]
        assert [(frame.port, frame.data) for frame in frames] == [(12, data) for data in sent]
        assert all(stream[f.offset - 1] == stream[f.offset + f.size] == 0xC0 for f in frames)
        assert reader.flush() == []


@pytest.mark.parametrize(("layer", "wrap"), WRAPPINGS)
def test_packets_are_found_however_the_frames_hold_them(decoded, generators, layer, wrap):
    for generator in generators:
        packets = mission_packets(generator, 30, 200)
        stream = b"".join(packets)
        for kind, payloads in {
            "one each": packets,
            "two each": map(bytes.__add__, packets[::2], packets[1::2]),
            "padded": [p.ljust(220, b"\0") for p in packets],
            "behind a header": [b"\x82\xa4\x1e\x00" + p + generator.randbytes(4) for p in packets],
            "a stream": [stream[at : at + 100] for at in range(0, len(stream), 100)],
        }.items():
            frames = list(map(wrap, payloads))
            summary, found = decoded(delimited(frames, layer), layer)
            assert (summary["frames"], found, summary["damage"]) == (len(frames), packets, []), kind


@pytest.mark.parametrize(("layer", "wrap"), WRAPPINGS[::4])
@pytest.mark.parametrize("version", ["TM", "AOS"])
def test_transfer_frames_are_found_inside(decoded, generators, layer, wrap, version):
    for generator in generators:
        crc = generator.random() < 0.5
        frames, packets = mission_frames(generator, version, crc, 223, 20)
        data = delimited(map(wrap, frames), layer)
        summary, found = decoded(data, layer, crc=crc)
        assert (summary["frames_by_format"][version], summary["gaps"]) == (len(frames), 0)
        assert sorted(found) == sorted(itertools.chain(*packets.values()))
        if not crc:
            assert "give --no-crc" in decoded(data, layer)[0]["warnings"][-1]


def test_packets_that_end_in_a_crc_are_not_taken_for_frames(decoded):
    packets = [with_crc(packet(5, n, bytes(30))[:-2]) for n in range(20)]
    summary, found = decoded(delimited(packets, "kiss"), "kiss")
    assert (found, summary["coding"]) == (packets, None)


@pytest.mark.parametrize(("layer", "wrap"), WRAPPINGS)
def test_any_other_payload_is_counted_and_makes_no_packet(decoded, generators, layer, wrap):
    for generator in generators:
        payloads = [b"\xaa\xbb\xcc" * (n % 2) + stray_bytes(generator) for n in range(40)]
        summary, found = decoded(delimited(map(wrap, payloads), layer), layer)
        assert (summary["frames"], summary["other_frames"], found) == (40, 40, [])


@pytest.mark.parametrize("layer", ["kiss", "ax25", "hex"])
def test_repeats_count_once_and_a_failed_check_sequence_is_damage(decoded, layer):
    summary, found = decoded(delimited(FRAMES[:5] + FRAMES[3:], layer), layer)
    assert (summary["frames"], summary["repeated_frames"], found) == (12, 2, PACKETS)
    assert summary["frames_by_call_signs"] == {"N0CALL-7>CQ": 12}
    checked = [b"\x7e" + frame + frame_check_sequence(frame) + b"\x7e" for frame in FRAMES]
    checked[4] = checked[4][:25] + b"?" + checked[4][26:]
    summary, found = decoded(delimited(checked, layer), layer)
    assert (summary["bad_frames"], found) == (1, PACKETS[:4] + PACKETS[5:])


def test_damage_in_kiss_is_located_and_commands_are_no_frames(decoded):
    units = [kiss(bytes(8), command=9) + kiss(frame) for frame in FRAMES]
    units[3] = units[3][:-4] + b"\xdb!" + units[3][-4:]
    units[6] = units[6][:-5] + b"\xc0"
    data = b"".join(units)[20:-3]
    summary, found = decoded(data, "kiss")
    assert found == [packet for n, packet in enumerate(PACKETS) if n not in (0, 3, 6, 11)]
    starts = [len(b"".join(units[:n])) + 12 - 20 for n in (3, 6, 11)]
    assert [place["offset"] for place in summary["damage"]] == [0, *starts]


def test_bare_ax25_is_found_again_after_damage_and_across_pieces(decoded):
    packets = mission_packets(random.Random(1), 1500)
    frames = [ui_frame(packet) for packet in packets]
    frames[50] += b"OK\r\n" * 7
    frames[60] = frames[60][:-3]
    summary, found = decoded(b"".join(frames)[5:], "ax25")
    assert (found, summary["damaged_places"]) == (packets[1:60] + packets[61:], 3)


@pytest.mark.parametrize(
    "line",
    [
        lambda time, frame: frame.hex(),
        lambda time, frame: frame.hex(" "),
        lambda time, frame: f"{time} {frame.hex(' ')}",
        lambda time, frame: f'"{time}","0x{frame.hex()}"',
        lambda time, frame: f"{time}|{frame.hex()}|12345678|N0CALL-AB12cd",
        lambda time, frame: f"1234567890;{time};{frame.hex()}",
        lambda time, frame: ", ".join(f"0x{byte:02X}" for byte in frame),
    ],
)
@pytest.mark.parametrize("save", [str.encode, lambda text: gzip.compress(text.encode("utf-16"))])
def test_hexadecimal_is_read_as_people_save_it(decoded, line, save):
    lines = [line(f"2027-01-31 12:00:{n:02}", frame) for n, frame in enumerate(FRAMES)]
    summary, found = decoded(save("\r\n".join(["# a pass", *lines, ""])), "hex")
    assert (found, summary["damage"], summary["warnings"]) == (PACKETS, [], [])


def test_an_export_with_the_newest_frame_first_has_no_gaps(decoded):
    packets = mission_packets(random.Random(2), 1100, 10)
    summary, found = decoded("".join(hex_lines(packets)[::-1]).encode(), "hex")
    assert (found, summary["gaps"]) == (packets, 0)
    days = [f"{46418.5 + n / 1440};{packet.hex()}\n" for n, packet in enumerate(PACKETS)]
    assert decoded("".join(days[::-1]).encode(), "hex")[1] == PACKETS


def test_every_line_that_gives_no_frame_is_reported(tmp_path):
    lines = ["time|frame\n", *hex_lines(FRAMES)]
    lines[1] = lines[1][:-2] + "\n"
    lines[5] = lines[5][:20] + "1.23E+45\n"
    lines[9] = lines[9][:20] + "\n"
    (tmp_path / "in").write_text("".join(lines))
    done = in_process("decode", "in", "--layer", "hex", cwd=tmp_path)
    assert "9 frames, 3 bad frames, 9 packets" in done.stdout
    assert "N0CALL-7>CQ" in done.stdout
    assert all(told in done.stderr for told in ("line 2:", "line 6:", "line 10:", "1 line above"))
