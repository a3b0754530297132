import pytest
from hypothesis import given
from hypothesis import strategies as st

from flight.interface import Inputs

from ..bench import Bench
from .rigs import IDEA, Fragile, app, suspend


class Machine:
    """IDEA's computer, with the test in place of the apps whose findings the conditions read."""

    def __init__(self, mode):
        self.bench, self.facts = Bench(Fragile(), start_mode=mode), {"auto_advance": True}
        self.core = self.bench.computer.core
        suspend(self.bench.computer, "health", "sensors", "checkout")

    def step(self, facts):
        """Return whether the mode changed."""
        state, status, before = self.core.state, self.core.status, self.mode
        state.shutdown_s = int(facts.get("shutdown_fired", state.shutdown_s))
        state.held_safe = facts.get("held_safe", state.held_safe)
        self.facts |= facts
        for name in self.facts.keys() & {"health", "diagnosed", "detumbled", "tumbling"}:
            setattr(status, name, self.facts[name])
        app(self.bench.computer, "checkout").finished = self.facts.get("checked_out", False)
        self.core.parameters.change({"auto_advance": int(self.facts["auto_advance"])})
        self.bench.step()
        assert not state.part_failures
        return self.mode != before

    @property
    def mode(self):
        return self.core.state.mode

    @property
    def phase(self):
        """As housekeeping gives it, although none is sent in shutdown."""
        self.core.inputs, self.core.outputs = Inputs(0), self.bench.outputs[-1]
        return app(self.bench.computer, "telemetry")._housekeeping()["phase"]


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
        ("detumble", [{"detumbled": True}], "checkout", "initial"),
        ("detumble", [{"detumbled": True, "auto_advance": False}], "detumble", "initial"),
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
        ("deorbit", [{"tumbling": True}, {"tumbling": False, "detumbled": True}], "deorbit", "end"),
    ],
)
def test_the_mission_rules(start, steps, mode, phase):
    machine = after(start, *steps)
    assert (machine.mode, machine.phase) == (mode, phase)


def test_the_transitions_reach_every_mode_but_the_executives_and_never_leave_shutdown():
    modes = IDEA.modes
    reached = {to for mode in modes.values() for to, _ in mode.transitions}
    assert len(modes) == 6
    assert reached == modes.keys() - {"safe", "shutdown"}
    assert {name for name, mode in modes.items() if not mode.transitions} == {"shutdown"}


FLAGS = ("diagnosed", "detumbled", "tumbling", "checked_out", "auto_advance")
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
