"""Turn a wanted torque into a dipole, and a dipole into coil currents.

The coils blind the magnetometer, so they rest for a quiet window at the end of each cycle and
run harder before it. Dipoles here are means over the whole cycle.
"""

from ..algebra.vector import ZERO, add, add_scaled, cross, dot, largest, scale
from ..api import ACTUATOR, App, Device
from ..declarations.monitor import COILS_OFF
from ..interface import CYCLE_MS, DRIVE_FULL_SCALE
from .design import Design

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..algebra.vector import Vector
    from ..interface import Counts

NO_SWITCH = 1 << 15  # they have none, but rest while this bit is off


def dipole_for(torque_nm: "Vector", field_t: "Vector") -> "Vector":
    """Return the least dipole that makes the part of a torque that lies across the field."""
    return scale(cross(field_t, torque_nm), 1.0 / dot(field_t, field_t))


def shrink_to(dipole_am2: "Vector", limit_am2: float) -> "Vector":
    """Scale a dipole down until each coil can make it, which keeps the torque's direction."""
    peak_am2 = largest(dipole_am2)
    return dipole_am2 if peak_am2 <= limit_am2 else scale(dipole_am2, limit_am2 / peak_am2)


def mean_dipole_limit_am2(parameters: "Design") -> float:
    return parameters.max_dipole_am2 * (CYCLE_MS - parameters.quiet_ms) / CYCLE_MS


class Torquers(App):
    """Turns the dipole that control asks for into the coils' drive."""

    number, name = 19, "torquers"
    essential = True
    uses = (Design,)
    design: Design

    COILS = Device(3, "torquers", always_on=True, shed=COILS_OFF, switch=NO_SWITCH, hold=ACTUATOR)

    def __init__(self) -> None:
        self.on_parameters()
        self.rest()

    def fill_packet(self, name: str, values: "dict[str, Any]") -> None:
        if name == "housekeeping":
            values["coil_current_a"] = scale(self.drive, self._step_a)
            values["dipole_am2"] = self.dipole_body_am2

    def on_parameters(self) -> None:
        parameters = self.design
        self.limit_am2 = mean_dipole_limit_am2(parameters)
        self._normal_pulse_ms = CYCLE_MS - parameters.quiet_ms
        self._step_am2 = self.limit_am2 / DRIVE_FULL_SCALE
        self._held_step_am2 = parameters.max_dipole_am2 / DRIVE_FULL_SCALE
        self._step_a = parameters.max_current_a / DRIVE_FULL_SCALE

    def rest(self) -> None:
        self.drive: Counts = (0, 0, 0)
        self.pulse_ms = 0
        self.dipole_body_am2: Vector = ZERO
        self.quiet = True  # the next magnetometer sample will be free of the coils' field
        self._owed_steps: Vector = ZERO

    def command(self, dipole_body_am2: "Vector", usable: "Counts") -> None:
        """Drive the usable coils for a dipole, each clipped to its limit."""
        # One step is as large as the disturbances, so what rounding takes is paid back next cycle.
        x, y, z = add_scaled(self._owed_steps, dipole_body_am2, 1.0 / self._step_am2)
        if not (all(usable) and x * x + y * y + z * z < DRIVE_FULL_SCALE * DRIVE_FULL_SCALE):
            x = _clip(x) if usable[0] else 0.0
            y = _clip(y) if usable[1] else 0.0
            z = _clip(z) if usable[2] else 0.0
        a, b, c = self.drive = (round(x), round(y), round(z))
        self._owed_steps = (x - a, y - b, z - c)
        self.pulse_ms = self._normal_pulse_ms
        self.dipole_body_am2 = scale(self.drive, self._step_am2)
        self.quiet = True

    def hold(self, drive: "Counts") -> None:
        """Drive the coils through the quiet window, so that the magnetometer sees them.

        What was just commanded is then owed, unless it is too strong to be worth paying late.
        """
        if 4 * largest(self.drive) < DRIVE_FULL_SCALE:
            self._owed_steps = add(self._owed_steps, self.drive)
        self.drive = drive
        self.pulse_ms = CYCLE_MS
        self.dipole_body_am2 = scale(drive, self._held_step_am2)
        self.quiet = False

    def wired(self, polarity: "Counts") -> "Counts":
        """Return the drive as it must go to the coils, of which any may be reversed."""
        if -1 not in polarity:
            return self.drive
        x, y, z = [-steps if sign < 0 else steps for steps, sign in zip(self.drive, polarity)]
        return (x, y, z)


def _clip(steps: float) -> float:
    """Limit a drive to full scale; a NaN, which fails every comparison, becomes zero."""
    if steps > DRIVE_FULL_SCALE:
        return DRIVE_FULL_SCALE
    if steps >= -DRIVE_FULL_SCALE:
        return steps
    return -DRIVE_FULL_SCALE if steps < 0.0 else 0.0
