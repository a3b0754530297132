"""The periodic packets of every mission. Each carries the GPS second at which its values held.

Library apps fill in the fields of orbit and attitude. In a mission without them those are zero.
"""

from ..ccsds.security import KEYS
from ..declarations.mission import PHASES
from ..declarations.numbers import ARMED, MODES, TARGETS
from ..declarations.packet import Field, Packet
from ..executive.power import TRANSMITTERS

LINK_PERIOD_S = 4
COMPUTER_PERIOD_S = 60

LAWS = ("off", "coil-test", "rate-damper", "bdot", "bdot-sign", "lqr", "pd", "cross-product")
FILTER_OFF, STARTING, CONVERGING, TRACKING = "off", "starting", "converging", "tracking"
NO_FIX_S = 0xFFFF

_MODE = Field("mode", "B", 1, "", "Operating mode", labels=MODES)
_HEALTH = Field(
    "health", "B", 1, "", "4 well, 3 mission lost, 2 recoverable, 1 fatal", limits=(4, 4)
)
FILTER = Field(
    "filter",
    "B",
    1,
    "",
    "State of the attitude filter",
    labels=(FILTER_OFF, STARTING, CONVERGING, TRACKING),
)
ATTITUDE = Field("q_body_to_inertial", "i", 1e-7, "", "Estimated attitude", "wxyz")
POSITION = Field("position_inertial_m", "i", 1, "m", "On-board position; zero if unknown", "xyz")
_OLDEST_SERIAL = Field("oldest_serial", "I", 1, "", "That of the oldest packet still in the ring")
_ARRAY = Field("array_w", "H", 0.02, "W", "From the solar cells")
_FACES = ("px", "nx", "py", "ny", "pz", "nz")

HOUSEKEEPING = Packet(
    1,
    "housekeeping",
    "The satellite's state, by default every 4 s",
    _MODE,
    Field("phase", "B", 1, "", "Mission phase", labels=PHASES),
    _HEALTH,
    Field("failed_devices", "I", 1, "", "A bit for each subject that has failed", limits=(0, 0)),
    Field("switches", "H", 1, "", "A bit for each switch that is on"),
    Field("law", "B", 1, "", "Control law in use", labels=LAWS),
    FILTER,
    Field("target", "B", 1, "", "Latest target pointed at", labels=TARGETS),
    Field("armed", "B", 1, "", "What may be fired", labels=ARMED),
    Field("uptime_s", "I", 1, "s", "Time since boot"),
    Field("field_body_nt", "h", 10, "nT", "Measured field; zero if unusable", "xyz"),
    Field("gyro_deg_s", "h", 0.01, "deg/s", "Measured rate; zero if unusable", "xyz"),
    Field("field_turn_deg_s", "H", 0.01, "deg/s", "How fast the field turns in the body"),
    Field("sun_faces", "B", 1, "", "A bit for each Sun sensor that sees the Sun"),
    Field("eclipse", "B", 1, "", "1 where the on-board model predicts the Earth's shadow"),
    Field("coil_current_a", "h", 1e-3, "A", "Commanded coil current", "xyz"),
    Field("dipole_am2", "i", 1e-5, "A m²", "Commanded dipole, mean over the cycle", "xyz"),
    Field("pointing_error_deg", "H", 0.01, "deg", "Estimated error"),
    Field("gyro_bias_deg_s", "h", 2e-4, "deg/s", "Estimated gyro bias", "xyz"),
    Field("magnetometer_bias_nt", "h", 1, "nT", "Estimated magnetometer bias", "xyz"),
    Field("residual_dipole_am2", "i", 1e-6, "A m²", "Estimated residual dipole", "xyz"),
    Field("samples_rejected", "H", 1, "", "Samples gated out by the filter; wraps"),
    Field("filter_restarts", "H", 1, "", "Times that the filter was lost"),
    Field("fix_age_s", "H", 1, "s", "Since the last GPS fix used; 65535 if none"),
    Field("backlog", "H", 1, "", "Stored packets not yet sent"),
    _OLDEST_SERIAL,
    Field("packets_dropped", "H", 1, "", "Overwritten before they were sent", limits=(0, 0)),
    Field("battery_v", "H", 1e-3, "V", "The battery, and so the bus"),
    Field("battery_a", "h", 1e-3, "A", "Into the battery"),
    _ARRAY,
    Field("face_c", "b", 1, "°C", "The outer panels", _FACES, limits=(-60, 95)),
    Field("interior_c", "h", 0.1, "°C", "The battery and the electronics", limits=(-10, 45)),
)

RECORD = Packet(
    2,
    "record",
    "The mission record, by default every 10 s: where the satellite was and how it faced",
    _MODE,
    _HEALTH,
    FILTER,
    ATTITUDE,
    Field("rate_body_deg_s", "i", 1e-6, "deg/s", "Estimated inertial rate", "xyz"),
    Field("attitude_sigma_deg", "H", 0.002, "deg", "The estimate's 1σ in body axes", "xyz"),
    POSITION,
    Field("velocity_inertial_m_s", "i", 1e-3, "m/s", "On-board velocity", "xyz"),
    Field("magnetometer_counts", "i", 1, "", "Raw magnetometer", "xyz"),
    Field("gyro_counts", "h", 1, "", "Raw gyros", "xyz"),
    Field("sun_faces", "B", 1, "", "A bit for each Sun sensor that sees the Sun"),
    Field(
        "sun_counts",
        "h",
        1,
        "",
        "Raw Sun sensors",
        tuple(face + axis for face in _FACES for axis in "uv"),
    ),
    _ARRAY,
)

LINK = Packet(
    8,
    "link",
    "The link and the store, every 4 s while transmitting; never stored. Counters wrap",
    Field("auth_counter", "I", 1, "", "The main key's counter, unauthenticated"),
    Field(
        "pass_source",
        "B",
        1,
        "",
        "What passes are judged by",
        labels=("orbit", "timetable", "beacon"),
    ),
    _OLDEST_SERIAL,
    Field("unsent_serial", "I", 1, "", "That of the first packet never yet played back"),
    Field("next_serial", "I", 1, "", "That of the next packet to be stored"),
    Field("kept", "H", 1, "", "Packets in the store that is never overwritten"),
    Field("requests", "B", 1, "", "Playback requests that wait"),
    Field("queued", "B", 1, "", "Time-tagged commands that wait"),
    Field("frames_accepted", "H", 1, "", "Uplink frames acted on"),
    Field("frames_discarded", "H", 1, "", "Genuine, but out of sequence or with no room"),
    Field("frames_malformed", "H", 1, "", "Cut short, damaged or not for us"),
    Field("frames_forged", "H", 1, "", "Failed authentication", limits=(0, 0)),
    Field("frames_replayed", "H", 1, "", "Genuine, but old, or too far ahead"),
    Field("bits_corrected", "H", 1, "", "By the BCH code"),
    Field("stray_bytes", "H", 1, "", "Received outside any CLTU"),
)

AUTHENTICATION = Packet(
    10,
    "authentication",
    "The state of each uplink key, sent with each link packet; never stored",
    Field("generation", "B", 1, "", "0 for the launch key", KEYS),
    Field("counter", "I", 1, "", "The next frame's must exceed this", KEYS),
    Field("ground_gps_s", "I", 1, "GPS s", "The next blind frame's time must exceed this", KEYS),
    Field("tag_high", "I", 1, "", "Authenticates those three, under that key", KEYS),
    Field("tag_low", "I", 1, "", "The tag's second half", KEYS),
)

COMPUTER = Packet(
    9,
    "computer",
    "The computer's own state, every minute. The counts outlive a reboot",
    Field("boots", "I", 1, "", "Times that it has started"),
    Field("corrections", "I", 1, "", "Copies in memory or RAM that a vote has corrected"),
    Field("lane_reloads", "I", 1, "", "Times that a lane has been brought back"),
    Field("part_failures", "I", 1, "", "Exceptions that apps have raised", limits=(0, 0)),
    Field("lanes_out", "B", 1, "", "A bit for each lane that is left out", limits=(0, 0)),
    Field("transmitter", "B", 1, "", "The one in use", labels=TRANSMITTERS),
    Field("silent_s", "I", 1, "s", "Since the ground was heard"),
    Field("diagnosis_s", "I", 1, "s", "Left of the ground's diagnosis"),
    Field("held_safe", "B", 1, "", "1 while safe waits for leave_safe", limits=(0, 0)),
    Field("cell_v", "H", 1e-3, "V", "What a battery cell would read at rest"),
    Field("lost_cells", "B", 1, "", "Cells that have shorted", limits=(0, 0)),
)
