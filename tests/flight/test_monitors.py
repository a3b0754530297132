import pytest

from flight.interface import Inputs

from ..bench import Bench
from .rigs import IDEA, Fragile, app


def level_after(bench, subject, symptom, samples):
    """Give these samples, and run the health app alone for a cycle."""
    core = bench.computer.core
    for _ in range(samples):
        core.monitors.observe(subject, symptom)
    core.inputs, core.status.elapsed_s, core.status.uptime_s = Inputs(0), 1, 1
    core.monitors.watched.clear()  # or it would add good samples of its own subjects
    app(bench.computer, "health").step()
    return core.status.health


@pytest.fixture
def bench():
    return Bench(Fragile(), diagnosis_life_s=60)


@pytest.mark.parametrize("row", IDEA.monitors, ids=lambda row: f"{row.subject} {row.symptom}")
def test_a_fault_must_persist_to_count_and_to_clear(bench, row):
    subject, symptom, trips, clears, level = (
        row.subject,
        row.symptom,
        row.trip,
        row.clear,
        row.level,
    )
    for given, samples, failed in (
        (symptom, trips - 1, False),
        (None, 1, False),
        (symptom, trips - 1, False),
        (symptom, 1, True),
        (None, clears - 1, True),
        (symptom, 1, True),
        (None, clears - 1, True),
        (None, 1, False),
    ):
        assert level_after(bench, subject, given, samples) == (level if failed else 4)
        assert bench.computer.core.monitors.failed == ({subject: symptom} if failed else {})


def test_each_level_has_its_cause(bench):
    assert level_after(bench, "gyro", "dead", 30) == 4
    assert level_after(bench, "dust", "dead", 3) == 3
    assert [level_after(bench, f"torquer.{axis}", "open", 3) for axis in "xyz"] == [2, 2, 1]


def test_the_grounds_word_wins_until_it_expires(bench):
    app(bench.computer, "health").diagnose(4)
    assert [level_after(bench, "torquer.x", "open", 3) for _ in range(61)] == [4] * 60 + [2]


def test_a_level_that_does_not_exist_is_refused(bench):
    assert bench.do_encoded(bytes([16, 5])) == "out_of_range"
