"""The hardware interface: what passes between the flight computer and its devices each second.

Everything is an integer or bytes, as on a wire. Sensors are sampled at the start of a cycle;
the torquers then run for `pulse_ms` and rest until the next sample.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Protocol

    Counts = tuple[int, int, int]
else:
    Protocol = object

CYCLE_MS = 1000
TICK_MODULUS = 1 << 30

ALL_AXES = 0b111
GYRO_FULL_SCALE = 32767
DRIVE_FULL_SCALE = 1023

# A Sun sensor reports the tangent of the Sun's angle from its face's normal, along the next two
# body axes in turn: y and z on the X faces, z and x on the Y faces, x and y on the Z faces.
SUN_FACES = ("+x", "-x", "+y", "-y", "+z", "-z")
SUN_COUNTS_PER_TANGENT = 1024

# A film reads as one bit a line, lowest bit first, set where the line is cut.
DUST_FILMS = ("+x", "+y")
DUST_LINES = 3500
DUST_FILM_BYTES = (DUST_LINES + 7) // 8
DUST_LINE_PITCH_UM = 100

FIRST_DEVICE = 128  # the lowest number of a device of a mission's own

# A real-time clock is among the `devices` too, but has no switch. It reads its GPS second, and 1 if
# it has stopped since it was last set. Its command sets it, and is there only when that is due.
RTC_DEVICE, RTC_READING, RTC_COMMAND = 7, "<IB", "<I"

KEY_BYTES = 32  # of the uplink's key
# Anyone can work out a simulation's key from its seed, so a board refuses one that starts so.
SIMULATION_KEY_MARK = b"SIMULATION ONLY:"

TEMPERATURE_PLACES = SUN_FACES + ("interior",)

# What the voter says of each lane.
IN_STEP, DISAGREED, HUNG, RAISED = range(4)
# A lane's snapshot begins with where its shape starts, and then its values, which run to the end.
SNAPSHOT_HEADER = "<II"

# Bits of `Outputs.switches`.
GPS_ON = 1
DUST_SENSORS_ON = 2
DUST_READ = 4  # asks for the films in the next cycle's inputs
TRANSMITTER_ON = 8
SAIL_BOARD_ON = 16
CHARGER_CUT = 32
SAIL_RELEASE = 64  # acts only with SAIL_BOARD_ON
MAGNETOMETER_OFF = 128
GYRO_OFF = 256
SUN_SENSORS_OFF = 512
SECOND_TRANSMITTER = 1024  # TRANSMITTER_ON then powers that one, and not the first
MOMENTARY_SWITCHES = TRANSMITTER_ON | SAIL_RELEASE  # these drop unless each cycle asks for them
SENSORS_OFF = MAGNETOMETER_OFF | GYRO_OFF | SUN_SENSORS_OFF


class GpsFix:
    """An Earth-fixed position and velocity, valid at the start of this cycle."""

    def __init__(
        self,
        gps_s: int,
        gps_minus_utc_s: int,
        position_earth_m: "Counts",
        velocity_earth_mm_s: "Counts",
    ) -> None:
        self.gps_s = gps_s  # since 1980-01-06
        self.gps_minus_utc_s = gps_minus_utc_s
        self.position_earth_m = position_earth_m
        self.velocity_earth_mm_s = velocity_earth_mm_s


class Vote:
    """What the voter tells its lanes: each one's state, and what they corrected last cycle."""

    def __init__(self, states: "Sequence[int]", corrected: int) -> None:
        self.states = tuple(states)
        self.corrected = corrected


class Inputs:
    """One sample of every sensor. A `_valid` mask has a bit for each axis or face."""

    def __init__(
        self,
        tick: int,
        magnetometer: "Counts" = (0, 0, 0),
        magnetometer_valid: int = 0,
        gyro: "Counts" = (0, 0, 0),
        gyro_valid: int = 0,
        sun: "tuple[int, ...]" = (0,) * 12,
        sun_valid: int = 0,
        gps: "GpsFix | None" = None,
        dust: "bytes | None" = None,
        sail_open: bool = False,
        uplink: bytes = b"",
        power: "Counts | None" = None,
        temperatures: "tuple[int, ...] | None" = None,
        carrier: bool = True,
        reset: bool = False,
        devices: "dict[int, bytes] | None" = None,
    ) -> None:
        self.tick = tick  # seconds since power-on, wrapping at TICK_MODULUS
        self.magnetometer = magnetometer
        self.magnetometer_valid = magnetometer_valid
        self.gyro = gyro
        self.gyro_valid = gyro_valid
        self.sun = sun  # two counts for each of SUN_FACES
        self.sun_valid = sun_valid
        self.gps = gps
        self.dust = dust  # both films, one after the other
        self.sail_open = sail_open
        self.uplink = uplink  # what the receiver has brought since the last cycle
        self.power = power  # the battery's mV, the mA into it, and the array's mA
        self.temperatures = temperatures  # in tenths of °C, at each of TEMPERATURE_PLACES
        self.carrier = carrier  # the transmitter put out power in the last cycle, if it was on
        self.reset = reset  # the computer has been without power since the last cycle
        self.devices = devices or {}  # by number, the reading of each device that gave one
        self.vote: Vote | None = None  # only a voter sets this


class Outputs:
    """What the hardware is to do until the next cycle."""

    def __init__(
        self,
        drive: "Counts",
        pulse_ms: int,
        switches: int,
        downlink: bytes,
        test_port: bytes,
        devices: "dict[int, bytes] | None" = None,
    ) -> None:
        self.drive = drive  # coil current in steps, ±DRIVE_FULL_SCALE
        self.pulse_ms = pulse_ms
        self.switches = switches
        self.downlink = downlink  # whole TM frames, with any coding that the flight does
        self.test_port = test_port  # this cycle's space packets, for a wire on the bench
        # By number, each mission device that is to be powered, with its command or no bytes.
        self.devices = devices or {}
        self.corrected = 0  # upsets that this lane corrected; a voter adds these up


class HungError(Exception):
    """A lane gave no answer in the time allowed."""


class Lane(Protocol):
    """A computer as its voter sees it. Any of these may raise; silence raises `HungError`."""

    def step(self, inputs: Inputs) -> Outputs: ...

    def audit(self, turn: int) -> "tuple[int, list[int]]":
        """Return a digest of the live state and of some pages of the memory, and those pages.

        They are the ones written since the last audit, and one more that `turn` picks. The first
        audit of all also lists page −1, which stands for any.
        """

    def snapshot(self) -> bytes: ...

    def restore(self, state: bytes) -> None: ...

    def page_count(self) -> int: ...

    def page_checks(self, pages: "list[int]") -> "list[int]": ...

    def read_page(self, page: int) -> bytes: ...

    def write_page(self, page: int, data: bytes) -> None: ...


class Memory(Protocol):
    """The non-volatile memory that the computer is handed."""

    size: int

    def read(self, offset: int, length: int) -> bytes: ...

    def write(self, offset: int, data: bytes) -> None: ...


class Ram:
    """A `Memory` in RAM, for simulations and tests."""

    def __init__(self, size: int) -> None:
        self.size = size
        self._data = bytearray(size)

    def read(self, offset: int, length: int) -> bytes:
        return bytes(self._data[offset : offset + length])

    def write(self, offset: int, data: bytes) -> None:
        self._data[offset : offset + len(data)] = data
