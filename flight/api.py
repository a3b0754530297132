"""All that a mission's on-board code imports, besides the library apps that it chooses."""

from .declarations.command import BYTES, Argument, Command, RefusedError
from .declarations.device import ACTUATOR, DEPLOYMENT, Device
from .declarations.event import INFO, WARNING, Event
from .declarations.mission import COMMANDED, DETUMBLE, Mission, Mode, Target, safe_mode
from .declarations.monitor import (
    HEALTHY,
    MISSION_LOST,
    POWER_CYCLE,
    POWER_OFF,
    RECOVERABLE,
    Monitor,
)
from .declarations.packet import Field, Packet
from .declarations.parameter import Parameter
from .declarations.saved import NEVER, PERIODIC, Saved, SavedBlock
from .executive.app import App
from .executive.status import Status

__all__ = [
    "ACTUATOR",
    "BYTES",
    "COMMANDED",
    "DEPLOYMENT",
    "DETUMBLE",
    "HEALTHY",
    "INFO",
    "MISSION_LOST",
    "NEVER",
    "PERIODIC",
    "POWER_CYCLE",
    "POWER_OFF",
    "RECOVERABLE",
    "WARNING",
    "App",
    "Argument",
    "Command",
    "Device",
    "Event",
    "Field",
    "Mission",
    "Mode",
    "Monitor",
    "Packet",
    "Parameter",
    "RefusedError",
    "Saved",
    "SavedBlock",
    "Status",
    "Target",
    "safe_mode",
]
