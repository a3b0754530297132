"""The HTTP API, which docs/api.md describes. The pages use nothing else."""

import asyncio
import re
from collections.abc import AsyncIterator, Callable, Iterator
from dataclasses import asdict
from importlib import resources
from importlib.metadata import version
from pathlib import Path
from typing import Annotated, Any, TypeVar

from fastapi import APIRouter, FastAPI, Query, Request
from fastapi import Path as InPath
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse, JSONResponse, Response, StreamingResponse
from fastapi.staticfiles import StaticFiles
from pydantic import AfterValidator, BaseModel, ConfigDict, Field
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException

from sim.environment.frames import gps_minus_utc_s
from sim.errors import BadInputError
from sim.scenario.faults import DEVICE_KINDS, FAULTS, can_latch
from sim.scenario.mission import fault_table

from ..archive import LAST_GPS_S, Archive, ArchiveError
from ..export.csv import csv_text, rows_text, span_of
from ..folders import folder_name
from ..link.dictionary import by_name
from ..times import utc_of
from . import command_log, view
from .desk import Desk, UnconfirmedError
from .session import Console
from .simulation import Simulation, checked_speed

Number = Annotated[int, InPath(ge=0, lt=2**53)]
# A query's plus arrives as a space, which would turn "+60" into a time in 1980.
_PLUS = AfterValidator(lambda text: text and re.sub(r"^ | (?=\d\d:\d\d$)(?<=:\d\d )", "+", text))
From = Annotated[str | None, Query(alias="from"), _PLUS]
To = Annotated[str | None, Query(), _PLUS]

_Result = TypeVar("_Result")
_PAGE_FILES = ("index.js", "style.css")  # of a mission's pages/, that the console loads
_MOST_LONG_READS = 2  # at once; more would only take the interpreter from the link


class _Body(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)


class Order(_Body):
    name: str
    args: dict[str, str | int | float] = Field(default_factory=dict)
    at: str | int | None = None
    expedited: bool = False
    confirm: bool = False


class Acknowledgement(_Body):
    numbers: list[int]


class Levers(_Body):
    paused: bool | None = None
    speed: float | None = None
    skip_gaps: bool | None = None


def application(console: Console) -> FastAPI:
    """Return the routes and the pages. They must be served behind a `Guard`."""
    app = FastAPI(
        title="ideasat console",
        version=version("ideasat"),
        openapi_url="/api/openapi.json",
        docs_url=None,  # those pages load from the internet
        redoc_url=None,
    )
    for routes in (_telemetry, _commands, _passes, _simulation):
        app.include_router(routes(console), prefix="/api")
    for kind in (BadInputError, HTTPException, RequestValidationError):
        app.add_exception_handler(kind, _error)
    for url, package, name in (
        ("/plotly.min.js", "plotly", "package_data/plotly.min.js"),
        ("/coastline.json", "ground.report", "coastline.json"),
    ):
        app.add_route(url, _file(str(resources.files(package) / name)))
    if console.pages:
        app.mount("/mission", StaticFiles(directory=console.pages))
    app.mount("/", StaticFiles(directory=Path(__file__).with_name("pages"), html=True))
    return app


def _file(path: str) -> Callable[[Request], Response]:
    return lambda _: FileResponse(path)


def _error(_: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        return JSONResponse({"error": error.detail}, error.status_code)
    words = str(error)
    if isinstance(error, RequestValidationError):
        first = error.errors()[0]
        words = (
            f"{'.'.join(map(str, first['loc'][1:3])) or 'the body must be JSON'}: {first['msg']}"
        )
    told = {"error": words.encode(errors="replace").decode()}
    if isinstance(error, UnconfirmedError):
        return JSONResponse({**told, "needs_confirmation": True}, 409)
    return JSONResponse(told, 503 if isinstance(error, ArchiveError) else 400)


def _download(name: str, pieces: Iterator[str] | AsyncIterator[str]) -> Response:
    headers = {"Content-Disposition": f'attachment; filename="{folder_name(name)}.csv"'}
    return StreamingResponse(pieces, media_type="text/csv; charset=utf-8", headers=headers)


def _telemetry(console: Console) -> APIRouter:
    routes = APIRouter()
    # Those without the token wait apart, so that they cannot hold up the operator.
    turns = {is_trusted: asyncio.Semaphore(_MOST_LONG_READS) for is_trusted in (False, True)}

    async def in_turn(request: Request, read: Callable[[], _Result]) -> _Result:
        async with turns[request.state.is_trusted]:
            return await run_in_threadpool(read)

    @routes.get("/status")
    def status(request: Request) -> dict[str, Any]:
        with console.reading() as archive:
            found, sky = view.status(archive), console.sky.passes(archive)
            found["alarms_waiting"] = sum(not a["acknowledged"] for a in console.alarms(archive))
        if console.in_passes and sky["orbit_source"] is None and not found["link"]["problem"]:
            found["link"]["problem"] = (
                "No orbit is known for today, so --in-passes radiates nothing. Start again with "
                "--set orbit.tle=FILE, or without --in-passes."
            )
        if console.desk and not found["link"]["problem"]:
            found["link"]["problem"] = console.desk.mismatch
        if console.desk and console.desk.failure:
            found["link"] |= {"in_contact": False, "problem": console.desk.failure}
        return {
            "satellite": console.scenario.name,
            "source": console.source,
            "read_only": console.desk is None,
            "can_command": request.state.is_trusted,
            "gps_minus_utc_s": gps_minus_utc_s(utc_of(found["now_gps_s"])),
            **found,
            "next_pass": next(iter(sky["passes"]), None),
        }

    @routes.get("/dictionary")
    def dictionary() -> dict[str, Any]:
        with console.reading() as archive:
            told = archive.decoder.dictionary | {"packets": [*archive.versions.packets.values()]}
        return told | {
            "subjects": told["failed_bits"],
            "size_m": console.scenario.spacecraft.size_m,
            "page_files": [
                name for name in _PAGE_FILES if console.pages and (console.pages / name).is_file()
            ],
        }

    @routes.get("/telemetry/latest")
    def latest() -> dict[str, Any]:
        with console.reading() as archive:
            return view.latest(archive)

    @routes.get("/telemetry/history")
    async def history(
        request: Request,
        field: str,
        start: From = None,
        to: To = None,
        points: Annotated[int | None, Query(ge=2, le=20_000)] = None,
    ) -> Response:
        def read() -> Response:
            with console.reading() as archive:
                span = span_of(archive, start, to)
                return JSONResponse(view.history(archive, field, *span, points))

        return await in_turn(request, read)

    @routes.get("/telemetry/csv")
    async def telemetry_csv(
        request: Request, packet: str, start: From = None, to: To = None
    ) -> Response:
        def read() -> Iterator[str]:
            with Archive.open(console.archive_file) as archive:  # a slow reader holds no snapshot
                yield from csv_text(archive, packet, *span_of(archive, start, to))

        async def pieces(piece: str | None) -> AsyncIterator[str]:
            while piece is not None:
                yield piece
                piece = await in_turn(request, lambda: next(unread, None))

        unread = read()
        return _download(packet, pieces(await in_turn(request, lambda: next(unread))))

    @routes.get("/events")
    def events(to: To = None, last: Annotated[int, Query(ge=1, le=10_000)] = 200) -> dict[str, Any]:
        with console.reading() as archive:
            return {"events": view.events(archive, span_of(archive, None, to)[1], last)}

    @routes.get("/alarms")
    def alarms() -> dict[str, Any]:
        with console.reading() as archive:
            return {"alarms": console.alarms(archive)}

    @routes.post("/alarms/acknowledge")
    def acknowledge(body: Acknowledgement) -> dict[str, Any]:
        _desk(console).acknowledge(body.numbers)
        return alarms()

    @routes.get("/attitude")
    def attitude() -> dict[str, Any]:
        with console.reading() as archive:
            return {"attitude": view.attitude(archive)}

    @routes.get("/strikes")
    def strikes() -> dict[str, Any]:
        with console.reading() as archive:
            return view.strikes(archive)

    @routes.get("/debris")
    async def debris(request: Request) -> dict[str, Any]:
        def read() -> dict[str, Any]:
            with console.reading() as archive:
                return console.debris(archive)

        return await in_turn(request, read)

    return routes


def _desk(console: Console) -> Desk:
    if console.desk is None:
        raise HTTPException(403, "this console is read-only")
    return console.desk


def _commands(console: Console) -> APIRouter:
    routes = APIRouter()

    @routes.get("/commands")
    def commands(
        last: Annotated[int, Query(ge=1, le=2000)] = 200, own: bool = False
    ) -> dict[str, Any]:
        with console.reading() as archive:
            records = archive.commands(most=last, but="" if own else command_log.STATIONS_OWN)
            return {"commands": command_log.described(archive, records)}

    @routes.get("/commands/{number}")
    def command(number: Number) -> dict[str, Any]:
        with console.reading() as archive:
            if (record := archive.command(number)) is None:
                raise HTTPException(404, f"there is no command {number}")
            return command_log.described(archive, [record])[0]

    @routes.post("/commands", status_code=201)
    def send(order: Order) -> dict[str, Any]:
        options = order.model_dump(include={"at", "expedited", "confirm"})
        return command(_desk(console).submit(order.name, order.args, **options).number)

    @routes.delete("/commands/{number}")
    def cancel(number: Number) -> dict[str, Any]:
        if not _desk(console).cancel(number):
            raise HTTPException(409, f"command {number} is {command(number)['status']} already")
        return command(number)

    return routes


def _passes(console: Console) -> APIRouter:
    routes = APIRouter()
    Rise = Annotated[int, InPath(ge=0, le=LAST_GPS_S)]

    @routes.get("/passes")
    def passes() -> dict[str, Any]:
        with console.reading() as archive:
            return console.sky.passes(archive)

    @routes.get("/passes/{rise_gps_s}")
    def pointing(rise_gps_s: Rise) -> dict[str, Any]:
        with console.reading() as archive:
            return console.sky.pointing(archive, rise_gps_s)

    @routes.get("/passes/{rise_gps_s}/csv")
    def pointing_csv(rise_gps_s: Rise) -> Response:
        columns = pointing(rise_gps_s)
        rows = [list(columns), *zip(*columns.values(), strict=True)]
        return _download(f"pass-{utc_of(rise_gps_s):%Y%m%d-%H%M}", iter([rows_text(rows)]))

    @routes.get("/track")
    def track() -> dict[str, Any]:
        with console.reading() as archive:
            return console.sky.track(archive)

    return routes


def _simulation(console: Console) -> APIRouter:
    routes = APIRouter(prefix="/simulation")

    def simulation() -> Simulation:
        if console.simulation is None:
            raise HTTPException(404, "this console has no simulation")
        return console.simulation

    @routes.get("")
    def state() -> dict[str, Any]:
        return simulation().state()

    @routes.post("")
    def set_levers(levers: Levers) -> dict[str, Any]:
        running = simulation()
        if levers.speed is not None:
            checked_speed("speed", levers.speed)
        for name, value in levers.model_dump(exclude_none=True).items():
            setattr(running, name, value)
        if levers.paused:
            running.stop_skipping()
        return running.state()

    @routes.post("/skip")
    def skip() -> dict[str, Any]:
        simulation().skip()
        return state()

    @routes.get("/faults")
    def fault_kinds() -> dict[str, Any]:
        if console.simulation:
            table = fault_table(console.simulation.scenario)
        else:  # the models cannot be asked, since an archive's mission is never imported
            with console.reading() as archive:
                own = by_name(archive.decoder.dictionary["devices"]).keys() - {*FAULTS, "torquers"}
            table = FAULTS | dict.fromkeys(sorted(own), ((), DEVICE_KINDS))
        return {
            device: {
                "parts": parts,
                "can_latch": can_latch(device),
                "kinds": {name: asdict(kind) for name, kind in kinds.items()},
            }
            for device, (parts, kinds) in table.items()
        }

    @routes.post("/faults", status_code=201)
    def inject(fault: dict[str, Any]) -> dict[str, Any]:
        return simulation().inject(fault).model_dump()

    return routes
