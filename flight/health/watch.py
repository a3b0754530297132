"""Take each monitor's sample, and try the remedies of those that have tripped."""

from ..dictionary import events
from ..dictionary.monitors import POWER_CYCLE, SWAP, UNFORCE
from ..dictionary.names import DEORBIT, DETUMBLE, OBSERVE
from ..dust import is_whole
from ..interface import (
    DUST_READ,
    GPS_ON,
    GYRO_OFF,
    IN_STEP,
    MAGNETOMETER_OFF,
    SUN_SENSORS_OFF,
    TRANSMITTER_ON,
)
from .battery import Battery
from .plausibility import Plausibility

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..computer import Computer
    from ..interface import Inputs, Vote
    from ..navigation import Surroundings

SLOW_PERIOD_S = 4
FIRST_RETRY_S = 600  # doubling each time
LAST_RETRY_S = 6 * 3600
SETTLED_S = 600  # a filter that has been usable this long is not lost

_GAPLESS_VIEW_DEG = 45.0
# While none of these is watched, their good samples need not be counted.
_SENSORS = {"magnetometer", "gyro", "sun"}
_OWN_WORK = {"filter", "rate", "cycle", "software"}
_TEMPERATURE_MARGIN_C = 5.0  # to come back inside a limit


class Watch:
    def __init__(self, computer: "Computer") -> None:
        self._computer = computer
        self._remedies: dict[str, tuple[int, int]] = {}  # the uptime of each's next, and its wait
        self.battery = Battery(computer.parameters, computer.state)
        self.plausibility = Plausibility(computer.parameters)
        self.lanes = [IN_STEP] * 3

    def sensors(self, switches: int, here: "Surroundings | None") -> None:
        """Judge this cycle's measurements, and withdraw those of a sensor that has failed."""
        computer = self._computer
        sensors, health = computer.sensors, computer.health
        if computer.navigation.skipped:
            self.plausibility.forget()
        self.plausibility.judge(sensors, here)
        idle = computer.state.ignored | switches
        symptom = sensors.field_symptom or sensors.gyro_symptom or sensors.sun_symptom
        if symptom or not _SENSORS.isdisjoint(health.watched):
            if not idle & MAGNETOMETER_OFF and (sensors.field_symptom or computer.torquers.quiet):
                health.observe("magnetometer", sensors.field_symptom)
            if not idle & GYRO_OFF:
                health.observe("gyro", sensors.gyro_symptom)
            expects_sun = not idle & SUN_SENSORS_OFF and here is not None and here.sunlit
            if expects_sun and (sensors.sun_symptom != "dead" or self._darkness_tells()):
                health.observe("sun", sensors.sun_symptom)
            if "magnetometer" in health.dropped:
                sensors.field_body_t = sensors.raw_field_body_t = None
        if idle & GYRO_OFF or "gyro" in health.dropped:
            sensors.rate_body_rad_s = None
        if idle & SUN_SENSORS_OFF or "sun" in health.dropped:
            sensors.sun_body = None

    def rest(self, inputs: "Inputs", switches: int, mode: str) -> None:
        """Sample all but the attitude sensors. `switches` are those of the last cycle."""
        computer = self._computer
        health, navigation, tumble = computer.health, computer.navigation, computer.tumble
        observe = health.observe
        if switches & GPS_ON and not tumble.tumbling:
            doubt = "implausible" if navigation.fix_refused else None
            observe("gps", "dead" if inputs.gps is None else doubt)
        if switches & DUST_READ:
            observe("dust", None if is_whole(inputs.dust) else "dead")
        if switches & TRANSMITTER_ON:
            observe("transmitter", None if inputs.carrier else "dead")
        lost = mode in (OBSERVE, DEORBIT) and computer.estimator.is_unsettled(SETTLED_S)
        # In detumble a tumble is no news, but one that began elsewhere lasts until it is over.
        fast = tumble.tumbling and (
            "rate" in health.failed or computer.state.interrupted != DETUMBLE
        )
        late, failing = navigation.elapsed_s > 1, computer.parts.are_failing
        if lost or fast or late or failing or not _OWN_WORK.isdisjoint(health.watched):
            observe("filter", "lost" if lost else None)
            observe("rate", "high" if fast else None)
            observe("cycle", "overrun" if late else None)
            observe("software", "failing" if failing else None)
        if inputs.vote is not None:
            self._lanes(inputs.vote)
        elif "voter" in health.watched:
            observe("voter", None)
        if computer.uplink.heard:
            computer.state.silent_s = 0
        if navigation.every(SLOW_PERIOD_S):
            self._slow_things(inputs)
        if health.failed or self._remedies:
            self._remedy()

    def _darkness_tells(self) -> bool:
        """It does not if the Sun sensors' views leave gaps, nor once they have failed otherwise.

        Each edge of the shadow brings a little, which would keep that verdict from ever clearing.
        """
        computer = self._computer
        sees_all = computer.parameters.sun_half_view_deg > _GAPLESS_VIEW_DEG
        return sees_all and computer.health.failed.get("sun", "dead") == "dead"

    def _slow_things(self, inputs: "Inputs") -> None:
        computer = self._computer
        parameters, state, health = computer.parameters, computer.state, computer.health
        state.silent_s = silent_s = state.silent_s + SLOW_PERIOD_S
        health.observe("ground", "silent" if silent_s > parameters.silence_s else None)
        if inputs.power is not None:
            self.battery.update(inputs.power[0], inputs.power[1])
            health.observe("cell", "lost" if state.lost_cells else None)
            flat_v, low_v, recharged_v = parameters.cell_limits_v
            for subject, trip_v, clear_v in (
                ("bus", flat_v, low_v),
                ("battery", low_v, recharged_v),
            ):
                limit_v = clear_v if subject in health.failed else trip_v
                health.observe(subject, "low" if self.battery.cell_v < limit_v else None)
        if inputs.temperatures is not None:
            inside_c, verdict = 0.1 * inputs.temperatures[-1], health.failed.get("temperature")
            hot = inside_c > parameters.hot_c - _TEMPERATURE_MARGIN_C * (verdict == "hot")
            cold = inside_c < parameters.cold_c + _TEMPERATURE_MARGIN_C * (verdict == "cold")
            health.observe("temperature", "hot" if hot else "cold" if cold else None)

    def _lanes(self, vote: "Vote") -> None:
        computer = self._computer
        for lane, (before, now) in enumerate(zip(self.lanes, vote.states)):
            if now == before:
                continue
            if now == IN_STEP:
                computer.log.report(events.LANE_RELOADED, lane)
                computer.state.lane_reloads += 1
            else:
                computer.log.report(events.LANE_FAILED, 3 * lane + now - 1)
        self.lanes = list(vote.states)
        computer.health.observe("voter", None if self.lanes.count(IN_STEP) > 1 else "no majority")

    def _remedy(self) -> None:
        computer = self._computer
        health, uptime_s = computer.health, computer.navigation.uptime_s
        self._remedies = {
            subject: self._remedies.get(subject, (0, FIRST_RETRY_S)) for subject in health.failed
        }
        for subject in sorted(health.failed):
            due_s, wait_s = self._remedies[subject]
            if uptime_s < due_s or health.is_mending(subject):
                continue
            self._remedies[subject] = (uptime_s + wait_s, min(2 * wait_s, LAST_RETRY_S))
            responses = health.responses_to(subject)
            if responses & POWER_CYCLE:
                computer.switchboard.power_cycle(subject)
                computer.log.report(events.POWER_CYCLED, subject)
            if responses & SWAP:
                computer.radio.use_transmitter(not computer.state.second_transmitter)
            if responses & UNFORCE:
                computer.switchboard.unforce()
