"""An example payload. Its numbers go on the link; a mission's own start at 128 for each kind."""

from flight.api import (
    INFO,
    POWER_CYCLE,
    App,
    Command,
    Device,
    Event,
    Field,
    Monitor,
    Packet,
    Parameter,
    RefusedError,
    Saved,
)

PICTURE_PERIOD_S = 60


class Camera(App):
    """Takes a picture each minute and on command, and reports its brightness."""

    number, name = 128, "camera"

    # These are `struct` formats. It is sent an exposure in ms, and answers with a brightness.
    CAMERA = Device(128, "camera", reading="<H", command="<H")
    PICTURE = Packet(
        128,
        "picture",
        "One picture",
        Field("number", "I", 1, "", "Pictures taken since launch"),
        Field("brightness", "H", 1, "counts", "Mean over the pixels"),
    )
    TAKEN = Event(128, "picture_taken", INFO, "A commanded picture was taken", "so far")
    DEAD = Monitor(128, "camera", "dead", trip=3, clear=3, responses=POWER_CYCLE)
    exposure_ms = Parameter(128, 10, "ms", (1, 1000), "Exposure time")
    pictures = Saved(128, 0)  # outlives a reboot

    def __init__(self) -> None:
        self.is_commanded = False

    @Command(128, "Take a picture now")
    def take_picture(self) -> None:
        if not self.is_powered(self.CAMERA):
            raise RefusedError("wrong_mode")
        self.is_commanded = True

    def step(self) -> None:
        """Run once a second."""
        self.write(self.CAMERA, self.exposure_ms)
        if not self.is_powered(self.CAMERA):
            return
        reading = self.read(self.CAMERA)
        self.observe("camera", None if reading else "dead")
        if reading and (self.is_commanded or self.status.every(PICTURE_PERIOD_S)):
            self.pictures += 1
            self.send(self.PICTURE, {"number": self.pictures, "brightness": reading[0]})
            if self.is_commanded:
                self.report(self.TAKEN, self.pictures)
            self.is_commanded = False
