"""What is powered: by the mode, unless the ground has forced it. Also arming and firing."""

from .dictionary.names import CHECKOUT, DEORBIT, DETUMBLE, OBSERVE, SAFE, SHUTDOWN
from .interface import CHARGER_CUT, DUST_SENSORS_ON, GPS_ON, SAIL_BOARD_ON, SAIL_RELEASE

BY_MODE = {
    DETUMBLE: GPS_ON,
    CHECKOUT: GPS_ON | DUST_SENSORS_ON,
    OBSERVE: GPS_ON | DUST_SENSORS_ON,
    DEORBIT: SAIL_BOARD_ON,
    SHUTDOWN: CHARGER_CUT,
    SAFE: GPS_ON | DUST_SENSORS_ON,
}
STALE_ORBIT_S = 86400  # deorbit borrows the GPS for one fix when its orbit is older, or missing
FIRING_S = 10  # the sail's release is powered this long; a shutdown waits as long, to report

_SWITCHES = {"gps": GPS_ON, "dust": DUST_SENSORS_ON, "sail_board": SAIL_BOARD_ON, "torquers": 0}


class Switchboard:
    def __init__(self) -> None:
        self._forced_on = self._forced_off = 0
        self._armed_s = self._release_s = self._shutdown_s = 0
        self.armed = "nothing"
        self.torquers_off = False
        self.shutdown_due = False

    def force(self, device: str, state: str) -> None:
        switch = _SWITCHES[device]
        self._forced_on = self._forced_on & ~switch | (switch if state == "on" else 0)
        self._forced_off = self._forced_off & ~switch | (switch if state == "off" else 0)
        if device == "torquers":
            self.torquers_off = state == "off"

    def is_forced_off(self, device: str) -> bool:
        return bool(self._forced_off & _SWITCHES[device])

    def arm(self, action: str, life_s: int) -> None:
        self.armed, self._armed_s = action, life_s

    def fire(self) -> None:
        """Do what is armed, once."""
        if self.armed == "sail":
            self._release_s = FIRING_S
        elif self.armed == "shutdown":
            self._shutdown_s = self._shutdown_s or FIRING_S
        self.arm("nothing", 0)

    def update(self, mode: str, fix_age_s: "int | None") -> int:
        """Let a second pass, and return the switches for it."""
        switches = BY_MODE[mode]
        if mode == DEORBIT and (fix_age_s is None or fix_age_s > STALE_ORBIT_S):
            switches |= GPS_ON
        if self._armed_s:
            self._armed_s -= 1
            if not self._armed_s:
                self.armed = "nothing"
        if self._release_s:
            self._release_s -= 1
            switches |= SAIL_RELEASE
        self.shutdown_due = self.shutdown_due or self._shutdown_s == 1
        if self._shutdown_s:
            self._shutdown_s -= 1
        return (switches | self._forced_on) & ~self._forced_off
