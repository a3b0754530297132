"""The ground station of a run: it sends the scenario's commands as they fall due."""

import math
from dataclasses import dataclass

from sim.design import simulation_key
from sim.devices.radio import Signal
from sim.environment.frames import gps_seconds
from sim.errors import BadInputError
from sim.scenario import Scenario

from ..link.commands import encode_command
from ..link.dictionary import Dictionary
from ..link.station import CommandRecord, Station
from ..mission import dictionary_for

# Time-tagged commands of the script take numbers from here up, clear of those that users choose.
FIRST_QUEUE_NUMBER = 50_000


@dataclass
class Step:
    at_s: float
    data: bytes
    queue_number: int | None
    expedited: bool
    record: CommandRecord | None = None  # once it has been handed to the station


def encode_script(scenario: Scenario, dictionary: Dictionary | None = None) -> list[Step]:
    """Return the scenario's commands in the order to send them, or raise BadInputError."""
    dictionary = dictionary or dictionary_for(scenario)
    epoch_gps_s, steps = gps_seconds(scenario.epoch), []
    for index, command in enumerate(scenario.commands):
        number = None if command.run_at_s is None else FIRST_QUEUE_NUMBER + index
        try:
            data = encode_command(
                command.name, command.args, epoch_gps_s=epoch_gps_s, dictionary=dictionary
            )
            if command.run_at_s is not None:
                tagged = {
                    "number": number,
                    "gps_s": epoch_gps_s + command.run_at_s,
                    "command": data,
                }
                data = encode_command("queue_add", tagged, dictionary=dictionary)
        except BadInputError as error:
            raise BadInputError(f"{scenario.name}: commands[{index}]: {error}") from None
        steps.append(Step(command.at_s, data, number, command.expedited))
    return sorted(steps, key=lambda step: step.at_s)


class ScriptedStation(Station):
    def __init__(self, scenario: Scenario, dictionary: Dictionary | None = None) -> None:
        """The dictionary is by default that of the scenario's mission."""
        dictionary = dictionary or dictionary_for(scenario)
        key, spare_key = simulation_key(scenario), simulation_key(scenario, spare=True)
        super().__init__(scenario.link, key, dictionary, spare_key, gps_seconds(scenario.epoch))
        self.steps = encode_script(scenario, dictionary)
        for step in self.steps:
            self.check_length(step.data)
        self._next = 0

    def exchange(self, t_s: int, signal: Signal, may_radiate: bool = True) -> list[bytes]:
        while self._next < len(self.steps) and (step := self.steps[self._next]).at_s <= t_s:
            step.record = self.send_encoded(step.data, step.expedited, math.ceil(step.at_s))
            self._next += 1
        return super().exchange(t_s, signal, may_radiate)
