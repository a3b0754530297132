"""What the mission's own devices really do, for the simulator. This never imports onboard/."""

from typing import Any, ClassVar

from sim.api import FaultKind, Model, Table, Truth, key

FULL_SCALE = 4095  # counts


class Camera(Model):
    """Looks along body +Z, and sees the daylit Earth. Any device can also be dead or stuck."""

    device = "camera"
    faults: ClassVar = {"fogged": FaultKind("lets through only this share of the light", size=0.2)}

    class Settings(Table):
        """The scenario's [camera] table."""

        power_w: float = key(0.3, "Drawn while it is on", 0.0, 10.0)
        counts_per_ms: float = key(200.0, "Of exposure, with the Sun overhead", 0.0, 1e4)
        noise_counts: float = key(2.0, "Of each reading, 1σ", 0.0, 1e3)

    def __init__(self) -> None:
        self.power_w = self.settings.power_w
        self.exposure_ms = 0

    def act(self, truth: Truth, command: tuple[Any, ...] | None) -> None:
        if command:
            (self.exposure_ms,) = command

    def read(self, truth: Truth) -> tuple[float]:
        nadir_body = truth.nadir_body
        daylight = max(-float(truth.sun_body @ nadir_body), 0.0)
        light = daylight * max(float(nadir_body[2]), 0.0) * self.active_faults.get("fogged", 1.0)
        counts = light * self.settings.counts_per_ms * self.exposure_ms
        counts += self.random.normal(0.0, self.settings.noise_counts)
        return (min(max(counts, 0.0), FULL_SCALE),)
