from tests.ground.command import ctrl_c, no_workers  # noqa: F401
from tests.ground.consoles import own_settings, rig, server  # noqa: F401
