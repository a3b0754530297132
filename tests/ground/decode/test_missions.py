"""Files of other missions' packets and frames: nothing is invented, lost or doubled unreported."""

import itertools
import random
import shlex

import numpy as np
import pytest
from spacepackets.ccsds.spacepacket import SequenceFlags

from flight.ccsds.coding import SYNC_MARKER
from flight.ccsds.randomiser import randomise_tm
from ground.decode.file import decode_file
from ground.link.sync import symbols_of
from sim.errors import BadInputError
from tests import recordings
from tests.downlinks import encoded
from tests.ground.command import in_process_json
from tests.ground.decode.conftest import places
from tests.real_data import real_file
from tests.recordings import delimited, mission_frames, mission_packets, stray_bytes, ui_frame


def everything(packets_by_channel):
    return sorted(itertools.chain(*packets_by_channel.values()))


@pytest.mark.parametrize("word", [b"", b"\xeb\x90", b"\x35\x2e\xf8\x53"], ids=bytes.hex)
def test_stray_bytes_between_packets_cost_none_and_make_none(decoded, generators, word):
    for generator in generators:
        packets, data, strays = mission_packets(generator, 40), b"", []
        where = generator.sample(range(41), generator.choice([0, 1, 3, 12]))
        for number, packet in enumerate([*packets, None]):
            if number in where:
                strays.append((len(data), len(stray := stray_bytes(generator) + b"\xff" * 5)))
                data += stray
            data += word + packet if packet else b""
        summary, found = decoded(data, "packets")
        assert (found, summary["gaps"], places(summary)) == (packets, 0, strays)
        assert summary["sync_word"] == (word.hex().upper() or None)


def test_runs_of_zeros_of_any_length_are_no_packets(decoded):
    packets = mission_packets(random.Random(0), 24)
    for zeros in [*range(1, 16), 700]:
        for at in (0, 12, 24):
            before = b"".join(packets[:at])
            summary, found = decoded(before + bytes(zeros) + b"".join(packets[at:]), "packets")
            assert (found, places(summary)) == (packets, [(len(before), zeros)])


def test_packets_that_zeros_pad_to_one_length_are_all_found(decoded, generators):
    for generator in generators:
        packets = mission_packets(generator, 60, longest=209)
        assert decoded(b"".join(p.ljust(256, b"\0") for p in packets), "packets")[1] == packets


def test_a_packet_that_is_cut_short_costs_only_itself(decoded, generators):
    for generator in generators:
        packets = mission_packets(generator, 40)
        cut = generator.randrange(40)
        kept = generator.randrange(1, len(packets[cut]))
        before, after = b"".join(packets[:cut]), b"".join(packets[cut + 1 :])
        for part in (packets[cut][:kept], packets[cut][kept:]):
            summary, found = decoded(before + part + after, "packets")
            assert found == packets[:cut] + packets[cut + 1 :]
            assert places(summary) == [(len(before), len(part))]


def test_packets_without_sequence_flags_or_behind_a_header_of_their_own(decoded, generators):
    for generator in generators:
        packets = mission_packets(generator, 40, flags=SequenceFlags.CONTINUATION_SEGMENT)
        data = b"".join([*packets[:20], b"\xff" * 9, *packets[20:]])
        assert decoded(data, "packets")[1] == packets
        packets = mission_packets(generator, 40)
        summary, found = decoded(b"".join(generator.randbytes(8) + p for p in packets), "packets")
        assert (found, summary["damage"]) == (packets, [])
        assert "8 bytes between each packet" in summary["warnings"][0]


@pytest.mark.parametrize("layer", ["packets", "frames", "cadu", "kiss", "ax25", "hex"])
def test_bytes_of_no_format_are_refused_with_no_advice(decoded, generators, layer):
    for generator in itertools.islice(generators, 12):
        size = generator.choice([300, 4000])
        fill = bytes([generator.choice([0, 1, 0x55])]) * size
        data = generator.choice([fill, *[recordings.telemetry(generator, size, 0)] * 4])
        with pytest.raises(BadInputError) as refusal:
            decoded(data, layer, crc=generator.random() < 0.5)
        assert "--" not in str(refusal.value)


@pytest.mark.parametrize("version", ["TM", "AOS"])
@pytest.mark.parametrize("crc", [True, False])
def test_frames_are_read_without_a_hint_and_repeats_count_once(decoded, generators, version, crc):
    for generator in generators:
        frames, packets = mission_frames(generator, version, crc)
        sent, at = list(frames), generator.randrange(2, len(frames))
        repeats = generator.choice([0, 1, 2])
        sent[at:at] = frames[at - repeats : at]
        lead = generator.choice([b"", frames[-1][generator.randrange(7, 99) :]])
        summary, found = decoded(lead + b"".join(sent), "frames", crc=crc)
        assert summary["frames_by_format"] == {version: summary["frames"]}
        assert summary["frames"] + summary["repeated_frames"] == len(sent)
        assert (sorted(found), summary["gaps"]) == (everything(packets), 0)
        assert places(summary) == [(0, len(lead))] * bool(lead)
        assert len(summary["warnings"]) == bool(summary["repeated_frames"])


@pytest.mark.parametrize("version", ["TM", "AOS"])
@pytest.mark.parametrize("crc", [True, False])
def test_lost_frames_and_stray_bytes_make_no_packet(decoded, generators, version, crc):
    for generator in generators:
        frames, packets = mission_frames(generator, version, crc, generator.choice([128, 223]))
        lost = frames.pop(generator.randrange(len(frames)))
        at, stray = generator.randrange(len(frames)), stray_bytes(generator)
        summary, found = decoded(b"".join([*frames[:at], stray, *frames[at:]]), "frames", crc=crc)
        assert (summary["frames"], places(summary)) == (len(frames), [(at * len(lost), len(stray))])
        missing = set(everything(packets)) - set(found)
        assert set(found) <= set(everything(packets))
        assert sum(map(len, missing)) < len(lost) + 2 * 256
        assert summary["gaps"] <= 1


@pytest.mark.parametrize("version", ["TM", "AOS"])
def test_frames_that_hold_something_else_have_no_packets_and_no_gaps(decoded, generators, version):
    for generator in generators:
        contents = [recordings.telemetry(generator, 219, n)[4:] for n in range(40)]
        contents[7] = bytes(215)
        frames = [
            recordings.tm(414, 2, n, n, 0, data)
            if version == "TM"
            else recordings.aos(9, 2, n, 0, data)
            for n, data in enumerate(contents)
        ]
        summary, found = decoded(b"".join(frames), "frames")
        assert (summary["frames"], summary["gaps"], found) == (40, 0, [])
        assert "no whole space packet" in summary["warnings"][0]
        assert decoded(b"".join(frames[:9] + frames[10:]), "frames")[0]["gaps"] == 1


def test_zeros_after_the_last_packet_of_a_frame_are_fill(decoded, generators):
    for generator in generators:
        packets = mission_packets(generator, 30, longest=209)
        frames = [recordings.tm(7, 1, n, n, 0, p.ljust(215, b"\0")) for n, p in enumerate(packets)]
        summary, found = decoded(b"".join(frames), "frames")
        assert (found, summary["gaps"], summary["warnings"]) == (packets, 0, [])


def test_a_weak_signal_leaves_a_frame_here_and_there(decoded):
    generator = random.Random(0)
    frames = mission_frames(generator, "AOS", True, 256, 400)[0][::40]
    assert decoded(b"".join(frames), "frames")[0]["frames"] == len(frames)
    frames = mission_frames(generator, "AOS", True, 256)[0]
    late = generator.randbytes(256 * 600) + b"".join(frames)
    assert decoded(late, "frames")[0]["frames"] == len(frames)


@pytest.mark.parametrize("crc", [True, False])
def test_every_frame_may_come_twice_or_again_with_a_new_master_count(decoded, crc):
    packets = mission_packets(random.Random(0), 30)
    zones = list(enumerate(recordings.zones(packets, 200)))
    for step in (0, 1):
        frames = [
            recordings.tm(9, 1, n + step * (n + copy), n, pointer, data, crc)
            for n, (data, pointer) in zones
            for copy in (0, 1)
        ]
        summary, found = decoded(b"".join(frames), "frames", crc=crc)
        assert (summary["repeated_frames"], summary["gaps"], found) == (len(zones), 0, packets)


def test_a_file_that_holds_a_pass_twice_says_so(decoded):
    frames = mission_frames(random.Random(0), "TM", True, 128)[0]
    assert "same as an earlier one" in decoded(b"".join(frames * 2), "frames")[0]["warnings"][0]
    packets = mission_packets(random.Random(0), 20)
    summary, _ = decoded(b"".join(packets[:10] + packets[9:]), "packets")
    assert (summary["packets"], summary["repeated_packets"], summary["gaps"]) == (21, 1, 0)


@pytest.mark.parametrize("crc", [True, False])
def test_aos_frames_are_found_under_the_codes(decoded, crc):
    frames, packets = mission_frames(random.Random(1), "AOS", crc, 446, 20)
    summary, found = decoded(b"".join(encoded(frames, (True, True, 2, False))), "cadu", crc=crc)
    assert (summary["coding"]["reed_solomon_depth"], sorted(found)) == (2, everything(packets))


@pytest.mark.parametrize("length", [255, 355, 510])
@pytest.mark.parametrize("randomise", [bytes, randomise_tm])
def test_reed_solomon_is_not_claimed_for_blocks_that_are_nearly_all_zeros(
    decoded, length, randomise
):
    def marked(blocks):
        return b"".join(SYNC_MARKER + randomise(block) for block in blocks)

    with pytest.raises(BadInputError, match=f"8 blocks of {length} bytes") as refusal:
        decoded(marked([bytes(length - 12) + bytes(range(1, 13))] * 8), "cadu", crc=False)
    assert "Reed-Solomon" not in str(refusal.value)
    frames = [recordings.tm(9, 1, n, n, 0x7FE, bytes(length - 6), crc=False) for n in range(8)]
    summary, _ = decoded(marked(frames), "cadu", crc=False)
    assert (summary["frames"], summary["coding"]["reed_solomon_depth"]) == (8, 0)


def test_blocks_of_noise_behind_markers_are_no_frames(decoded):
    generator = random.Random(0)
    blocks = b"".join(SYNC_MARKER + generator.randbytes(200) for _ in range(300))
    with pytest.raises(BadInputError, match="300 blocks of 200 bytes"):
        decoded(blocks, "cadu", crc=False)


def advised_files():
    generator = random.Random(3)
    packets = mission_packets(generator, 12, 60)
    checked, unchecked = (mission_frames(generator, "AOS", c, 223, 8)[0] for c in (True, False))
    marked = b"".join(encoded(unchecked, (True, True, 0, False)))
    return {
        "packets": b"".join(b"\xeb\x90" + packet for packet in packets),
        "frames": b"".join(checked),
        "unchecked frames": b"".join(unchecked),
        "cadu": marked,
        "soft": symbols_of(marked).astype(np.float32).tobytes(),
        **{layer: delimited(map(ui_frame, packets), layer) for layer in ("kiss", "ax25", "hex")},
    }


@pytest.mark.parametrize(
    "name",
    [
        "packets",
        "frames",
        "unchecked frames",
        "cadu",
        pytest.param("soft", marks=pytest.mark.long),
        "kiss",
        "ax25",
        "hex",
    ],
)
def test_advice_reads_the_file_and_repeats_no_option(tmp_path, name):
    (tmp_path / "in").write_bytes(advised_files()[name])
    wrong = ["--layer packets", "--layer frames", "--layer kiss", "--layer cadu,--no-crc"]
    for typed in [*wrong, "--layer frames,--frame-length 85,--no-crc"]:
        given = typed.split(",")
        status, printed = in_process_json(
            "decode", "in", *shlex.split(" ".join(given)), cwd=tmp_path
        )
        if not status:
            assert given[0].split()[1] in name or "--layer ax25" in printed["warnings"][0]
            continue
        advice = printed["error"].rpartition(". It ")[2]
        advice, _, dropped = advice.partition("without")
        added = ["--" + words.split(",")[0].strip() for words in advice.split("--")[1:]]
        assert not set(added) & set(given), printed
        gone = [option.split()[0] for option in added] + dropped.split()
        kept = [o for o in given if o.split()[0] not in gone and "no other" not in advice]
        status, summary = in_process_json(
            "decode", "in", *" ".join(kept + added).split(), cwd=tmp_path
        )
        assert (status, summary.get("damage"), summary.get("warnings")) == (0, [], []), printed
        assert summary["packets"] >= 8


def test_sparse_data_that_mimic_headers_are_refused(decoded):
    data = bytes(random.Random(0).choices([0, 0, 0, 1, 8, 0xC0, 0xFF], k=6000))
    for layer in ("packets", "frames", "kiss"):
        with pytest.raises(BadInputError):
            decoded(data, layer, crc=False)


def test_only_the_sync_word_starts_a_packet_of_a_new_apid(decoded):
    inner = b"".join(recordings.packet(9, n, b"abc") for n in range(2))
    packets = [recordings.packet(5, n, bytes(8) + inner * (n == 5) + b"end") for n in range(9)]
    units = [b"\xeb\x90" + packet for packet in packets]
    assert decoded(b"".join([*units[:6], b"\xff" * 9, *units[6:]]), "packets")[1] == packets


def test_a_table_is_called_text(decoded):
    table = "time,x\n" + "".join(f"2027-01-31T12:00:{n:02}Z,{1000 + n}\n" for n in range(60))
    for encoding in ("utf-8", "utf-16"):
        with pytest.raises(BadInputError, match=r"is text, not a binary recording$"):
            decoded(table.encode(encoding), "frames", frame_bytes=85, crc=False)
    with pytest.raises(BadInputError, match=r"no lines of hexadecimal$"):
        decoded(table.encode(), "hex")


@pytest.mark.parametrize(
    ("name", "layer", "crc", "expected"),
    [
        ("emm_20_aos_frames.u8", "frames", True, {"frames_by_format": {"AOS": 20}, "gaps": 0}),
        ("aditya_10_frames.u8", "frames", False, {"frames": 10, "gaps": 0, "packets": 0}),
        ("inspiresat_12.ax25", "ax25", True, {"frames": 12, "packets_by_apid": {"1": 12}}),
        ("inspiresat_12.kss", "kiss", True, {"frames": 12, "packets_by_apid": {"1": 12}}),
        ("inspiresat_12_satnogs.csv", "hex", True, {"frames": 12, "packets_by_apid": {"1": 12}}),
        ("inspiresat_damaged.packets", "packets", True, {"packets_by_apid": {"1": 31}}),
        ("repeated_frame.bin", "frames", True, {"packets": 40, "repeated_frames": 1, "gaps": 0}),
        ("sync_word.packets", "packets", True, {"packets_by_apid": {"5": 20}, "damage": []}),
    ],
)
def test_real_files(name, layer, crc, expected):
    summary = decode_file(real_file(f"field/decode/{name}"), layer, crc=crc)
    assert {key: summary[key] for key in expected} == expected


@pytest.mark.parametrize("crc", [True, False])
def test_bluewalker_has_no_reed_solomon(crc):
    with pytest.raises(BadInputError, match=r"8 blocks of 355 bytes[^-]*$"):
        decode_file(real_file("field/decode/bluewalker3_8_blocks.i8"), "soft", crc=crc)
