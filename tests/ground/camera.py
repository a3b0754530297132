"""A small mission with a camera and no attitude control, whose source a test can edit."""

from tests.ground.consoles import overhead

MISSION = '''
from flight.api import (
    INFO, App, Argument, Command, Device, Event, Field, Mission, Mode, Monitor, Packet, Parameter,
    safe_mode,
)


class Camera(App):
    """Takes pictures on command."""

    number, name, period_s = 128, "camera", 1
    CAMERA = Device(128, "camera", reading="<H")
    exposure_ms = Parameter(128, 10, "ms", (1, 1000), "Exposure")
    PICTURE = Packet(
        128, "picture", "One <b>picture</b>",
        Field("mean", "H", 1, "", "Mean | brightness"), Field("heat_c", "H", 0.5, "°C", "Heat"),
    )
    TAKEN = Event(128, "picture_taken", INFO, "A picture was taken", "frames")
    DEAD = Monitor(128, "camera", "dead", trip=3, clear=3, responses=0)

    def __init__(self):
        self.wanted = 0

    @Command(128, "Take a picture", Argument("timeout_s", "B", "s", "How long to try", (1, 10)))
    def take_picture(self, timeout_s):
        self.wanted = timeout_s

    def step(self):
        reading = self.read(self.CAMERA)
        self.observe("camera", None if reading else "dead")
        if self.wanted and reading:
            self.send(self.PICTURE, {"mean": reading[0], "heat_c": self.wanted})
            self.report(self.TAKEN, self.wanted)
            self.wanted = 0


MISSION = Mission(
    "snapper",
    apps=(Camera,),
    radio_silence_s=0,
    deploy_wait_s=0,
    modes=(Mode(128, "imaging", apps=("camera",), powered=("camera",)), safe_mode()),
)
'''

MODELS = '''
from sim.api import FaultKind, Model, Table, key


class Camera(Model):
    device = "camera"
    faults = {"dazzled": FaultKind("reads too bright", 50.0, "counts")}

    class Settings(Table):
        """The camera's optics."""

        level: int = key(77, "Brightness of the scene", 0, 1000)

    def read(self, truth):
        return (self.settings.level + int(self.active_faults.get("dazzled", 0)),)
'''

# Fields swapped, another step, and the command's code given to another command.
LATER = (
    (
        'Field("mean", "H", 1, "", "Mean | brightness"), Field("heat_c", "H", 0.5, "°C", "Heat")',
        'Field("heat_c", "H", 0.25, "°C", "Heat"), Field("mean", "H", 1, "", "Mean | brightness")',
    ),
    (
        "    @Command(128, ",
        '    @Command(128, "Go safe", Argument("n", "B", "", "Any", (1, 10)))\n'
        '    def give_up(self, n):\n        self.request_mode("safe")\n\n    @Command(129, ',
    ),
    ("        level: int", '        gain: float = key(1.0, "Gain")\n        level: int'),
)


def write_mission(folder, *edits):
    """Write the mission, with each (old, new) of `edits` made, and return its scenario."""
    station = "\n".join(setting.replace("=", " = ") for setting in overhead())
    texts = {
        "onboard/mission.py": MISSION,
        "models.py": MODELS,
        "scenario.toml": f'mission = "."\nname = "snapper"\n{station}\n',
    }
    assert all(any(old in text for text in texts.values()) for old, _ in edits)
    for name, text in texts.items():
        edited = text
        for old, new in edits:
            edited = edited.replace(old, new)
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(edited, "utf-8")
    return folder / "scenario.toml"
