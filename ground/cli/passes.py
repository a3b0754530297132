"""`ideasat passes`."""

from datetime import datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sim.errors import BadInputError

from . import terminal
from .orbit_options import SatelliteOption
from .terminal import JsonOption, ScenarioArgument, SetOption

if TYPE_CHECKING:
    from ..passes import Forecast, Pass

_SPREAD = ("shortest", "mean", "longest")
_TOTALS = {"pass": "A pass", "day": "In view a day", "gap": "Between passes"}


def command(
    scenario: ScenarioArgument = "mission",
    settings: SetOption = None,
    tle: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Take the orbit from this TLE or OMM.")
    ] = None,
    satellite: SatelliteOption = None,
    days: Annotated[float, typer.Option(metavar="N", help="How far from the epoch.")] = 7.0,
    commands: Annotated[
        bool, typer.Option("--commands", help="Print them as a scenario's pass_add commands.")
    ] = False,
    as_json: JsonOption = False,
) -> None:
    """List the passes over the ground station, with their link margins.

    Example: ideasat passes --days 2 --set station.latitude_deg=48.1
    """
    with terminal.plain_errors(as_json):
        from sim.scenario import load_scenario
        from sim.scenario.load import tle_settings

        if tle is not None and not tle.exists():
            raise BadInputError(f"--tle: there is no file {tle}")
        loaded = load_scenario(scenario, [*tle_settings(tle, satellite), *(settings or ())])

        from ..passes import find_passes, timetable_toml, totals
        from ..passes.doubts import doubts
        from ..passes.find import span_s

        with terminal.progress_bar("Finding passes", span_s(days)) as progress:
            forecast = find_passes(loaded, days, progress=progress)
    warnings = doubts(loaded, forecast)
    terminal.warn(warnings)
    if as_json:
        summary = {
            "scenario": loaded.name,
            "start": _utc(forecast.start),
            "end": _utc(forecast.end),
            "passes": [_plain(one) for one in forecast.passes],
            "totals": totals(forecast),
            "warnings": warnings,
        }
        terminal.print_json(summary | ({"commands": timetable_toml(forecast)} if commands else {}))
    elif commands:
        typer.echo(timetable_toml(forecast), nl=False)
    else:
        _print(forecast, totals(forecast))


def _utc(moment: datetime, layout: str = "%Y-%m-%dT%H:%M:%SZ") -> str:
    return format(moment + timedelta(seconds=0.5), layout)  # to the nearest second


def _plain(one: "Pass") -> dict[str, Any]:
    values = vars(one) | {"duration_s": one.duration_s}
    return {name: _utc(v) if isinstance(v, datetime) else v for name, v in values.items()}


def _print(forecast: "Forecast", totals: dict[str, float | None]) -> None:
    if forecast.passes:
        head = ("Rise, UTC", "Peak", "Set", "Min", "Elev.", "Azimuth", "Down, dB")
        terminal.print_table(head, map(_row, forecast.passes))
        rows = [
            (label, *(_minutes(totals[f"{which}_{name}_min"]) for which in _SPREAD))
            for name, label in _TOTALS.items()
        ]
        terminal.print_table(("Minutes", *map(str.capitalize, _SPREAD)), rows)
    count = len(forecast.passes)
    typer.echo(
        f"{count} pass{'' if count == 1 else 'es'} from {forecast.start:%Y-%m-%d %H:%M} to "
        f"{forecast.end:%Y-%m-%d %H:%M} UTC."
    )
    if count:
        uplink_db = min(one.least_uplink_margin_db for one in forecast.passes)
        typer.echo(f"Downlink margins are least/best. The uplink's least is {uplink_db:.1f} dB.")
    if any(one.cut for one in forecast.passes):
        typer.echo("* Cut short by the start or the end.")


def _row(one: "Pass") -> tuple[str, ...]:
    return (
        _utc(one.rise, "%m-%d %H:%M:%S"),
        _utc(one.peak, "%H:%M:%S"),
        _utc(one.set, "%H:%M:%S"),
        _minutes(one.duration_s / 60.0) + "*" * one.cut,
        f"{one.peak_elevation_deg:.1f}°",
        f"{one.rise_azimuth_deg:3.0f}-{one.set_azimuth_deg:.0f}°",
        f"{one.least_downlink_margin_db:.1f}/{one.best_downlink_margin_db:.1f}",
    )


def _minutes(value: float | None) -> str:
    return "-" if value is None else f"{value:.1f}"
