"""Put one board or three, real or emulated, in a scenario's loop."""

import re
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from flight.interface import IN_STEP, Inputs, Outputs
from flight.redundancy.voter import LANES, Voter
from flight.storage.packet_store import SLOT_BYTES
from sim.design import flight_parameters, simulation_key
from sim.errors import BadInputError
from sim.loop import FlightComputer, memory_bytes
from sim.mission import DEFAULT_MISSION, load_mission
from sim.scenario import Scenario

from .build import code_digest, install_directly, mission_digest
from .emulated.board import EmulatedBoard
from .emulated.ports import EMULATED
from .errors import BoardError, LostError
from .remote import COMEBACK_S, BoardLane, LoneBoard, Remote

_PACKETS_AN_HOUR = 1320  # at the default rates
_LONGEST_GAP_H = 12.0  # between passes


class BoardVoter(Voter):
    """Has its boards work at the same time, and gives up once none of them answers."""

    def __init__(self, boards: Sequence[BoardLane]) -> None:
        super().__init__(boards)
        self._boards = boards
        self._shared: set[int] = set()  # the kinds of request, in this cycle
        for board in boards:
            board.share = self._share

    def step(self, inputs: Inputs) -> Outputs:
        self._shared.clear()
        outputs = super().step(inputs)
        if all(board.is_away for board in self._boards):
            self._await_any()
        return outputs

    def _share(self, first: BoardLane, kind: int, request: bytes) -> None:
        """The voter asks the lanes in step the same, in turn. Start those still to come."""
        place = self._boards.index(first)
        if kind not in self._shared and self.states[place] == IN_STEP:
            self._shared.add(kind)
            for board, state in list(zip(self._boards, self.states, strict=True))[place:]:
                if state == IN_STEP:
                    with suppress(LostError):  # it will meet this again when its turn comes
                        board.begin(kind, request)

    def _await_any(self) -> None:
        said = "\n".join(board.last_error for board in self._boards)
        deadline_s = time.monotonic() + COMEBACK_S
        while time.monotonic() < deadline_s:
            if any([board.look() for board in self._boards]):  # noqa: C419
                return
            time.sleep(0.1)
        raise BoardError(f"none of the three boards answers:\n{said}")


class Bench:
    """`computer` stands in the loop. `emulators` are there to be reset or switched off."""

    def __init__(
        self, computer: FlightComputer, boards: Sequence[Remote], emulators: list[EmulatedBoard]
    ) -> None:
        self.computer = computer
        self.boards = boards
        self.emulators = emulators
        self.warnings: list[str] = []

    def tracebacks(self) -> list[str]:
        said = (board.words() for board in self.boards)
        return [words[words.index("Traceback") :] for words in said if "Traceback" in words]

    def figures(self) -> dict[str, Any]:
        """Return the summary's keys. With three boards, each is that of the worst."""
        tallies = [board.tally for board in self.boards if board.tally.cycles]
        about = self.boards[0].about
        return {
            "boards": [
                f"{b.about['runtime']} on {b.about['machine']}, {b.about['float_bits']}-bit floats"
                for b in self.boards
            ],
            "board_is_emulated": bool(self.emulators),
            "board_cycle_ms_mean": max(
                (t.total_us / t.cycles / 1e3 for t in tallies), default=None
            ),
            "board_cycle_ms_max": max((t.longest_us / 1e3 for t in tallies), default=None),
            "board_heap_free_min": min((t.least_free_bytes or 0 for t in tallies), default=None),
            "board_heap_bytes": about["heap_bytes"],
            "board_memory_bytes": self.boards[0].memory_bytes,
            "board_line_bytes_max": max((t.most_line_bytes for t in tallies), default=None),
            "board_repeats": sum(board.tally.repeats for board in self.boards),
            "board_resets": sum(board.tally.resets for board in self.boards),
        }


def with_lanes_for(scenario: Scenario, ports: Sequence[str]) -> Scenario:
    """Return the scenario with a lane for each board, or raise BadInputError."""
    real = [port for port in ports if port != EMULATED]
    if len(ports) not in (1, LANES) or len(set(real)) < len(real):
        raise BadInputError(f"--board: give it once, or {LANES} times with different ports")
    if len(ports) == LANES:
        computer = scenario.computer.model_copy(update={"lanes": LANES})
        return scenario.model_copy(update={"computer": computer})
    if real and scenario.computer.lanes > 1:
        raise BadInputError(
            f"{scenario.name}: computer.lanes: three lanes need --board three times; or add "
            "--set computer.lanes=1"
        )
    return scenario


@contextmanager
def open_bench(
    scenario: Scenario, ports: Sequence[str], size: int | None = None
) -> Iterator[Bench]:
    """Start the boards on a scenario that has been through `with_lanes_for`.

    Each gets `size` bytes of memory, by default the scenario's, or what all have room for.
    """
    ports = list(ports) * (scenario.computer.lanes // len(ports))
    wanted = size or memory_bytes(scenario)
    with ExitStack() as stack:
        emulators = [stack.enter_context(EmulatedBoard()) for port in ports if port == EMULATED]
        for emulator in emulators:
            install_directly(emulator.flash, scenario)
            emulator.power_on()
        spare = iter(emulators)
        names = [next(spare).port if port == EMULATED else port for port in ports]
        boards: list[Any] = []
        for name in names:
            boards.append(BoardLane(name) if len(names) > 1 else LoneBoard(name))
            stack.callback(boards[-1].close)
            _check_mission(scenario, boards[-1])
            _start(scenario, boards[-1], wanted)
        least = min(board.memory_bytes for board in boards)
        for board in boards:
            if board.memory_bytes > least:
                _start(scenario, board, least)
        if len({board.about["float_bits"] for board in boards}) > 1:
            raise BoardError("--board: these boards' floats differ in size, so none would agree")
        bench = Bench(BoardVoter(boards) if len(boards) > 1 else boards[0], boards, emulators)
        bench.warnings = list(_warnings(scenario, boards, least))
        yield bench


def _start(scenario: Scenario, board: Remote, size: int) -> None:
    """Older firmware may lack a parameter. It can do without one that is at its default."""
    parameters, declared = flight_parameters(scenario), load_mission(scenario.mission).dictionary
    defaults = {each["name"]: each["default"] for each in declared["parameters"]}
    key, spare_key = simulation_key(scenario), simulation_key(scenario, spare=True)
    while True:
        try:
            return board.start(parameters, key, size, spare_key)
        except BoardError as error:
            found = re.search(r"(\w+) is not a flight parameter", str(error))
            name = found[1] if found else ""
            if name not in parameters or parameters.pop(name) != defaults[name]:
                raise


def _check_mission(scenario: Scenario, board: Remote) -> None:
    wanted = load_mission(scenario.mission).onboard.name
    if (found := board.about.get("mission", DEFAULT_MISSION)) != wanted:
        raise BoardError(
            f"{board.port} has the mission {found}, and this scenario flies {wanted}; run "
            f"`ideasat board deploy {board.port} --scenario` with this scenario first"
        )


def _warnings(scenario: Scenario, boards: Sequence[Remote], size: int) -> Iterator[str]:
    for board in boards:
        if board.about["code"] != code_digest():
            yield (
                f"The code on {board.port} is not that of this ideasat. To fly this one, run "
                f"`ideasat board deploy {board.port}`."
            )
        elif board.about.get("mission_code") != mission_digest(load_mission(scenario.mission)):
            yield (
                f"The mission's code has changed since it was put on {board.port}. To fly it as "
                f"it is now, run `ideasat board deploy {board.port} --scenario` with this scenario."
            )
    if len({board.about["runtime"] for board in boards}) > 1:
        yield "These boards' runtimes differ, so their states may never agree. Install the same."
    is_triple = scenario.computer.triple_memory
    hours = size / (3 if is_triple else 1) / SLOT_BYTES / _PACKETS_AN_HOUR
    if hours < min(scenario.duration_h, _LONGEST_GAP_H):
        cure = " With computer.triple_memory = false it holds three times as much." * is_triple
        yield (
            f"The board's flash holds about {hours:.1f} h of packets, so expect to lose some "
            f"between passes.{cure}"
        )
    if scenario.computer.precision == "single" and boards[0].about["float_bits"] != 32:
        yield "computer.precision is for runs in this process; this board has 64-bit floats."
