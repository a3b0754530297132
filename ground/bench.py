"""A test bench: a mission in closed loop with the truth, driven from a test.

Commands reach the receiver as authenticated CLTUs (communications link transmission units) with no
radio channel between, so no pass is needed. Telemetry is read from the test port as it is written.
"""

import math
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from flight.ccsds import tc_frames
from flight.ccsds.packets import COUNT_MODULUS
from sim.design import simulation_key
from sim.environment.constants import DAY_S
from sim.environment.frames import gps_seconds
from sim.errors import BadInputError
from sim.faults.upsets import lanes_of, refuse_unreachable
from sim.loop import STRETCH_S, Loop, onboard_computer
from sim.mission.trial import state_problem
from sim.scenario import Scenario, load_scenario
from sim.scenario.mission import checked_fault
from sim.scenario.schema import LAST_DATE

from .client import CommandError
from .link.commands import command_packet, encode_command
from .link.dictionary import Decoder, Event, Row, by_name
from .link.frames import apid_of, split_packets
from .link.uplink import Transmitter
from .mission import dictionary_for
from .run.script import encode_script

__all__ = ["Bench", "CommandError"]

_ANSWER_S = 10
_BOOT_S = 120
# A reboot moves the on-board authentication counter ahead, but by less than this.
_COUNTER_STEP = 1024


class Bench:
    """`settings` are as for `--set`, and `boards` as for `--board`; with those, use it in `with`.

    The scenario's faults and commands happen at their times. Its duration is no limit. If an app
    raises, the satellite goes on as it would in orbit, and the call raises that exception.
    """

    def __init__(
        self, scenario: str | Path, settings: Iterable[str] = (), *, boards: Sequence[str] = ()
    ) -> None:
        if isinstance(settings, str) or isinstance(boards, str):
            raise BadInputError('give settings and boards as lists, such as ["computer.lanes=3"]')
        self._scenario = loaded = load_scenario(scenario, settings)
        self._decoder = Decoder(dictionary := dictionary_for(loaded))
        self._script = deque(encode_script(loaded, dictionary))
        link = loaded.link
        key = simulation_key(loaded) if link.authenticate else None
        self._transmitter = Transmitter(dictionary["spacecraft_id"], key, link.uplink_randomiser)
        self._commands_sent = 0
        self._packets: dict[int, list[tuple[int, bytes]]] = defaultdict(list)  # by APID, with t_s
        self._told: list[object] = []  # the exceptions that have been passed on
        self._board_tracebacks: Callable[[], list[str]] = list
        with ExitStack() as stack:
            if boards:
                from hil.bench import open_bench, with_lanes_for  # pyserial is slow to load

                loaded = with_lanes_for(loaded, boards)
                opened = stack.enter_context(open_bench(loaded, boards))
                self._board_tracebacks = opened.tracebacks
            computer = opened.computer if boards else onboard_computer(loaded)
            self._loop = Loop(_endless(loaded), computer, None)
            self._stack = stack.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    @property
    def t_s(self) -> int:
        """The seconds flown so far."""
        return self._loop.satellite.t_s

    def step(self, seconds: int = 1) -> None:
        """Fly so many cycles of one second."""
        if not isinstance(seconds, int | np.integer) or seconds < 0:
            raise BadInputError(f"step: {seconds!r} must be a whole number of seconds, 0 or more")
        end_s = self.t_s + int(seconds)
        while self.t_s < end_s:
            while self._script and self._script[0].at_s <= self.t_s:
                self._uplink(self._script.popleft().data)
            next_s = math.ceil(self._script[0].at_s) if self._script else end_s
            self._fly(min(end_s, next_s, self.t_s + STRETCH_S) - self.t_s)
        self._raise_what_an_app_raised()
        if problem := state_problem(lanes_of(self._loop.computer)[0]):
            raise BadInputError(problem)

    def send(self, name: str, /, **arguments: Any) -> None:
        """Send a command, and fly until it is done: one second, as a rule.

        Raise CommandError, with the reason, if it is refused; and TimeoutError if nothing answers.
        A time such as "+60" counts from now.
        """
        now_gps_s = gps_seconds(self._scenario.epoch) + self.t_s
        dictionary = self._decoder.dictionary
        number = self._uplink(
            encode_command(name, arguments, epoch_gps_s=now_gps_s, dictionary=dictionary)
        )
        report = self._await(
            "command_report",
            lambda row: (
                (row["source"], row["number"]) == ("expedited", number)
                and row["stage"] != "accepted"
            ),
            _ANSWER_S,
            f"{name} got no answer",
        )
        if report["stage"] != "done":
            raise CommandError({"name": name, "status": "failed", "reason": report["reason"]})

    def latest(self, field: str) -> Any:
        """Return the last value written of "packet.field", or None if there is none yet."""
        packet, declared = self._decoder.find(field)
        written = self._written(packet)
        return self._decoder.decode_one(written[-1][1])[declared["name"]] if written else None

    def history(self, field: str) -> tuple[NDArray[np.int64], NDArray[Any]]:
        """Return the seconds at which "packet.field" was written, and its values."""
        packet, declared = self._decoder.find(field)
        written = self._written(packet)
        columns = self._decoder.decode_kind(packet, (data for _, data in written))
        return np.array([t_s for t_s, _ in written], np.int64), columns[declared["name"]]

    def events(self, name: str | None = None) -> list[Event]:
        """Return the events so far, or those of one name. Each has a `name` and a `detail`."""
        known = by_name(self._decoder.dictionary["events"])
        if name is not None and name not in known:
            raise BadInputError(f"{name!r} is not an event; those are {', '.join(known)}")
        columns = self._decoder.decode_kind("event", (data for _, data in self._written("event")))
        return [event for event in self._decoder.events(columns) if name in (None, event.name)]

    def inject(self, target: str, kind: str, **keys: Any) -> None:
        """Begin a fault now. The other keys are a scenario's, such as `duration_s`."""
        if "at_s" in keys:
            raise BadInputError("the fault: at_s: it begins now; leave this out, and step first")
        given = {"at_s": self.t_s, "target": target, "kind": kind, **keys}
        fault = checked_fault(self._scenario, given)
        refuse_unreachable([fault], self._loop.computer, "the fault")
        self._loop.add_fault(fault)

    def reboot(self) -> None:
        """Cut the computer's power without warning, and fly until it has booted."""
        if self.t_s == 0:
            self.step()  # it has yet to boot for the first time
        self.inject("computer", "reboot")
        self._await(
            "event",
            lambda row: row["event"] == "rebooted",
            _BOOT_S,
            "the computer reported no boot",
        )

    def _written(self, packet: str) -> list[tuple[int, bytes]]:
        return self._packets[self._decoder.apids[packet]]

    def _uplink(self, command: bytes) -> int:
        """Put a command into the receiver, and return the number that its reports will bear."""
        number, self._commands_sent = self._commands_sent % COUNT_MODULUS, self._commands_sent + 1
        self._transmitter.counter += _COUNTER_STEP
        packet = command_packet(number, command)
        self._loop.satellite.receive(self._transmitter.cltu(tc_frames.EXPEDITED, 0, packet))
        return number

    def _await(self, packet: str, is_wanted: Callable[[Row], bool], most_s: int, why: str) -> Row:
        written = self._written(packet)
        for _ in range(most_s):
            seen = len(written)
            self.step()
            for _, data in written[seen:]:
                if is_wanted(row := self._decoder.decode_one(data)):
                    return row
        raise TimeoutError(f"{why} in {most_s} s; is the satellite shut down, unpowered or deaf?")

    def _fly(self, most_s: int) -> None:
        if not self._loop.can_go_on():
            raise BadInputError("the satellite has re-entered, or the field model has run out")
        first_s = self.t_s
        stretch, stopped = self._loop.run(most_s)
        for t_s, written in enumerate(stretch.test_port if stretch else (), first_s):
            for packet in filter(self._decoder.knows, split_packets(written)[0]):
                self._packets[apid_of(packet)].append((t_s, packet))
        if stopped is not None:
            raise stopped

    def _raise_what_an_app_raised(self) -> None:
        """An exception in only some of the lanes is an upset's doing, which the voter outlives."""
        for text in self._board_tracebacks():
            if text not in self._told:
                self._told.append(text)
                raise RuntimeError(f"the flight software raised an exception on the board. {text}")
        latest = [getattr(lane, "errors", [])[-1:] for lane in lanes_of(self._loop.computer)]
        new = [error for errors in latest for error in errors if error not in self._told]
        self._told += new
        if len(new) == len(latest):
            raise new[0]


def _endless(scenario: Scenario) -> Scenario:
    hours = ((LAST_DATE - scenario.epoch).total_seconds() - DAY_S) / 3600.0
    return scenario.model_copy(update={"duration_h": max(hours, scenario.duration_h)})
