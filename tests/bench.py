"""A flight computer and a ground station joined by a perfect wire, with no simulator."""

from flight.ccsds import tc_frames
from flight.computer import Computer
from flight.interface import Inputs, Ram
from flight.redundancy.voter import Voter
from ground.link.commands import command_packet, encode_command
from ground.link.dictionary import Decoder
from ground.link.frames import split_packets
from ground.link.station import Station
from sim.mission.describe import describe
from sim.scenario.link import Link
from sim.scenario.write import toml_value

KEY = bytes(range(32))
BOOT_GPS_S = 1_482_796_818
ALL_CODES = (
    "link.sync_marker=true",
    "link.randomiser=true",
    "link.reed_solomon_depth=2",
    "link.convolutional=true",
    "link.uplink_randomiser=true",
)
ORBIT = {"x_m": 7_100_000, "y_m": 0, "z_m": 0, "vx_mm_s": 0, "vy_mm_s": 0, "vz_mm_s": 7_490_000}

# Each command once, with arguments that it accepts, in an order in which most can be done.
SAMPLES = {
    "no_op": {},
    "reset_counters": {},
    "send_housekeeping": {},
    "set_housekeeping": {"period_s": 5},
    "enter_detumble": {},
    "enter_checkout": {},
    "enter_observe": {},
    "enter_mode": {"mode": "checkout"},
    "enter_safe": {},
    "leave_safe": {},
    "set_auto_advance": {"state": "off"},
    "diagnose": {"level": 4},
    "clear_diagnosis": {},
    "clear_fault": {"device": "gyro"},
    "set_observation": {"target": "two-face", "period_s": 20},
    "plan_add": {"number": 1, "gps_s": "+2000", "target": "one-face", "period_s": 10},
    "plan_list": {},
    "plan_clear": {},
    "set_pointing_law": {"law": "pd"},
    "set_detumble_law": {"law": "bdot-sign"},
    "restart_filter": {},
    "parameter_get": {"parameter": "inertia_kg_m2"},
    "parameter_set": {"parameter": "inertia_kg_m2", "element": 1, "value": -0.05},
    "parameter_save": {},
    "parameter_reset": {},
    "adjust_time": {"change_s": -3},
    "set_time": {"gps_s": "+1000"},
    "use_gps_time": {},
    "upload_orbit": {"gps_s": "+80000", **ORBIT},
    "forget_orbit": {},
    "field_model_load": {"offset": 0, "data": "00"},
    "field_model_use": {"crc": 0},
    "field_model_drop": {},
    "pass_add": {"number": 1, "gps_s": "+9000", "duration_s": 600},
    "pass_list": {},
    "pass_clear": {},
    "transmitter_off": {"duration_s": 5},
    "transmitter_on": {"duration_s": 5},
    "transmitter_auto": {},
    "cease_transmission": {},
    "resume_transmission": {},
    "change_key": {"key": "spare", "generation": 1, "check": 0},
    "use_transmitter": {"transmitter": "b"},
    "queue_add": {"number": 1, "gps_s": "+2000", "command": "01"},
    "queue_list": {},
    "queue_delete": {"number": 1},
    "queue_clear": {},
    "playback_span": {"from_gps_s": "+0", "to_gps_s": "+100"},
    "playback_missed": {"first_serial": 0, "bitmap": "ff"},
    "playback_strikes": {},
    "playback_stop": {},
    "switch_device": {"device": "sail_board", "state": "on"},
    "use_sensor": {"sensor": "gyro", "state": "off"},
    "rebase_dust": {},
    "arm": {"action": "sail"},
    "open_sail": {},
    "disarm": {},
    "prepare_launch": {},
    "shut_down": {},
    "reboot": {},
}


def script(*commands):
    """Return a `--set` for (name, arguments) or (name, arguments, further keys)."""
    tables = [{"name": name, "args": args, **dict(*more)} for name, args, *more in commands]
    return f"commands=[{', '.join(map(toml_value, tables))}]"


NO_HOLDS = {"radio_silence_s": 0, "deploy_wait_s": 0, "actuator_wait_s": 0}
EVERY_COMMAND = script(*SAMPLES.items())


class Bench:
    """The satellite rests in a steady field with no GPS. `lose(kind)` may drop what is sent.

    Three `memories` make three lanes and a voter. `kind` makes each computer. `mission` is by
    default IDEA.
    """

    def __init__(
        self,
        memory=None,
        key=KEY,
        memories=None,
        kind=Computer,
        mission=None,
        spare_key=None,
        **parameters,
    ):
        self.memories = memories or [memory or Ram(3 << 18)]
        self.memory, self._kind = self.memories[0], kind
        self.load(mission)
        self._parameters = {"auto_advance": 0} | NO_HOLDS
        if mission is None:
            self._parameters |= {"magnetometer_noise_nt": 0.0, "gyro_noise_deg_s": 0.0}
        self._parameters |= parameters
        self._key, self._spare = key, {"spare_key": spare_key} if spare_key else {}
        self.new_station(KEY, spare_key)
        self.t_s, self.lose, self.in_view = 0, lambda kind: False, True
        self.written, self.outputs, self.radiated = b"", [], []
        self.sensors = {}
        self.reboot()

    def new_station(self, key, spare_key=None, clock_error_s=0):
        """Take one that knows nothing but these keys and the time."""
        names = ("authenticate", "authenticate_control")
        link = Link(**{name: bool(self._parameters.get(name, 1)) for name in names})
        self.station = Station(link, key, self.dictionary, spare_key, BOOT_GPS_S + clock_error_s)

    def load(self, mission):
        """Take other software, which runs from the next reboot."""
        self._mission = () if mission is None else (False, mission)
        self.dictionary = mission and describe(mission)
        if mission:
            mission.dictionary_id = self.dictionary["id"]

    def reboot(self):
        self._boot_s, self._uplink = self.t_s, b""
        lanes = [self.booted(memory) for memory in self.memories]
        self.computer = lanes[0] if len(lanes) == 1 else Voter(lanes)

    def booted(self, memory):
        return self._kind(
            self._parameters | {"boot_gps_s": BOOT_GPS_S},
            memory,
            self._key,
            *self._mission,
            **self._spare,
        )

    def step(self, uplink=b""):
        """Run one second on these received bytes, and return the outputs."""
        tick = self.t_s - self._boot_s
        inputs = Inputs(tick, (200, 0, 100), 7, (0, 0, 0), 7, dust=bytes(876), uplink=uplink)
        vars(inputs).update(self.sensors)
        self.outputs.append(self.computer.step(inputs))
        self.written += self.outputs[-1].test_port
        self.t_s += 1
        return self.outputs[-1]

    def run(self, seconds):
        """Run with the station in the loop."""
        for _ in range(seconds):
            sent, self._uplink = self.step(self._uplink).downlink, b""
            if self.in_view:
                frames = [sent[at : at + 223] for at in range(0, len(sent), 223)]
                heard = b"".join(frame for frame in frames if not self.lose("down"))
                cltus = self.station.exchange(self.t_s, heard)
                self.radiated += cltus
                self._uplink = b"".join(cltu for cltu in cltus if not self.lose("up"))

    def cltu(self, data, kind=tc_frames.EXPEDITED, number=0):
        return self.station.transmitter.cltu(kind, number, data)

    def do(self, name, **arguments):
        """Run a command in the next second; return "done" or the reason that it failed."""
        return self.do_encoded(self.encoded(name, arguments))

    def send(self, name, **arguments):
        """Send a command in the next second, whether or not anything answers."""
        return self.step(self.cltu(command_packet(0, self.encoded(name, arguments))))

    def encoded(self, name, arguments):
        return encode_command(name, arguments, epoch_gps_s=BOOT_GPS_S, dictionary=self.dictionary)

    def decoded(self, packets):
        return decoded(packets, self.dictionary)

    def events(self, *names):
        """Return (name, detail) for each event so far that has one of these names."""
        found = Decoder(self.dictionary).events(self.decoded(self.written)["event"])
        return [(event.name, event.detail) for event in found if event.name in names]

    def do_encoded(self, data):
        reports = self.decoded(self.step(self.cltu(command_packet(0, data))).test_port)[
            "command_report"
        ]
        last = (reports["source"] == "expedited").nonzero()[0][-1]
        return "done" if reports["stage"][last] == "done" else reports["reason"][last]

    def wait(self, seconds):
        """Run with no station, and return the packets written meanwhile."""
        return self.decoded(b"".join(self.step().test_port for _ in range(seconds)))

    def latest(self):
        return self.decoded(self.outputs[-1].test_port)

    def housekeeping(self):
        self.do("send_housekeeping")
        return {name: column[-1] for name, column in self.latest()["housekeeping"].items()}

    def commands_done(self, sources=("uplink", "expedited")):
        """Return the count of each uplinked command that was done, in the order done."""
        reports = self.decoded(self.written)["command_report"]
        rows = zip(*(reports[name].tolist() for name in ("number", "stage", "source")), strict=True)
        return [number for number, stage, source in rows if stage == "done" and source in sources]


def decoded(packets, dictionary=None):
    return Decoder(dictionary).decode(split_packets(packets)[0])
