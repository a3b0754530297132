"""A mission's models: what they read, what they do to the satellite, and their mistakes."""

import gzip
import struct

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from flight.interface import SAIL_BOARD_ON, SAIL_RELEASE, Outputs
from ground.replay import replay
from ground.run.runner import run
from sim.advice import advice
from sim.design import flight_parameters
from sim.errors import BadInputError
from sim.loop import Loop, fly
from sim.models.devices import nominal_power_w
from sim.recording import OUTPUTS_FILE, read_outputs
from sim.scenario import load_scenario
from sim.scenario.faults import Fault

from .missions import CAMERA, WHEEL, Scripted, write_mission

NO_TORQUE = (
    *(f"environment.{name}=false" for name in ("gravity_gradient", "drag", "sunlight")),
    *("spacecraft.residual_dipole_am2=[0, 0, 0]", "spacecraft.inertia_error=0"),
    "spacecraft.inertia_product_error=0",
)
WHEEL_ACTS = "        if command:\n            self.momentum"


@pytest.fixture(scope="module")
def tiny(tmp_path_factory):
    return write_mission(tmp_path_factory.mktemp("tiny"))


def camera_on(t_s):
    return {CAMERA: struct.pack("<H", t_s)}


def fault(kind, target="camera", at_s=10, **more):
    keys = "".join(f", {name}={str(value).lower()}" for name, value in more.items())
    return f"faults=[{{at_s={at_s}, kind='{kind}', target='{target}'{keys}}}]"


def rotations(stretch):
    return Rotation.from_quat(stretch.states[:, :4], scalar_first=True)


def test_a_device_reads_draws_and_obeys_only_while_powered(tiny):
    flown = Scripted(tiny, lambda t_s: camera_on(t_s) if 5 <= t_s < 8 else {})
    assert flown.pictures() == {6: (1006, 5), 7: (1007, 6), 8: (1008, 7)}
    assert flown.load_w[:10] - flown.load_w[0] == pytest.approx([0] * 5 + [2] * 3 + [0] * 2)
    assert flown.stretch.records == {"camera": [5, 6, 7], "wheel": []}


def test_a_models_noise_follows_the_seed_and_leaves_the_other_sensors_alone(tiny):
    one, same, other = (
        Scripted(tiny, camera_on, "camera.noise=50", f"seed={seed}") for seed in (1, 1, 2)
    )
    assert one.pictures() == same.pictures() != other.pictures()
    quiet = Scripted(tiny, camera_on)
    assert quiet.stretch.inputs[:52] == one.stretch.inputs[:52]
    assert np.array_equal(quiet.stretch.states, one.stretch.states)


def test_a_devices_energy_leaves_the_battery_and_becomes_heat(tiny):
    flat = ("power.cell_curve_v=[[0,1.2],[1,1.2]]", "power.resistance_ohm=1e-5")
    dark = (*flat, "power.cell_areas_m2=[0,0,0,0,0,0]", "camera.power_w=100")
    on, off = (Scripted(tiny, how, *dark).stretch.power[-1] for how in (camera_on, lambda _: {}))
    energy_j = 100 * 36
    assert (off[0] - on[0]) * 8 * 3600 * 11 * 1.2 == pytest.approx(energy_j, rel=1e-3)
    assert (on[-1] - off[-1]) * 0.75 * 900 * 21.5 == pytest.approx(energy_j, rel=0.02)


# In the last case the wheel stops at exactly zero.
@pytest.mark.parametrize(("start_nms", "end_s"), [(0.0, 90), (2.0, 90), (0.0, 120)])
def test_a_wheel_and_the_body_keep_their_angular_momentum(tiny, start_nms, end_s):
    step_nms = 2.0**-7
    flown = Scripted(
        tiny,
        lambda t_s: {WHEEL: struct.pack("<h", (1 if t_s < 60 else -1) * (t_s < end_s))},
        *(*NO_TORQUE, "duration_h=0.05", "initial.rate_deg_s=[3, -2, 1]"),
        f"wheel.start_nms={start_nms}",
    )
    wheel_nms = np.r_[start_nms, flown.wheel_nms()]
    assert wheel_nms[60] == pytest.approx(start_nms + 60 * step_nms)
    body_nms = flown.stretch.states[:, 4:] @ flown.scenario.spacecraft.inertia_kg_m2
    total_nms = rotations(flown.stretch).apply(body_nms + np.outer(wheel_nms, [0, 0, 1]))
    assert np.ptp(body_nms[:, 2]) > 0.4
    assert np.abs(total_nms - total_nms[0]).max() < 1e-7
    assert flown.load_w[0] - flown.load_w[150] == pytest.approx(1000 * step_nms)


def test_a_torque_adds_its_impulse_and_then_stops(tmp_path):
    thruster = (
        "        if 5 <= truth.t_s < 15:\n            return Effect(torque_body_nm=(0, 0, 0.01))\n"
    )
    file = write_mission(tmp_path, WHEEL_ACTS, thruster + WHEEL_ACTS)
    sphere = ("spacecraft.inertia_kg_m2=[[2,0,0],[0,2,0],[0,0,2]]", "initial.rate_deg_s=[0,0,0]")
    rate_rad_s = Scripted(file, lambda _: {}, *NO_TORQUE, *sphere).stretch.states[:, 6]
    assert rate_rad_s == pytest.approx(0.01 / 2 * np.clip(np.arange(37) - 5, 0, 10), abs=1e-12)


def test_a_deployment_keeps_the_angular_momentum_and_must_leave_a_real_body(tmp_path):
    deploy = """        if truth.t_s == 10:
            inertia = np.diag([4.0, 4.0, self.settings.start_nms * 1e9]).tolist()
            craft = self.scenario.spacecraft.model_copy(update={"inertia_kg_m2": inertia})
            self.scenario = self.scenario.model_copy(update={"spacecraft": craft})
"""
    file = write_mission(tmp_path, WHEEL_ACTS, deploy + WHEEL_ACTS)
    spin = ("spacecraft.inertia_kg_m2=[[2,0,0],[0,2,0],[0,0,2]]", "initial.rate_deg_s=[0,0,3]")
    flown = Scripted(file, lambda _: {}, *NO_TORQUE, *spin, "wheel.start_nms=6e-9")
    assert np.degrees(flown.stretch.states[[9, 11], 6]) == pytest.approx([3, 1])
    with pytest.raises(BadInputError, match=r"Wheel: at 10 s .*no real body"):
        Scripted(file, lambda _: {}, "wheel.start_nms=60e-9")


def test_the_truth_that_a_model_sees_is_that_of_the_same_second(tmp_path):
    names = "q_body_to_inertial rate_body_rad_s field_body_t sun_body nadir_body interior_c"
    names += " position_inertial_m velocity_inertial_m_s position_earth_m sunlit_fraction"
    look = f"        self.records.append([getattr(truth, n) for n in {names.split()}])\n"
    stretch = Scripted(write_mission(tmp_path, WHEEL_ACTS, look + WHEEL_ACTS), camera_on).stretch
    orbit, to_body = stretch.orbit, rotations(stretch).inv().apply
    nadir = -orbit.position_inertial_m / np.linalg.norm(orbit.position_inertial_m, axis=1)[:, None]
    expected = (
        *(stretch.states[:, :4], stretch.states[:, 4:], to_body(orbit.field_inertial_t)),
        *(to_body(orbit.sun_inertial), to_body(nadir), stretch.power[:, -1]),
        *(orbit.position_inertial_m, orbit.velocity_inertial_m_s, orbit.position_earth_m),
        orbit.sunlit_fraction,
    )
    for seen, column in zip(zip(*stretch.records["wheel"], strict=True), expected, strict=True):
        assert np.array(seen) == pytest.approx(column, rel=1e-9, abs=1e-15)


@pytest.mark.parametrize(
    ("setting", "expected"),
    [
        (fault("dead", duration_s=2), [(1009, 8), None, None, (1012, 9), (1013, 12)]),
        (fault("stuck", duration_s=2), [(1009, 8), (1009, 8), (1009, 8), (1012, 9), (1013, 12)]),
        # This kind has the name of one of the computer's, which must not reboot.
        (fault("reboot", duration_s=1), [(1009, 8), (1110, 9), (1011, 10), (1012, 11), (1013, 12)]),
        (fault("reboot", size=7), [(1009, 8), (1017, 9), (1018, 10), (1019, 11), (1020, 12)]),
    ],
)
def test_a_device_fails_as_the_scenario_says(tiny, setting, expected):
    pictures = Scripted(tiny, camera_on, setting).pictures()
    assert [pictures.get(t_s) for t_s in range(9, 14)] == expected


@pytest.mark.parametrize("latched", [True, False])
def test_a_power_cycle_ends_only_a_latched_fault(tiny, latched):
    flown = Scripted(
        tiny, lambda t: {} if t == 20 else camera_on(t), fault("dead", latched=latched)
    )
    assert list(flown.pictures()) == [*range(1, 10), *(range(22, 37) if latched else ())]


def test_a_fault_added_in_flight_is_checked_against_the_mission(tiny):
    loop = Loop(load_scenario(tiny), None, None)
    with pytest.raises(BadInputError, match="kind: camera can be dead or stuck or reboot"):
        loop.add_fault(Fault(at_s=0, kind="noisy", target="camera"))


def test_a_reboot_drops_a_devices_power_and_an_overrun_does_not(tiny):
    rebooted = Scripted(tiny, camera_on, fault("reboot", "computer"))
    assert rebooted.load_w[9] - rebooted.load_w[9:14] == pytest.approx([0, 2, 2, 0, 0])
    assert rebooted.readings[10] == {}  # the first cycle after it
    late = Scripted(tiny, camera_on, fault("overrun", "computer", duration_s=4))
    assert np.ptp(late.load_w) == 0
    assert late.stretch.records["camera"][9:14] == [9, 10, 12, 14, 15]


def test_a_device_can_brown_out_the_bus_and_is_then_off(tiny):
    flown = Scripted(tiny, lambda t_s: camera_on(t_s) if t_s >= 5 else {}, "camera.power_w=9000")
    assert flown.stretch.bus_is_up.tolist() == [True] * 6 + [False] * 31
    assert flown.stretch.records["camera"] == [5]
    assert not flown.load_w[5:].any()


def test_nominal_power_reaches_the_advice(tiny):
    hungry = load_scenario(tiny, ["camera.power_w=500", "initial.mode=nominal"])
    assert nominal_power_w(hungry) == {"camera": 500, "wheel": 0}
    assert any("the loads take 509 W" in line for line in advice(hungry))


def test_a_run_records_device_commands_and_replays_after_its_mission_has_moved(tmp_path):
    file = write_mission(tmp_path / "here")
    first, other = (
        run(load_scenario(file, ["initial.mode=nominal", setting]), tmp_path / setting)
        for setting in ("parameters.exposure_ms=10", "parameters.exposure_ms=11")
    )
    assert first.summary["outputs_sha256"] != other.summary["outputs_sha256"]
    with gzip.open(first.folder / OUTPUTS_FILE) as recording:
        assert len(list(read_outputs(recording))) == 37
    found = replay(first.folder, settings=["parameters.exposure_ms=11"])
    assert list(found["first_difference"]["outputs"]) == ["devices_crc32"]
    (tmp_path / "here").rename(tmp_path / "there")
    with pytest.raises(BadInputError, match="--set mission=FOLDER"):
        replay(first.folder)
    assert replay(first.folder, settings=[f"mission={tmp_path / 'there'}"])["identical"]


def test_ideas_sail_stays_shut_while_its_board_is_dead():
    def opened_s(*settings):
        class Fires:
            def step(self, inputs):
                return Outputs((0, 0, 0), 0, SAIL_BOARD_ON | SAIL_RELEASE, b"", b"")

        (stretch,) = fly(load_scenario("one-face", ["duration_h=0.01", *settings]), Fires())
        return stretch.records["sail_board"]

    assert opened_s() == [0]
    assert opened_s(fault("dead", "sail_board", at_s=0, duration_s=20)) == [20]


READING = (
    'return 1000 + truth.t_s + noise + self.active_faults.get("reboot", 0.0), self.exposure_ms'
)


@pytest.mark.parametrize(
    ("old", "new", "told"),
    [
        ("class Wheel(Model)", "class Wheel", 'wheel has no model; add .* device = "wheel"'),
        ('device = "wheel"', 'device = "whee"', "Wheel: .*no device 'whee'.*camera, wheel"),
        ('    device = "wheel"\n', "", "Wheel: .*set `device`"),
        ('device = "wheel"', 'device = "camera"', "Wheel: Camera also models camera"),
        ("import numpy as np", "import nympy as np", r":2: .*No module named 'nympy'"),
        ("import numpy as np", "import numpy as", r":2: .*SyntaxError"),
        ("import numpy as np", "from .onboard import mission", ":2: .*may not import on-board"),
        ("import numpy as np", "from . import onboard", ":2: .*may not import on-board"),
        ("class Settings", "class Keys", "rename its table Keys to Settings"),
        ('key(0.0, "Noise', 'key(-1.0, "Noise', "Settings.noise to its default"),
        (
            'noise: float = key(0.0, "Noise of a picture", 0.0, 100.0)',
            'band: str = key("UV", "Band")',
            "lower-case text",
        ),
        ("noise: float", "noise_dB: float", "Settings.noise_dB in lower case"),
        ('FaultKind("reads this much too bright", 100.0, "counts")', '"bright"', "FaultKind"),
        ("def read", "def sample", "add a method read"),
        ("self.exposure_ms = 0", "1 / 0", r":\d+: Camera.__init__ raised ZeroDivisionError"),
        ("= self.settings.power_w", "= -1", "power_w must be"),
        (READING, "return truth.sun", r":\d+: Camera.read raised AttributeError at 0 s"),
        (READING, "return 1, 2, 3", "'<HH' .*takes 2 values"),
        (READING, "return 1", "return a tuple"),
        (READING, "return -1, 0", r"\(-1, 0\), which does not fit"),
        (READING, "return float('nan'), 0", "does not fit"),
        (WHEEL_ACTS, "        return 3.0\n" + WHEEL_ACTS, "return an Effect or None"),
        ("[0.0, 0.0, self.settings.start_nms]", "[0.0, 1.0]", "three finite numbers"),
        ("self.settings.start_nms]", "6000.0]", "wheel: .*use N m and N m s"),
        (
            "    def read",
            "    def parameters(self):\n        return {'exposure': 3}\n\n    def read",
            "Camera: parameters: exposure: .*did you mean exposure_ms",
        ),
    ],
)
def test_a_mistake_in_a_model_is_told_before_anything_is_written(tmp_path, old, new, told):
    file = write_mission(tmp_path / "mine", old, new)
    with pytest.raises(BadInputError, match=rf"models\.py.*{told}"):
        run(load_scenario(file), tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_model_that_raises_in_flight_is_named_with_the_time(tmp_path):
    file = write_mission(tmp_path, READING, "return 1, 1 // (20 - truth.t_s)")
    with pytest.raises(BadInputError, match=r"models\.py:\d+: Camera.read raised .* at 20 s"):
        Scripted(file, camera_on)


@pytest.mark.parametrize(("name", "told"), [("orbit", "already uses"), ("battery", "of its own")])
def test_a_device_may_not_take_a_name_of_the_simulators(tmp_path, name, told):
    file = write_mission(tmp_path, '"wheel"', f'"{name}"')
    onboard = tmp_path / "onboard" / "mission.py"
    onboard.write_text(onboard.read_text().replace('"wheel"', f'"{name}"'))
    with pytest.raises(BadInputError, match=f"{told}.*rename the device"):
        load_scenario(file)


def test_a_model_can_give_a_parameters_design_value_which_a_scenario_overrides(tmp_path):
    hook = "    def parameters(self):\n        return {'exposure_ms': 25}\n\n    def read"
    file = write_mission(tmp_path, "    def read", hook)
    assert flight_parameters(load_scenario(file))["exposure_ms"] == 25
    assert flight_parameters(load_scenario(file, ["parameters.exposure_ms=7"]))["exposure_ms"] == 7
