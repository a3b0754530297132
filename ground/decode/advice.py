"""Find the options that a recording needs, when it does not fit those that it was given.

Nothing is advised that has not been tried on the file, and seen to read it.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from flight.ccsds.coding import SYNC_MARKER
from flight.ccsds.frames import FRAME_BYTES
from flight.ccsds.reed_solomon import DATA_BYTES, PARITY_BYTES
from sim.errors import BadInputError
from sim.textfile import read_start

from ..link.kiss import BETWEEN, FEND, KissReader
from . import detect, layers
from .detect import Coding, UnreadableError
from .options import Layer, Options
from .recording import SAMPLE_BYTES, SYMBOL_BITS, Recording
from .tally import Tally

_ENOUGH = 3  # frames or packets, for a likeness to be no accident
_PLENTY = 8  # frames, if only their headers show them
_PACKED = {b"\x1f\x8b\x08": "gzip", b"PK\x03\x04": "zip", b"\xfd7zXZ\0": "xz"}
_CODEWORD_BYTES = DATA_BYTES + PARITY_BYTES


class _ReadEnoughError(Exception):
    pass


def disguise(recording: Recording, layer: Layer) -> str | None:
    """Say what the file is, if reading it as this layer would give nothing or wrong bytes."""
    if layer == "hex":
        return None
    sample = next(recording.samples())
    for mark, name in _PACKED.items():
        if sample.startswith(mark):
            return f"it is packed with {name}; unpack it first"
    if _is_text(recording):
        return "it is text, not a binary recording"
    if layer in ("packets", "frames", "ax25") and is_kiss(sample):
        return "its frames are wrapped in KISS"
    return None


def better_options(
    recording: Recording, given: Options, *, was_read: bool = False
) -> Options | None:
    """Return other options that read the file. Those that show a CRC or packets come first.

    For a file that was read, no others count, and no layer is tried that hides its bytes.
    """
    likely = None
    for options in dict.fromkeys(_candidates(recording, given, was_read)):
        if options == given or disguise(recording, options.layer):
            continue
        is_same_layer = (options.layer, options.symbols) == (given.layer, given.symbols)
        if tried := trial(recording, options, to_the_end=is_same_layer):
            coding, tally = tried
            if options.crc or tally.packets or options.layer != "frames":
                return _spelt_out(options, coding, given)
            if not was_read and (tally.frames >= _PLENTY or not tally.damaged_bytes):
                likely = likely or _spelt_out(options, coding, given)
    return likely


def trial(
    recording: Recording, options: Options, *, to_the_end: bool = False
) -> tuple[Coding | None, Tally] | None:
    """Read the start of the file, or on until frames turn up. Return None if that gives little."""
    tally, start = Tally(), replace(recording, size=_start(recording, options).size)
    try:
        coding = layers.read(start, options, tally, None)
    except (UnreadableError, BadInputError):
        return _trial_to_the_end(recording, options) if to_the_end and start != recording else None
    if coding and (to_the_end or (options.crc and tally.frames >= _ENOUGH)):
        return coding, tally
    is_many = max(tally.frames, tally.packets) >= _ENOUGH
    is_most = 2 * tally.damaged_bytes < start.size and (coding or tally.bad_frames <= tally.frames)
    if options.layer == "kiss" and not is_kiss(next(start.samples())):
        is_many = is_many and bool(tally.frames_by_format or tally.packets)
    return (coding, tally) if (is_many and is_most) or not tally.damaged_bytes else None


def _trial_to_the_end(recording: Recording, options: Options) -> tuple[Coding | None, Tally] | None:
    tally = Tally()

    def stop_early(_: int) -> None:
        if tally.frames >= _ENOUGH:
            raise _ReadEnoughError

    try:
        return layers.read(recording, options, tally, stop_early), tally
    except _ReadEnoughError:
        return None, tally
    except (UnreadableError, BadInputError):
        return None


def cure(given: Options, better: Options) -> str:
    """Name only what must change."""
    old, new = given.as_typed(), better.as_typed()
    add = [word for word in new.values() if word not in old.values()]
    drop = [old[name].split()[0] for name in old if name not in new]
    if not add:
        return f"It reads without {' and '.join(drop)}"
    if drop and len(add) == len(new):
        return f"It looks like {' '.join(add)}, with no other option"
    verb = "reads with" if better.layer == given.layer else "looks like"
    return f"It {verb} {' '.join(add)}" + f", without {' and '.join(drop)}" * bool(drop)


def _start(recording: Recording, options: Options) -> Recording:
    size = min(recording.size, SAMPLE_BYTES * SYMBOL_BITS[options.symbols])
    return Recording(recording.path, size, options.symbols)


def _candidates(recording: Recording, given: Options, was_read: bool) -> Iterator[Options]:
    """Yield options to try, those that are hardest to fit by chance first."""
    yield Options("hex")
    if is_kiss(sample := next(recording.samples())):
        yield Options("kiss")
    marked = [Options("cadu")] if SYNC_MARKER in sample or not was_read else []
    if not was_read:
        marked += [Options("soft", symbol_type=kind) for kind in (None, "uint8", "float32")]
    marked = [options for options in marked if detect.has_marker(_start(recording, options))]
    if given.layer in ("cadu", "soft"):
        marked.insert(0, Options(given.layer, symbol_type=given.symbol_type))
    for options in marked:
        yield from (options, replace(options, crc=False))
    yield Options("ax25")
    if not was_read or detect.frame_length(sample):
        yield from _frame_candidates(sample, given)
    yield from (Options("kiss"), Options("packets"))


def _frame_candidates(sample: bytes, given: Options) -> Iterator[Options]:
    if given.layer == "frames":
        yield replace(given, crc=True)
    yield Options("frames")
    depth, odd_bytes = divmod(detect.frame_length(sample) or 0, _CODEWORD_BYTES)
    if depth and not odd_bytes:  # the parity may have been left in
        yield from (Options("frames", crc, depth=depth) for crc in (True, False))
    yield Options("frames", crc=False)
    if given.layer == "frames":
        yield replace(given, crc=False)


def _spelt_out(options: Options, coding: Coding | None, given: Options) -> Options:
    """Give the value that was detected to each option that the user had tried to give."""
    if options.layer not in ("frames", "cadu", "soft") or not coding:
        is_moot = options.layer != given.layer and not coding  # --no-crc does no harm then
        return replace(options, crc=given.crc) if is_moot and options.crc else options
    values: dict[str, Any] = {
        "frame_bytes": coding.frame_bytes,
        "randomiser": coding.randomiser,
        "depth": coding.reed_solomon_depth,
    }
    if options.layer != "frames":
        values["convolutional"] = coding.convolutional
    spelt = {name: value for name, value in values.items() if getattr(given, name) is not None}
    if options.layer == "frames" != given.layer and coding.frame_bytes != FRAME_BYTES:
        spelt["frame_bytes"] = coding.frame_bytes
    if options.layer == "soft" and given.symbol_type:
        options = replace(options, symbol_type=options.symbol_type or "int8")
    full = replace(options, **spelt)
    return options if full == given else full


def _is_text(recording: Recording) -> bool:
    try:
        text = read_start(recording.path).rstrip("\0\x1a")[:4096]
    except BadInputError:
        return False
    letters = "".join(text.split())
    is_plain = letters.isprintable() and 4 * sum(map(str.isascii, letters)) > 3 * len(letters)
    return is_plain and len(set(letters)) > 2 and (len(letters) > 15 or "\n" in text)


def is_kiss(sample: bytes) -> bool:
    """Whether nearly all of it is good KISS frames. A header that recurs can hold C0 00 too."""
    frames = KissReader().feed(sample)
    good = [frame for frame in frames if not frame.problem]
    is_marked = sample.startswith(FEND) or 2 * sample.count(BETWEEN) > len(good)
    is_enough = len(good) >= _ENOUGH or sample[:1] == sample[-1:] == FEND
    is_most = 4 * len(good) > 3 * len(frames) and 2 * sum(f.size for f in good) > len(sample)
    return is_marked and is_enough and is_most
