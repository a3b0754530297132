"""Files of frames with holes, insertions and cuts, with and without a CRC."""

import random

import pytest

from ground.decode.file import decode_file
from ground.decode.scanners import FrameScanner
from sim.errors import BadInputError
from tests.downlinks import SPACECRAFT, some_packets, tm_frames
from tests.real_data import real_file

PACKETS = some_packets(90)
REAL = {"hera": (1113, 181), "integral": (890, 121)}


@pytest.fixture
def decoded(tmp_path):
    def decode(data, layer="frames", **options):
        (tmp_path / "in").write_bytes(data)
        return decode_file(tmp_path / "in", layer, **options)

    return decode


@pytest.fixture(params=["crc", "no crc", *REAL])
def source(request):
    """Return whole frames, their length, their spacecraft and whether they have a CRC."""
    if request.param in REAL:
        length, spacecraft = REAL[request.param]
        data = real_file(f"ccsds/{request.param}_tm_frames.u8").read_bytes()
        return data[: 30 * length], length, spacecraft, False
    crc = request.param == "crc"
    return b"".join(tm_frames(PACKETS, 300, crc)), 300, SPACECRAFT, crc


def damages(kind, size, length, generator):
    """Yield where bytes go missing, where they resume, and what is put between."""
    edges = [1, 2, 5, length - 1, length + 1, length + 3, 2 * length + 7]
    for at in edges + [generator.randrange(size - 3 * length) for _ in range(10)]:
        count = generator.randrange(1, length) + generator.choice([0, length])
        if kind == "hole":
            yield at, at + count, b""
        elif kind == "insertion":
            yield at, at, generator.choice([generator.randbytes(count), bytes(count)])
        elif at % length and kind == "start":
            yield 0, at, b""
        elif at % length:
            yield length + at, size, b""


@pytest.mark.parametrize("kind", ["hole", "insertion", "start", "end"])
def test_damage_costs_only_the_frames_it_touches_and_is_located(decoded, source, kind):
    data, length, spacecraft, crc = source
    for number, (start, stop, junk) in enumerate(
        damages(kind, len(data), length, random.Random(1))
    ):
        damaged, case = data[:start] + junk + data[stop:], (start, stop, len(junk))
        whole = {
            data[at : at + length]
            for at in range(0, len(data), length)
            if at + length <= start or at >= stop
        }
        found = [frame for _, frame in FrameScanner(length, crc).scan([damaged])]
        assert whole <= set(found), case
        # Without a CRC, the frame in which the damage starts may pass for whole.
        assert len(found) - len(whole) <= (not crc and kind in ("hole", "insertion")), case

        detected = number % 4 == 0 and len(whole) > 2
        summary = decoded(damaged, crc=crc, frame_bytes=None if detected else length)
        assert summary["coding"]["frame_bytes"] == length, case
        assert (summary["frames"], summary["spacecraft_ids"]) == (len(found), [spacecraft]), case
        assert abs(summary["damage"][0]["offset"] - start) <= length, case
        assert summary["damaged_bytes"] == len(damaged) - length * len(found), case


def test_a_frame_that_lost_bytes_is_dropped(decoded, source):
    data, length, _, crc = source
    summary = decoded(data[: 2 * length + 99] + data[2 * length + 176 :], crc=crc)
    assert summary["frames"] == len(data) // length - 1
    assert [(p["offset"], p["bytes"]) for p in summary["damage"]] == [(2 * length, length - 77)]


def test_one_frame_is_read_and_a_few_are_found_amid_noise(decoded, source):
    data, length, _, crc = source
    assert decoded(data[:length], crc=crc, frame_bytes=length)["frames"] == 1
    noise = random.Random(2).randbytes(20_000)
    assert decoded(noise + data[: 8 * length] + noise, crc=crc)["frames"] == 8


@pytest.mark.parametrize("frame_bytes", [None, 890])
def test_noise_holds_no_frame(decoded, frame_bytes):
    for seed in range(10):
        noise = b"\x07\x9f\x30\xec\x0f\xfe" + random.Random(seed).randbytes(3000)
        with pytest.raises(BadInputError, match="no frame"):
            decoded(noise, crc=False, frame_bytes=frame_bytes)


@pytest.mark.parametrize("frame_bytes", [None, 71, 1113])
def test_real_packets_are_not_taken_for_frames(decoded, frame_bytes):
    data = real_file("ccsds/jpss1_packets.dat").read_bytes()[:50_000]
    with pytest.raises(BadInputError, match="looks like --layer packets"):
        decoded(data, crc=False, frame_bytes=frame_bytes)


def test_two_spacecraft_and_an_unused_master_count_are_read(decoded):
    ours, theirs = (tm_frames(PACKETS, crc=False, spacecraft=n) for n in (SPACECRAFT, 32))
    mixed = [frame for pair in zip(ours, theirs, strict=True) for frame in pair]
    for frames in (ours + theirs, mixed, [f[:2] + b"\0" + f[3:] for f in ours]):
        summary = decoded(b"".join(frames), crc=False, frame_bytes=223)
        assert (summary["frames"], summary["damage"]) == (len(frames), [])


def test_without_a_crc_the_scanner_does_not_depend_on_where_the_input_is_cut():
    frames = tm_frames(PACKETS[:20], 30, crc=False)
    data = b"".join([frames[0][9:], *frames[1:30], frames[30][:20], *frames[31:]])
    for cut in range(0, len(data), 13):
        found = [frame for _, frame in FrameScanner(30, False).scan([data[:cut], data[cut:]])]
        assert found == frames[1:30] + frames[31:]
