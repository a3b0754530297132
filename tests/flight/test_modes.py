import pytest
from hypothesis import given
from hypothesis import strategies as st

from flight.dictionary.events import EventLog
from flight.dictionary.names import MODES
from flight.health import Health
from flight.modes import ANY, INTERRUPTED, TRANSITIONS, ModeMachine


def after(mode, *steps):
    machine = ModeMachine(mode, EventLog())
    for facts in steps:
        vars(machine.facts).update(facts)
        machine.step()
    return machine


GROUND_SAYS_3 = {"health": 3, "diagnosed": True}


@pytest.mark.parametrize(
    ("start", "steps", "mode", "phase"),
    [
        ("detumble", [{}], "detumble", "initial"),
        ("detumble", [{"calm": True}], "checkout", "initial"),
        ("detumble", [{"calm": True, "auto_advance": False}], "detumble", "initial"),
        ("checkout", [{"checked_out": True}], "observe", "main"),
        ("checkout", [{"checked_out": True, "health": 3}], "checkout", "initial"),
        ("observe", [{"tumbling": True}], "detumble", "initial"),
        ("observe", [{"health": 3}], "observe", "main"),
        ("observe", [GROUND_SAYS_3], "deorbit", "end"),
        ("observe", [{"health": 2}], "safe", "main"),
        ("observe", [{"health": 1}, {"health": 4}], "observe", "main"),
        ("checkout", [{"health": 2}, {"health": 4}], "checkout", "initial"),
        ("observe", [{"health": 2}, {"health": 3}], "safe", "main"),
        ("observe", [{"health": 2}, GROUND_SAYS_3], "deorbit", "end"),
        ("observe", [{"health": 1}, {"shutdown_fired": True}], "shutdown", "end"),
        ("deorbit", [{"tumbling": True}, {"shutdown_fired": True}], "shutdown", "end"),
        ("deorbit", [{"health": 2}, GROUND_SAYS_3 | {"held_safe": True}], "safe", "end"),
        ("deorbit", [{"shutdown_fired": True}], "shutdown", "end"),
        ("deorbit", [{"health": 2}, {"health": 3}], "deorbit", "end"),
        ("deorbit", [{"tumbling": True}, {"tumbling": False, "calm": True}], "deorbit", "end"),
    ],
)
def test_the_mission_rules(start, steps, mode, phase):
    machine = after(start, *steps)
    assert (machine.mode, machine.phase()) == (mode, phase)


def test_the_table_reaches_all_six_modes_and_never_leaves_shutdown():
    assert {to for _, to, _ in TRANSITIONS} - {INTERRUPTED} == set(MODES)
    assert {source for source, _, _ in TRANSITIONS} - {ANY} == set(MODES) - {"shutdown"}


FLAGS = ("diagnosed", "calm", "tumbling", "checked_out", "auto_advance")
FACTS = st.fixed_dictionaries(
    {"health": st.integers(1, 4), **dict.fromkeys(FLAGS, st.booleans())}
    | {"shutdown_fired": st.sampled_from([False] * 20 + [True])}
)


@given(st.lists(FACTS, min_size=5, max_size=40))
def test_nothing_irreversible_happens_without_the_ground(steps):
    machine, visited = after("detumble"), ["detumble"]
    for facts in steps:
        vars(machine.facts).update(facts)
        if machine.step():
            assert "shutdown" not in visited
            if machine.mode == "shutdown":
                assert facts["shutdown_fired"]
            if machine.mode == "deorbit" and "deorbit" not in visited:
                assert (facts["health"], facts["diagnosed"]) == (3, True)
            assert not (machine.mode == "observe" and "deorbit" in visited)
            visited.append(machine.mode)
        assert facts["health"] > 2 or machine.mode in ("safe", "shutdown")


def level_after(health, uptime_s, device=None, works=False, samples=1):
    for _ in range(samples if device else 0):
        health.observe(device, works)
    health.update(uptime_s)
    return health.level


def test_a_fault_must_persist_to_count_and_to_clear():
    health = Health(EventLog())
    assert level_after(health, 0, "magnetometer", False, 29) == 4
    assert level_after(health, 0, "magnetometer", True) == 4
    assert level_after(health, 0, "magnetometer", False, 29) == 4
    assert level_after(health, 0, "magnetometer", False) == 2
    assert level_after(health, 0, "magnetometer", True, 29) == 2
    assert level_after(health, 0, "magnetometer", True) == 4


def test_each_level_has_its_cause():
    health = Health(EventLog())
    assert level_after(health, 0, "gyro", False, 30) == 4
    assert level_after(health, 0, "dust", False, 3) == 3
    assert [level_after(health, 0, f"torquer.{axis}") for axis in "xyz"] == [2, 2, 1]


def test_the_grounds_word_wins_until_it_expires():
    health = Health(EventLog())
    health.diagnose(4, until_uptime_s=1050)
    assert level_after(health, 1049, "torquer.x") == 4
    assert level_after(health, 1050) == 2
    with pytest.raises(ValueError, match="level 5"):
        health.diagnose(5, 0)
