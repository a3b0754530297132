"""`ideasat export`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from sim.errors import BadInputError

from ..folders import NEW_FILE, write_new
from ..ports import HTTP_PORT, LOOPBACK, TC_PORT, TM_PORT
from . import terminal
from .bridge import TcPortOption, TmPortOption
from .terminal import JsonOption, SetOption

_FileOption = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="A new file to write; by default, standard output."),
]

app = terminal.group(
    "Write files for other people's tools.", "ideasat export xtce --out ideasat.xml"
)


@app.command("csv")
def csv_command(
    archive: Annotated[
        Path, typer.Argument(metavar="DIR", help="A run's or a console's folder, or an archive.")
    ],
    out: terminal.OutOption = None,
    packets: Annotated[
        list[str] | None,
        typer.Option(
            "--packet", metavar="NAME", help="Only this kind, or commands; may be repeated."
        ),
    ] = None,
    start: Annotated[
        str | None,
        typer.Option("--from", metavar="TIME", help="A UTC time; or as -3600, from the end."),
    ] = None,
    end: Annotated[str | None, typer.Option("--to", metavar="TIME", help="Likewise.")] = None,
    as_json: JsonOption = False,
) -> None:
    """Write what came down as CSV: a file for each kind of packet, and one of the commands.

    Example: ideasat export csv runs/mission-1 --packet housekeeping --out tables
    """
    with terminal.writing_folder(out, as_json):
        from ..archive import Archive
        from ..export.csv import export_csv

        files = export_csv(archive, out, packets=packets or (), start=start, end=end)
        with Archive.open(archive) as opened:
            undecoded = opened.count_undecoded()
    if undecoded:
        terminal.warn([f"packets that fit no dictionary here, and so have no values: {undecoded}"])
    if as_json:
        terminal.print_json({"folder": str(files[0].parent), "files": list(map(str, files))})
    else:
        typer.echo(f"Wrote {', '.join(file.name for file in files)} in {files[0].parent}.")


@app.command("xtce")
def xtce_command(
    source: Annotated[
        str | None,
        typer.Argument(
            metavar="[SOURCE]",
            help="A scenario, a run's or a console's folder, or an archive; by default, IDEA's.",
        ),
    ] = None,
    settings: SetOption = None,
    out: _FileOption = None,
    as_json: JsonOption = False,
) -> None:
    """Write a mission's telemetry and commands as XTCE 1.2.

    Example: ideasat export xtce --out ideasat.xml
    """
    with terminal.writing_file(out, as_json):
        from sim.scenario import load_scenario

        from ..archive import Archive
        from ..export.oem import is_recorded
        from ..export.xtce import xtce
        from ..mission import dictionary_for

        if source and is_recorded(source):
            if settings:
                raise BadInputError(f"{source} is already flown; drop --set")
            with Archive.open(source) as archive:
                text = xtce(archive.decoder.dictionary)
        else:
            text = xtce(dictionary_for(load_scenario(source or "mission", settings or ())))
        if out is not None:
            write_new(out, text, NEW_FILE)
    _tell("xtce", text, out, as_json)


@app.command("reference")
def reference_command(
    scenario: Annotated[
        str, typer.Argument(metavar="[SCENARIO]", help="Any scenario of the mission.")
    ] = "mission",
    settings: SetOption = None,
    out: _FileOption = None,
    as_json: JsonOption = False,
) -> None:
    """Write a mission's reference page as Markdown.

    It lists the modes, apps, devices, commands, packets, events, monitors and parameters, and the
    scenario tables and faults of the mission's models.

    Example: ideasat export reference mission --out reference.md
    """
    with terminal.writing_file(out, as_json):
        from sim.scenario import load_scenario

        from ..reference import mission_reference

        text = mission_reference(load_scenario(scenario, settings or ()))
        if out is not None:
            write_new(out, text, NEW_FILE)
    _tell("reference", text, out, as_json)


def _tell(name: str, text: str, out: Path | None, as_json: bool) -> None:
    if as_json:
        terminal.print_json({name: text} if out is None else {"file": str(out)})
    else:
        typer.echo(text if out is None else f"Wrote {out}.\n", nl=False)


@app.command("field-model")
def field_model_command(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="IAGA's coefficients, as .shc or .txt.")
    ],
    date: Annotated[
        str | None,
        typer.Option(
            "--date", metavar="DATE", help="When it is to serve; by default, its last years."
        ),
    ] = None,
    toml: Annotated[
        bool, typer.Option("--toml", help="Write a scenario's commands, not a shell script.")
    ] = False,
    out: _FileOption = None,
    as_json: JsonOption = False,
) -> None:
    """Write the commands that give the flight software a newer field model.

    Example: ideasat export field-model IGRF15.shc --out uplink.sh
    """
    with terminal.writing_file(out, as_json):
        from sim.dates import date_after
        from sim.environment.coefficients import read_coefficients

        from ..export.commands import as_shell, as_toml
        from ..export.field_model import field_model_commands

        when = None if date is None else date_after("--date", date, "2031-01-31")
        commands, warnings = field_model_commands(read_coefficients(file), when)
        text = as_toml(commands) if toml else f"set -e\n{as_shell(commands)}"
        if out is not None:
            write_new(out, text, NEW_FILE)
    terminal.warn(warnings)
    if as_json:
        result = {"commands": commands} if out is None else {"file": str(out)}
        terminal.print_json(result | {"warnings": warnings})
    else:
        typer.echo(text if out is None else f"Wrote {out}.\n", nl=False)


@app.command("yamcs")
def yamcs_command(
    out: Annotated[Path, typer.Option(metavar="DIR", help="A new folder to fill.")],
    scenario: Annotated[
        str | None,
        typer.Argument(
            metavar="[SCENARIO]",
            help="Whose link to match; by default, that of mission without authentication.",
        ),
    ] = None,
    settings: SetOption = None,
    tm_port: TmPortOption = TM_PORT,
    tc_port: TcPortOption = TC_PORT,
    http_port: Annotated[
        int, typer.Option(metavar="N", help="Port of Yamcs' web pages.")
    ] = HTTP_PORT,
    as_json: JsonOption = False,
) -> None:
    """Write a Yamcs server's configuration, and a script that starts it.

    `ideasat bridge` then flies the satellite for it.

    Example: ideasat export yamcs --out yamcs
    """
    with terminal.writing_folder(out, as_json):
        from sim.scenario import load_scenario

        assumed = [] if scenario else ["link.authenticate=false"]
        loaded = load_scenario(scenario or "mission", [*assumed, *(settings or ())])

        from ..export.yamcs import START_SCRIPT, export_yamcs

        files = export_yamcs(loaded, out, tm_port=tm_port, tc_port=tc_port, http_port=http_port)
    terminal.warn([f"Yamcs will take frames on UDP port {tm_port} of every address of its machine"])
    url = f"http://{LOOPBACK}:{http_port}"
    if as_json:
        terminal.print_json({"folder": str(out), "files": list(map(str, files)), "url": url})
    else:
        script = shlex.quote(str(out / START_SCRIPT))
        typer.echo(f"Wrote {out}. Start Yamcs with `sh {script}`, then open {url}")


@app.command("oem")
def oem_command(
    source: Annotated[
        str,
        typer.Argument(
            metavar="SOURCE", help="A scenario, a run's or a console's folder, or an archive."
        ),
    ] = "mission",
    settings: SetOption = None,
    hours: Annotated[
        float | None,
        typer.Option(metavar="N", help="How long to fly a scenario; by default, its duration."),
    ] = None,
    step_s: Annotated[
        int | None, typer.Option(metavar="N", help="Between a scenario's states; by default 60.")
    ] = None,
    onboard: Annotated[
        bool, typer.Option("--onboard", help="From a run, take what came down, not the truth.")
    ] = False,
    out: _FileOption = None,
    as_json: JsonOption = False,
) -> None:
    """Write an orbit as a CCSDS ephemeris (OEM).

    Example: ideasat export oem mission --hours 24 --out mission.oem
    """
    with terminal.writing_file(out, as_json):
        from sim.scenario import load_scenario

        from ..export import oem

        if oem.is_recorded(source):
            if settings or hours is not None or step_s is not None:
                raise BadInputError(f"{source} is already flown; drop --set, --hours and --step-s")
            has_truth = (Path(source) / oem.TRUTH_FILE).exists() and not onboard
            track = (oem.true_track if has_truth else oem.onboard_track)(source)
        else:
            loaded = load_scenario(source, settings or ())
            if onboard:
                raise BadInputError(f"--onboard: {source} is a scenario; give a run's folder")
            step_s = oem.USUAL_STEP_S if step_s is None else step_s
            with terminal.progress_bar("Flying", oem.span_s(loaded, hours)) as progress:
                track = oem.predicted_track(loaded, hours, step_s, progress=progress)
        text = oem.oem(track)
        if out is not None:
            write_new(out, text, NEW_FILE)
    terminal.warn(track.warnings)
    if as_json:
        result = {"oem": text} if out is None else {"file": str(out)}
        states = sum(map(len, track.segments))
        terminal.print_json(result | {"states": states, "warnings": list(track.warnings)})
    else:
        typer.echo(text if out is None else f"Wrote {out}.\n", nl=False)
