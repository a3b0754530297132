"""Names that stand for numbers on the link.

A mission numbers each thing of its own from `FIRST_MISSION_NUMBER`; the numbers below are the
library's. Some sets of names depend on the mission. A declaration gives one of the keys here in
place of its labels, and the mission's `Dictionary` has the names.
"""

FIRST_MISSION_NUMBER = 128

APPS = "apps"
ARMED = "armed"  # nothing, or a command that needs arming
ARMABLE = "armable"  # the same without nothing, so each number is one less
DEVICES = "devices"
EVENTS = "events"
MODES = "modes"
MONITORS = "monitors"
START_MODES = "start modes"
SUBJECTS = "subjects"
TARGETS = "targets"

TYPE_CHECKING = False
if TYPE_CHECKING:
    Labels = tuple[str, ...] | str
    Names = dict[str, tuple[str, ...]]


def by_number(named: "list[tuple[int, str]]") -> "tuple[str, ...]":
    """Return names with each at the place of its number, and "" where a number has none."""
    names = [""] * (1 + max([-1] + [number for number, _ in named]))
    for number, name in named:
        names[number] = name
    return tuple(names)


def resolved(labels: "Labels", names: "Names") -> "tuple[str, ...]":
    return names[labels] if isinstance(labels, str) else labels
