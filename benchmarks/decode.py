"""The speed and memory of `ideasat decode`, on files of each layer that this program makes.

Run `python -m benchmarks.decode [LAYER...]`. Speed is the best of three rounds, in CPU time.
Memory is the peak that Python and numpy allocate, for the file and for its first quarter.
"""

import random
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from flight.ccsds.coding import Encoder
from flight.ccsds.crc import crc16
from flight.ccsds.packets import telemetry_packet
from ground.decode.file import decode_file

FILE_BYTES = 20_000_000
FRAME_BYTES = 223
PACKET_BYTES = 100

_AX25_HEADER = bytes(2 * letter for letter in b"CQ    0N0CALL") + b"\x61\x03\xf0"


def packets() -> Iterator[bytes]:
    generator = random.Random(0)
    for n in range(FILE_BYTES // PACKET_BYTES):
        yield telemetry_packet(5 + n % 3, n // 3, n, generator.randbytes(PACKET_BYTES - 16), n)


def frames(header: Callable[[int, int], bytes]) -> Iterator[bytes]:
    """`header` is given the frame's count and its first-header pointer."""
    data, room = b"".join(packets()), FRAME_BYTES - len(header(0, 0)) - 2
    for count, at in enumerate(range(0, len(data) - room, room)):
        frame = header(count, -at % PACKET_BYTES) + data[at : at + room]
        yield frame + crc16(frame).to_bytes(2)


def tm_frames() -> Iterator[bytes]:
    return frames(lambda count, pointer: bytes([0x1A, 0x54, *[count % 256] * 2, 0x18, pointer]))


def aos_frames() -> Iterator[bytes]:
    return frames(lambda count, pointer: b"\x7c\x81" + count.to_bytes(3) + pointer.to_bytes(3))


def noisy_frames() -> Iterator[bytes]:
    generator = random.Random(1)
    return (
        generator.randbytes(FRAME_BYTES) if generator.random() < 0.1 else f for f in tm_frames()
    )


def ax25_frames() -> Iterator[bytes]:
    return (_AX25_HEADER + packet for packet in packets())


def kiss_frames() -> Iterator[bytes]:
    for frame in ax25_frames():
        escaped = frame.replace(b"\xdb", b"\xdb\xdd").replace(b"\xc0", b"\xdb\xdc")
        yield b"\xc0\x00" + escaped + b"\xc0"


def hex_lines() -> Iterator[bytes]:
    return (f"2027-01-31 12:00:00|{frame.hex()}\n".encode() for frame in ax25_frames())


def cadus() -> Iterator[bytes]:
    return map(Encoder(True, True, 0, False).encode, tm_frames())


FILES: tuple[tuple[Any, str, Callable[[], Iterator[bytes]]], ...] = (
    ("packets", "packets of 100 bytes", packets),
    ("frames", "TM frames of 223 bytes", tm_frames),
    ("frames", "the same, a tenth of them noise", noisy_frames),
    ("cadu", "the same, randomised, with markers", cadus),
    ("frames", "AOS frames of 223 bytes", aos_frames),
    ("ax25", "a packet in each frame", ax25_frames),
    ("kiss", "those frames", kiss_frames),
    ("hex", "those frames", hex_lines),
)


def cpu_seconds(path: Path, layer: Any) -> float:
    start = time.process_time()
    decode_file(path, layer)
    return time.process_time() - start


def peak_mb(path: Path, layer: Any) -> float:
    tracemalloc.start()
    decode_file(path, layer)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def main() -> None:
    print("| `--layer` | File | MB/s | Peak MB | For a quarter |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        whole, quarter = Path(folder, "whole"), Path(folder, "quarter")
        for layer, name, make in FILES:
            if layer not in (sys.argv[1:] or [layer]):
                continue
            units = list(make())
            size = whole.write_bytes(b"".join(units))
            quarter.write_bytes(b"".join(units[: len(units) // 4]))
            speed = size / 1e6 / min(cpu_seconds(whole, layer) for _ in range(3))
            peaks = " | ".join(f"{peak_mb(path, layer):.1f}" for path in (whole, quarter))
            print(f"| `{layer}` | {name} | {speed:.1f} | {peaks} |", flush=True)


if __name__ == "__main__":
    main()
