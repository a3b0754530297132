import pytest
from flight.dictionary.events import EventLog
from flight.dictionary.names import MODES
from flight.modes import ANY, INTERRUPTED, TRANSITIONS, ModeMachine
from hypothesis import given
from hypothesis import strategies as st

from flight.storage.state import State


class Machine:
    def __init__(self, mode):
        self.state = State()
        self.state.mode = self.state.interrupted = mode
        self.modes = ModeMachine(self.state, EventLog())

    def step(self, facts):
        """Return whether the mode changed."""
        self.state.shutdown_s = int(facts.get("shutdown_fired", self.state.shutdown_s))
        self.state.held_safe = facts.get("held_safe", self.state.held_safe)
        vars(self.modes.facts).update(facts)
        before = self.mode
        return self.modes.step(before) != before

    @property
    def mode(self):
        return self.state.mode


def after(mode, *steps):
    machine = Machine(mode)
    for facts in steps:
        machine.step(facts)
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
    assert (machine.mode, machine.modes.phase()) == (mode, phase)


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
        if machine.step(facts):
            assert "shutdown" not in visited
            if machine.mode == "shutdown":
                assert facts["shutdown_fired"]
            if machine.mode == "deorbit" and "deorbit" not in visited:
                assert (facts["health"], facts["diagnosed"]) == (3, True)
            assert not (machine.mode == "observe" and "deorbit" in visited)
            visited.append(machine.mode)
        assert facts["health"] > 2 or machine.mode in ("safe", "shutdown")
