"""The precise-orbit library, which is an extra, and must never reach for the network."""

import os
from typing import Any

from ..extras import import_extra


def load_brahe() -> Any:
    os.environ["BRAHE_NETWORK_MODE"] = "offline"
    return import_extra("brahe", "precise", "fitting or simulating a precise orbit")
