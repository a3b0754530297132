"""The flight applies the magnetometer's calibration, and keeps it."""

import numpy as np
import pytest

from flight.adcs.measurements import Measurements
from flight.interface import Inputs

from ..bench import Bench
from .rigs import idea_parameters

OFFSET_NT, GAIN_PPM = (96000, -30000, 1200), (100000, -50000, 20000, 30000, -40000, 10000)
MATRIX = np.array([[1.1, 0.03, -0.04], [0.03, 0.95, 0.01], [-0.04, 0.01, 1.02]])


def test_the_field_is_corrected_before_it_is_judged():
    counts = (1000, -150, 200)
    inputs = Inputs(0, counts, 7, (0, 0, 0), 7, (0,) * 12, 0)
    sensors = Measurements(idea_parameters())
    sensors.read(inputs, True, False)
    assert sensors.field_symptom == "implausible"
    terms = {"magnetometer_offset_nt": OFFSET_NT, "magnetometer_gain_ppm": GAIN_PPM}
    sensors.configure(idea_parameters(terms))
    sensors.read(inputs, True, False)
    assert sensors.field_symptom is None
    wanted_t = 1e-9 * MATRIX @ (120 * np.array(counts) - OFFSET_NT)
    assert sensors.field_body_t == sensors.raw_field_body_t == pytest.approx(wanted_t, rel=1e-12)


def test_a_saved_calibration_outlives_a_reboot():
    bench = Bench()
    for element, value in enumerate(GAIN_PPM):
        given = {"parameter": "magnetometer_gain_ppm", "element": element, "value": value + 0.2}
        assert bench.do("parameter_set", **given) == "done"
    assert bench.do("parameter_save") == "done"
    before = bench.computer.core.parameters
    bench.do("reboot")
    bench.wait(15)
    assert bench.computer.core.parameters is not before
    assert bench.computer.core.parameters.magnetometer_gain_ppm == GAIN_PPM
