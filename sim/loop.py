"""The closed loop: truth and flight computer in turn, once a simulated second."""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from flight.computer import Computer
from flight.interface import CYCLE_MS, Inputs, Memory, Outputs, Ram
from flight.redundancy.voter import Voter

from . import interrupts
from .arrays import Floats, Integers
from .design import flight_parameters, simulation_key
from .ephemeris import Ephemeris
from .errors import BadInputError, ComputerError
from .faults.upsets import Upsets
from .mission import load_mission
from .pace import Pace
from .recording import ACTUATOR_BYTES, OUTPUT_ROW, encode_inputs, encode_outputs
from .satellite import GroundStation, Satellite
from .scenario.faults import Fault
from .scenario.mission import checked_fault
from .scenario.schema import Scenario
from .single_precision import SinglePrecisionComputer

STRETCH_S = 1200
_PACED_STRETCH_S = 5
_KEPT_A_SECOND = 8
MEMORY_BYTES = 4 * 2**20  # each of IDEA's three 32 Mbit memories


class FlightComputer(Protocol):
    """Whatever can stand in the loop."""

    def step(self, inputs: Inputs) -> Outputs: ...


@dataclass(frozen=True)
class Stretch:
    """What happened in some consecutive cycles. Arrays have a row for each."""

    orbit: Ephemeris
    states: Floats  # the true quaternion and rate
    dipole_am2: Floats  # what the coils really made, as a mean over the cycle
    disturbances_nm: Floats  # sizes of the gradient, drag, sunlight and residual dipole torques
    actuators: Integers  # three drives, the pulse and the switches, as recorded
    power: Floats  # as `sim.power.system.COLUMNS` names them
    bus_is_up: NDArray[np.bool_]
    sent: Integers  # bytes that left the antenna
    records: dict[str, list[Any]]  # what each model recorded in these cycles, by its device's name
    inputs: bytes  # as `sim.recording` writes them
    outputs: bytes  # likewise
    commanded: bytes  # of those, what went to the actuators and the mission's devices
    transmitted: bytes  # every frame that left the antenna
    test_port: list[bytes]  # for each cycle
    cpu_s: float


def onboard_computer(scenario: Scenario, memory: Memory | None = None) -> FlightComputer:
    """Return a scenario's flight computer, in this process. `memory` is that of its first lane."""
    loaded, is_single = load_mission(scenario.mission), scenario.computer.precision == "single"
    kind: Any = SinglePrecisionComputer if is_single else Computer
    mission = loaded if is_single else loaded.onboard
    parameters, key = flight_parameters(scenario), simulation_key(scenario)
    size = memory.size if memory else memory_bytes(scenario)
    memories = [memory or Ram(size), *(Ram(size) for _ in range(1, scenario.computer.lanes))]
    given = {"mission": mission, "spare_key": simulation_key(scenario, spare=True)}
    lanes = [kind(parameters, each, key, **given) for each in memories]
    return lanes[0] if len(lanes) == 1 else Voter(lanes)


def memory_bytes(scenario: Scenario) -> int:
    """Return the size of one lane's whole memory."""
    return MEMORY_BYTES * (3 if scenario.computer.triple_memory else 1)


def how_it_ended(scenario: Scenario, last_s: float) -> str:
    """Return a summary's word for a flight that nothing stopped."""
    return "complete" if last_s == scenario.duration_s else "re-entry"


def fly(
    scenario: Scenario,
    computer: FlightComputer | None = None,
    station: GroundStation | None = None,
    pace: Pace | None = None,
) -> Iterator[Stretch]:
    """Run from second 0 to the scenario's last, or to re-entry, holding little in memory.

    After Ctrl-C, or the loss of a board, the seconds that were complete are yielded first.
    """
    loop = Loop(scenario, computer, station)
    while loop.can_go_on():
        stretch, stopped = loop.run(_PACED_STRETCH_S if pace else STRETCH_S, pace)
        if stretch is not None:
            yield stretch
        if stopped is not None:
            raise stopped


class Loop:
    """Call `run` for as long as `can_go_on`."""

    def __init__(
        self, scenario: Scenario, computer: FlightComputer | None, station: GroundStation | None
    ) -> None:
        self._scenario, self._station = scenario, station
        self.computer = computer or onboard_computer(scenario)
        self.upsets = Upsets(scenario, self.computer)
        load_compiled_code(scenario)
        began_s = time.process_time()
        self.satellite = Satellite(scenario)
        self._cpu_s = time.process_time() - began_s  # not yet counted in a stretch

    def add_fault(self, fault: Fault) -> None:
        """Add one to the scenario's, between two calls of `run`."""
        checked_fault(self._scenario, fault.model_dump())
        self.upsets.add([fault])
        self.satellite.add_fault(fault)

    def can_go_on(self) -> bool:
        satellite, began_s = self.satellite, time.process_time()
        if satellite.t_s > self._scenario.duration_s:
            return False
        in_orbit = bool(satellite.rows_left) or satellite.next_block()
        self._cpu_s += time.process_time() - began_s
        return in_orbit

    def run(
        self, most_s: int, pace: Pace | None = None
    ) -> tuple[Stretch | None, BaseException | None]:
        """Return up to so many seconds, and what stopped them early, if anything did."""
        satellite, upsets, station = self.satellite, self.upsets, self._station
        began_s, first, step = time.process_time(), satellite.row, self.computer.step
        cycles = min(self._scenario.duration_s + 1 - satellite.t_s, satellite.rows_left, most_s)
        elevation_deg = satellite.block.elevation_deg[first : first + cycles]
        # One flat list of numbers and bytes, since keeping objects would wake the collector.
        seconds: list[Any] = []
        stopped = None
        try:
            for in_view in (elevation_deg >= satellite.mask_deg).tolist():
                if pace:
                    pace.wait()
                interrupts.check()
                if satellite.t_s >= upsets.schedule.next_change_s:
                    upsets.strike(satellite.t_s)
                bus_is_up, inputs = satellite.bus_is_up, satellite.sense()
                outputs = satellite.idle() if inputs is None else step(inputs)
                sent = satellite.radiate(outputs)
                if in_view and station is not None:
                    satellite.talk(sent, station)
                satellite.act(outputs)
                (x, y, z), row = satellite.dipole_am2, encode_outputs(outputs)
                seconds += (encode_inputs(inputs), row, bus_is_up, sent, outputs.test_port, x, y, z)
        except (KeyboardInterrupt, ComputerError) as error:
            stopped = error
        return (self._stretch(first, seconds, began_s) if seconds else None), stopped

    def _stretch(self, first: int, seconds: list[Any], began_s: float) -> Stretch:
        inputs, outputs, bus_is_up, sent, test_port, *dipoles_am2 = (
            seconds[column::_KEPT_A_SECOND] for column in range(_KEPT_A_SECOND)
        )
        satellite, rows = self.satellite, slice(first, first + len(inputs))
        driven = b"".join([row[:ACTUATOR_BYTES] for row in outputs])
        actuators = np.frombuffer(driven, "<i2").reshape(len(inputs), -1).astype(np.int64)
        earlier_s, self._cpu_s = self._cpu_s, 0.0
        return Stretch(
            orbit=satellite.block[rows],
            states=satellite.body.history[rows],
            dipole_am2=np.column_stack(dipoles_am2) * actuators[:, 3:4] / CYCLE_MS,
            disturbances_nm=satellite.body.disturbances_nm(rows),
            actuators=actuators,
            power=satellite.power.history[rows],
            bus_is_up=np.array(bus_is_up),
            sent=np.fromiter(map(len, sent), np.int64, len(sent)),
            records=satellite.devices.take_records(),
            inputs=b"".join(inputs),
            outputs=b"".join(outputs),
            commanded=b"".join([row[:ACTUATOR_BYTES] + row[OUTPUT_ROW.size :] for row in outputs]),
            transmitted=b"".join(sent),
            test_port=test_port,
            cpu_s=earlier_s + time.process_time() - began_s,
        )


_missions_tried: set[str] = set()


def load_compiled_code(scenario: Scenario) -> None:
    """Fly a throwaway second, once a mission, so that compiling counts as start-up."""
    if scenario.mission not in _missions_tried:
        _missions_tried.add(scenario.mission)
        try:
            loop = Loop(scenario.model_copy(update={"faults": []}), None, None)
            _, stopped = loop.run(1)
        except BadInputError:  # a mistake in a model, which the next try must find as early
            _missions_tried.remove(scenario.mission)
            raise
        if stopped is not None:
            raise stopped
        loop.satellite.body.to_body(loop.satellite.block.station_inertial_m[0])
