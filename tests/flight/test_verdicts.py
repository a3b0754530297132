import pytest
from flight.dictionary.events import EventLog
from flight.dictionary.monitors import MONITORS
from flight.health.verdicts import Health

from flight.storage.state import State


def level_after(health, subject, symptom, samples):
    for _ in range(samples):
        health.observe(subject, symptom)
    health.update(1)
    return health.level


@pytest.fixture
def health():
    return Health(State(), EventLog())


@pytest.mark.parametrize("row", MONITORS, ids=lambda row: " ".join(row[:2]))
def test_a_fault_must_persist_to_count_and_to_clear(health, row):
    subject, symptom, trips, clears, level, _ = row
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
        assert level_after(health, subject, given, samples) == (level if failed else 4)
        assert health.failed == ({subject: symptom} if failed else {})


def test_each_level_has_its_cause(health):
    assert level_after(health, "gyro", "dead", 30) == 4
    assert level_after(health, "dust", "dead", 3) == 3
    assert [level_after(health, f"torquer.{axis}", "open", 3) for axis in "xyz"] == [2, 2, 1]


def test_the_grounds_word_wins_until_it_expires(health):
    health.diagnose(4, life_s=50)
    assert [level_after(health, "torquer.x", "open", 3) for _ in range(51)] == [4] * 50 + [2]
    with pytest.raises(ValueError, match="level 5"):
        health.diagnose(5, 0)
