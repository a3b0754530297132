"""What the user has said about a recording."""

from dataclasses import dataclass
from typing import Literal, get_args

from flight.ccsds.frames import CRC_BYTES, HEADER_BYTES
from flight.ccsds.reed_solomon import DATA_BYTES
from sim.errors import BadInputError

Layer = Literal["packets", "frames", "cadu", "soft", "kiss", "ax25", "hex"]
SymbolType = Literal["int8", "uint8", "float32"]

SHORTEST_FRAME = HEADER_BYTES + 1 + CRC_BYTES
LONGEST_FRAME = 2048  # CCSDS 132.0-B's limit
DEEPEST = 8  # the ground reads the deepest interleaving of CCSDS 131.0-B

# Each field's option, and the layers to which it applies.
_OPTIONS = {
    "frame_bytes": ("--frame-length", ("frames", "cadu", "soft")),
    "randomiser": ("--randomiser", ("frames", "cadu", "soft")),
    "depth": ("--reed-solomon", ("frames", "cadu", "soft")),
    "convolutional": ("--convolutional", ("cadu", "soft")),
    "symbol_type": ("--symbols", ("soft",)),
}


@dataclass(frozen=True)
class Options:
    """What is None is left to be detected."""

    layer: Layer
    crc: bool = True
    frame_bytes: int | None = None
    randomiser: bool | None = None
    depth: int | None = None  # of Reed-Solomon interleaving
    convolutional: bool | None = None
    symbol_type: SymbolType | None = None

    @property
    def symbols(self) -> str:
        """How the file holds its symbols."""
        return (self.symbol_type or "int8") if self.layer == "soft" else "bits"

    def as_typed(self) -> dict[str, str]:
        """Return the words of the command line, by field."""
        words = {"layer": f"--layer {self.layer}"}
        for name, (option, _) in _OPTIONS.items():
            if isinstance(value := getattr(self, name), bool):
                words[name] = option if value else option.replace("--", "--no-")
            elif value is not None:
                words[name] = f"{option} {value}"
        return words if self.crc else words | {"crc": "--no-crc"}

    def check(self) -> None:
        layer, length, depth = self.layer, self.frame_bytes, self.depth
        if layer not in get_args(Layer):
            raise BadInputError(f"--layer must be one of {', '.join(get_args(Layer))}, not {layer}")
        if self.symbol_type not in (None, *get_args(SymbolType)):
            names = ", ".join(get_args(SymbolType))
            raise BadInputError(f"--symbols must be one of {names}, not {self.symbol_type}")
        for name, (option, layers) in _OPTIONS.items():
            if getattr(self, name) and layer not in layers:
                raise BadInputError(f"{option} needs --layer {' or '.join(layers)}, not {layer}")
        if length is not None and not SHORTEST_FRAME <= length <= LONGEST_FRAME:
            raise BadInputError(
                f"--frame-length must be {SHORTEST_FRAME} to {LONGEST_FRAME} bytes, not {length}"
            )
        if depth is not None and not 0 <= depth <= DEEPEST:
            raise BadInputError(f"--reed-solomon must be a depth of 0 to {DEEPEST}, not {depth}")
        if depth and length and (length % depth or length > DATA_BYTES * depth):
            raise BadInputError(
                f"with --reed-solomon {depth}, --frame-length must be a multiple of {depth} up to "
                f"{DATA_BYTES * depth}: it counts neither the marker nor the parity"
            )
