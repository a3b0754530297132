"""Our own reading of a packet, under the names that the XTCE gives its values."""

from ground.link.dictionary import Decoder
from ground.link.frames import apid_of
from tests.ground.dictionaries import IDEA

_DECODER = Decoder()


def flat_values(packet):
    (layout,) = (layout for layout in IDEA["packets"] if layout["apid"] == apid_of(packet))
    row = {name: c.tolist()[0] for name, c in _DECODER.decode([packet])[layout["name"]].items()}
    values = {"apid": layout["apid"], "gps_s": row["gps_s"], "serial": row["serial"]}
    for field in layout["fields"]:
        name = f"{layout['name']}_{field['name']}"
        if field["parts"]:
            names = [f"{name}_{part}" for part in field["parts"]]
            values |= zip(names, row[field["name"]], strict=True)
        else:
            values[name] = row[field["name"]]
    return values
