"""The table of a fault, and the faults of the hardware that the simulator itself models."""

from dataclasses import dataclass
from typing import Self

from pydantic import model_validator

from .table import KeyProblemError, Table, key

AXES = ("x", "y", "z")
FACES = tuple(sign + axis for axis in AXES for sign in "+-")
LANES = ("1", "2", "3")
MOST_OCCURRENCES = 200_000  # in one scenario


@dataclass(frozen=True)
class Kind:
    meaning: str
    size: float | None = None  # the default, for a kind that has one
    unit: str = ""
    momentary: bool = False
    signed: bool = False  # its size may be negative


def _sensor(noise: float, offset: float, unit: str) -> dict[str, Kind]:
    return {
        "dead": Kind("reads as invalid"),
        "stuck": Kind("repeats its last reading"),
        "noisy": Kind("has this much more noise, 1σ", noise, unit),
        "implausible": Kind("reads this much too high", offset, unit),
    }


# For each device: its parts, and how it can fail.
FaultTable = dict[str, tuple[tuple[str, ...], dict[str, Kind]]]
FAULTS: FaultTable = {
    "magnetometer": (AXES, _sensor(5000.0, 150000.0, "nT")),
    "gyro": (AXES, _sensor(5.0, 20.0, "°/s")),
    "sun": (FACES, _sensor(20.0, 30.0, "°")),
    "gps": (
        (),
        {
            "dead": Kind("gives no fix: an outage"),
            "stuck": Kind("repeats one fix"),
            "noisy": Kind("has this much more noise, 1σ", 100e3, "m"),
            "implausible": Kind("puts the satellite at the Earth's centre"),
            "wrong-date": Kind("adds this to the time of each fix", -1024.0, "weeks", signed=True),
            "wrong-position": Kind("is this far ahead along the orbit", 180.0, "°", signed=True),
        },
    ),
    "rtc": (
        (),
        {
            "dead": Kind("does not answer"),
            "stuck": Kind("stands still, and cannot be set"),
            "lost-time": Kind("starts again from 0, and says that it has", momentary=True),
            "wrong": Kind("jumps by this, and says nothing", 86400.0, "s", True, signed=True),
        },
    ),
    "torquer": (AXES, {"dead": Kind("is an open circuit"), "reversed": Kind("pulls backwards")}),
    "transmitter": (("a", "b"), {"dead": Kind("puts out nothing")}),
    "receiver": ((), {"dead": Kind("hears nothing")}),
    "battery": ((), {"cell-loss": Kind("loses one cell of the series, shorted")}),
    "array": (FACES, {"dead": Kind("gives no current")}),
    "bus": ((), {"short": Kind("has this much more load, as heat inside", 30.0, "W")}),
    "body": ((), {"kick": Kind("gains this rate, about a random axis", 8.0, "°/s", True)}),
    "computer": (
        (),
        {
            "reboot": Kind("loses power for a moment", momentary=True),
            "overrun": Kind("takes two seconds over each cycle"),
        },
    ),
    "lane": (
        LANES,
        {
            "flip": Kind("has a random bit of its live state flipped", momentary=True),
            "hang": Kind("stops, until the voter or the watchdog restarts it", momentary=True),
            "crash": Kind("raises an exception", momentary=True),
            "dead": Kind("does not answer"),
        },
    ),
    "memory": (LANES, {"flip": Kind("has a random bit in use flipped", momentary=True)}),
}
POWER_CYCLED = ("magnetometer", "gyro", "sun", "gps")
# Every device that has a model has these too.
DEVICE_KINDS = {
    "dead": Kind("gives no reading and ignores commands"),
    "stuck": Kind("repeats its last reading and its last command"),
}
# Other words for a kind, on the devices that they suit.
_ALSO_CALLED = {("torquer", "open"): "dead", ("gps", "outage"): "dead"}


def can_latch(device: str) -> bool:
    """Return whether the flight software can switch it off. A model's device always can be."""
    return device in POWER_CYCLED or device not in FAULTS


class Fault(Table):
    """Something that goes wrong during the run."""

    at_s: float = key(..., "When it begins", 0.0, 1e9)
    kind: str = key(..., "How it fails")
    target: str = key(..., "A device, or one part of it, such as gyro or gyro.x")
    duration_s: float | None = key(None, "How long it lasts; by default, for good", 0.0, 1e9)
    size: float | None = key(None, "For the kinds that have one", -1e7, 1e7)
    latched: bool = key(False, "Switching the device off ends it")
    count: int = key(1, "How many times it happens", 1, MOST_OCCURRENCES)
    every_s: float | None = key(None, "From one time to the next", 1.0, 1e9)

    @property
    def device(self) -> str:
        return self.target.partition(".")[0]

    @property
    def part(self) -> str:
        return self.target.partition(".")[2]

    @property
    def effect(self) -> str:
        """Return the kind, by its name in `FAULTS`."""
        return _ALSO_CALLED.get((self.device, self.kind), self.kind)

    @property
    def declared(self) -> Kind:
        """Return its row of `FAULTS`, or a plain kind for the device of a model."""
        return FAULTS[self.device][1][self.effect] if self.device in FAULTS else Kind(self.kind)

    @property
    def amount(self) -> float:
        return (self.declared.size or 0.0) if self.size is None else self.size

    def parts(self) -> list[int]:
        """Return the place of each part that is struck."""
        parts = FAULTS[self.device][0] if self.device in FAULTS else ()
        return [n for n, part in enumerate(parts) if self.part in ("", part)]

    def check(self, table: FaultTable) -> None:
        """Raise KeyProblemError unless the table has this target and kind."""
        if self.device == "rtc" and "rtc" not in table:
            raise KeyProblemError("target", "no real-time clock is fitted; set rtc.fitted = true")
        if self.device not in table:
            raise KeyProblemError("target", f"{self.target!r} is not one of {', '.join(table)}")
        parts, kinds = table[self.device]
        if self.target != self.device and self.part not in parts:
            choices = ", ".join([self.device, *(f"{self.device}.{part}" for part in parts)])
            raise KeyProblemError("target", f"{self.target!r} is not one of {choices}")
        if self.effect not in kinds:
            raise KeyProblemError("kind", f"{self.device} can be {' or '.join(kinds)}")
        if self.size is not None and kinds[self.effect].size is None:
            raise KeyProblemError("size", f"{self.kind} on {self.device} has no size")
        if (self.size or 0.0) < 0.0 and not kinds[self.effect].signed:
            raise KeyProblemError(
                "size", f"that of {self.kind} on {self.device} cannot be negative"
            )

    @model_validator(mode="after")
    def _can_happen(self) -> Self:
        if self.device in FAULTS:  # any other needs the mission's table
            self.check(FAULTS)
        if self.device == "body" and self.amount > 720.0:
            raise KeyProblemError("size", "a kick can be 720°/s at most")
        if self.duration_s is not None and self.declared.momentary:
            raise KeyProblemError("duration_s", f"{self.kind} is over in a moment; leave this out")
        if self.latched and not can_latch(self.device):
            raise KeyProblemError(
                "latched",
                f"only {', '.join(POWER_CYCLED)} and the mission's own devices can be switched off",
            )
        if self.count > 1 and self.every_s is None:
            raise KeyProblemError("every_s", "a count over 1 needs it")
        if self.count == 1 and self.every_s is not None:
            raise KeyProblemError("count", "every_s needs a count over 1")
        return self
