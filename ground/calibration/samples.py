"""A magnetometer's raw readings, from a CSV or from what came down.

An archive's are the mission records' counts. Housekeeping's field is not used: an earlier
calibration has corrected it, and it is withheld once the health monitors drop the sensor.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from flight.interface import DRIVE_FULL_SCALE
from sim.arrays import Floats
from sim.errors import BadInputError

from ..archive import Archive, is_archive
from ..columns.header import Naming
from ..columns.quantities import quantity, unit_named
from ..link.versions import only_known
from ..timed_csv import read_timed_csv

_AXES = ("mag_x", "mag_y", "mag_z")
UNITS_NT = quantity(_AXES[0]).units
_COIL_TEST_S = 3
_DIPOLE_RESOLUTION_AM2 = 1e-5
_BEYOND_ANY_SENSOR = 1e12  # a marker for a bad value; held here, its square is still finite


@dataclass(frozen=True)
class Samples:
    gps_s: Floats
    reading_nt: Floats
    position_inertial_m: Floats | None  # on board; zero where it was not known
    skipped: int
    warnings: tuple[str, ...] = ()
    field_model: str | None = None  # that of an archive's scenario
    unit: str = ""  # that a CSV's readings were taken to be in


def read_samples(file: Path, unit: str | None, columns: str | None = None) -> Samples:
    known = None if unit is None else unit_named(_AXES[0], unit)
    if unit is not None and known is None:
        raise BadInputError(f"--unit: {unit!r} is not one of {', '.join(UNITS_NT)}")
    if not is_archive(file):
        return _from_csv(file, known, columns)
    if unit is not None or columns is not None:
        flag = "--columns" if unit is None else "--unit"
        raise BadInputError(f"{flag} is for a CSV; an archive knows its own, so leave it out")
    with Archive.open(file) as archive:
        if "magnetometer" not in archive.decoder.dictionary["failed_bits"]:
            raise BadInputError(f"{file} is of a mission that reads no magnetometer; give a CSV")
        design, records = archive.scenario.magnetometer, archive.columns("record")
        records = only_known(records, "magnetometer_counts", "position_inertial_m")
        gps_s, counts = records["gps_s"].astype(float), records["magnetometer_counts"]
        powered = counts.any(axis=1)
        in_range = (np.abs(counts) < int(design.range_nt / design.count_nt)).all(axis=1)
        good = powered & in_range & ~_near_coil_tests(archive, gps_s)
        model = archive.scenario.environment.field_model
    position_m, skipped = records["position_inertial_m"][good].astype(float), int((~good).sum())
    return Samples(gps_s[good], design.count_nt * counts[good], position_m, skipped, (), model)


def _from_csv(file: Path, unit: str | None, columns: str | None) -> Samples:
    table = read_timed_csv(file, _AXES, naming=Naming(columns))
    stated = [each for each in table.units if each]
    if unit and (others := set(stated) - {unit}):
        raise BadInputError(
            f"--unit is {unit}, but the columns of {file} are in {min(others)}; leave it out, or "
            f"overrule the header with --columns mag_x_{unit}=NUMBER and so on"
        )
    usual = unit or next(iter(stated), "nT")
    readings = table.values.clip(-_BEYOND_ANY_SENSOR, _BEYOND_ANY_SENSOR)
    readings *= [1.0 if each else UNITS_NT[usual] for each in table.units]
    return Samples(table.gps_s, readings, None, table.skipped, table.warnings, unit=usual)


def drawn(count: int, most: int) -> NDArray[np.intp]:
    """Choose rows at random, since every n-th of a spinning body could show just one side of it."""
    return np.sort(np.random.default_rng(0).permutation(count)[:most])


def _near_coil_tests(archive: Archive, gps_s: Floats) -> NDArray[np.bool_]:
    """Only the torquer test leaves a coil on for a sample. Housekeeping every 4 s sees each one.

    It shows either one coil held at a whole number of steps, or a sound sensor's field withheld.
    """
    seen = only_known(archive.columns("housekeeping"), "dipole_am2", "failed_devices")
    dipole_am2 = np.abs(seen["dipole_am2"])
    step_am2 = archive.scenario.torquers.max_dipole_am2 / DRIVE_FULL_SCALE
    strongest_am2 = dipole_am2.max(axis=1)
    off_step_am2 = np.abs(strongest_am2 - step_am2 * np.round(strongest_am2 / step_am2))
    held = (np.count_nonzero(dipole_am2, axis=1) == 1) & (off_step_am2 < _DIPOLE_RESOLUTION_AM2)
    bit = archive.decoder.dictionary["failed_bits"].index("magnetometer")
    dropped = seen["failed_devices"].astype(int) >> bit & 1
    withheld = ~seen["field_body_nt"].any(axis=1) & (dropped == 0)
    around_s = np.arange(1 - _COIL_TEST_S, _COIL_TEST_S + 1)
    return np.isin(gps_s, np.add.outer(seen["gps_s"][held | withheld], around_s))
