"""After any history of commands, single faults and foreign frames, the ground can command it."""

import random
import time
from errno import EIO, ENOSPC

import pytest

from flight.ccsds import security
from flight.ccsds.tc_frames import EXPEDITED
from flight.link.packets import AUTHENTICATION, LINK
from ground.link.commands import command_packet, encode_command
from ground.link.keys import MAIN, derived_key, key_check
from ground.link.uplink import Transmitter

from ..bench import BOOT_GPS_S, SAMPLES
from ..flight.test_keys import frame_of
from .flying import FOR_GOOD, page_path
from .test_bench import replace_module

pytestmark = pytest.mark.long

ARMS = {"open_sail": "sail", "prepare_launch": "launch"}
CHECKED_EVERY = 25  # steps


class History:
    """Each command once, and each kind of trouble three times, in an order drawn from the seed."""

    def __init__(self, flying, seed):
        self.flying, self.source, self.steps = flying, random.Random(seed), []
        self.dictionary = flying.station.dictionary
        self.spacecraft_id = self.dictionary["spacecraft_id"]
        # Faults are single: they keep to one copy of the memory, and to one slot.
        self.copy, self.slot = self.source.randrange(3), "ab"[seed % 2]
        self.generations = [0, 0]

    def fly(self):
        troubles = [name for name in vars(History) if name.startswith("meet_")]
        commands = [c["name"] for c in self.dictionary["commands"] if c["name"] != "shut_down"]
        plan = commands + 3 * troubles
        self.source.shuffle(plan)
        for step in plan:
            self.steps.append(step)
            getattr(self, step)() if step in troubles else self.command(step)
            self.flying.run(self.source.randrange(1, 12))
            if len(self.steps) % CHECKED_EVERY == 0:
                self.take_command()
        self.meet_a_power_cut()
        self.meet_a_new_station()
        self.take_command()

    def take_command(self):
        """Blind commands need the present key, which the operator made in order to change it."""
        if self._ends_any_silence():
            return
        if generation := self.generations[MAIN]:
            self.flying.new_station(derived_key(*self.flying.keys, MAIN, generation), None)
            if self._ends_any_silence():
                return
        raise AssertionError(f"it does not obey, after {self.steps}")

    def _ends_any_silence(self):
        """It may take several tries, if an order that was still in the queue renews it."""
        for _ in range(3):
            self.flying.station.send("resume_transmission", expedited=True)
            if self.flying.obeys(45):
                return True
        return False

    def command(self, name, arguments=None):
        if name == "change_key":
            self.generations[key := self.source.randrange(2)] += 1
            generation = self.generations[key]
            check = key_check(derived_key(*self.flying.keys, key, generation))
            arguments = {"key": security.KEYS[key], "generation": generation, "check": check}
        expedited = self.source.random() < 0.3
        if name in ARMS:
            self.flying.station.send("arm", {"action": ARMS[name]}, expedited)
        data = encode_command(name, arguments or SAMPLES[name], epoch_gps_s=BOOT_GPS_S)
        self.flying.station.send_encoded(data, expedited)

    def meet_a_parameter_at_its_limit(self):
        free = [p for p in self.dictionary["parameters"] if not p["fixed"]]
        chosen = self.source.choice([p for p in free if isinstance(p["default"], int | float)])
        value = self.source.choice(chosen["limits"])
        self.command("parameter_set", {"parameter": chosen["name"], "element": 0, "value": value})
        self.command("parameter_save")

    def meet_a_power_cut(self):
        self.flying.cut_power_in_a_cycle(self.source.uniform(0, 0.004))

    def meet_a_reboot_loop(self):
        for _ in range(5):
            self.flying.power_off()
            if self.source.random() < 0.3:  # it does not even finish starting
                self.flying.power_on()
                time.sleep(self.source.uniform(0, 0.3))
            else:
                self.flying.run(self.source.randrange(1, 4))
        self.flying.power_off()

    def meet_a_page_that_fails(self):
        operation = self.source.choice(["open", "read", "write", "close", "any"])
        pages = "|".join(page_path(self.copy, page) for page in (0, self.source.randrange(80)))
        count = self.source.choice([1, 5, FOR_GOOD, FOR_GOOD])
        self.flying.fail([operation, f"({pages})", count, self.source.choice([EIO, ENOSPC])])

    def meet_a_flipped_bit_in_the_store(self):
        if (self.flying.board.flash / page_path(self.copy)).exists():
            self.flying.flip(page_path(self.copy), self.source.randrange(8 * 1024))

    def meet_a_flipped_bit_in_the_image(self):
        slot = self.flying.files / self.slot
        modules = sorted(slot.rglob("*.mpy"))
        others = [slot / name for name in ("settings.json", "manifest.txt", "loader.mpy")]
        path = self.source.choice(
            [*others, slot.with_name("slot"), *self.source.sample(modules, 4)]
        )
        self.flying.flip(path, self.source.getrandbits(20))

    def meet_console_noise(self):
        self.flying.type(b"\x03" + self.source.randbytes(self.source.choice([0, 30, 3000])))

    def meet_another_spacecrafts_telemetry(self):
        self._hear(self.spacecraft_id + 1)

    def meet_forged_telemetry(self):
        self._hear(self.spacecraft_id)

    def meet_replayed_telemetry(self):
        if self.flying.heard:
            self.flying.run(1, self.source.choice(self.flying.heard))

    def meet_another_spacecrafts_commands(self):
        self._radiate(Transmitter(self.spacecraft_id + 1, self.flying.keys[0]))

    def meet_forged_commands(self):
        self._radiate(Transmitter(self.spacecraft_id, self.source.choice([None, bytes(32)])))

    def meet_replayed_commands(self):
        if self.flying.radiated:
            self.flying.uplink += b"".join(self.source.choices(self.flying.radiated, k=8))

    def meet_a_new_station(self):
        self.flying.new_station()

    def _hear(self, spacecraft_id):
        counter = self.source.choice([security.LAST_COUNTER - 1, self.source.getrandbits(32)])
        kinds = self.source.choice([(LINK,), (AUTHENTICATION, LINK)])
        self.flying.run(1, frame_of(spacecraft_id, counter, *kinds))

    def _radiate(self, transmitter):
        """If these were taken, they would shut it down."""
        transmitter.counter = self.source.choice([1000, security.LAST_COUNTER - 3])
        for name, arguments in (("arm", {"action": "shutdown"}), ("shut_down", {})):
            packet = command_packet(0, encode_command(name, arguments))
            self.flying.uplink += transmitter.cltu(EXPEDITED, 0, packet)


@pytest.mark.parametrize("seed", range(2))
def test_after_any_history_the_ground_can_command_the_board_again(flying, seed):
    History(flying, seed).fly()
    assert flying.boots > 10


@pytest.mark.parametrize(
    ("name", "fix", "undone"),
    [
        (
            "hil/board/flash.py",
            "else:\n                self._toggle_stale(page)",
            "else: raise OSError",
        ),
        ("hil/board/line.py", "if self._in_flight:", "if False:"),
    ],
    ids=["a failed write raises", "Ctrl-C is taken"],
)
def test_a_history_loses_a_board_whose_fix_is_undone(flying, name, fix, undone):
    replace_module(flying.board, name, fix, undone)
    flying.comeback_s = 15.0
    assert flying.obeys()
    with pytest.raises(AssertionError, match=r"it does not (fly|obey)"):
        History(flying, 0).fly()
