"""How fast the console takes in a downlink, and answers from an archive of 30 days.

A simulated day's passes are recorded, and fed a second at a time to the desk: frames, packets,
alarms and one commit. The peer gets the packets ready made, and only inserts and commits them.
The long archive is that day's packets and frames again and again, with new times and numbers.
"""

import json
import os
import sqlite3
import statistics
import struct
import sys
import tempfile
import time
import urllib.request
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import Any

from flight.ccsds.packets import DATA_START, HEADER_BYTES, time_and_serial
from flight.storage.recorder import FIRST_KEPT_SERIAL
from ground.archive import Archive
from ground.console import serve
from ground.console.desk import Desk
from ground.console.session import Console
from ground.console.simulation import Simulation
from ground.link.frames import apid_of
from ground.link.station import HeardFrame, Station
from ground.ports import LOOPBACK
from sim.design import simulation_key
from sim.devices.radio import Signal
from sim.environment.constants import DAY_S
from sim.loop import fly
from sim.scenario import Scenario, load_scenario

DAYS = 30
ROUNDS = 5
LEAST_PACKETS_S = 20_000
LONGEST_PLOT_S = 1.0
PLOT = "telemetry/history?field=field_body_nt&from=-86400"
ROUTES = (f"{PLOT}&points=2000", PLOT, "telemetry/history?field=battery_v&points=2000")
POLLS = ("status", "telemetry/latest", "events", "alarms", "commands", "debris")


class Recorder(Station):
    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario.link, simulation_key(scenario))
        self.seconds: list[tuple[int, Signal, list[HeardFrame], list[bytes]]] = []

    def exchange(self, t_s: int, signal: Signal, may_radiate: bool = True) -> list[bytes]:
        cltus = super().exchange(t_s, signal)
        self.seconds.append((t_s, signal, *self.take()[:2]))
        return cltus


def recorded(scenario: Scenario) -> Recorder:
    station = Recorder(scenario)
    for _ in fly(scenario, station=station):
        pass
    return station


def timed(work: Callable[[], object], count: int = ROUNDS) -> tuple[float, float]:
    """Return the median seconds of the CPU, and of the wall clock."""
    rounds = []
    for _ in range(count):
        cpu_s, wall_s = time.process_time(), time.perf_counter()
        work()
        rounds.append((time.process_time() - cpu_s, time.perf_counter() - wall_s))
    return statistics.median(r[0] for r in rounds), statistics.median(r[1] for r in rounds)


def new_archive(folder: Path, scenario: Scenario) -> Path:
    path = Path(tempfile.mkdtemp(dir=folder), "archive.sqlite")
    with Archive.create(path, scenario) as archive:
        archive.note(source="simulation")
    return path


def ingest(folder: Path, scenario: Scenario, day: Recorder) -> int:
    """Return how many packets were kept."""
    with Archive.open(new_archive(folder, scenario), to_write=True) as archive:
        desk = Desk(archive, simulation_key(scenario), is_real=True)
        for t_s, signal, _, _ in day.seconds:
            desk.exchange(t_s, signal)
        return archive.count()


def plain_inserts(folder: Path, day: Recorder) -> None:
    with closing(sqlite3.connect(Path(tempfile.mkdtemp(dir=folder), "peer"))) as peer:
        peer.executescript(
            "PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; CREATE TABLE packets "
            "(apid, gps_s, serial, bytes, PRIMARY KEY (apid, gps_s, serial)) WITHOUT ROWID"
        )
        for *_, packets in day.seconds:
            rows = ((apid_of(each), *time_and_serial(each), each) for each in packets)
            with peer:
                peer.executemany("INSERT OR IGNORE INTO packets VALUES (?, ?, ?, ?)", rows)


def long_archive(folder: Path, scenario: Scenario, day: Recorder, days: int) -> Path:
    packets = [packet for *_, heard in day.seconds for packet in heard]
    stamps = [time_and_serial(packet) for packet in packets]
    serials = 1 + max(serial for _, serial in stamps if serial < FIRST_KEPT_SERIAL)
    span_s = 1 + max(stamps)[0] - min(stamps)[0]
    turns = -(-days * DAY_S // span_s)

    def later(packet: bytes, turn: int) -> bytes:
        gps_s, serial = time_and_serial(packet)
        serial += turn * serials if serial < FIRST_KEPT_SERIAL else 0
        stamp = struct.pack(">IHI", gps_s + turn * span_s, 0, serial)
        return packet[:HEADER_BYTES] + stamp + packet[DATA_START:]

    with Archive.open(path := new_archive(folder, scenario), to_write=True) as archive:
        for turn in range(turns):
            archive.add(later(packet, turn) for packet in packets)
            archive.add_frames(frame for _, _, frames, _ in day.seconds for frame in frames)
        record = archive.latest()["record"]
        state = record["position_inertial_m"] + record["velocity_inertial_m_s"]
        now_s = turns * span_s
        archive.note(now_s=now_s, next_serial=turns * serials, orbit=[now_s, state])
    return path


def fetch(url: str) -> Any:
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url) as response:
        return json.load(response)


def measure_ingest(folder: Path) -> tuple[float, Scenario, Recorder]:
    print("| Downlink | Packets | A second: CPU | Wall | Plain inserts: CPU | Wall |")
    print("|---|---|---|---|---|---|")
    rates = []
    for bit_s in (200_000, 20_000):
        scenario = load_scenario("one-face", ["duration_h=24", f"link.downlink_bit_s={bit_s}"])
        day = recorded(scenario)
        heard = [packet for *_, packets in day.seconds for packet in packets]
        if ingest(folder, scenario, day) != len(set(heard)):
            raise RuntimeError("packets were lost, so the time means nothing")
        ours = timed(lambda: ingest(folder, scenario, day))  # noqa: B023
        peer = timed(lambda: plain_inserts(folder, day))  # noqa: B023
        figures = " | ".join(f"{len(heard) / seconds:,.0f}" for seconds in (*ours, *peer))
        print(f"| {bit_s // 1000} kbit/s | {len(heard):,} | {figures} |")
        rates.append(len(heard) / ours[0])
    return min(rates), scenario, day


def measure_answers(path: Path) -> float:
    """Return the wall clock's seconds for the plot of a day. Times include the client's."""
    with Archive.open(path, to_write=True) as archive:
        print(f"\n{archive.count():,} packets in {path.stat().st_size / 1e6:.0f} MB:\n")
        print("| Work | CPU, s | Wall, s |\n|---|---|---|")
        took = {"a link's restart, less imports": timed(lambda: Desk(archive, None, True))}
        with (
            serve.listen(LOOPBACK, 0) as listener,
            serve.serving(Console(path), listener) as served,
        ):
            if fetch(f"{served.url}/api/{PLOT}")["samples"] < DAY_S // 4 - 10:
                raise RuntimeError("the plot lacks samples, so its time means nothing")
            took["debris, after new data"] = timed(lambda: fetch(f"{served.url}/api/debris"), 1)
            for route in (*ROUTES, *POLLS):
                took[route] = timed(lambda: fetch(f"{served.url}/api/{route}"))  # noqa: B023
    for name, (cpu_s, wall_s) in took.items():
        print(f"| {name} | {cpu_s:.3f} | {wall_s:.3f} |")
    return max(took[route][1] for route in ROUTES[:2])


def measure_resuming(folder: Path, scenario: Scenario) -> None:
    with Archive.open(new_archive(folder, scenario), to_write=True) as archive:
        archive.note(now_s=DAY_S)
        desk = Desk(archive, simulation_key(scenario), is_real=False)
        cpu_s, wall_s = timed(Simulation(archive, desk, None, 1.0).catch_up, 1)
    print(f"| flying back over a simulated day | {cpu_s:.1f} | {wall_s:.1f} |")


def main() -> None:
    load = f"; load average {os.getloadavg()[0]:.1f}" if hasattr(os, "getloadavg") else ""
    print(f"Medians of {ROUNDS} rounds{load}.\n")
    with tempfile.TemporaryDirectory() as name:
        packets_s, scenario, day = measure_ingest(Path(name))
        plot_s = measure_answers(long_archive(Path(name), scenario, day, DAYS))
        measure_resuming(Path(name), scenario)
    if packets_s < LEAST_PACKETS_S or plot_s >= LONGEST_PLOT_S:
        sys.exit(f"wanted: {LEAST_PACKETS_S:,} packets a second, and a plot in {LONGEST_PLOT_S} s")


if __name__ == "__main__":
    main()
