"""How a mission, its modes and its attitude targets are declared. They are only data."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from typing import Any

    from ..algebra.matrix import Matrix
    from ..algebra.vector import Vector

    Condition = Callable[[Any], object]  # of a `Status`

# The modes that every mission has, with their numbers.
SHUTDOWN, SAFE = "shutdown", "safe"
SHUTDOWN_NUMBER, SAFE_NUMBER = 4, 5

PHASES = ("initial", "main", "end")

# What a mode may give as its target, besides a target's name.
DETUMBLE = "detumble"  # damp the rates, which are expected to be high
COMMANDED = "commanded"  # the one that the parameter `target` names


class Target:
    """An attitude that is fixed in the orbit frame (LVLH): x along the track, z to nadir.

    `axes` is where the body's +X, +Y and +Z should lie. `weights` is what an error about each of
    the frame's axes costs, so that one that matters little can give way to the others.
    """

    def __init__(
        self, number: int, name: str, axes: "Matrix", weights: "Vector" = (1.0, 1.0, 1.0)
    ) -> None:
        self.number = number
        self.name = name
        self.axes = axes
        self.weights = weights


class Mode:
    """What runs, what is powered and where to point, until a transition's condition holds.

    An app that no mode names runs in all. A device in `powered` may be paired with a condition.
    With no `target`, the rates are damped. Entering a mode of the phase "end" retires the
    mission for good. `allowed` says when the ground or an app may ask for the mode.
    """

    def __init__(
        self,
        number: int,
        name: str,
        *,
        apps: "Sequence[str]" = (),
        powered: "Sequence[str | tuple[str, Condition]]" = (),
        target: "str | None" = None,
        transitions: "Sequence[tuple[str, Condition]]" = (),
        phase: str = "main",
        allowed: "Condition | None" = None,
    ) -> None:
        self.number = number
        self.name = name
        self.apps = apps
        self.powered = powered
        self.target = target
        self.transitions = transitions
        self.phase = phase
        self.allowed = allowed


def safe_mode(
    *,
    apps: "Sequence[str]" = (),
    powered: "Sequence[str | tuple[str, Condition]]" = (),
    transitions: "Sequence[tuple[str, Condition]]" = (),
) -> Mode:
    """Return safe mode with more in it. The executive enters it, and leaves it on recovery."""
    return Mode(SAFE_NUMBER, SAFE, apps=apps, powered=powered, transitions=transitions, phase="")


class Mission:
    """Its apps in running order, its modes, of which the first is the start, and its targets.

    The default launch holds are those that launch providers usually ask of a CubeSat.
    """

    def __init__(
        self,
        name: str,
        *,
        apps: "Sequence[type]",
        modes: "Sequence[Mode]",
        targets: "Sequence[Target]" = (),
        spacecraft_id: int = 0x1DE,
        radio_silence_s: int = 45 * 60,
        deploy_wait_s: int = 30 * 60,
    ) -> None:
        self.name = name
        self.apps = apps
        self.modes = modes
        self.targets = targets
        self.spacecraft_id = spacecraft_id
        self.radio_silence_s = radio_silence_s
        self.deploy_wait_s = deploy_wait_s
        self.dictionary_id = 0  # the host works it out; 0 if it has not
        self.dictionary: Any = None  # made for its first computer
