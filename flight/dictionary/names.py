"""The named states. Telemetry carries a state's place in its tuple, so only append."""

DETUMBLE = "detumble"
CHECKOUT = "checkout"
OBSERVE = "observe"
DEORBIT = "deorbit"
SHUTDOWN = "shutdown"
SAFE = "safe"
MODES = (DETUMBLE, CHECKOUT, OBSERVE, DEORBIT, SHUTDOWN, SAFE)

PHASES = ("initial", "main", "end")

# Health levels.
FATAL = 1
RECOVERABLE = 2
MISSION_LOST = 3
HEALTHY = 4

TARGETS = ("one-face", "two-face", "deorbit")

DETUMBLE_LAWS = ("bdot", "bdot-sign")
POINTING_LAWS = ("lqr", "pd", "cross-product")
LAWS = ("off", "coil-test", "rate-damper", "bdot", "bdot-sign", "lqr", "pd", "cross-product")

FILTER_OFF = "off"
STARTING = "starting"
CONVERGING = "converging"
TRACKING = "tracking"
FILTER_STATES = (FILTER_OFF, STARTING, CONVERGING, TRACKING)

TORQUERS = ("torquer.x", "torquer.y", "torquer.z")
# What the health monitors watch.
SUBJECTS = (
    TORQUERS
    + ("magnetometer", "gyro", "sun", "gps", "dust", "filter", "rate", "battery", "bus", "cell")
    + ("temperature", "transmitter", "ground", "cycle", "software", "voter")
)
# The parts of a cycle.
PARTS = (
    "navigation",
    "sensors",
    "commands",
    "health",
    "modes",
    "switches",
    "estimator",
    "control",
    "radio",
    "dust",
    "telemetry",
    "memory",
)
LANE_STATES = ("in step", "disagreed", "hung", "raised")
TRANSMITTERS = ("a", "b")
SWITCHED_DEVICES = ("gps", "dust", "sail_board", "torquers")
ARMED = ("nothing", "sail", "shutdown")

PASS_SOURCES = ("orbit", "timetable", "beacon")
COMMAND_SOURCES = ("uplink", "queue", "expedited")
COMMAND_STAGES = ("accepted", "done", "failed")
TABLES = ("queue", "plan", "passes")
