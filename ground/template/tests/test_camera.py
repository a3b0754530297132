"""The camera, flown on the test bench in closed loop with its model."""

from pathlib import Path

import pytest

from ground.bench import Bench, CommandError

SCENARIO = Path(__file__).parents[1] / "scenarios" / "nominal.toml"
# These are as for `ideasat run --set`: start on target, over the daylit Earth.
ON_TARGET = [
    "initial.mode=nominal",
    "initial.attitude_deg=[0, 0, 0]",
    "initial.rate_deg_s=[0, 0, 0]",
    "orbit.phase_deg=180",
]


@pytest.fixture
def bench() -> Bench:
    bench = Bench(SCENARIO, ON_TARGET)
    bench.step(5)
    return bench


def brightness(bench: Bench) -> int:
    bench.step(2)  # for any change to reach the camera
    bench.send("take_picture")
    return int(bench.latest("picture.brightness"))


def test_a_command_takes_a_picture(bench: Bench) -> None:
    assert brightness(bench) > 1000
    assert len(bench.events("picture_taken")) == 1


def test_no_picture_is_taken_in_safe_mode(bench: Bench) -> None:
    bench.send("enter_safe")
    with pytest.raises(CommandError, match="wrong_mode"):
        bench.send("take_picture")


def test_half_the_exposure_gives_half_the_brightness(bench: Bench) -> None:
    before = brightness(bench)
    bench.send("parameter_set", parameter="exposure_ms", value=5)
    assert brightness(bench) == pytest.approx(before / 2, rel=0.02)


def test_a_fogged_lens_dims_the_picture(bench: Bench) -> None:
    before = brightness(bench)
    bench.inject("camera", "fogged", size=0.25)
    assert brightness(bench) == pytest.approx(before / 4, rel=0.02)


def test_a_power_cycle_revives_a_latched_camera(bench: Bench) -> None:
    bench.inject("camera", "dead", latched=True)
    bench.step(30)
    assert [event.detail for event in bench.events("monitor_tripped")] == ["camera dead"]
    assert brightness(bench) > 1000


def test_the_count_of_pictures_outlives_a_reboot(bench: Bench) -> None:
    bench.send("take_picture")
    bench.reboot()
    bench.step(5)
    bench.send("take_picture")
    assert bench.latest("picture.number") == 2
