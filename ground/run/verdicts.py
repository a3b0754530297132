"""Hold a run's figures against its requirements."""

from typing import Any, TypedDict

from sim.scenario.requirements import Requirements

_MOST_DIGITS = 9
_UNITS = (("_deg_s", "°/s"), ("_deg", "°"), ("_h", " h"), ("_s", " s"), ("_c", " °C"))


class Verdict(TypedDict):
    key: str
    meaning: str
    comparison: str
    required: Any
    measured: Any
    passed: bool


def judge(
    requirements: Requirements, figures: dict[str, Any], pointing_limit_deg: float | None = None
) -> list[Verdict]:
    """Return a verdict on each stated requirement. A figure that was never reached fails."""
    verdicts = []
    for name, comparison, required in requirements.bounds():
        measured = figures.get(name)
        if comparison == "=":
            passed = measured == required
        elif not isinstance(measured, int | float):
            measured, passed = None, False
        else:
            passed = measured >= required if comparison == "≥" else measured <= required
        verdicts.append(
            Verdict(
                key=name,
                meaning=meaning(name, pointing_limit_deg),
                comparison=comparison,
                required=required,
                measured=measured,
                passed=passed,
            )
        )
    return verdicts


def meaning(name: str, pointing_limit_deg: float | None) -> str:
    """Return a figure's meaning; a mission's own figure has none."""
    field = Requirements.model_fields.get(name)
    words = (field and field.description) or ""
    return words.replace("its limit", f"{pointing_limit_deg:g}°") if pointing_limit_deg else words


def shown(name: str, value: Any, digits: int = 3) -> str:
    """Return a figure as a person would write it, with the unit that ends its name."""
    if value is None:
        return "not reached"
    if isinstance(value, str | bool):
        return str(value)
    if isinstance(value, list):
        return ", ".join(value)
    if name in ("inside_3_sigma", "lowest_charge"):
        return f"{100.0 * value:.{digits + 1}g} %"
    unit = next((unit for ending, unit in _UNITS if name.endswith(ending)), "")
    return f"{int(value):,}{unit}" if value == int(value) else f"{value:.{digits}g}{unit}"


def shown_measured(verdict: Verdict) -> str:
    """Return the measured figure, with enough digits to tell it from its limit."""
    name, measured, required = verdict["key"], verdict["measured"], verdict["required"]
    digits = 3
    while measured != required and shown(name, measured, digits) == shown(name, required, digits):
        digits += 1
        if digits == _MOST_DIGITS:
            break
    return shown(name, measured, digits)


def other_figures(summary: dict[str, Any]) -> list[str]:
    """Return the names of the figures that were measured but are not required."""
    required = {verdict["key"] for verdict in summary["requirements"]}
    names = dict.fromkeys([*Requirements.model_fields, *summary["mission_figures"]])
    return [name for name in names if name not in required and summary.get(name) is not None]
