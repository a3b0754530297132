"""Choose the control law for the mode and for what is known, and ask it for a dipole.

A pointing mode steps down as it loses what a law needs: the chosen law, then cross-product
without an attitude, then B-dot without an orbit.
"""

from math import asin, radians

from .. import quaternion
from ..dictionary.names import DEORBIT, OBSERVE, TRACKING
from ..matrix import apply, apply_transposed
from ..vector import ZERO, norm, scale, subtract
from .bdot import DAMPING_PER_S, bdot_am2, sign_bdot_am2
from .feedback import CrossProduct, pd_torque_orbit_nm
from .lqr import Lqr
from .targets import PointingError, Target
from .torquers import dipole_for, mean_dipole_limit_am2, shrink_to

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..dictionary.parameters import Parameters
    from ..navigation import Surroundings
    from ..sensors import Sensors
    from ..vector import Vector
    from .dynamics import Body
    from .ekf import Ekf
    from .estimator import Estimator
    from .tumble import TumbleWatch

# The pointing laws are linear about the target, so a plain damper takes over above the second
# of these rates and hands back under the first.
CAPTURE_RAD_S = radians(0.35)
ESCAPE_RAD_S = radians(0.7)


class Control:
    def __init__(self, parameters: "Parameters") -> None:
        self._detumble_law = parameters.detumble_law
        self._pointing_law = parameters.pointing_law
        self._limit_am2 = mean_dipole_limit_am2(parameters)
        self._targets = {OBSERVE: Target(parameters.target), DEORBIT: Target("deorbit")}
        self._lqr = Lqr()
        self._cross_product = CrossProduct()
        self._captured = False
        self._error: PointingError | None = None
        self.law = "off"

    def dipole_am2(
        self,
        mode: str,
        sensors: "Sensors",
        tumble: "TumbleWatch",
        estimator: "Estimator",
        here: "Surroundings | None",
        body: "Body",
    ) -> "Vector":
        """Return the dipole to make, in body axes, and set `law` to the law that chose it."""
        target, ekf = self._targets.get(mode), estimator.ekf
        self._error = None
        if target is None or here is None:
            return self._detumble(sensors, tumble, body)
        if ekf is not None and estimator.state == TRACKING:
            self._error = PointingError(ekf, here, body, target)
            if self._pointing_law != "cross-product":
                return self._point(self._error, ekf, here, body, target)
        if sensors.field_body_t is None or tumble.field_turn_rad_s > ESCAPE_RAD_S:
            return self._detumble(sensors, tumble, body)
        dipole_am2 = self._follow_field(sensors.field_body_t, here, body, target)
        if ekf is not None and self._error is not None:
            dipole_am2 = subtract(dipole_am2, ekf.residual_dipole_am2)
        return shrink_to(dipole_am2, self._limit_am2)

    def error_rad(self) -> float:
        """Return the estimated angle from the target, or zero when there is none."""
        if self._error is None:
            return 0.0
        return 2.0 * asin(min(0.5 * norm(self._error.angle_rad), 1.0))

    def _detumble(self, sensors: "Sensors", tumble: "TumbleWatch", body: "Body") -> "Vector":
        self.law = self._detumble_law
        self._captured = False
        if self.law == "bdot-sign" and tumble.change_t is not None:
            return sign_bdot_am2(tumble.change_t, self._limit_am2)
        if tumble.coming_change_t is not None and sensors.field_body_t is not None:
            return bdot_am2(tumble.coming_change_t, sensors.field_body_t, body.mean_inertia_kg_m2)
        self.law = "off"
        return ZERO

    def _follow_field(
        self, field_t: "Vector", here: "Surroundings", body: "Body", target: Target
    ) -> "Vector":
        if self.law != "cross-product":
            self._cross_product.reset()
        self.law = "cross-product"
        orbit_to_inertial = quaternion.to_matrix(here.q_orbit_to_inertial)
        field_orbit_t = apply_transposed(orbit_to_inertial, here.field_inertial_t)
        expected_t = apply(target.orbit_to_body, field_orbit_t)
        torque_nm = self._cross_product.torque_body_nm(
            field_t, expected_t, body.inertia_kg_m2, here.orbit_rate_rad_s
        )
        return dipole_for(torque_nm, field_t)

    def _point(
        self, error: PointingError, ekf: "Ekf", here: "Surroundings", body: "Body", target: Target
    ) -> "Vector":
        self._captured = norm(error.rate_rad_s) < (
            ESCAPE_RAD_S if self._captured else CAPTURE_RAD_S
        )
        self.law = self._pointing_law
        wanted_am2 = None
        if self.law == "lqr":
            self._lqr.plan(ekf, here, body, target)
            if self._captured:
                wanted_am2 = self._lqr.dipole_orbit_am2(error, here.j2000_s)
        elif self._captured:
            inertia = body.in_frame(target.body_to_orbit).inertia_kg_m2
            torque_nm = pd_torque_orbit_nm(
                error.angle_rad, error.rate_rad_s, inertia, here.orbit_rate_rad_s
            )
            wanted_am2 = dipole_for(torque_nm, apply(error.body_to_orbit, ekf.field_body_t))

        if wanted_am2 is None:
            self.law = "rate-damper"
            torque_nm = scale(error.momentum_body_nms, -DAMPING_PER_S)
            dipole_am2 = dipole_for(torque_nm, ekf.field_body_t)
        else:
            dipole_am2 = apply_transposed(error.body_to_orbit, wanted_am2)
        return shrink_to(subtract(dipole_am2, ekf.residual_dipole_am2), self._limit_am2)
