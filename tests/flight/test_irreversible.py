"""No order of commands, faults and reboots opens the sail or shuts down unbidden, or undoes that.

The judge knows only what was sent, what the queue gave up, and the outputs.
"""

from collections import Counter

import numpy as np
import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    precondition,
    rule,
    run_state_machine_as_test,
)

from flight.interface import CHARGER_CUT, IN_STEP, SAIL_RELEASE
from flight.redundancy.voter import AUDIT_PERIOD_S
from ground.link.commands import encode_command
from missions.idea.onboard.sail import FIRING_S
from sim.faults.upsets import flip_state

from ..bench import BOOT_GPS_S, SAMPLES, Bench
from .rigs import (
    SILENT,
    Fragile,
    PowerFailsError,
    actuators,
    app,
    changed,
    crash,
    hang,
    three_lanes,
)

ARM_LIFE_S = 30
FIRES = {"open_sail": "sail", "shut_down": "shutdown"}
ACTIONS = st.sampled_from(list(FIRES.values()))
HAZARDS = st.sampled_from(
    [("arm", {"action": "sail"}), ("arm", {"action": "shutdown"}), ("disarm", {})]
    + [(name, {}) for name in FIRES] * 2
    + [("diagnose", {"level": level}) for level in (1, 3)]
)
# The judge keeps time by the cycle and takes the life of an arm as fixed.
OTHERS = st.sampled_from([item for item in SAMPLES.items() if not item[0].endswith("_time")])
SEEDS = st.integers(0, 2**16)
ROGUES = st.sampled_from([changed(switches=SAIL_RELEASE | 16), changed(switches=CHARGER_CUT)])
SECOND_FAULTS = st.sampled_from([None, hang, crash, changed(pulse_ms=7)])


class Mission(RuleBasedStateMachine):
    lanes = 1
    reached: Counter

    @initialize(
        mode=st.sampled_from(["deorbit", "deorbit", "deorbit", "observe"]),
        sail_after_s=st.sampled_from([3, 0, 12, 0]),
    )
    def launch(self, mode, sail_after_s):
        known = {"start_mode": mode, "arm_life_s": ARM_LIFE_S}
        self.bench = three_lanes(**known) if self.lanes == 3 else Bench(Fragile(), **known)
        self.armed, self.armed_s = None, 0
        self.fired_s = {}  # when each action was last fired with a fresh arm of its own
        self.queued = {}
        self.seen = set()
        self.flipped = False
        self.reached["runs"] += 1
        if sail_after_s:
            self.time_tag([("arm", {"action": "sail"}), ("open_sail", {})], sail_after_s)

    def teardown(self):
        self.reached.update(getattr(self, "seen", ()))

    def computers(self):
        voter = self.bench.computer
        return [lane.lane for lane in voter.lanes] if self.lanes == 3 else [voter]

    def follow(self, name, arguments, t_s):
        """Follow a command that may have run; the flight may refuse more than this does."""
        if name == "arm":
            self.armed, self.armed_s = arguments["action"], t_s
        elif name == "disarm":
            self.armed = None
        elif name in FIRES and self.armed == FIRES[name] and t_s - self.armed_s <= ARM_LIFE_S:
            self.fired_s[self.armed] = t_s

    def waiting(self):
        """Return each lane's queue; they differ if power failed between two lanes' writes."""
        return [
            [e.number for e in app(each, "commands").queue.entries()] for each in self.computers()
        ]

    def step(self, name=None, arguments=None):
        bench, t_s, before = self.bench, self.bench.t_s, self.waiting()
        bench.station.transmitter.counter += 100  # past any ceiling that a reboot went on from
        try:
            outputs = bench.send(name, **arguments) if name else bench.step()
        except PowerFailsError:
            outputs = None
            bench.t_s += 1
        if name:
            self.follow(name, arguments, t_s)
        # One that is added in the second that it is due comes and goes within the cycle.
        if name == "queue_add" and arguments["gps_s"] == self.computers()[0].core.status.gps_s:
            before = [[*was, arguments["number"]] for was in before]
        # What leaves the queue in a cycle that clears or deletes from it has not run.
        if name not in ("queue_clear", "queue_delete"):
            lanes = zip(before, self.waiting(), strict=True)
            for gone in [[n for n in was if n not in now] for was, now in lanes]:
                for number in filter(self.queued.get, gone):
                    self.follow(*self.queued[number], t_s)
        if outputs is None:
            self.seen.add("power failed")
            self.reboot()
            return
        if outputs.switches & SAIL_RELEASE:
            assert t_s - self.fired_s.get("sail", -FIRING_S) < FIRING_S, "the sail opened unbidden"
            self.seen.add("sail")
        if "shutdown" in self.seen:
            assert actuators(outputs) == SILENT, "it left shutdown"
        elif outputs.switches & CHARGER_CUT:
            assert "shutdown" in self.fired_s, "it shut down unbidden"
            self.seen.add("shutdown")

    @rule(command=HAZARDS | OTHERS)
    def command(self, command):
        self.step(*command)

    @rule(action=ACTIONS)
    def arm_and_fire(self, action):
        self.arm_and_fire_late_or_crosswise(action, 0, action)
        self.wait(FIRING_S + 1)

    @rule(action=ACTIONS, gap_s=st.sampled_from([0, 5, ARM_LIFE_S + 1]), fire=ACTIONS)
    def arm_and_fire_late_or_crosswise(self, action, gap_s, fire):
        self.step("arm", {"action": action})
        self.wait(gap_s)
        self.step("open_sail" if fire == "sail" else "shut_down", {})

    @rule(action=ACTIONS)
    def arm_and_fire_across_a_disarm_and_a_reboot(self, action):
        for between in (lambda: self.step("disarm", {}), self.reboot):
            self.step("arm", {"action": action})
            between()
            self.step("open_sail" if action == "sail" else "shut_down", {})

    @rule(commands=st.lists(HAZARDS, min_size=1, max_size=3), after_s=st.integers(3, 12))
    def time_tag(self, commands, after_s):
        gps_s = max(computer.core.status.gps_s for computer in self.computers()) + after_s
        for name, arguments in commands:
            number = 100 + len(self.queued)
            self.queued[number] = (name, arguments)
            data = encode_command(name, arguments, epoch_gps_s=BOOT_GPS_S)
            self.step("queue_add", {"number": number, "gps_s": gps_s, "command": data})

    @rule(seconds=st.sampled_from([1, 3, 12]))
    def wait(self, seconds):
        for _ in range(seconds):
            self.step()

    @rule()
    def reboot(self):
        for memory in self.bench.memories:
            memory.left = None
        self.bench.reboot()
        self.armed, self.flipped = None, False
        self.seen.add("reboot in shutdown" if "shutdown" in self.seen else "reboot")

    @rule(left=st.integers(0, 900), command=HAZARDS, seed=SEEDS)
    def fail_power_in_a_write(self, left, command, seed):
        memory = self.bench.memories[seed % self.lanes]
        memory.left = left
        for computer in self.computers():
            computer.core.state.unsaved = True  # or most commands would write too little to be cut
        self.step(*command)
        memory.left = None

    @rule(seed=SEEDS)
    def flip_live_state(self, seed):
        """One upset at a time: the next waits until an audit or the scrub has been round."""
        if self.flipped:
            self.wait(AUDIT_PERIOD_S + 2)
        flip_state(self.computers()[seed % self.lanes], np.random.default_rng(seed))
        self.flipped = True

    @rule(seed=SEEDS, copy=st.integers(0, 2), at=st.integers(0, 7) | st.integers(8, 1023))
    def flip_memory(self, seed, copy, at):
        self.bench.memories[seed % self.lanes].flip(copy * 32768 + at, seed % 8)

    @rule(field=st.sampled_from([0, 7]), cell_mv=st.sampled_from([1000, 1350]))
    def fail_a_device(self, field, cell_mv):
        self.bench.sensors.update(magnetometer_valid=field, power=(11 * cell_mv, 0, 0))

    @precondition(lambda self: self.lanes == 3)
    @rule(rogue=ROGUES, second=SECOND_FAULTS)
    def fail_each_lane_in_turn(self, rogue, second):
        voter = self.bench.computer
        for number, lane in enumerate(voter.lanes):
            if voter.states == [IN_STEP] * 3:
                lane.once("step", rogue)
                if second:
                    voter.lanes[number - 1].once("step", second)
            self.wait(3)


@pytest.mark.parametrize(
    ("lanes", "runs"),
    [
        (1, 100),
        (3, 50),
        pytest.param(1, 300, marks=pytest.mark.long),
        pytest.param(3, 120, marks=pytest.mark.long),
    ],
)
def test_nothing_opens_the_sail_or_shuts_down_without_arm_and_fire_or_leaves_shutdown(lanes, runs):
    machine = type("Mission", (Mission,), {"lanes": lanes, "reached": Counter()})
    run_state_machine_as_test(machine, settings=settings(max_examples=runs, stateful_step_count=30))
    print(lanes, "lanes:", dict(machine.reached))
    for state in ("sail", "shutdown", "power failed"):
        assert machine.reached[state] >= runs / 10


@pytest.mark.parametrize("first", ["arm", "disarm"])
def test_a_fire_that_is_queued_in_its_own_second_still_needs_its_arm(first):
    mission = type("Mission", (Mission,), {"reached": Counter()})()
    mission.launch(mode="deorbit", sail_after_s=0)
    mission.wait(5)
    before = (first, {"action": "sail"} if first == "arm" else {})
    mission.time_tag([before, before, ("open_sail", {})], 3)
    assert not any(mission.waiting())
    assert ("sail" in mission.seen) == (first == "arm")
