"""Find a magnetometer's bias, scale and skew, and say how far they can be believed."""

from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sim.arrays import Floats
from sim.environment.coefficients import extrapolation, read_coefficients
from sim.errors import BadInputError

from ..times import utc_of, utc_text
from .ellipsoid import Ellipsoid, corrected, fit_ellipsoid, matrix_of
from .samples import UNITS_NT, Samples, drawn, read_samples
from .strength import FRESH_TLE, strength_nt, tle_positions

AXES, PAIRS = ("X", "Y", "Z"), ("XY", "XZ", "YZ")
TERM_NAMES = (
    *(f"bias {axis}" for axis in AXES),
    *(f"scale {axis}" for axis in AXES),
    *(f"skew {pair}" for pair in PAIRS),
)
_LEAST_SAMPLES = 30
_MOST_SAMPLES = 100_000  # more cost minutes and teach nothing: the model's errors do not average
_MOST_OFFSET_NT = 1_000_000  # that the flight parameter magnetometer_offset_nt takes
_GAINS = (0.5, 2.0)  # beyond these the unit is wrong, and the flight's parameters end
_WRONG_UNIT = 5.0  # readings are this many times too small, or spread too wide
_POOR_FIT, _NO_FIT = 0.03, 0.15  # RMS, as a share of the field
_MANY_OUTLIERS = 0.05


@dataclass(frozen=True)
class Calibration:
    """The field is `matrix @ (reading − bias_nt)`. A term not `shown` is left uncorrected."""

    bias_nt: Floats
    matrix: Floats
    shown: NDArray[np.bool_]  # for the three biases, scales and skews
    summary: dict[str, Any]  # what `--json` prints
    gps_s: Floats
    reading_nt: Floats
    model_nt: Floats  # the strength by IGRF
    kept: NDArray[np.bool_]  # the samples that are not outliers

    def apply(self, reading_nt: Floats) -> Floats:
        """Return the field, in nT, for each raw reading."""
        return (reading_nt - self.bias_nt) @ self.matrix


def calibrate_magnetometer(
    file: str | Path,
    tle: str | Path | None = None,
    unit: str | None = None,
    *,
    satellite: str | int | None = None,
    columns: str | None = None,
    field_model: str | Path | None = None,
) -> Calibration:
    """Fit a CSV, or an archive, which needs no `tle`. The arguments are the flags."""
    if satellite is not None and tle is None:
        raise BadInputError("--satellite picks from the element sets of --tle, so give that too")
    given = read_samples(Path(file), unit, columns)
    model = given.field_model if field_model is None else read_coefficients(Path(field_model)).shc()
    samples, warnings = _located(given, tle, satellite, file)
    if warning := extrapolation(model, utc_of(samples.gps_s[0]), utc_of(samples.gps_s[-1])):
        warnings.append(f"{warning} Give newer coefficients with --field-model.")
    assert samples.position_inertial_m is not None
    model_nt = strength_nt(samples.gps_s, samples.position_inertial_m, model)
    mean_nt = float(model_nt.mean())
    readings, strengths = samples.reading_nt / mean_nt, model_nt / mean_nt
    _check_size(readings, given.unit, file)
    fit = fit_ellipsoid(readings, strengths)

    def rms(terms: Floats, rows: NDArray[np.bool_] | slice = fit.kept) -> float:
        misses = np.linalg.norm(corrected(terms, readings[rows]), axis=1) - strengths[rows]
        return float(np.sqrt(np.mean(misses**2)))

    _check_fit(fit, rms(fit.terms), mean_nt, file)
    terms = np.where(fit.shown, fit.terms, 0.0)
    if rms(terms) > rms(0.0 * terms):
        raise BadInputError(_too_still(file))  # the unseen terms were making up for each other
    summary = {
        "start": utc_text(samples.gps_s[0]),
        "end": utc_text(samples.gps_s[-1]),
        "samples": len(readings),
        "skipped": samples.skipped,
        "outliers": int((~fit.kept).sum()),
        "raw_rms_nt": mean_nt * rms(0.0 * terms),
        "rms_nt": mean_nt * rms(terms),
        "rms_with_outliers_nt": mean_nt * rms(terms, slice(None)),
        **_described(fit, mean_nt),
        "matrix": matrix_of(terms).tolist(),
        "unobservable": [name for name, ok in zip(TERM_NAMES, fit.shown, strict=True) if not ok],
    }
    summary["warnings"] = warnings + _doubts(summary, rms(fit.terms))
    return Calibration(
        bias_nt=mean_nt * terms[:3],
        matrix=matrix_of(terms),
        shown=fit.shown,
        summary=summary,
        gps_s=samples.gps_s,
        reading_nt=samples.reading_nt,
        model_nt=model_nt,
        kept=fit.kept,
    )


def _located(
    samples: Samples, tle: str | Path | None, satellite: str | int | None, file: str | Path
) -> tuple[Samples, list[str]]:
    """Return the samples to fit, each with a position, and any doubts about it."""
    gps_s, position_m, warnings = samples.gps_s, samples.position_inertial_m, [*samples.warnings]
    if len(gps_s) < _LEAST_SAMPLES:
        raise BadInputError(
            f"{file} has {len(gps_s)} usable samples; give {_LEAST_SAMPLES} at the very least, "
            f"and better an orbit of them{''.join(f' ({warning})' for warning in warnings)}"
        )
    if tle is not None:
        position_m, farthest = tle_positions(Path(tle), gps_s, satellite)
        if farthest > FRESH_TLE:
            warnings.append(
                f"The nearest element set is up to {farthest / timedelta(days=1):.1f} days from "
                "the samples, so the model's field may be off. Give a nearer one."
            )
    if position_m is None or (known := position_m.any(axis=1)).sum() < _LEAST_SAMPLES:
        raise BadInputError(f"{file} does not say where the satellite was; give --tle FILE")
    rows = np.flatnonzero(known)
    if len(rows) > _MOST_SAMPLES:
        warnings.append(f"Of {len(rows):,} samples, {_MOST_SAMPLES:,} drawn at random were fitted.")
        rows = rows[drawn(len(rows), _MOST_SAMPLES)]
    skipped = samples.skipped + len(gps_s) - len(rows)
    return Samples(gps_s[rows], samples.reading_nt[rows], position_m[rows], skipped), warnings


def _check_size(readings: Floats, unit: str, file: str | Path) -> None:
    size = np.median(np.linalg.norm(readings, axis=1))
    spread = np.median(np.linalg.norm(readings - np.median(readings, axis=0), axis=1))
    if not spread:
        raise BadInputError(f"most readings in {file} are the same; leave out a stuck sensor's")
    if size < 1.0 / _WRONG_UNIT or spread > _WRONG_UNIT:
        how = "too widely spread" if spread > _WRONG_UNIT else "too weak"
        fault = f"the readings in {file} are {how} for the Earth's field"
        if not unit:
            raise BadInputError(fault)
        gains = {other: nt / UNITS_NT[unit] for other, nt in UNITS_NT.items()}
        fitting = [
            other
            for other, gain in gains.items()
            if gain * size >= 1.0 / _WRONG_UNIT and gain * spread <= _WRONG_UNIT
        ]
        likely = f", which may be {' or '.join(fitting)}" if fitting else ""
        raise BadInputError(
            f"{fault} if they are in {unit}; give their unit{likely}, in the header or with --unit"
        )


def _check_fit(fit: Ellipsoid, rms: float, mean_nt: float, file: str | Path) -> None:
    gains = np.linalg.eigvalsh(matrix_of(fit.terms))
    is_sensor = _GAINS[0] < gains.min() and gains.max() < _GAINS[1]
    if rms > _NO_FIT or not is_sensor or mean_nt * np.abs(fit.terms[:3]).max() > _MOST_OFFSET_NT:
        raise BadInputError(
            f"no calibration fits {file}: the best leaves {mean_nt * rms:.0f} nT RMS, with gains "
            f"of {gains.min():.2f} to {gains.max():.2f}. Check --unit, that the times are UTC, "
            "that the orbit is this satellite's, and that it turned and all three axes work"
        )
    if not fit.shown.any():
        raise BadInputError(_too_still(file))


def _too_still(file: str | Path) -> str:
    return (
        f"in {file} the field keeps too nearly to one direction or plane in the body, which leaves "
        "the terms unobservable; give an orbit or more of samples, best while tumbling. An "
        "archive's samples from before the first GPS fix count only with --tle"
    )


def _described(fit: Ellipsoid, mean_nt: float) -> dict[str, list[float | None]]:
    """Return the terms as the sensor's own errors, which the scenario's keys of that name take."""
    axes = np.linalg.inv(matrix_of(fit.terms))
    scale = np.linalg.norm(axes, axis=1)
    sines = (axes @ axes.T / np.outer(scale, scale))[np.triu_indices(3, 1)]
    values = np.array([mean_nt * fit.terms[:3], scale, np.degrees(np.arcsin(sines))])
    slopes = np.array([np.full(3, mean_nt), scale**2, np.full(3, np.degrees(2.0))])
    found = {}
    for (name, unit), value, sigma, shown in zip(
        (("bias", "_nt"), ("scale", ""), ("skew", "_deg")),
        values.tolist(),
        (slopes * fit.sigmas.reshape(3, 3)).tolist(),
        fit.shown.reshape(3, 3),
        strict=True,
    ):
        for key, numbers in ((name + unit, value), (f"{name}_sigma{unit}", sigma)):
            found[key] = [x if ok else None for x, ok in zip(numbers, shown, strict=True)]
    return found


def _doubts(summary: dict[str, Any], best_rms: float) -> list[str]:
    doubts = []
    if summary["unobservable"]:
        doubts.append(
            f"The motion leaves {', '.join(summary['unobservable'])} unobservable, and the "
            "commands set no correction for that, even where an earlier one is on board. Add "
            "samples with the field in other directions, as in a tumble."
        )
    if best_rms > _POOR_FIT:
        doubts.append(
            f"The fit misses the field's strength by {100 * best_rms:.0f} %. The report's plots "
            "may show a wrong clock, or currents or temperatures that move the bias."
        )
    if summary["outliers"] > _MANY_OUTLIERS * summary["samples"]:
        doubts.append(
            f"{summary['outliers']} of {summary['samples']} samples were left out as outliers. "
            "The report's plots may show a time when the sensor or its surroundings changed."
        )
    return doubts
