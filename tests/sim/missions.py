"""A small mission with a camera and a wheel, and a computer that only does as a test says."""

import struct
from textwrap import dedent

import numpy as np

from flight.interface import Outputs
from sim.loop import fly
from sim.scenario import load_scenario

CAMERA, WHEEL = 128, 129

ONBOARD = '''
from flight.adcs.apps import ATTITUDE_CONTROL, NADIR, is_detumbled
from flight.api import COMMANDED, DETUMBLE, App, Device, Mission, Mode, Parameter, safe_mode


class Payload(App):
    """Sends the camera its exposure."""

    number, name, period_s = 128, "payload", 1
    CAMERA = Device(128, "camera", reading="<HH", command="<H")
    WHEEL = Device(129, "wheel", reading="<h", command="<h", always_on=True)
    exposure_ms = Parameter(128, 10, "ms", (1, 1000), "Exposure")

    def step(self):
        self.write(self.CAMERA, self.exposure_ms)


MISSION = Mission(
    "tiny",
    apps=ATTITUDE_CONTROL + (Payload,),
    targets=(NADIR,),
    radio_silence_s=0,
    deploy_wait_s=0,
    modes=(
        Mode(128, "slow", target=DETUMBLE, transitions=(("nominal", is_detumbled),)),
        Mode(129, "nominal", target=COMMANDED, apps=("estimator", "payload"), powered=("camera",)),
        safe_mode(),
    ),
)
'''

MODELS = '''
import numpy as np

from sim.api import Effect, FaultKind, Model, Table, key


class Camera(Model):
    device = "camera"
    faults = {"reboot": FaultKind("reads this much too bright", 100.0, "counts")}

    class Settings(Table):
        """The camera."""

        noise: float = key(0.0, "Noise of a picture", 0.0, 100.0)
        power_w: float = key(2, "While on", 0.0, 1e4)

    def __init__(self):
        self.power_w = self.settings.power_w
        self.exposure_ms = 0

    def read(self, truth):
        noise = self.settings.noise * self.random.standard_normal()
        return 1000 + truth.t_s + noise + self.active_faults.get("reboot", 0.0), self.exposure_ms

    def act(self, truth, command):
        if command:
            (self.exposure_ms,) = command
            self.records.append(truth.t_s)


class Wheel(Model):
    device = "wheel"

    class Settings(Table):
        start_nms: float = key(0.0, "Momentum at the start")

    def __init__(self):
        self.momentum_body_nms = np.array([0.0, 0.0, self.settings.start_nms])

    def read(self, truth):
        return (128 * self.momentum_body_nms[2],)

    def act(self, truth, command):
        if command:
            self.momentum_body_nms[2] += command[0] / 128
            return Effect(power_w=1000.0 * abs(command[0] / 128))
'''


def write_mission(folder, *edits):
    """Return the path of its scenario. Each pair of `edits` replaces some text of its models."""
    models = MODELS
    for old, new in zip(edits[::2], edits[1::2], strict=True):
        assert old in models
        models = models.replace(old, new, 1)
    files = {
        "onboard/mission.py": ONBOARD,
        "models.py": models,
        "scenarios/first.toml": 'mission = ".."\nduration_h = 0.01\n',
    }
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(dedent(text), "utf-8")
    return folder / "scenarios" / "first.toml"


class Scripted:
    """Flies a scenario. `commands(t_s)` gives `Outputs.devices`; the truth is then in `stretch`."""

    def __init__(self, file, commands, *settings):
        self.scenario, self._commands, self.readings = load_scenario(file, settings), commands, {}
        self._t_s = None
        (self.stretch,) = fly(self.scenario, self)
        self.load_w = self.stretch.power[:, 3]

    def step(self, inputs):
        self._t_s = inputs.tick if self._t_s is None else self._t_s + 1
        self.readings[self._t_s] = inputs.devices
        return Outputs((0, 0, 0), 0, 0, b"", b"", self._commands(self._t_s))

    def pictures(self):
        """Return the camera's reading by cycle, which is the second unless some were missed."""
        return {t: struct.unpack("<HH", r[CAMERA]) for t, r in self.readings.items() if CAMERA in r}

    def wheel_nms(self):
        rows = [struct.unpack("<h", r[WHEEL])[0] for r in self.readings.values() if WHEEL in r]
        return np.array(rows) / 128
