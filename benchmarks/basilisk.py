"""The peer: a rigid body with torquers, gravity gradient and J2 in Basilisk.

It needs the `basilisk` extra. Basilisk's gravity and simulation helpers fetch data when they are
imported, so none is used: the Earth is built here from constants.
"""

import math
import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from Basilisk.architecture import messaging, sysModel
from Basilisk.simulation import (
    GravityGradientEffector,
    MtbEffector,
    gravityEffector,
    magneticFieldCenteredDipole,
    magnetometer,
    spacecraft,
)
from Basilisk.utilities import SimulationBaseClass
from scipy.spatial.transform import Rotation

from sim.arrays import Floats
from sim.environment.constants import EARTH_MU_M3_S2, EARTH_RADIUS_M, EARTH_ZONALS

_NS = 10**9
_IGRF_2025_DIPOLE_T = (-29350.0e-9, -1410.3e-9, 4545.5e-9)


class _Callback(sysModel.SysModel):  # type: ignore[misc]
    def __init__(self, function: Callable[[float], None]) -> None:
        super().__init__()
        self._function = function

    def UpdateState(self, now_ns: int) -> None:
        self._function(now_ns / _NS)


class Peer:
    """Each step moves the body, then runs any controller, then gives the coils its dipole."""

    def __init__(self, inertia_kg_m2: Floats, start: Floats, step_s: float) -> None:
        """`start` is position, velocity, the scalar-first quaternion and the rate."""
        self._sim = sim = SimulationBaseClass.SimBaseClass()
        self._process = sim.CreateNewProcess("all")
        self._kept: list[Any] = []  # Basilisk holds bare pointers, so Python must keep the objects

        harmonics = gravityEffector.SphericalHarmonicsGravityModel()
        harmonics.maxDeg, harmonics.muBody, harmonics.radEquator = 2, EARTH_MU_M3_S2, EARTH_RADIUS_M
        harmonics.cBar = [[1.0], [0.0] * 2, [-EARTH_ZONALS[0] / math.sqrt(5.0), 0.0, 0.0]]
        harmonics.sBar = [[0.0] * n for n in (1, 2, 3)]
        earth = gravityEffector.GravBodyData()
        earth.planetName, earth.isCentralBody, earth.gravityModel = "earth", True, harmonics
        earth.mu, earth.radEquator = EARTH_MU_M3_S2, EARTH_RADIUS_M

        self._craft = craft = spacecraft.Spacecraft()
        craft.gravField.gravBodies = spacecraft.GravBodyVector([earth])
        craft.hub.mHub, craft.hub.IHubPntBc_B = 21.5, inertia_kg_m2.tolist()
        craft.hub.r_CN_NInit, craft.hub.v_CN_NInit = start[:3].tolist(), start[3:6].tolist()
        craft.hub.sigma_BNInit = (
            Rotation.from_quat(start[6:10], scalar_first=True).as_mrp().tolist()
        )
        craft.hub.omega_BN_BInit = start[10:].tolist()

        gradient = GravityGradientEffector.GravityGradientEffector()
        gradient.addPlanetName("earth")
        axes = messaging.MTBArrayConfigMsgPayload(
            numMTB=3, GtMatrix_B=np.eye(3).ravel().tolist(), maxMtbDipoles=[1e3] * 3
        )
        axes_message = messaging.MTBArrayConfigMsg().write(axes)
        self._order = messaging.MTBCmdMsgPayload()
        self._orders = messaging.MTBCmdMsg().write(self._order)
        self._coils = MtbEffector.MtbEffector()
        self._coils.mtbParamsInMsg.subscribeTo(axes_message)
        self._coils.mtbCmdInMsg.subscribeTo(self._orders)
        craft.addDynamicEffector(gradient)
        craft.addDynamicEffector(self._coils)
        self._kept += [harmonics, earth, axes_message]
        self._task("body", 3, step_s, craft, gradient)
        self._task("coils", 1, step_s, self._coils)

    def play(self, period_s: float, script: Callable[[float], tuple[Floats, Floats]]) -> None:
        """Take the dipole and the inertial field of each period from its middle in a script."""
        field = messaging.MagneticFieldMsgPayload()
        fields = messaging.MagneticFieldMsg().write(field)
        self._coils.magInMsg.subscribeTo(fields)

        def advance(t_s: float) -> None:
            dipole_am2, field_t = script(t_s + 0.5 * period_s)
            field.magField_N = field_t.tolist()
            fields.write(field)
            self._drive(dipole_am2.tolist())

        self._task("script", 2, period_s, _Callback(advance))

    def detumble(self, limit_am2: float) -> None:
        """Close the loop once a second with the sign B-dot law, in Python, in a dipole field."""
        field = magneticFieldCenteredDipole.MagneticFieldCenteredDipole()
        field.g10, field.g11, field.h11 = _IGRF_2025_DIPOLE_T
        field.planetRadius = 6371.2e3
        field.addSpacecraftToModel(self._craft.scStateOutMsg)
        sensor = magnetometer.Magnetometer()
        sensor.senNoiseStd = [0.0] * 3
        sensor.stateInMsg.subscribeTo(self._craft.scStateOutMsg)
        for reader in (sensor.magInMsg, self._coils.magInMsg):
            reader.subscribeTo(field.envOutMsgs[0])
        samples = sensor.tamDataOutMsg.addSubscriber()
        last_t = [0.0] * 3

        def control(_: float) -> None:
            now_t = samples().tam_S
            self._drive(
                [math.copysign(limit_am2, a - b) for a, b in zip(last_t, now_t, strict=True)]
            )
            last_t[:] = now_t

        self._sim.AddModelToTask("body", field)
        self._kept.append(field)
        self._task("control", 2, 1.0, sensor, _Callback(control))

    def fly(self, duration_s: float) -> tuple[Floats, float]:
        """Return the last state, laid out as `start` is, and the CPU time without set-up."""
        self._sim.InitializeSimulation()
        self._sim.ConfigureStopTime(round(duration_s * _NS))
        began_s = time.process_time()
        self._sim.ExecuteSimulation()
        cpu_s = time.process_time() - began_s
        end = self._craft.scStateOutMsg.read()
        attitude = Rotation.from_mrp(end.sigma_BN).as_quat(scalar_first=True)
        return np.concatenate([end.r_BN_N, end.v_BN_N, attitude, end.omega_BN_B]), cpu_s

    def _drive(self, dipole_am2: Sequence[float]) -> None:
        self._order.mtbDipoleCmds = dipole_am2
        self._orders.write(self._order)

    def _task(self, name: str, priority: int, period_s: float, *models: Any) -> None:
        self._process.addTask(self._sim.CreateNewTask(name, round(period_s * _NS)), priority)
        for model in models:
            self._sim.AddModelToTask(name, model)
        self._kept += models
