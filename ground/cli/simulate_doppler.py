"""`ideasat orbit simulate-doppler`."""

from pathlib import Path
from typing import Annotated

import typer

from ..folders import write_new
from . import terminal
from .terminal import JsonOption, ScenarioArgument, SetOption

_CURE = "name another file"


def command(
    scenario: ScenarioArgument,
    out: Annotated[Path, typer.Argument(metavar="FILE", help="The new CSV.")],
    settings: SetOption = None,
    passes: Annotated[int, typer.Option(metavar="N", help="How many, from the epoch.")] = 3,
    noise_hz: Annotated[float, typer.Option(metavar="HZ", help="Of each second, 1σ.")] = 5.0,
    offset_hz: Annotated[
        float, typer.Option(metavar="HZ", help="Of the transmitter from its carrier, 1σ.")
    ] = 4500.0,
    drift_hz_s: Annotated[
        float, typer.Option(metavar="HZ/S", help="Of the transmitter in a pass, 1σ.")
    ] = 0.2,
    as_json: JsonOption = False,
) -> None:
    """Write the frequency that the station would hear, to try `orbit fit` on.

    Example: ideasat orbit simulate-doppler mission heard.csv --set orbit.phase_deg=0.16
    """
    with terminal.writing_file(out, as_json, _CURE):
        from sim.scenario import load_scenario
        from sim.tracking.doppler import doppler_csv, hear_passes

        loaded = load_scenario(scenario, settings or ())
        heard = hear_passes(
            loaded, passes, noise_hz=noise_hz, offset_hz=offset_hz, drift_hz_s=drift_hz_s
        )
        write_new(out, doppler_csv(loaded.epoch, heard), _CURE)
    if as_json:
        truths = [{"offset_hz": one.offset_hz, "drift_hz_s": one.drift_hz_s} for one in heard]
        terminal.print_json({"file": str(out), "passes": truths})
    else:
        typer.echo(f"Wrote {len(heard)} pass{'' if len(heard) == 1 else 'es'} to {out}.")
