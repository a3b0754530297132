"""Put a budget's summary into words and tables, the same for the terminal and the page."""

from collections.abc import Iterator
from typing import Any

from ..report.page import Page, Styled, verdict_cell

Summary = dict[str, Any]
Table = tuple[list[str], list[list[str]]]

# The longer of two endings that both fit comes first.
_UNITS = {
    **{"kg_m2": "kg m²", "db_k": "dB/K", "bit_s": "bit/s", "am2": "A m²", "unm": "µN m"},
    **{"m2": "m²", "c": "°C", "w": "W", "n": "N", "ah": "Ah", "mb": "MB", "mpa": "MPa"},
    **{"db": "dB", "dbi": "dBi", "dbw": "dBW", "dbhz": "dBHz", "ghz": "GHz"},
    **{unit: unit for unit in ("kg", "km", "mm", "min", "h", "years", "bytes")},
}
_SPELLINGS = {
    **{"eirp": "EIRP", "g over t": "G/T", "cn0": "C/N0", "ebn0": "Eb/N0"},
    "the sun": "the Sun",
}
_NO_VERDICT = "none"


def verdict_table(summary: Summary) -> Table:
    rows = [
        [
            "" if place else section["title"],
            check["name"] + " *" * bool(check["from_idea"]),
            _text(check["value"]),
            "-" if check["limit"] is None else f"{check['rule']} {_text(check['limit'])}",
            _text(check["margin"]),
            check["unit"],
            {True: "pass", False: "FAIL", None: _NO_VERDICT}[check["passed"]],
        ]
        for section in summary["sections"].values()
        for place, check in enumerate(section["checks"])
    ]
    return ["Budget", "Check", "Value", "Limit", "Margin", "Unit", "Verdict"], rows


def conclusion(summary: Summary) -> list[str]:
    checks = [check for section in summary["sections"].values() for check in section["checks"]]
    failed = [check["name"] for check in checks if check["passed"] is False]
    passed = sum(check["passed"] is True for check in checks)
    lines = [f"{passed} of {len(checks)} checks pass."]
    if failed:
        lines.append(f"Failed: {'; '.join(failed)}.")
    if needs := dict.fromkeys(
        key for check in checks if check["needs"] for key in check["needs"].split(" and ")
    ):
        count = len(checks) - passed - len(failed)
        lines.append(f"No verdict on {count}, for want of {', '.join(needs)}.")
    if marked := sum(bool(check["from_idea"]) for check in checks):
        lines.append(
            f"* IDEA's values, some of them scaled, are behind {marked} of the verdicts. Each "
            "budget's notes name the keys to set."
        )
    return lines


def figure_tables(section: Summary) -> Iterator[Table]:
    plain = []
    for key, value in section["figures"].items():
        if not isinstance(value, dict):
            plain += [] if value is None else [[_label(key), _text(value)]]
        elif isinstance(first := next(iter(value.values()), None), dict):
            rows = [[_label(name), *(_text(c[name]) for c in value.values())] for name in first]
            yield ["", *map(str.capitalize, value)], rows
        elif value:
            yield [_label(key), ""], [[name, _text(number)] for name, number in value.items()]
    if plain:
        yield ["Figure", "Value"], plain


def notes(section: Summary) -> list[str]:
    keys = sorted({key for check in section["checks"] for key in check["from_idea"]})
    marked = [f"* Not given, and so from IDEA: {', '.join(keys)}."] if keys else []
    return [*section["notes"], *marked]


def page(summary: Summary) -> Page:
    report = Page(f"Budgets of {summary['scenario']}", summary["passed"])
    for line in conclusion(summary):
        report.paragraph(line)
    head, rows = verdict_table(summary)
    report.table(head, ([*row[:-1], _verdict(row[-1])] for row in rows))
    for section in summary["sections"].values():
        report.heading(section["title"])
        for table in figure_tables(section):
            report.table(*table)
        for note in notes(section):
            report.paragraph(note, "note")
    return report


def _verdict(word: str) -> str | Styled:
    return word if word == _NO_VERDICT else verdict_cell(word == "pass")


def _label(key: str) -> str:
    ending = next((ending for ending in _UNITS if key.endswith(f"_{ending}")), "")
    words = key.removesuffix(f"_{ending}").replace("_", " ")
    for plain, spelt in _SPELLINGS.items():
        words = words.replace(plain, spelt)
    return words[0].upper() + words[1:] + (f", {_UNITS[ending]}" if ending else "")


def _text(value: Any) -> str:
    if isinstance(value, list):
        return (" / " if isinstance(value[0], list) else ", ").join(map(_text, value))
    if value is None or isinstance(value, str):
        return value or "-"
    if isinstance(value, int) or 1e3 <= abs(value) < 1e9:
        return f"{value:.0f}"
    return f"{value:.2f}" if 1.0 <= abs(value) < 1e3 else f"{value:.3g}"
