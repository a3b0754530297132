"""A fit's summary in words, for the terminal and the report alike."""

from typing import Any

ARC_HEAD = ("From, UTC", "Hours", "Alt., km", "η", "±", "ȧ, m/day", "ȧ check, %", "RMS")
_COLUMNS = {
    "duration_h": ".1f",
    "altitude_km": ".1f",
    "eta": ".3f",
    "eta_uncertainty": ".3f",
    "a_dot_m_day": ".1f",
    "a_dot_check_percent": "+.1f",
}
UNITS = {"m": "m", "hz": "Hz"}  # as a key ends, and as it is written


def headline(summary: dict[str, Any]) -> list[str]:
    lines = [
        f"Fitted {summary['used']:,} measurements from {summary['start']} to {summary['end']} "
        f"to {_rms(summary)} RMS; {summary['rejected']:,} rejected."
    ]
    if summary["eta"] is None:
        return [*lines, "η was not measured."]
    return [
        *lines,
        f"η = {summary['eta']:.3f} ± {summary['eta_uncertainty']:.2g} (formal error "
        f"{summary['eta_sigma']:.2g}), so η·Cd·A/m = "
        f"{summary['cd_area_over_mass_m2_kg']:.4g} m²/kg.",
    ]


def arc_row(arc: dict[str, Any]) -> list[str]:
    cells = ("-" if arc[key] is None else format(arc[key], form) for key, form in _COLUMNS.items())
    return [arc["start"][5:16].replace("T", " "), *cells, _rms(arc)]


def command_line(command: dict[str, Any]) -> str:
    return f"ideasat send {command['name']} " + " ".join(
        f"{name}={value}" for name, value in command["args"].items()
    )


def _rms(row: dict[str, Any]) -> str:
    sizes = {unit: row.get(f"rms_{ending}") for ending, unit in UNITS.items()}
    found = (f"{size:.2f} {unit}" for unit, size in sizes.items() if size is not None)
    return next(found, "-")
