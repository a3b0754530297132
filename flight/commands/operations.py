"""Commands on modes, health, control, devices, and what cannot be undone."""

from ..dictionary.command import RefusedError
from ..dictionary.names import CHECKOUT, DEORBIT, DETUMBLE, FATAL, OBSERVE, SAFE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..computer import Computer


def no_op(computer: "Computer") -> None:
    """Its reports are the whole point."""


def enter_detumble(computer: "Computer") -> None:
    _enter(computer, DETUMBLE)
    computer.tumble.doubt_calm()


def enter_checkout(computer: "Computer") -> None:
    _enter(computer, CHECKOUT)


def enter_observe(computer: "Computer") -> None:
    _enter(computer, OBSERVE)


def enter_safe(computer: "Computer") -> None:
    if computer.modes.mode != SAFE:
        _enter(computer, SAFE)
    computer.modes.facts.held_safe = True


def leave_safe(computer: "Computer") -> None:
    if computer.modes.mode != SAFE:
        raise RefusedError("wrong_mode")
    computer.modes.facts.held_safe = False


def set_auto_advance(computer: "Computer", state: str) -> None:
    computer.change({"auto_advance": int(state == "on")})


def diagnose(computer: "Computer", level: int) -> None:
    until_s = computer.navigation.uptime_s + computer.parameters.diagnosis_life_s
    computer.health.diagnose(level, until_s)


def clear_diagnosis(computer: "Computer") -> None:
    computer.health.diagnose(computer.health.level, 0)


def clear_fault(computer: "Computer", device: str) -> None:
    if device not in computer.health.failed:
        raise RefusedError("not_found")
    computer.health.declare(device, works=True)


def set_observation(computer: "Computer", target: str, period_s: int) -> None:
    computer.change({"target": target, "record_period_s": period_s})


def set_pointing_law(computer: "Computer", law: str) -> None:
    computer.change({"pointing_law": law})


def set_detumble_law(computer: "Computer", law: str) -> None:
    computer.change({"detumble_law": law})


def restart_filter(computer: "Computer") -> None:
    computer.estimator.stop()


def switch_device(computer: "Computer", device: str, state: str) -> None:
    computer.switchboard.force(device, state)


def use_sensor(computer: "Computer", sensor: str, state: str) -> None:
    (computer.sensors.ignored.discard if state == "on" else computer.sensors.ignored.add)(sensor)


def rebase_dust(computer: "Computer") -> None:
    computer.dust.forget()


def arm(computer: "Computer", action: str) -> None:
    computer.switchboard.arm(action, computer.parameters.arm_life_s)


def disarm(computer: "Computer") -> None:
    computer.switchboard.arm("nothing", 0)


def open_sail(computer: "Computer") -> None:
    powered = not computer.switchboard.is_forced_off("sail_board")
    _fire(computer, "sail", computer.modes.mode == DEORBIT and powered)


def shut_down(computer: "Computer") -> None:
    mode = computer.modes.mode
    _fire(
        computer, "shutdown", mode == DEORBIT or (mode == SAFE and computer.health.level == FATAL)
    )


def _enter(computer: "Computer", mode: str) -> None:
    if not computer.modes.order(mode):
        raise RefusedError("wrong_mode")


def _fire(computer: "Computer", action: str, allowed: bool) -> None:
    if computer.switchboard.armed != action:
        raise RefusedError("not_armed")
    if not allowed:
        raise RefusedError("wrong_mode")
    computer.switchboard.fire()
