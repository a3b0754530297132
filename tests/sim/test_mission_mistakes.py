"""Each mistake in a mission is refused before it flies, with the file and the cure."""

import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

from ground.bench import Bench
from ground.project import init_project
from ground.run.runner import run
from sim.errors import BadInputError
from sim.mission import find_mission, load_mission
from sim.mission.load import import_checked
from sim.scenario import load_scenario

from ..ground.command import in_process

APP, MISSION = "onboard/camera.py", "onboard/mission.py"
INIT = "    def __init__(self) -> None:\n"
AT_TOP = "PICTURE_PERIOD_S = 60\n"


def declared(text):
    return APP, INIT, f"    {text}\n\n{INIT}"


def started(text):
    return APP, INIT, f"{INIT}        {text}\n"


def on_top(text):
    return APP, AT_TOP, f"{text}\n{AT_TOP}"


def handler(declaration, arguments=""):
    return declared(f"@{declaration}\n    def other(self{arguments}):\n        pass")


def field(text):
    return declared(f'P = Packet(129, "p", "", {text})')


MANY_FIELDS = '*[Field(f"f{n}", "I", 1, "", "") for n in range(28)]'
MANY_SAVED = "\n    ".join(f"s{n} = Saved({n}, 0)" for n in range(129, 179))
MANY_PARAMETERS = "\n    ".join(
    f'p{n} = Parameter({n}, (0,) * 8, "", (0, 1), "")' for n in range(129, 159)
)
MISTAKES = {
    # Numbers and names
    "command number twice": (
        handler('Command(128, "")'),
        "128 is that of the command .* such as 129",
    ),
    "the library's command number": (handler('Command(1, "")'), "command no_op .*128 to 255"),
    "a free number of the library's": (handler('Command(99, "")'), "99 is out of range"),
    "IDEA's number": (handler('Command(82, "")'), "82 is out of range"),
    "packet number twice": (
        declared('P = Packet(128, "p", "", Field("a", "B", 1, "", ""))'),
        "128 is that of the packet",
    ),
    "event number twice": (declared('Z = Event(128, "z", INFO, "")'), "128 is that of the event"),
    "parameter number twice": (
        declared('z = Parameter(128, 1, "", (0, 1), "")'),
        "that of the parameter",
    ),
    "saved number twice": (declared("z = Saved(128, 0)"), "that of the saved"),
    "monitor number twice": (
        declared('Z = Monitor(128, "camera", "hot", 1, 1)'),
        "that of the monitor",
    ),
    "device number too high": (declared('Z = Device(160, "z", always_on=True)'), "128 to 159"),
    "the library's name": (
        declared('quiet_ms = Parameter(129, 1, "", (0, 1), "")'),
        "quiet_ms is taken",
    ),
    "a name with a space": (declared('Z = Event(129, "a b", INFO, "")'), "small letters"),
    "an app with no number": (
        (APP, 'number, name = 128, "camera"', 'name = "camera"'),
        "no number",
    ),
    "a method of every app": (declared("def send(self): pass"), "already has send"),
    "an attribute of every app": (started('self.status = "idle"'), "already has self.status"),
    # Commands and packets
    "no handler": (declared('Z = Command(129, "")'), "no handler; write @Command"),
    "a handler of other arguments": (
        handler('Command(129, "", Argument("n", "B", "", ""))'),
        r"take \(self, n\)",
    ),
    "limits beyond the code": (
        handler('Command(129, "", Argument("n", "B", "", "", (0, 300)))', ", n"),
        "0 to 255",
    ),
    "a command too long": (
        handler('Command(129, "", Argument("n", BYTES, "", ""))', ", n"),
        "shorten it to 80",
    ),
    "a packet too long": (field(MANY_FIELDS), "112 bytes, and 108 fit"),
    "a field's code": (field('Field("a", "d", 1, "", "")'), "code must be one of"),
    "a field's step": (field('Field("a", "H", 0, "", "")'), "its step"),
    "a field named as a column": (field('Field("gps_s", "I", 1, "", "")'), "name is taken"),
    "a field short of arguments": (field('Field("a", "H")'), "TypeError.*missing"),
    "a default out of range": (
        declared('z = Parameter(129, 5, "", (0, 1), "")'),
        "default will not do",
    ),
    "a float in a device": (declared('Z = Device(129, "z", "<f", always_on=True)'), "not floats"),
    "a format with no byte order": (
        declared('Z = Device(129, "z", "H", always_on=True)'),
        "< or >",
    ),
    "a declaration in no app": (on_top('Z = Event(129, "z", INFO, "")'), "Z is in no app"),
    "a power cycle of nothing": (
        declared('Z = Monitor(129, "lens", "hot", 1, 1, responses=POWER_CYCLE)'),
        "needs a device lens",
    ),
    "the library's subject": (
        declared('Z = Monitor(129, "gyro", "hot", 1, 1)'),
        "another app watches",
    ),
    "a reason of its own": ((APP, '"wrong_mode"', '"too hot"'), "one of these reasons: .*busy"),
    "a device that stays off": (
        (APP, "responses=POWER_CYCLE", "responses=256"),
        "switches off what",
    ),
    "a bool as a parameter": (declared('z = Parameter(129, True, "", (0, 1), "")'), "write 1"),
    "a whole number that no float holds": (
        declared('z = Parameter(129, 1, "", (0, 2**31), "")'),
        "within ±16,777,216",
    ),
    "a name of the parameters' table": (
        declared('copies = Parameter(129, 1, "", (0, 1), "")'),
        "name is taken",
    ),
    "parts as a count": (field('Field("a", "H", 1, "", "", 3)'), "parts are names"),
    "when to save, as text": (declared('z = Saved(129, 0, "PERIODIC")'), "PERIODIC or NEVER"),
    "a hook of other arguments": (declared("def on_mode(self): pass"), "was_requested"),
    "a setting as state": (started("self.uses = 0"), "already has self.uses"),
    "an exit": (declared("def f(self): raise SystemExit(1)"), "stop the whole computer"),
    # What a board cannot run
    "a dictionary's order": (started("self.z = list({1: 2}.values())"), "write sorted"),
    "a loop in that order": (started("for _ in {1: 2}.items(): pass"), "write sorted"),
    "numpy": (on_top("import numpy as np"), "cannot import numpy; use array"),
    "numpy in a method": (started("from numpy import zeros"), "cannot import numpy"),
    "typing": (on_top("from typing import Any"), "TYPE_CHECKING"),
    "the clock": (on_top("import time"), "status.gps_s"),
    "random numbers": (on_top("import random"), "replay"),
    "the truth": (on_top("from ..models import FULL_SCALE"), "outside onboard/"),
    "the simulator": (on_top("from sim.api import Model"), "cannot import sim.api"),
    "an absolute import": (on_top("from onboard import mission"), "relatively"),
    "hypot": (on_top("from math import hypot"), "no math.hypot"),
    "Struct": (on_top('import struct\nS = struct.Struct("B")'), "no struct.Struct"),
    "match": (started("match 1:\n            case 1: pass"), "does not compile for MicroPython"),
    "not Python": (on_top("def"), "this is not Python"),
    # State
    "a saved list": (declared("z = Saved(129, [])"), r"\[\] cannot be saved"),
    "a saved NaN": (declared('z = Saved(129, float("nan"))'), "nan cannot be saved"),
    "too many saved": (declared(MANY_SAVED), "51 Saved values, and 50 fit"),
    "too many parameters": (declared(MANY_PARAMETERS), "make some fixed"),
    "two blocks": (declared("y, z = SavedBlock(), SavedBlock()"), "room for one SavedBlock"),
    "a function as state": (started("self.f = {1: [lambda: 0]}"), "self.f holds a function"),
    "a method as state": (started("self.f = self.step"), "self.f holds a method"),
    "a generator as state": (started("self.f = (n for n in (1, 2))"), "holds a generator"),
    "a global": (started("global PICTURE_PERIOD_S"), "global PICTURE_PERIOD_S cannot be saved"),
    "a list of the class's": (
        declared("seen = []\n    def f(self): self.seen.append(1)"),
        "no instance",
    ),
    "a dict of the module's": (on_top("SEEN = {}\ndef f(): SEEN[1] = 2"), "no instance"),
    "a count of the class's": (started("Camera.count = 1"), "class attribute Camera.count"),
    "writing the status": (started('self.status.mode = "safe"'), "only to read"),
    "reaching into the core": (started("print(self.core)"), "library's own"),
    "a constructor that raises": (started("1 / 0"), "cannot start: ZeroDivisionError"),
    "a constructor with arguments": (
        (APP, "__init__(self)", "__init__(self, core)"),
        "takes no argument",
    ),
    "no period": (declared("period_s = 0.5"), "whole number of seconds"),
    "an app that is not there": (
        declared("class Other(App): name = 'other'\n    uses = (Other,)"),
        "uses Other; add",
    ),
    # The mission
    "no MISSION": ((MISSION, "MISSION =", "mission ="), "must set MISSION"),
    "an instance for an app": ((MISSION, "(Camera,)", "(Camera(),)"), "subclasses of App"),
    "an app twice": ((MISSION, "(Camera,)", "(Camera, Camera)"), "twice"),
    "mode number twice": ((MISSION, "129,", "128,"), "128 is that of the mode detumble"),
    "a misspelt app": (
        (MISSION, '"estimator", "camera"', '"estimator", "camra"'),
        "did you mean camera",
    ),
    "a misspelt device": ((MISSION, '("gps", "camera")', '("gpss", "camera")'), "did you mean gps"),
    "a misspelt mode": ((MISSION, '("nominal", is_', '("nominl", is_'), "did you mean nominal"),
    "a missing comma": (
        (MISSION, 'safe_mode(powered=("gps",))', 'safe_mode(powered=("gps"))'),
        "needs a comma",
    ),
    "a transition with no condition": (
        (MISSION, '"detumble", is_tumbling', '"detumble", True'),
        "function of the status",
    ),
    "pointing with no estimator": (
        (MISSION, "target=DETUMBLE", "target=COMMANDED"),
        'add "estimator"',
    ),
    "control in one mode": (
        (MISSION, '"estimator", ', '"estimator", "control", '),
        "runs in every mode",
    ),
    "no target": ((MISSION, "targets=(NADIR,)", "targets=()"), "needs a target"),
    "a left-handed target": (
        (
            MISSION,
            "(NADIR,)",
            "(NADIR, type(NADIR)(128, 'up', ((1, 0, 0), (0, 1, 0), (0, 0, -1))))",
        ),
        "right-handed",
    ),
    "a device that is never on": (
        (MISSION, '("gps", "camera")', '("gps",)'),
        "no mode powers camera",
    ),
    "a fault that cannot clear": (
        (APP, "clear=3,", "clear=3, level=2,"),
        "could not clear in safe mode; give it clear=0",
    ),
}


@pytest.fixture
def project(tmp_path):
    init_project(tmp_path / "sat")
    app = tmp_path / "sat" / APP
    text = app.read_text("utf-8").replace("    INFO,", "    BYTES, INFO, Argument, SavedBlock,")
    app.write_text(text, "utf-8")
    return tmp_path / "sat"


def spoil(project, file, old, new):
    text = (project / file).read_text("utf-8")
    assert text.count(old) == 1
    (project / file).write_text(text.replace(old, new), "utf-8")


@pytest.mark.parametrize("name", MISTAKES)
def test_a_mistake_is_refused_with_its_file_and_its_cure(project, name):
    edit, cure = MISTAKES[name]
    spoil(project, *edit)
    with pytest.raises(BadInputError, match=cure) as raised:
        load_mission(str(project))
    assert re.match(rf"{re.escape(str(project))}/onboard/\w+\.py\b", str(raised.value))


@pytest.mark.parametrize(
    "name", ["command number twice", "no handler", "a packet too long", "numpy", "a saved list"]
)
def test_the_command_exits_with_2_before_anything_flies(project, name):
    edit, cure = MISTAKES[name]
    spoil(project, *edit)
    done = in_process("run", "scenarios/nominal.toml", cwd=project)
    assert done.exit_code == 2
    assert re.search(rf"{APP}:\d+: .*{cure}", done.stderr)
    assert not (project / "runs").exists()


@pytest.mark.parametrize(
    "edit",
    [
        on_top("import math\nimport struct\nX = math.pi + struct.calcsize('B')"),
        on_top("TYPE_CHECKING = False\nif TYPE_CHECKING:\n    import typing"),
        on_top("TABLE = {1: 2}\ndef f():\n    return TABLE[1]"),
        started("self.kept = {'a': [1.0, b'', {2}], 'b': bytearray(9)}"),
        started("self.all = [v for _, v in sorted({1: 2}.items())]"),
        (APP, "def step(self) -> None:\n", "def step(self) -> None:\n        1 / 0\n"),
    ],
)
def test_what_is_no_mistake_is_not_refused(project, edit):
    spoil(project, *edit)
    (project / "onboard" / "drivers.py").write_text("import machine\n", "utf-8")  # not imported
    assert load_mission(str(project)).dictionary["mission"] == "sat"


def test_a_file_that_would_hide_the_ground_package_is_refused(project):
    (project / "ground.py").touch()
    with pytest.raises(BadInputError, match="name it ground_segment"):
        load_mission(str(project))


def test_a_mission_is_found_by_folder_or_as_a_package(project, monkeypatch):
    assert find_mission("sat", project.parent) == str(project)
    with pytest.raises(BadInputError, match="has no onboard/mission"):
        find_mission(str(project / "tests"))
    with pytest.raises(BadInputError, match="did you mean idea"):
        find_mission("IDEA")
    monkeypatch.syspath_prepend(project.parent)
    assert load_mission("sat").folder == project
    assert "sat" not in sys.modules


def test_idea_passes_every_check_that_a_users_mission_gets():
    idea = load_mission()
    assert import_checked(idea.folder, idea.sources)[1].name == "idea"


def test_idea_keeps_every_name_and_number_of_format_1():
    file = Path(__file__).parents[2] / "ground" / "link" / "dictionary-1.json"
    released, now = json.loads(file.read_text("utf-8")), load_mission().dictionary
    assert now["failed_bits"][: len(released["failed_bits"])] == released["failed_bits"]
    for kind in ("packets", "commands", "parameters", "events", "monitors", "devices", "targets"):
        for old in released[kind]:
            key = "name" if "name" in old else "number"
            (new,) = [each for each in now[kind] if each[key] == old[key]]
            assert_extends(new, old)


def assert_extends(new, old):
    for key, value in old.items():
        if key in ("fields", "arguments"):
            for pair in zip(new[key], value, strict=True):
                assert_extends(*pair)
        elif key == "labels":
            assert new[key][: len(value)] == value
        elif key == "limits" and value and old.get("labels"):  # which follow the labels
            assert new[key][0] == value[0]
            assert new[key][1] >= value[1]
        elif key != "help" and (old.get("name"), key) != ("pointing_error_deg", "limits"):
            assert new[key] == value, (old, key)


def test_state_that_turns_bad_in_flight_is_named_by_a_bench_and_by_a_run(project, tmp_path):
    step = "def step(self) -> None:\n"
    late = "        self.late = memoryview(b'') if self.status.uptime_s > 20 else 0\n"
    spoil(project, APP, step, step + late)
    scenario = project / "scenarios" / "nominal.toml"
    settings = ["duration_h=0.01", "initial.mode=nominal", "initial.rate_deg_s=[0, 0, 0]"]
    with pytest.raises(BadInputError, match=r"camera.py:\d+: self.late holds a memoryview"):
        Bench(scenario, settings).step(30)
    summary = run(load_scenario(scenario, settings), tmp_path / "run").summary
    assert any("self.late holds" in warning for warning in summary["warnings"])


def test_a_runs_orbit_is_exported_without_its_mission(project, tmp_path):
    scenario = load_scenario(project / "scenarios" / "nominal.toml", ["duration_h=0.01"])
    folder = run(scenario, tmp_path / "run").folder
    spoil(project, *on_top("raise ValueError"))
    command = [sys.executable, "-m", "ground", "export", "oem", str(folder)]
    assert "CCSDS_OEM_VERS" in subprocess.check_output(command, text=True)


def test_source_as_windows_saves_it_flies_or_is_refused_by_name(project):
    text = (project / APP).read_text("utf-8")
    (project / APP).write_text(text, "utf-16")
    with pytest.raises(BadInputError, match=r"camera\.py: .*save it as UTF-8"):
        load_mission(str(project))
    (project / APP).write_text(text, "utf-8-sig", newline="\r\n")
    bench = Bench(project / "scenarios" / "nominal.toml", ["computer.precision=single"])
    bench.send("send_housekeeping")
    assert bench.latest("mode") == "detumble"
