"""Read Doppler as the strf tools write it: MJD in UTC, hertz, flux and the site's number."""

import math
import re
from contextlib import suppress
from pathlib import Path

import numpy as np

from sim.arrays import Floats
from sim.errors import BadInputError
from sim.textfile import RECORDED_BYTES, read_text

from ..timescales import gps_s_of_mjd

_NUMBERS = re.compile(
    r"^[ \t]*(\d\S*)[ \t]+(\d\S*)[ \t]+\S+([ \t]+\d\S*){1,2}[ \t]*$", re.MULTILINE
)
_COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?]).*")  # a spreadsheet's errors start with # too
_LOWEST_HZ = 1e7
_MJD = (44244.0, 88069.0)  # 1980 to 2100


def is_strf(start: str) -> bool:
    for found in _NUMBERS.finditer(start):
        with suppress(ValueError):
            if _MJD[0] < float(found[1]) < _MJD[1] and float(found[2]) > _LOWEST_HZ:
                return True
    return False


def read_strf(path: Path) -> tuple[Floats, Floats, list[str]]:
    """Return the times in rising order, the frequencies in hertz, and what was left out."""
    rows: list[tuple[float, float]] = []
    sites, titles = set(), 0
    for number, line in enumerate(read_text(path, RECORDED_BYTES).split("\n"), 1):
        if not (fields := _COMMENT.sub("", line).split()):
            continue
        if not rows and not fields[0][0].isdigit():
            titles += 1
            continue
        try:
            mjd, frequency_hz, _, site, sender = map(float, [*fields, "0"][: max(len(fields), 5)])
            if not (_MJD[0] < mjd < _MJD[1] and math.isfinite(frequency_hz + site)):
                raise ValueError(line)
        except ValueError:
            raise BadInputError(
                f"{path}, line {number} is not a row of strf, which has the MJD, the frequency in "
                "hertz, the flux and the site; correct or remove it"
            ) from None
        if sender:
            raise BadInputError(f"{path}, line {number} has two sites; only one-way Doppler fits")
        rows.append((gps_s_of_mjd(mjd), frequency_hz))
        sites.add(f"{site:04.0f}")
    if not rows:
        raise BadInputError(f"{path} has no row of strf")
    if len(sites) > 1:
        raise BadInputError(
            f"{path} has rows from the sites {', '.join(sorted(sites))}, and a fit takes one "
            "station; keep the rows of one"
        )
    table = np.unique(rows, axis=0)
    counts = {
        "rows repeat another": len(rows) - len(table),
        "lines above the rows are text": titles,
    }
    warnings = [f"{count} {why}, and are left out" for why, count in counts.items() if count]
    return table[:, 0], table[:, 1], warnings
