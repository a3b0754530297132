"""The telemetry packets. Each carries the GPS second at which its values held."""

from ..interface import DUST_FILMS
from . import names
from .events import EVENTS
from .layout import Field, Layout

HOUSEKEEPING_PERIOD_S = 4
RECORD_PERIOD_S = 10

_MODE = Field("mode", "B", 1, "", "Operating mode", labels=names.MODES)
_HEALTH = Field(
    "health", "B", 1, "", "4 well, 3 mission lost, 2 recoverable, 1 fatal", limits=(4, 4)
)
_FILTER = Field("filter", "B", 1, "", "State of the attitude filter", labels=names.FILTER_STATES)

HOUSEKEEPING = Layout(
    1,
    "housekeeping",
    "The satellite's state, every 4 s",
    (
        _MODE,
        Field("phase", "B", 1, "", "Mission phase", labels=names.PHASES),
        _HEALTH,
        Field("failed_devices", "B", 1, "", "A bit for each failed device", limits=(0, 0)),
        Field("switches", "B", 1, "", "A bit for each switch that is on"),
        Field("law", "B", 1, "", "Control law in use", labels=names.LAWS),
        _FILTER,
        Field("uptime_s", "I", 1, "s", "Time since boot"),
        Field("field_body_nt", "h", 10, "nT", "Measured field; zero if unusable", "xyz"),
        Field("gyro_deg_s", "i", 1e-3, "deg/s", "Measured rate; zero if unusable", "xyz"),
        Field("field_turn_deg_s", "H", 0.01, "deg/s", "How fast the field turns in the body"),
        Field("sun_faces", "B", 1, "", "A bit for each Sun sensor that sees the Sun"),
        Field("eclipse", "B", 1, "", "1 where the on-board model predicts the Earth's shadow"),
        Field("coil_current_a", "h", 1e-3, "A", "Commanded coil current", "xyz"),
        Field("dipole_am2", "i", 1e-5, "A m²", "Commanded dipole, mean over the cycle", "xyz"),
        Field("pointing_error_deg", "H", 0.01, "deg", "Estimated error", limits=(0, 6)),
        Field("gyro_bias_deg_s", "h", 2e-4, "deg/s", "Estimated gyro bias", "xyz"),
        Field("magnetometer_bias_nt", "h", 1, "nT", "Estimated magnetometer bias", "xyz"),
        Field("residual_dipole_am2", "i", 1e-6, "A m²", "Estimated residual dipole", "xyz"),
        Field("samples_rejected", "H", 1, "", "Samples gated out by the filter; wraps"),
        Field("filter_restarts", "H", 1, "", "Times that the filter was lost"),
        Field("fix_age_s", "H", 1, "s", "Since the last GPS fix used; 65535 if none"),
        Field("stored_bytes", "I", 1, "B", "Telemetry that waits for a pass"),
        Field("packets_dropped", "I", 1, "", "Packets overwritten in a full store", limits=(0, 0)),
    ),
)

RECORD = Layout(
    2,
    "record",
    "The mission record, every 10 s: where the dust sensors were and how they faced",
    (
        _MODE,
        _HEALTH,
        _FILTER,
        Field("q_body_to_inertial", "i", 1e-7, "", "Estimated attitude", "wxyz"),
        Field("rate_body_deg_s", "i", 1e-6, "deg/s", "Estimated inertial rate", "xyz"),
        Field("attitude_sigma_deg", "H", 0.002, "deg", "The estimate's 1σ in body axes", "xyz"),
        Field("position_inertial_m", "i", 1, "m", "On-board position; zero if unknown", "xyz"),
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
            tuple(f + a for f in ("px", "nx", "py", "ny", "pz", "nz") for a in "uv"),
        ),
    ),
)

EVENT = Layout(
    3,
    "event",
    "Something that happened",
    (
        Field("event", "H", 1, "", "Which event", labels=tuple(event.name for event in EVENTS)),
        Field("argument", "i", 1, "", "Its argument, if it has one"),
    ),
)

STRIKE = Layout(
    4,
    "strike",
    "Newly cut lines on a dust film; the record of the same second has the attitude",
    (
        Field("film", "B", 1, "", "The film that was struck", labels=DUST_FILMS),
        Field("first_line", "H", 1, "", "Lowest line cut"),
        Field("lines", "H", 1, "", "Adjacent lines cut"),
        Field("size_um", "I", 1, "µm", "Size of the debris, ±100 µm"),
    ),
)

LAYOUTS = (HOUSEKEEPING, RECORD, EVENT, STRIKE)
