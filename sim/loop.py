"""The closed loop: truth and flight computer in turn, once a simulated second."""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from flight.computer import Computer
from flight.interface import CYCLE_MS, Inputs, Memory, Outputs, Ram

from .arrays import Floats, Integers
from .body import in_body
from .design import flight_parameters, simulation_key
from .devices.dust import Strike
from .ephemeris import Ephemeris
from .recording import encode_inputs
from .satellite import GroundStation, Satellite
from .scenario.schema import Scenario
from .single_precision import SinglePrecisionComputer

STRETCH_S = 1200
MEMORY_BYTES = 4 * 2**20  # one of IDEA's 32 Mbit memories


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
    actuators: Integers  # three drives, the pulse and the switches
    strikes: list[Strike]
    inputs: bytes  # as `sim.recording` writes them
    transmitted: bytes  # every frame that left the antenna
    test_port: list[bytes]  # for each cycle
    cpu_s: float


def onboard_computer(scenario: Scenario, memory: Memory | None = None) -> FlightComputer:
    """Return the flight computer for a scenario, running in this process."""
    kind = SinglePrecisionComputer if scenario.computer.precision == "single" else Computer
    return kind(flight_parameters(scenario), memory or Ram(MEMORY_BYTES), simulation_key(scenario))


def fly(
    scenario: Scenario, computer: FlightComputer | None = None, station: GroundStation | None = None
) -> Iterator[Stretch]:
    """Run from second 0 to the scenario's last, or to re-entry, holding little in memory."""
    computer = computer or onboard_computer(scenario)
    _load_compiled_code(scenario)
    clock_s = time.process_time()
    satellite = Satellite(scenario)
    while (wanted := scenario.duration_s + 1 - satellite.t_s) > 0:
        if not satellite.rows_left and not satellite.next_block():
            return
        cycles = min(wanted, satellite.rows_left, STRETCH_S)
        yield _stretch(satellite, computer, station, scenario.station.mask_deg, cycles, clock_s)
        clock_s = time.process_time()


def _stretch(
    satellite: Satellite,
    computer: FlightComputer,
    station: GroundStation | None,
    mask_deg: float,
    cycles: int,
    clock_s: float,
) -> Stretch:
    rows = slice(satellite.row, satellite.row + cycles)
    orbit = satellite.block[rows]
    # Flat lists of numbers and bytes, since keeping objects would wake the garbage collector.
    recorded, downlinks, test_port = [], [], []
    levels: list[int] = []
    dipoles_am2: list[float] = []
    for in_view in (orbit.elevation_deg >= mask_deg).tolist():
        inputs = satellite.sense()
        recorded.append(encode_inputs(inputs))
        outputs = computer.step(inputs)
        if in_view and station is not None:
            satellite.talk(outputs, station)
        satellite.act(outputs)
        levels += outputs.drive
        levels += (outputs.pulse_ms, outputs.switches)
        dipoles_am2 += satellite.dipole_am2
        downlinks.append(outputs.downlink)
        test_port.append(outputs.test_port)

    actuators = np.array(levels, dtype=np.int64).reshape(cycles, -1)
    strikes, satellite.strikes = satellite.strikes, []
    return Stretch(
        orbit=orbit,
        states=satellite.body.history[rows],
        dipole_am2=np.reshape(dipoles_am2, (cycles, 3)) * actuators[:, 3:4] / CYCLE_MS,
        disturbances_nm=satellite.body.disturbances_nm(rows),
        actuators=actuators,
        strikes=strikes,
        inputs=b"".join(recorded),
        transmitted=b"".join(downlinks),
        test_port=test_port,
        cpu_s=time.process_time() - clock_s,
    )


_compiled_code_is_loaded = False


def _load_compiled_code(scenario: Scenario) -> None:
    """Fly a throwaway second, once a process, so that compiling counts as start-up."""
    global _compiled_code_is_loaded
    if not _compiled_code_is_loaded:
        satellite = Satellite(scenario)
        _stretch(satellite, onboard_computer(scenario), None, 0.0, 1, 0.0)
        in_body(satellite.body.state, satellite.block.station_inertial_m[0])
        _compiled_code_is_loaded = True
