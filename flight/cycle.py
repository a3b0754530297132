"""One second's work, as stages. A stage that raises is reported and renewed; the rest still run."""

from . import boot
from .dictionary import events
from .dictionary.names import CHECKOUT, DEORBIT, DETUMBLE, OBSERVE, SHUTDOWN
from .health.parts import HOPELESS
from .interface import DUST_READ, DUST_SENSORS_ON, SECOND_TRANSMITTER, TRANSMITTER_ON
from .redundancy.memory import SCRUB_PERIOD_S
from .storage import CHECKPOINT_PERIOD_S

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from .computer import Computer
    from .interface import Inputs

    Stage = tuple[str, Callable[[Computer, Inputs], None], str]

SILENT_SPELLS = 3  # so many times `silence_s` without the ground, and the deafness may be our own

_ESTIMATING = (OBSERVE, DEORBIT, CHECKOUT)
_REFRESH_PERIOD_S = 60  # an upset in what follows from the verdicts lasts no longer
_RADIO_SWITCHES = TRANSMITTER_ON | SECOND_TRANSMITTER


class Now:
    """What the stages hand on to each other, and to the next cycle."""

    def __init__(self) -> None:
        self.cycles = 0  # since boot, this one included
        self.mode = ""
        self.switches = 0
        self.downlink = b""
        self.reboot_s = 0  # counts down; at 1 it is due


def run(computer: "Computer", inputs: "Inputs") -> None:
    now = computer.now
    now.mode = computer.state.mode
    now.cycles += 1
    for part, stage, renewal in IN_SHUTDOWN if now.mode == SHUTDOWN else STAGES:
        try:
            stage(computer, inputs)
        except Exception as error:
            computer.errors[:] = [error]
            computer.parts.note(part)
            if renewal:
                _renew(computer, renewal)
    if computer.parts.recent:
        _escalate(computer)


def _escalate(computer: "Computer") -> None:
    """Call for a reboot if the failures go on. This is no stage, so it cannot fail with one."""
    now, state, parts = computer.now, computer.state, computer.parts
    parts.age()
    # Once a loop has been broken, more reboots would only keep the ground from its work.
    if parts.recent >= HOPELESS and state.quick_boots < boot.LOOP_BOOTS and state.mode != SHUTDOWN:
        now.reboot_s = 1 if now.reboot_s in (1, 2) else 2  # a cycle is left to save the state in


def _renew(computer: "Computer", renewal: str) -> None:
    if renewal == "renew_control":
        computer.torquers.rest()  # even if the rest fails, the last drive must not stand
    try:
        getattr(computer, renewal)()
    except Exception:
        pass  # the old part stays, and each of its failures counts towards a reboot


def _navigate(computer: "Computer", inputs: "Inputs") -> None:
    computer.navigation.update(inputs.tick, inputs.gps)


def _sense(computer: "Computer", inputs: "Inputs") -> None:
    navigation, sensors, now = computer.navigation, computer.sensors, computer.now
    here = navigation.surroundings() if now.mode in _ESTIMATING else None
    sensors.read(inputs, computer.torquers.quiet, here is not None)
    computer.watch.sensors(now.switches, here)
    computer.tumble.update(sensors, navigation.skipped)


def _obey(computer: "Computer", inputs: "Inputs") -> None:
    computer.executive.run(computer.uplink.receive(inputs.uplink))


def _diagnose(computer: "Computer", inputs: "Inputs") -> None:
    computer.watch.rest(inputs, computer.now.switches, computer.now.mode)
    computer.health.update(computer.navigation.elapsed_s)


def _choose_mode(computer: "Computer", inputs: "Inputs") -> None:
    modes, health, tumble = computer.modes, computer.health, computer.tumble
    facts, mode = modes.facts, computer.state.mode
    facts.health = health.level
    facts.diagnosed = health.diagnosed
    facts.calm = tumble.calm
    facts.tumbling = tumble.tumbling
    has_orbit = computer.navigation.span is not None
    facts.checked_out = computer.checkout.update(mode, has_orbit, computer.coil_test)
    facts.auto_advance = (facts.calm or facts.checked_out) and bool(
        computer.parameters.auto_advance
    )
    computer.now.mode = modes.step(mode)


def _switch(computer: "Computer", inputs: "Inputs") -> None:
    now, navigation = computer.now, computer.navigation
    fix_age_s = None if navigation.on_trial else navigation.fix_age_s()
    switches = computer.switchboard.update(
        now.mode, computer.health.responses, fix_age_s, inputs.sail_open
    )
    if switches & DUST_SENSORS_ON and navigation.every(computer.parameters.record_period_s, 1):
        switches |= DUST_READ
    now.switches = switches


def _estimate(computer: "Computer", inputs: "Inputs") -> None:
    navigation, estimator = computer.navigation, computer.estimator
    if computer.body.follow_sail(inputs.sail_open):
        computer.log.report(events.SAIL_OPENED)
        estimator.stop()  # opening it changes the rate in an instant
    elif navigation.skipped:
        estimator.stop()
    here = navigation.surroundings() if computer.now.mode in _ESTIMATING else None
    estimator.update(computer.sensors, here, computer.body.now, computer.torquers.dipole_body_am2)


def _steer(computer: "Computer", inputs: "Inputs") -> None:
    control, torquers, coil_test = computer.control, computer.torquers, computer.coil_test
    if computer.switchboard.torquers_off or computer.navigation.elapsed_s > 1:
        coil_test.interrupt()
    if computer.switchboard.torquers_off:
        control.give_way()
        torquers.rest()
        return
    mode, sensors, tumble = computer.now.mode, computer.sensors, computer.tumble
    here = computer.navigation.surroundings() if mode in _ESTIMATING else None
    wanted_am2 = control.dipole_am2(
        mode, sensors, tumble, computer.estimator, here, computer.body.now
    )
    torquers.command(wanted_am2, computer.health.polarity)
    if computer.now.cycles == 1 and mode == DETUMBLE:
        coil_test.test_all()  # a coil that is wired backwards would spin the satellite up
    if (drive := coil_test.drive(mode, sensors, tumble)) is not None:
        torquers.hold(drive)
        control.law = "coil-test" if control.law == "off" else control.law


def _plan_radio(computer: "Computer", inputs: "Inputs") -> None:
    now = computer.now
    now.switches &= ~_RADIO_SWITCHES
    now.switches |= computer.radio.update(computer.navigation, computer.uplink.heard)


def _read_films(computer: "Computer", inputs: "Inputs") -> None:
    # With no memory to keep them in, old cuts would pass for new ones at each reading.
    if inputs.dust is not None and not computer.storage.is_bare:
        computer.telemetry.strikes(inputs.dust)


def _report(computer: "Computer", inputs: "Inputs") -> None:
    computer.telemetry.end_cycle(inputs, computer.now.switches)


def _report_events(computer: "Computer", inputs: "Inputs") -> None:
    computer.telemetry.events()
    computer.telemetry.take_live()


def _transmit(computer: "Computer", inputs: "Inputs") -> None:
    telemetry = computer.telemetry
    if not computer.now.switches & TRANSMITTER_ON:
        telemetry.take_live()
        return
    try:
        telemetry.link()
    except Exception:
        computer.parts.note("telemetry")
    live = telemetry.take_live()
    is_mute = "transmitter" in computer.health.failed
    computer.now.downlink = computer.radio.transmit(live, computer.uplink.farm.clcw(), is_mute)


def _keep(computer: "Computer", inputs: "Inputs") -> None:
    """Save the critical state when that is due, and count down to a reboot."""
    now, state = computer.now, computer.state
    if now.cycles % boot.STABLE_S == 0 and not computer.parts.recent:
        state.quick_boots = 0
    if computer.uplink.heard:
        state.unheard_s = 0
        if computer.uplink.answered:
            computer.recorder.note_contact()
    if refresh := now.cycles % _REFRESH_PERIOD_S == 0:
        state.unheard_s += _REFRESH_PERIOD_S
        if state.unheard_s > SILENT_SPELLS * computer.parameters.silence_s:
            now.reboot_s = 2
    if now.reboot_s > 1:
        now.reboot_s -= 1
    if refresh:
        computer.health.follow_verdicts()
        # A boot that could not read the latch may have missed a shutdown.
        if computer.storage.is_bare and not state.shutdown_s and computer.storage.is_shut_down():
            now.reboot_s = 1
    if state.unsaved or now.reboot_s == 1 or now.cycles % CHECKPOINT_PERIOD_S == 0:
        computer.storage.save_state(state)


def _scrub(computer: "Computer", inputs: "Inputs") -> None:
    """Vote a little of the memory, and one of the things that are kept three times in RAM."""
    uplink, recorder, executive = computer.uplink, computer.recorder, computer.executive
    tripled = (
        computer.state,
        computer.parameters,
        executive.queue,
        executive.plan,
        computer.passes,
        computer.navigation,
        uplink.authenticator,
        uplink.farm,
        recorder.ring,
        recorder.strikes,
    )
    computer.memory.corrected += tripled[computer.now.cycles % len(tripled)].scrub()
    if computer.now.cycles % SCRUB_PERIOD_S == 0:
        computer.memory.scrub()


STAGES: "tuple[Stage, ...]" = (
    # the part, its work, and what starts it afresh
    ("navigation", _navigate, "renew_navigation"),
    ("sensors", _sense, "renew_sensors"),
    ("commands", _obey, ""),
    ("health", _diagnose, "renew_health"),
    ("modes", _choose_mode, ""),
    ("switches", _switch, ""),
    ("estimator", _estimate, "renew_estimator"),
    ("control", _steer, "renew_control"),
    ("radio", _plan_radio, "renew_radio"),
    ("dust", _read_films, "renew_dust"),
    ("telemetry", _report, ""),
    ("radio", _transmit, "renew_radio"),
    ("memory", _keep, ""),
    ("memory", _scrub, ""),
)
IN_SHUTDOWN: "tuple[Stage, ...]" = (
    ("navigation", _navigate, "renew_navigation"),
    ("telemetry", _report_events, ""),
    ("memory", _scrub, ""),
)
