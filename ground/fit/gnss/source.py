"""A RINEX file as the input of a fit."""

from pathlib import Path

from ..forces import ForceModel
from ..options import Options, Source
from .prepare import prepare
from .rinex import read_rinex
from .senders import read_gps_orbits


def from_rinex(path: Path, options: Options, model: ForceModel) -> Source:
    seen = read_rinex(path)
    orbits = read_gps_orbits([Path(one) for one in options.gps_orbits or ()])
    ready = prepare(seen, orbits, str(path))
    return Source(ready.graphic, model, ready.warnings, details={"gps": ready.counts})
