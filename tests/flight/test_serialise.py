import pytest

from flight.executive.serialise import (
    inputs_from_bytes,
    inputs_to_bytes,
    outputs_from_bytes,
    outputs_to_bytes,
)
from flight.interface import RTC_DEVICE, GpsFix, Inputs, Outputs, Vote


def fullest():
    fix = GpsFix(1_482_796_818, 18, (7_100_000, -1, 0), (0, 2, -7_400_000))
    sensors = (9, (1, -2, 3), 7, (-4, 5, 6), 3, tuple(range(12)), 63, fix, b"films", True)
    inputs = Inputs(*sensors, b"up", (14000, -20, 300), tuple(range(7)), carrier=False, reset=True)
    inputs.vote = Vote((0, 1, 2), 5)
    return inputs


def plain(thing):
    return {k: vars(v) if hasattr(v, "__dict__") else v for k, v in vars(thing).items()}


@pytest.mark.parametrize("inputs", [Inputs(0), fullest()])
def test_inputs_come_back_from_their_bytes_and_from_no_other_length(inputs):
    data = inputs_to_bytes(inputs)
    assert plain(inputs_from_bytes(data)) == plain(inputs)
    for bad in (data + b"\0", *(data[:cut] for cut in range(len(data)))):
        with pytest.raises(ValueError, match="bytes"):
            inputs_from_bytes(bad)


def test_outputs_come_back_from_their_bytes():
    outputs = Outputs((-1023, 0, 1023), 900, 1025, b"frames", b"packets")
    outputs.corrected = 3
    assert vars(outputs_from_bytes(outputs_to_bytes(outputs))) == vars(outputs)


def test_the_real_time_clock_is_the_one_device_below_a_missions_that_crosses():
    devices = {RTC_DEVICE: b"time!", 128: b""}
    assert inputs_from_bytes(inputs_to_bytes(Inputs(0, devices=devices))).devices == devices
    with pytest.raises(ValueError, match="stray"):
        inputs_from_bytes(inputs_to_bytes(Inputs(0, devices={RTC_DEVICE + 1: b""})))
