"""How far each link is above the Eb/N0 at which its code leaves one wrong bit in 1e5."""

from typing import NamedTuple

from sim.devices.radio import budget
from sim.scenario.link import Link

# With no code it takes 9.6 dB. The IDEA report takes 5.2 dB off both links for coding, which the
# downlink's convolutional code earns.
DOWNLINK_EBN0_DB = 4.4
# The uplink has only its BCH code, which mends a wrong bit if the other 62 of its block are right.
# That leaves 1e-5 of 4e-4. Its bits are those of the channel, as `link.uplink_bit_s` counts them.
UPLINK_EBN0_DB = 7.5


class Margins(NamedTuple):
    down_db: float
    up_db: float


def margins(link: Link, range_m: float, antenna_dbi: float) -> Margins:
    found = budget(link, range_m, antenna_dbi)
    return Margins(found.down_db - DOWNLINK_EBN0_DB, found.up_db - UPLINK_EBN0_DB)
