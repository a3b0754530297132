"""The rows and columns of the matrix: each fault, and how a flight comes to be in each mode."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from sim.scenario.write import toml_value

Table = dict[str, Any]

ORBIT_S = 6050

_SETTING = ("station.latitude_deg=90", "orbit.phase_deg=88", "initial.attitude_deg=[0, 0, 0]")
_PASS_S = (-400, 250)  # before and well into each later pass, from a whole number of orbits


def _command(name: str, **arguments: Any) -> Table:
    return {"name": name, "args": arguments}


def _fault(target: str, kind: str, **keys: Any) -> Table:
    return {"target": target, "kind": kind, **keys}


@dataclass(frozen=True)
class Start:
    """How a flight comes to be in a mode, and when the fault strikes."""

    settings: tuple[str, ...]
    fault_s: int
    commands: tuple[Table, ...] = ()
    more_orbits: int = 0


_OBSERVING = ("initial.mode=observe", "initial.rate_deg_s=[0, -0.0595, 0]")
_SAILING = ("initial.mode=deorbit", "initial.rate_deg_s=[0, 0, -0.0595]", "sail.open=true")
STARTS = {
    "detumble": Start(("initial.mode=detumble", "initial.rate_deg_s=[2, 2, 2]"), 90, (), 1),
    "checkout": Start(("initial.mode=checkout", _OBSERVING[1]), 2),
    "observe": Start(_OBSERVING, 300),
    "deorbit": Start(_SAILING, 300),
    "safe": Start(_OBSERVING, 300, (_command("enter_safe"),)),
    "shutdown": Start(_SAILING, 300, (_command("arm", action="shutdown"), _command("shut_down"))),
}

# How a flight may end. Held in safe or shut down, it must stay so whatever the case says.
POINTING, SAFE, WAITING, SILENT = "pointing", "safe", "waits", "silent"


@dataclass(frozen=True)
class Case:
    """`faults` are timed from the start's `fault_s`. With none, `settings` are the trouble."""

    name: str
    faults: tuple[Table, ...]
    alarm: str  # how the first event that tells of it begins; none is due if this is empty
    within_s: int
    outcome: str = POINTING
    blamed: tuple[str, ...] | None = None  # monitors tripped at the end; by default, the alarm
    passing: tuple[str, ...] = ()  # others that may trip on the way
    orbits: int = 1
    settings: tuple[str, ...] = ()
    commands: tuple[Table, ...] = ()
    judged: int = 0  # which of the faults; cases that differ only in this share a flight
    brownouts: int = 0
    modes: tuple[str, ...] = tuple(STARTS)
    from_launch: bool = False
    but: Mapping[str, Table | str] = field(default_factory=dict)  # by mode: changes, or why not

    def in_mode(self, mode: str) -> "Case | str":
        """Return the case as it is flown in a mode, or why it does not apply."""
        inside = any(fault["target"].startswith(_INSIDE) for fault in self.faults)
        if mode == "shutdown" and not inside:
            return _ALL_OFF
        if mode == "shutdown" and mode in self.modes:
            return replace(self, alarm="", blamed=(), orbits=0)
        changes = self.but.get(mode, {}) if mode in self.modes else _VARIANT
        return changes if isinstance(changes, str) else replace(self, **changes)


_INSIDE = ("computer", "lane", "memory")
_ALL_OFF = "nothing is read or driven, and no monitor runs"
_SUN_UNREAD = "the Sun sensors are not read"
_DUST_OFF = "the dust sensors are off"
_VARIANT = "this row shows a return to pointing, so it starts from pointing"
_POINTING_MODES = ("observe", "deorbit")


def _lasting(target: str, kind: str, within_s: int, alarm: str = "", **keys: Any) -> Case:
    alarm = alarm or f"{target.partition('.')[0]} {kind}"
    return Case(f"{target} {kind}", (_fault(target, kind),), alarm, within_s, **keys)


def _passing(case: Case, words: str, keys: Table, **changes: Any) -> Case:
    faults = tuple(fault | keys for fault in case.faults)
    usual: Table = {"outcome": POINTING, "blamed": (), "modes": ("observe",)}
    return replace(case, name=f"{case.name}, {words}", faults=faults, **usual | changes)


def _ending(case: Case, duration_s: int, **changes: Any) -> Case:
    return _passing(case, f"for {duration_s} s", {"duration_s": duration_s}, **changes)


def _latched(case: Case, **changes: Any) -> Case:
    return _passing(case, "latched", {"latched": True}, **changes)


def _sensor_cases() -> list[Case]:
    field_dead = _lasting("magnetometer", "dead", 40, outcome=SAFE)
    field_stuck = _lasting("magnetometer.y", "stuck", 300, outcome=SAFE)
    gyro_stuck = _lasting("gyro.x", "stuck", 60)
    # Detumble does not read the Sun sensors, and checkout not before it has an orbit. A filter
    # that starts without them takes longer.
    sun: dict[str, Table | str] = {
        "detumble": {"within_s": 1800},
        "checkout": {"within_s": 250, "orbits": 2},
        "safe": _SUN_UNREAD,
    }
    sun_noisy = _lasting("sun", "noisy", 40, but=sun)
    # A GPS that fails before its first fix leaves no orbit; deorbit asks it for no more than that.
    waits: Table = {"outcome": WAITING}
    gps: dict[str, Table | str] = {"checkout": waits, "deorbit": waits | {"from_launch": True}}
    gps_stuck = _lasting("gps", "stuck", 200, "gps implausible", but=gps)
    dust: dict[str, Table | str] = {
        "detumble": waits | {"within_s": 1800},
        "checkout": waits,
        "deorbit": _DUST_OFF,
    }
    dust_dead = _lasting("dust", "dead", 40, but=dust)
    return [
        field_dead,
        _ending(field_dead, 300, orbits=2, modes=_POINTING_MODES),
        field_stuck,
        _latched(field_stuck, orbits=2),
        _lasting("magnetometer", "noisy", 40, outcome=SAFE),
        _lasting("magnetometer.z", "implausible", 40, outcome=SAFE),
        _lasting("gyro", "dead", 40),
        gyro_stuck,
        _latched(gyro_stuck),
        _lasting("gyro", "noisy", 40),
        # Over the pole the field lies along the sail's axis, and hides the error for a while.
        _lasting("gyro.y", "implausible", 60, but={"deorbit": {"within_s": 300}}),
        # A first fix takes up to 300 s to tell from a place 180° away that is in the shadow.
        _lasting("sun", "dead", 150, but=sun | {"checkout": {"within_s": 500, "orbits": 2}}),
        _lasting("sun", "stuck", 60, but=sun),
        sun_noisy,
        _latched(sun_noisy),
        _lasting("sun", "implausible", 300, but=sun),
        _lasting("gps", "dead", 7300, orbits=2, but=gps | {"detumble": {"orbits": 1}}),
        gps_stuck,
        _latched(gps_stuck),
        _lasting("gps", "noisy", 200, "gps implausible", but=gps),
        _lasting("gps", "implausible", 200, but=gps),
        dust_dead,
        _latched(dust_dead),
    ]


def _time_cases() -> list[Case]:
    def date(words: str, weeks: float, **keys: Any) -> Case:
        faults = (_fault("gps", "wrong-date", size=weeks),)
        return Case(f"gps wrong-date, {words}", faults, "gps wrong date", 200, **keys)

    def with_rtc(kind: str, within_s: int, **keys: Any) -> Case:
        alarm = "rtc " + kind.replace("-", " ")
        return _lasting("rtc", kind, within_s, alarm, settings=fitted, **keys)

    fitted, only = ("rtc.fitted=true",), ("observe",)
    # Checkout's faults come before the first fix too.
    early: dict[str, Table | str] = {"deorbit": {"from_launch": True}}
    waits: dict[str, Table | str] = {
        "checkout": {"outcome": WAITING},
        "deorbit": {"outcome": WAITING, "from_launch": True},
    }
    rollover = date("a rollover", -1024, but=early)
    antipode = _lasting("gps", "wrong-position", 200, "gps implausible", but=waits)
    reboot = _fault("computer", "reboot")
    return [
        rollover,
        replace(
            rollover,
            name="gps wrong-date, a rollover at a reboot",
            faults=(*rollover.faults, reboot),
            modes=only,
        ),
        date("a week ahead", 1, but=early),
        antipode,
        _latched(antipode),
        with_rtc("dead", 40),
        with_rtc("stuck", 30),
        with_rtc("lost-time", 10, blamed=()),
        with_rtc("wrong", 10, blamed=()),
        Case(
            "computer reboot, with a real-time clock and the gps dead",
            (reboot, _fault("gps", "dead")),
            "rebooted",
            5,
            blamed=(),
            settings=fitted,
            modes=only,
        ),
    ]


def _actuator_cases() -> list[Case]:
    # Each coil is tested once in 600 s; in detumble, once in 1800 s; in checkout, at once.
    tested = {"detumble": {"within_s": 1900}, "checkout": {"within_s": 60}}
    opened = _lasting("torquer.y", "dead", 700, "torquer.y open", outcome=SAFE, but=tested)
    return [
        opened,
        _ending(opened, 1500, orbits=2),
        _lasting("torquer.z", "reversed", 700, "torquer.z reversed", orbits=2, but=tested),
        # The sail takes two hours to stop, and may then swing right over for hours before capture.
        _lasting(
            "body",
            "kick",
            200,
            "rate high",
            blamed=(),
            orbits=2,
            but={
                "detumble": {"alarm": "", "orbits": 2},
                "deorbit": {"orbits": 5},
                "safe": {"orbits": 1},
            },
        ),
    ]


def _radio_cases() -> list[Case]:
    second = (_command("use_transmitter", transmitter="b"),)
    sooner = (_command("parameter_set", parameter="silence_s", value=7000),)
    both = _lasting("transmitter", "dead", 10)
    deaf = (_fault("receiver", "dead", at_s=20, duration_s=9000),)
    late_b = (_fault("transmitter.b", "dead", at_s=20),)
    return [
        _lasting("transmitter.a", "dead", 10, blamed=()),
        Case(
            "transmitter.b dead, in use",
            late_b,
            both.alarm,
            10,
            blamed=(),
            commands=second,
            modes=("observe",),
        ),
        _ending(both, 3000),
        Case(
            "receiver dead, for 9000 s",
            deaf,
            "ground silent",
            7100,
            blamed=(),
            orbits=2,
            commands=sooner,
            but={"detumble": {"orbits": 1}},
        ),
    ]


def _power_cases() -> list[Case]:
    def short(size: int, duration_s: int) -> tuple[Table, ...]:
        return (_fault("bus", "short", size=size, duration_s=duration_s),)

    def heat(name: str, initial_c: int) -> Case:
        settings = (f"thermal.initial_c={initial_c}",)
        alarm = f"temperature {name}"
        return Case(
            f"{name}: {initial_c} °C at the start",
            (),
            alarm,
            70,
            blamed=(),
            orbits=2,
            settings=settings,
            modes=_POINTING_MODES,
        )

    low = ("power.initial_charge=0.33",)
    drained = ("bus low", "temperature hot")
    dark = _lasting("array.-z", "dead", 2 * ORBIT_S, "battery low", settings=low)
    # Unpointed it loses 0.5 % an orbit until the second shedding, so this flight starts near that.
    nearly_flat: Table = {
        "settings": ("power.initial_charge=0.17",),
        "alarm": "bus low",
        "blamed": ("battery low", "bus low"),
        "orbits": 2,
    }
    return [
        _lasting("battery", "cell-loss", 20, "cell lost"),
        replace(dark, but={"safe": nearly_flat}),
        Case(
            "battery at 25 %",
            (),
            "battery low",
            70,
            blamed=(),
            orbits=2,
            settings=("power.initial_charge=0.25",),
            modes=_POINTING_MODES,
            but={"deorbit": {"orbits": 4}},
        ),
        Case(
            "bus short, 200 W for 1800 s: a brown-out",
            short(200, 1800),
            "battery low",
            1500,
            blamed=(),
            passing=drained,
            orbits=4,
            brownouts=1,
            but={"detumble": {"orbits": 3}, "deorbit": {"orbits": 5}},
        ),
        Case(
            "bus short, 600 W for 900 s: a brown-out at once",
            short(600, 900),
            "rebooted",
            ORBIT_S,
            blamed=(),
            orbits=2,
            brownouts=1,
            modes=("observe",),
        ),
        heat("hot", 47),
        heat("cold", -12),
    ]


def _computer_cases() -> list[Case]:
    overrun = _lasting("computer", "overrun", 20, "cycle overrun", outcome=SAFE)
    # Each is over before the next, and all fall within the two minutes of checkout.
    upsets = (
        _fault("lane.1", "flip", at_s=5, count=10, every_s=1),  # most are overwritten unseen
        _fault("lane.2", "hang", at_s=55),
        _fault("lane.3", "crash", at_s=70),
        _fault("lane.1", "dead", at_s=85, duration_s=15),
        _fault("memory.2", "flip", at_s=120),
    )
    alarms = ("lane 1 disagreed", "lane 2 hung", "lane 3 raised", "lane 1 hung", "")
    three = ("computer.lanes=3",)
    return [
        _lasting("computer", "reboot", 5, "rebooted", blamed=()),
        overrun,
        _ending(overrun, 300, orbits=2),
        Case("one lane: flip", (_fault("lane", "flip"),), "", 0, blamed=()),
        Case("one lane: hang", (_fault("lane", "hang"),), "rebooted", 12, blamed=()),
        Case("one lane: crash", (_fault("lane", "crash"),), "rebooted", 5, blamed=()),
        Case(
            "one lane: dead, for 120 s",
            (_fault("lane", "dead", duration_s=120),),
            "rebooted",
            125,
            blamed=(),
        ),
        Case("one lane: memory flip", (_fault("memory", "flip"),), "", 0, blamed=()),
        *(
            Case(
                f"three lanes: {fault['target']} {fault['kind']}",
                upsets,
                alarm,
                15,
                blamed=(),
                settings=three,
                judged=number,
            )
            for number, (fault, alarm) in enumerate(zip(upsets, alarms, strict=True))
        ),
    ]


CASES = [
    *_sensor_cases(),
    *_time_cases(),
    *_actuator_cases(),
    *_radio_cases(),
    *_power_cases(),
    *_computer_cases(),
]


def settings_of(case: Case, mode: str) -> tuple[str, ...]:
    start = STARTS[mode]
    orbits = case.orbits + start.more_orbits
    fault_s = 1 if case.from_launch else start.fault_s
    faults = [fault | {"at_s": fault_s + fault.get("at_s", 0)} for fault in case.faults]
    # Only a blind command can be sent to a satellite that is meant to be silent.
    last = {"at_s": orbits * ORBIT_S + _PASS_S[0]} if orbits else {"at_s": 350, "expedited": True}
    commands = [*start.commands, *case.commands, _command("no_op") | last]
    return (
        *_SETTING,
        *start.settings,
        *case.settings,
        f"duration_h={(orbits * ORBIT_S + _PASS_S[1] if orbits else 600) / 3600}",
        f"faults=[{', '.join(map(toml_value, faults))}]",
        f"commands=[{', '.join(map(toml_value, commands))}]",
    )


def cells() -> list[tuple[Case, str]]:
    """Return each case that is flown, with its mode; those that share a flight come together."""
    every = ((case.in_mode(mode), mode) for mode in STARTS for case in CASES)
    return [(case, mode) for case, mode in every if isinstance(case, Case)]
