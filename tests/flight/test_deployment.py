"""The burn wires' state machine, on a bench where the test plays the switches and the battery."""

import itertools
import random

import pytest

from flight.api import Device, Mission, Mode
from flight.deployment import (
    FIRST_TRY_S,
    LEAD_S,
    MOST_TRIES,
    REPORT_PERIOD_S,
    SETTLE_S,
    Deployment,
    Wire,
)

from ..bench import Bench
from .rigs import Fragile, PowerFailsError, app

ANTENNA, BOOM, PANEL = 128, 129, 130
NAMES = {ANTENNA: "antenna", BOOM: "boom", PANEL: "panel"}
FULL, LOW = (14500, 0, 0), (13400, 0, 0)  # of 11 cells; the second is low but not flat
QUICK = {"burn_retry_s": 30, "burn_slow_retry_s": 100, "burn_overdue_s": 200}


class Wires(Deployment):
    wires = (Wire(ANTENNA, "antenna"), Wire(BOOM, "boom"), Wire(PANEL, "panel", automatic=False))
    LAMP = Device(131, "lamp", always_on=True)


class Rig(Bench):
    """A wire opens after `cuts_s` of unbroken heat. `shows` overrules its switch; None is dead."""

    def __init__(self, cuts_s=(), shows=(), power=FULL, **parameters):
        self.cuts_s, self.shows = dict.fromkeys(NAMES, 5) | dict(cuts_s), dict(shows)
        self.opened, self.heat, self.power = set(), [], power
        mission = Mission("wired", apps=(Wires,), modes=(Mode(128, "idle"),))
        super().__init__(Fragile(), mission=mission, triple_memory=0, **QUICK | parameters)

    def step(self, uplink=b""):
        powered = set(self.outputs[-1].devices) & set(NAMES) if self.outputs else ()
        shown = {wire: self.shows.get(wire, wire in self.opened) for wire in powered}
        readings = {wire: bytes([each]) for wire, each in shown.items() if each is not None}
        self.sensors |= {"devices": readings, "power": self.power}
        outputs = super().step(uplink)
        self.heat.append({wire for wire, sent in outputs.devices.items() if sent == b"\1"})
        for wire in self.heat[-1]:
            if self.heat[-self.cuts_s[wire] :] == [{wire}] * self.cuts_s[wire]:
                self.opened.add(wire)
        return outputs

    def reboot(self):
        super().reboot()
        self.station.transmitter.counter += 100  # past those that a boot skips

    def burns(self, wire):
        """Return the first second and the length of each."""
        runs = itertools.groupby(range(len(self.heat)), lambda t_s: wire in self.heat[t_s])
        return [(run[0], len(run)) for is_on, each in runs if is_on and (run := list(each))]

    def lengths_s(self, wire):
        return [length_s for _, length_s in self.burns(wire)]

    def until_heat(self, most_s=1000):
        assert any(self.step() and self.heat[-1] for _ in range(most_s))

    def order(self, wire="panel", duration_s=6, battery="enough"):
        assert self.do("arm", action="burn_wire") == "done"
        return self.do("burn_wire", wire=wire, duration_s=duration_s, battery=battery)

    def told(self, wire):
        packets = self.decoded(self.written)["deployment"]
        last = (packets["wire"] == wire).nonzero()[0][-1]
        return tuple(packets[name][last] for name in ("state", "switch", "tries"))

    def details(self, name):
        return [detail for _, detail in self.events(name)]

    def fault(self):
        return app(self.computer, "deployment").fault("deployment")


NEVER_CUT = {ANTENNA: 1000}


def test_wires_burn_in_turn_after_the_hold_and_are_confirmed():
    rig = Rig(deploy_wait_s=20)
    rig.wait(5)
    assert rig.told("antenna") == ("held", "unknown", 0)
    assert (rig.order(), rig.do("stop_wire", wire="boom")) == ("wrong_mode", "wrong_mode")
    rig.wait(REPORT_PERIOD_S)
    [(first_s, length_s)], [(second_s, _)] = rig.burns(ANTENNA), rig.burns(BOOM)
    assert (first_s, length_s) == (20 + FIRST_TRY_S - 1 + LEAD_S, 8)
    assert second_s == first_s + 8 + SETTLE_S + FIRST_TRY_S + LEAD_S
    assert rig.details("burn_began") == rig.details("burn_confirmed") == ["antenna", "boom"]
    assert [rig.told(name) for name in NAMES.values()] == [
        *[("open", "open", 1)] * 2,
        ("needs order", "unknown", 0),
    ]
    wires = app(rig.computer, "deployment")
    assert [wires.is_open(name) for name in NAMES.values()] == [True, True, False]
    assert set(rig.outputs[-1].devices) == {131}
    assert not rig.events("monitor_tripped", "part_failed")


def test_retries_grow_longer_and_then_go_on_slowly_with_the_wires_in_turn():
    rig = Rig({ANTENNA: 1000, BOOM: 1000}, burn_longest_s=18)
    rig.wait(800)
    assert rig.lengths_s(ANTENNA) == rig.lengths_s(BOOM) == [8, 12, 16, 18, 18]
    burns = sorted(rig.burns(ANTENNA) + rig.burns(BOOM))
    rests_s = [b[0] - sum(a) - SETTLE_S - LEAD_S for a, b in itertools.pairwise(burns)]
    assert rests_s == [FIRST_TRY_S, 30, 30, 30, 30, 100, 100, 100, 100]
    assert rig.details("monitor_tripped") == ["deployment stowed"]


def test_the_tries_go_on_when_their_count_is_full():
    rig = Rig(NEVER_CUT | {BOOM: 1}, burn_longest_s=1)
    rig.wait(60)
    app(rig.computer, "deployment")._tries |= MOST_TRIES
    rig.wait(250)
    assert (len(rig.burns(ANTENNA)), rig.told("antenna")[2]) == (3, MOST_TRIES)


def test_a_retry_stops_heating_once_the_switch_shows_open():
    rig = Rig({ANTENNA: 10})
    rig.wait(150)
    assert rig.lengths_s(ANTENNA) == [8, 10]
    assert rig.details("burn_unconfirmed") == ["antenna"]
    assert rig.told("antenna") == ("open", "open", 2)


def test_a_wire_that_opens_late_is_confirmed_with_no_more_heat():
    rig = Rig(NEVER_CUT)
    rig.wait(40)
    rig.opened.add(ANTENNA)
    rig.wait(110)
    assert (rig.lengths_s(ANTENNA), rig.told("antenna")[0]) == ([8], "open")


@pytest.mark.parametrize(
    ("shown", "switch", "symptom"),
    [(True, "open", "switch stuck"), (None, "unknown", "dead"), (False, "stowed", "stowed")],
)
def test_a_failed_switch_neither_prevents_a_burn_nor_confirms_one(shown, switch, symptom):
    rig = Rig({ANTENNA: 14}, {ANTENNA: shown})
    rig.wait(200)
    assert (rig.lengths_s(ANTENNA), ANTENNA in rig.opened) == ([8, 12, 16], True)
    assert (rig.told("antenna"), rig.fault()) == (("waiting", switch, 3), symptom)
    assert rig.do("stop_wire", wire="antenna") == "done"
    assert rig.fault() is None


def test_a_switch_that_bounces_shortens_no_first_burn_and_confirms_nothing():
    rig = Rig(NEVER_CUT)
    rig.until_heat()
    for second in range(8 + SETTLE_S):
        rig.shows[ANTENNA] = second % 3 > 0
        rig.step()
    assert (rig.lengths_s(ANTENNA), rig.details("burn_unconfirmed")) == ([8], ["antenna"])


@pytest.mark.parametrize(
    ("power", "parameters"),
    [(LOW, {}), (None, {}), ((0, 0, 0), {}), (FULL, {"burn_cell_v": 1.35})],
    ids=["low", "no reading", "reads zero", "under the mission's limit"],
)
def test_a_low_or_unknown_battery_delays_a_try_but_not_for_ever(power, parameters):
    rig = Rig(power=power, **parameters)
    rig.wait(5)
    assert rig.order() == "wrong_mode"
    rig.until_heat()
    assert rig.t_s == FIRST_TRY_S + 200 + LEAD_S
    assert rig.events("burn_deferred", "burn_overdue") == [
        ("burn_deferred", "battery"),
        ("burn_overdue", "antenna"),
    ]


def test_a_try_begins_once_the_battery_has_recovered_or_safe_mode_has_lasted_too_long():
    rig = Rig(power=LOW)
    rig.wait(100)
    rig.power = FULL
    rig.until_heat(90)
    assert (rig.fault(), rig.events("burn_overdue")) == (None, [])
    assert rig.do("enter_safe") == "done"
    rig.wait(260)
    assert (rig.lengths_s(ANTENNA), rig.lengths_s(BOOM)) == ([8], [8])
    assert rig.details("burn_deferred") == ["battery", "safe"]
    assert rig.details("burn_overdue") == ["boom"]


def test_the_ground_orders_one_whole_burn_with_an_arm():
    rig = Rig({PANEL: 7})
    assert rig.do("burn_wire", wire="panel", duration_s=6, battery="any") == "not_armed"
    assert (rig.order("lamp"), rig.order(duration_s=31)) == ("not_found", "out_of_range")
    rig.until_heat()
    assert (rig.order(), rig.do("reset_wire", wire="panel")) == ("busy", "busy")
    rig.wait(60)
    assert rig.order() == "done"
    rig.wait(300)
    assert (rig.lengths_s(PANEL), rig.fault()) == ([6], "stowed")
    rig.power = None
    assert rig.order(duration_s=20, battery="any") == "done"
    rig.wait(30)
    assert (rig.lengths_s(PANEL), rig.told("panel")) == ([6, 20], ("open", "open", 2))
    assert rig.fault() is None


def test_the_ground_stops_a_burn_at_once_and_for_good_until_it_resets_the_wire():
    rig = Rig()
    rig.until_heat()
    assert rig.do("stop_wire", wire="antenna") == "done"
    assert ANTENNA not in rig.outputs[-1].devices
    rig.reboot()
    rig.wait(400)
    assert (rig.lengths_s(ANTENNA), rig.told("antenna")) == ([1], ("stopped", "stowed", 1))
    assert rig.do("reset_wire", wire="antenna") == "done"
    rig.wait(40)
    assert (rig.lengths_s(ANTENNA), rig.told("antenna")) == ([1, 8], ("open", "open", 1))
    assert rig.told("boom") == ("open", "open", 1)


def test_a_wire_that_is_forced_off_is_not_powered_and_one_forced_on_is_not_heated():
    rig = Rig()
    assert rig.do("switch_device", device="panel", state="on") == "done"
    rig.until_heat()
    assert rig.do("switch_device", device="antenna", state="off") == "done"
    stopped_s = rig.t_s - 1
    rig.wait(200)
    assert rig.order("antenna") == "wrong_mode"
    assert not any(ANTENNA in outputs.devices for outputs in rig.outputs[stopped_s:])
    assert (rig.burns(PANEL), rig.lengths_s(BOOM)) == ([], [8])


def test_a_burn_that_resets_the_computer_is_counted_and_is_no_loop():
    rig = Rig(burn_quick_tries=2, burn_slow_retry_s=200)
    for _ in range(500):
        rig.step()
        if ANTENNA in rig.heat[-1]:
            rig.reboot()
    starts_s = [start_s for start_s, _ in rig.burns(ANTENNA)]
    rests_s = [later - earlier for earlier, later in itertools.pairwise(starts_s)]
    assert (rig.lengths_s(ANTENNA), rig.told("antenna")[2]) == ([1] * 4, 4)
    assert [rest_s >= least_s for rest_s, least_s in zip(rests_s, (30, 200, 200), strict=True)] == [
        True
    ] * 3
    assert BOOM in rig.opened


def test_with_no_memory_to_count_in_each_boot_rests_before_it_burns():
    rig = Rig(burn_retry_s=150, burn_overdue_s=60)  # it is in safe mode too
    rig.memory.unwritable = range(rig.memory.size)
    rig.reboot()
    rig.until_heat()
    assert rig.t_s == 150 + LEAD_S


def test_resets_that_come_sooner_than_any_checkpoint_do_not_stop_the_retries():
    rig = Rig(NEVER_CUT, burn_retry_s=100, burn_overdue_s=60)
    for _ in range(40):
        rig.wait(25)
        rig.reboot()
    assert len(rig.events("reboot_loop")) > 30
    assert len(rig.burns(ANTENNA)) >= 1000 // (2 * (100 + 60 + 25)) + 1  # half of the time counts
    assert rig.opened == {BOOM}


def test_a_boot_that_raises_forgets_no_try(monkeypatch):
    rig = Rig()
    rig.wait(60)
    with monkeypatch.context() as patch:
        patch.setattr(type(rig.computer.core.storage), "load_state", lambda *_: 1 / 0)
        rig.reboot()
    rig.wait(300)
    assert rig.details("part_failed") == ["memory"]
    assert (rig.lengths_s(ANTENNA), rig.told("antenna")) == ([8], ("open", "open", 1))


def test_an_exception_ends_the_burn_in_that_cycle():
    rig = Rig()
    rig.until_heat()
    app(rig.computer, "deployment").read = lambda wire: 1 / 0
    rig.wait(3)
    assert (rig.lengths_s(ANTENNA), rig.details("burn_unconfirmed")) == ([1], ["antenna"])
    assert not any(ANTENNA in outputs.devices for outputs in rig.outputs[-3:])


def test_missed_cycles_do_not_lengthen_a_burn():
    rig = Rig()
    rig.until_heat()
    for _ in range(8):
        rig.t_s += 1
        rig.step()
    assert rig.lengths_s(ANTENNA) == [4]


def test_tries_on_the_bench_do_not_count_in_orbit():
    rig = Rig(deploy_wait_s=20)
    rig.wait(80)
    assert rig.do("stop_wire", wire="boom") == "done"
    assert (rig.do("arm", action="launch"), rig.do("prepare_launch")) == ("done", "done")
    rig.wait(40)
    rig.opened.clear()
    rig.reboot()
    launched_s = rig.t_s
    rig.wait(80)
    assert rig.burns(ANTENNA)[1:] == [(launched_s + rig.burns(ANTENNA)[0][0], 8)]
    assert (rig.opened, rig.told("boom")) == ({ANTENNA, BOOM}, ("open", "open", 1))


def test_no_flipped_bit_fires_a_wire_that_awaits_an_order():
    rig = Rig()
    rig.wait(60)
    wires = app(rig.computer, "deployment")
    for name, value in vars(wires).items():
        for bit in range(31) if isinstance(value, int) else ():
            setattr(wires, name, value ^ 1 << bit)
            rig.step()
            setattr(wires, name, value)
    for copy, number, bit in itertools.product(range(3), (46, 47, 48), range(24)):
        rig.computer.core.state.copies[copy][number] ^= 1 << bit
        rig.step()
        rig.computer.core.state.scrub()
    assert not any(rig.heat[60:])


@pytest.mark.parametrize("wires", [(), Wires.wires[0], Wires.wires * 3])
def test_it_takes_one_to_eight_wires(wires):
    with pytest.raises(ValueError, match="a tuple of 1 to 8"):
        type("Wrong", (Deployment,), {"wires": wires})()


@pytest.mark.parametrize(
    "seed", [0, 1, 2, *(pytest.param(n, marks=pytest.mark.long) for n in range(3, 40))]
)
def test_any_resets_faults_and_orders_keep_the_rules_and_the_wires_open_in_the_end(seed):
    draw = random.Random(seed)
    cuts_s = {wire: draw.randint(2, 14) for wire in NAMES}
    shows = {wire: draw.choice([True, False, None]) for wire in NAMES if draw.random() < 0.3}
    rig = Rig(cuts_s, shows, deploy_wait_s=15, burn_longest_s=14, burn_overdue_s=60)
    ordered_s = dict.fromkeys(NAMES, 0)  # of heat that the ground has asked for

    def order(name):
        if rig.order(name, duration_s := draw.randint(1, 14), "any") == "done":
            ordered_s[next(wire for wire in NAMES if NAMES[wire] == name)] += duration_s

    def tear_a_write(_):
        rig.memory.left = draw.randrange(400)

    actions = [
        order,
        tear_a_write,
        lambda name: rig.do(draw.choice(["stop_wire", "reset_wire"]), wire=name),
        lambda _: rig.do(draw.choice(["enter_safe", "leave_safe"])),
        lambda _: setattr(rig, "power", draw.choice([FULL, FULL, LOW, None])),
        lambda _: rig.reboot(),
    ]
    while rig.t_s < 700:
        try:
            if draw.random() < (0.15 if rig.heat and rig.heat[-1] else 0.04):
                draw.choice(actions)(draw.choice(list(NAMES.values())))
            rig.step()
        except PowerFailsError:
            rig.reboot()
        saved = rig.computer.core.storage.load_state(rig.computer.core.dictionary)
        for wire in rig.heat[-1] if rig.heat and rig.computer.core.cycles else ():
            assert saved.copies[0][47] >> 8 * (wire - ANTENNA) & 0xFF > 0  # the try is saved
    rig.memory.left = None
    rig.wait(25)
    for wire in {ANTENNA, BOOM} - rig.opened:
        while rig.do("reset_wire", wire=NAMES[wire]) != "done":  # in case it was stopped
            pass
    rig.wait(800)
    assert all(len(set(outputs.devices) & set(NAMES)) <= 1 for outputs in rig.outputs)
    assert not any(rig.heat[:15])
    assert max(length_s for wire in NAMES for length_s in rig.lengths_s(wire)) <= 14
    assert sum(rig.lengths_s(PANEL)) <= ordered_s[PANEL]
    assert {ANTENNA, BOOM} <= rig.opened
    assert {NAMES[wire] for wire in rig.opened - set(shows)} >= set(rig.details("burn_confirmed"))
    assert "deployment" not in rig.details("part_failed")
