import struct
from array import array

import numpy as np
import pytest

from sim.single_precision import PACKAGE, execute

from ..flying import IN_SUNLIGHT, Flight


def evaluate(expression):
    namespace = {}
    execute(f"from math import pi, sin, sqrt\nresult = {expression}", "test", namespace)
    return float(namespace["result"])


def single(value):
    return struct.unpack("f", struct.pack("f", value))[0]


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("1.7e9 + 1 - 1.7e9", 0.0),
        ("1e-23 ** 2", 0.0),
        ("1 / 3", single(1 / 3)),
        ("float(16777217)", 16777216.0),
        ("sqrt(2) * pi", single(single(2**0.5) * single(np.pi))),
        ("sin(pi)", single(np.sin(single(np.pi)))),
    ],
)
def test_arithmetic_is_that_of_32_bits(expression, expected):
    assert evaluate(expression) == expected


def test_dividing_by_zero_raises_as_on_a_board():
    with pytest.raises(ZeroDivisionError):
        evaluate("1.0 / (1e-30 * 1e-30)")


def numbers_in(thing, seen):
    if isinstance(thing, (float, np.floating)):
        yield thing
    elif id(thing) not in seen:
        seen[id(thing)] = thing
        if type(thing).__module__.startswith(PACKAGE):
            thing = vars(thing)
        parts = thing.values() if isinstance(thing, dict) else thing
        for part in parts if isinstance(thing, (dict, list, tuple, array)) else ():
            yield from numbers_in(part, seen)


def test_no_double_survives_anywhere_in_a_pointing_computer_and_it_flies_the_same():
    settings = (IN_SUNLIGHT, "duration_h=0.8", "epoch=2028-12-31")
    double = Flight("one-face", *settings)
    old = Flight("one-face", *settings, "computer.precision=single", "computer.uptime_days=700")
    numbers = list(numbers_in(old.computer.computer, {}))
    assert len(numbers) > 1000
    assert {type(number) for number in numbers} == {np.float32}
    assert old.telemetry["housekeeping"]["uptime_s"][0] == 700 * 86400
    assert not old.events("clock_set")
    assert np.abs(old.all("errors.total_deg") - double.all("errors.total_deg")).max() < 1.0


@pytest.mark.parametrize(
    ("value", "kind"),
    [("unpack('f', bytes(4))[0]", "float"), ("1.0 > 0.5", "bool"), ("halved", "float")],
)
def test_a_value_has_the_type_that_it_has_on_a_board(value, kind):
    namespace = {}
    start = "from struct import unpack\nhalved = 7\nhalved /= 2\n"
    execute(f"{start}result = isinstance({value}, {kind})", "test", namespace)
    assert namespace["result"]
    assert type(namespace["halved"]) is np.float32
