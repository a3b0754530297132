"""The kinds of tracking data that can be fitted, told apart by how their files begin."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from sim.errors import BadInputError
from sim.textfile import read_start

from ..archive import archive_file, is_archive
from ..columns.header import Naming, NoHeaderError
from ..csvfile import header_of
from . import position_files, telemetry
from .doppler import source as doppler
from .doppler.strf import is_strf
from .forces import ForceModel
from .gnss.rinex import is_rinex
from .gnss.source import from_rinex
from .oem import is_oem
from .oem_source import from_oem
from .options import Options, Source, flag
from .sp3 import is_sp3


@dataclass(frozen=True)
class Kind:
    name: str
    read: Callable[[Path, Options, ForceModel], Source]
    options: tuple[str, ...] = ()  # those that some other kinds do not take


_ARCHIVE = Kind("archive", telemetry.from_archive)
_DOPPLER_OPTIONS = ("scenario", "settings", "tle", "satellite", "carrier_mhz")
# The first that recognises the start of a text file reads it.
KINDS = {
    is_sp3: Kind("sp3", position_files.from_sp3, ("satellite",)),
    is_rinex: Kind("rinex", from_rinex, ("gps_orbits",)),
    is_oem: Kind("oem", from_oem, ("satellite",)),
    is_strf: Kind("doppler", doppler.from_strf, _DOPPLER_OPTIONS),
}
# Any other is a CSV, which its columns tell apart.
_DOPPLER_CSV = Kind("doppler", doppler.from_doppler, (*_DOPPLER_OPTIONS, "columns"))
_POSITION_CSV = Kind("csv", position_files.from_csv, ("frame", "columns"))


def kind_of(path: Path, options: Options) -> Kind:
    if not (file := archive_file(path)).is_file():  # a pipe could not be read a second time
        raise BadInputError(f"there is no file {file}")
    kind = _ARCHIVE if is_archive(file) else _kind_of_text(file, options.columns)
    for other in (_POSITION_CSV, *KINDS.values()):
        for name in other.options:
            if name not in kind.options and getattr(options, name) != getattr(Options, name):
                raise BadInputError(
                    f"{flag(name)} is for {other.name} input, but {path} is read as {kind.name}"
                )
    return kind


def _kind_of_text(path: Path, columns: str | None) -> Kind:
    start = read_start(path)
    for recognises, kind in KINDS.items():
        if recognises(start) and not (columns and recognises is is_strf):
            return kind
    choices = [("time", *names) for names in (*doppler.COLUMNS, *position_files.COLUMNS)]
    try:
        header = header_of(start, str(path), choices, Naming(columns))
    except NoHeaderError as error:
        raise BadInputError(
            f"{path} is {'of no known kind' if start.strip() else 'empty'}; give SP3, RINEX "
            "observations, an OEM, strf's Doppler, an archive, or a CSV, which needs a header line "
            f"with time and then x_m,y_m,z_m or frequency_hz or shift_hz{error.hint}"
        ) from None
    return _DOPPLER_CSV if header.choice[1:] in doppler.COLUMNS else _POSITION_CSV
