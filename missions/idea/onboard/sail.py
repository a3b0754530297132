"""The drag sail: its release, and the satellite's shape once it is open."""

from flight.adcs.apps import Design
from flight.api import (
    DEPLOYMENT,
    INFO,
    NEVER,
    App,
    Command,
    Device,
    Event,
    Parameter,
    RefusedError,
    Saved,
    Status,
)
from flight.interface import SAIL_BOARD_ON, SAIL_RELEASE

FIRING_S = 10  # the release is powered this long


class Sail(App):
    """Releases the sail, and tells attitude control when its switch shows it open."""

    number, name = 129, "sail"
    essential = True
    uses = (Design,)
    design: Design

    BOARD = Device(2, "sail_board", switch=SAIL_BOARD_ON, hold=DEPLOYMENT)
    OPENED = Event(14, "sail_opened", INFO, "The sail's switch shows it open")
    release_s = Saved(30, 0, NEVER)  # left of the firing; a reboot ends it

    sail_inertia_kg_m2 = Parameter(
        6,
        ((6.912, -0.061, 0.029), (-0.061, 0.855, -0.398), (0.029, -0.398, 6.932)),
        "kg m²",
        (-10000, 10000),
        "Inertia in body axes, sail open",
    )
    sail_face_areas_m2 = Parameter(
        8, (0.225, 0.225, 1.65), "m²", (1e-6, 1000), "Area seen along X, Y and Z, sail open"
    )
    sail_drag_nm = Parameter(10, 2e-6, "N m", (0, 1000), "Typical drag torque, sail open")
    sail_sunlight_nm = Parameter(12, 7e-6, "N m", (0, 1000), "Typical sunlight torque, sail open")

    def __init__(self) -> None:
        self.is_open: bool | None = None  # until its switch has been read

    def sense(self) -> None:
        if (is_open := self.inputs.sail_open) != self.is_open:
            if is_open and self.is_open is not None:
                self.report(self.OPENED)
            self.is_open = is_open
            self.on_parameters()

    def step(self) -> None:
        if release_s := self.release_s:  # even on a low battery
            self.release_s = release_s - 1
            board = 0 if self.is_forced_off(self.BOARD) else SAIL_BOARD_ON
            self.outputs.switches |= SAIL_RELEASE | board

    def on_parameters(self) -> None:
        outside = (self.sail_face_areas_m2, self.sail_drag_nm, self.sail_sunlight_nm)
        self.design.deploy((self.sail_inertia_kg_m2,) + outside if self.is_open else None)

    @Command(92, "Release the sail; needs deorbit and arm", arm=(1, "sail"))
    def open_sail(self) -> None:
        is_barred = self.is_forced_off(self.BOARD) or self.is_held(self.BOARD)
        if self.status.mode != "deorbit" or is_barred:
            raise RefusedError("wrong_mode")
        self.release_s = FIRING_S


def sail_is_stowed(status: Status) -> bool:
    return not status.app(Sail).is_open
