"""Which apps the satellite runs, and what runs and is powered in each mode."""

from flight.adcs.apps import ATTITUDE_CONTROL, NADIR, is_detumbled, is_tumbling
from flight.api import COMMANDED, DETUMBLE, Mission, Mode, safe_mode

from .camera import Camera

MISSION = Mission(
    "my_sat",
    apps=ATTITUDE_CONTROL + (Camera,),  # in running order
    targets=(NADIR,),
    spacecraft_id=478,  # an example; use the number that is assigned to you
    radio_silence_s=45 * 60,  # holds after separation; ask your launch provider for its own
    deploy_wait_s=30 * 60,  # the torquers wait as long
    modes=(
        Mode(
            128,
            "detumble",
            phase="initial",
            target=DETUMBLE,
            powered=("gps",),
            transitions=(("nominal", is_detumbled),),
        ),
        Mode(
            129,
            "nominal",
            target=COMMANDED,
            apps=("estimator", "camera"),  # an app that no mode names runs in all of them
            powered=("gps", "camera"),
            transitions=(("detumble", is_tumbling),),
        ),
        safe_mode(powered=("gps",)),
    ),
)
