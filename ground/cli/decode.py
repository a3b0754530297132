"""`ideasat decode`."""

from pathlib import Path
from typing import Annotated, Any, cast

import typer

from . import terminal

_PLACES_SHOWN = 10
_QUIET_BYTES = 1 << 20  # a smaller file is read before a log could use its progress


def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The recording to read.")],
    layer: Annotated[
        str,
        typer.Option(
            metavar="packets|frames|cadu|soft|kiss|ax25|hex",
            help="What the file holds: space packets, TM or AOS frames, bits with sync markers, "
            "one soft value a symbol, KISS frames, AX.25 frames, or a frame in hexadecimal on "
            "each line.",
        ),
    ],
    frame_length: Annotated[
        int | None,
        typer.Option(metavar="N", help="Bytes in a frame, without marker and parity."),
    ] = None,
    no_crc: Annotated[
        bool, typer.Option("--no-crc", help="TM or AOS frames end in no CRC.")
    ] = False,
    randomiser: Annotated[
        bool | None,
        typer.Option("--randomiser/--no-randomiser", help="Whether the frames are randomised."),
    ] = None,
    reed_solomon: Annotated[
        int | None, typer.Option(metavar="DEPTH", help="Reed-Solomon interleaving; 0 for none.")
    ] = None,
    convolutional: Annotated[
        bool | None,
        typer.Option("--convolutional/--no-convolutional", help="Whether the K=7 code is on."),
    ] = None,
    symbols: Annotated[
        str | None,
        typer.Option(metavar="int8|uint8|float32", help="Type of soft values; by default, int8."),
    ] = None,
    packets_out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the packets to this new file.")
    ] = None,
    as_json: terminal.JsonOption = False,
) -> None:
    """Read anyone's CCSDS or AX.25 telemetry, and count what it holds.

    The frame length is detected, and for cadu and soft the codes too. A damaged file is read as
    far as it can be. Exit status: 0 if anything was read, 2 for bad input.

    Example: ideasat decode runs/mission-1/downlink.bin --layer frames
    """
    with terminal.writing_file(packets_out, as_json, "give --packets-out a new file"):
        from ..decode.file import decode_file, file_size
        from ..decode.options import Layer, SymbolType

        size = file_size(file)
        with terminal.progress_bar(f"Decoding {file.name}", size) as progress:
            summary = decode_file(
                file,
                cast(Layer, layer),
                frame_bytes=frame_length,
                crc=not no_crc,
                randomiser=randomiser,
                reed_solomon_depth=reed_solomon,
                convolutional=convolutional,
                symbol_type=cast(SymbolType | None, symbols),
                packets_out=packets_out,
                progress=progress if size > _QUIET_BYTES else None,
            )
    terminal.warn(_damage(summary) + summary["warnings"])
    (terminal.print_json if as_json else _print)(summary)


def _damage(summary: dict[str, Any]) -> list[str]:
    lines = [
        f"{summary['file']}, line {place['line']}: {place['reason']}"
        if "line" in place
        else f"{summary['file']}, byte {place['offset']}: {place['reason']}; "
        f"skipped {_some(place['bytes'], 'byte')}"
        for place in summary["damage"][:_PLACES_SHOWN]
    ]
    if more := summary["damaged_places"] - len(lines):
        lines.append(f"and damage in {_some(more, 'more place')}")
    return lines


def _print(summary: dict[str, Any]) -> None:
    counts = [_some(summary["packets"], "packet"), _some(summary["gaps"], "gap")]
    if summary["frames"]:
        counts[:0] = _some(summary["frames"], "frame"), _some(summary["bad_frames"], "bad frame")
    if summary["repeated_frames"]:
        counts.insert(2, _some(summary["repeated_frames"], "repeated frame"))
    if summary["sync_word"]:
        typer.echo(f"The packets follow the sync word {summary['sync_word']}.")
    if routes := summary["frames_by_call_signs"]:
        terminal.print_table(("AX.25 from>to", "Frames"), [(r, str(n)) for r, n in routes.items()])
    if coding := summary["coding"]:
        formats = " and ".join(name for name in summary["frames_by_format"] if name != "AX.25")
        spacecraft = ", ".join(map(str, summary["spacecraft_ids"]))
        typer.echo(f"Spacecraft {spacecraft}: {formats} {_in_words(coding)}.")
        packets = summary["packets_by_virtual_channel"]
        rows = [
            (channel, str(frames), str(packets.get(channel, 0)))
            for channel, frames in summary["frames_by_virtual_channel"].items()
        ]
        terminal.print_table(("Virtual channel", "Frames", "Packets"), rows)
        if coding["reed_solomon_depth"]:
            counts.append(_some(summary["corrected_bytes"], "corrected byte"))
            counts.append(_some(summary["uncorrectable_blocks"], "uncorrectable block"))
    if by_apid := summary["packets_by_apid"]:
        terminal.print_table(("APID", "Packets"), [(a, str(n)) for a, n in by_apid.items()])
    typer.echo(f"{', '.join(counts)}.")


def _in_words(coding: dict[str, Any]) -> str:
    parts = {
        f"frames of {coding['frame_bytes']} bytes": True,
        "CRC": coding["crc"],
        f"Reed-Solomon at depth {coding['reed_solomon_depth']}": coding["reed_solomon_depth"],
        "randomiser": coding["randomiser"],
        "sync marker": coding["sync_marker"],
        "convolutional code": coding["convolutional"],
    }
    return ", ".join(part for part, present in parts.items() if present)


def _some(count: int, thing: str) -> str:
    return f"{count} {thing}{'' if count == 1 else 's'}"
