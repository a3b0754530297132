"""What any app, and any condition of a mode, may read about the satellite."""

from ..declarations.monitor import HEALTHY
from ..interface import TICK_MODULUS
from ..tmr.values import Tmr, voted

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, TypeVar

    from ..algebra.quaternion import Quaternion
    from ..algebra.vector import Vector
    from ..declarations.dictionary import Dictionary
    from ..storage.parameters import Parameters
    from ..storage.state import State

    Kind = TypeVar("Kind")

LAUNCH, SAVED, RTC, GPS, GROUND = range(5)  # sources of time
# Its qualities. A jump from a lower bound is unconfirmed, and one from a confirmed time disputed.
LOWER_BOUND, UNCONFIRMED, DISPUTED, CONFIRMED = range(4)
AGREE_S = 60  # two times that are this close confirm each other
WEEK_S = 7 * 86400


class Status(Tmr):
    """The clock reads the parameter `boot_gps_s` at tick 0, unless it is resumed."""

    # Voted, since a jump of the clock would run queued commands early, or drop them.
    gps_s: int = voted(0)
    _tick: "int | None" = voted(1)

    def __init__(
        self,
        dictionary: "Dictionary",
        state: "State",
        parameters: "Parameters",
        resumed_gps_s: "int | None",
    ) -> None:
        super().__init__(2)
        self._dictionary = dictionary
        self._state = state
        self.parameters = parameters
        self.apps: list[Any] = []  # in running order
        self.gps_s = parameters.boot_gps_s if resumed_gps_s is None else resumed_gps_s + 1
        self.is_resumed = resumed_gps_s is not None
        self._tick = None if self.is_resumed else 0
        self.uptime_s = 0
        self.elapsed_s = 0  # since the last cycle
        self.mode = state.mode
        self.health = HEALTHY  # the ground's diagnosis while one is in force, else our own
        self.diagnosed = False  # `health` is the ground's word
        # Library apps keep these up to date.
        self.eclipse = self.detumbled = self.tumbling = False
        self.over_station: bool | None = None  # None while there is no orbit to trust

    @property
    def retired(self) -> bool:
        return self._state.retired

    def every(self, period_s: int, ahead_s: int = 0) -> bool:
        """Return whether the uptime has passed a multiple of this, even if cycles were missed."""
        return (self.uptime_s + ahead_s) % period_s < (self.elapsed_s or 1)

    def orbit(self) -> "tuple[Vector, Vector] | None":
        """Return the inertial (GCRS) position in m and velocity in m/s, if they are known."""
        navigation = self._named("navigation")
        state: tuple[Vector, Vector] | None = navigation and navigation.state_inertial()
        return state

    def attitude(self) -> "Quaternion | None":
        """Return the quaternion from body to inertial axes, scalar first, if it can be trusted."""
        estimator = self._named("estimator")
        return estimator.ekf.q_body_to_inertial if estimator and estimator.usable else None

    def app(self, kind: "type[Kind] | str") -> "Kind":
        """Return the app of this class or name, to read its attributes."""
        name = kind if isinstance(kind, str) else getattr(kind, "name")  # noqa: B009
        app: Kind = self.apps[self._dictionary.places[name]]
        return app

    def advance(self, tick: int) -> None:
        """Begin a cycle. This is for the executive alone."""
        last = self._tick
        self.elapsed_s = elapsed_s = 0 if last is None else (tick - last) % TICK_MODULUS
        self.uptime_s += elapsed_s
        first, second, third = self.copies  # as `put` does, without two more calls a cycle
        gps_s = self.gps_s + elapsed_s
        first[0], second[0], third[0] = gps_s, gps_s * 1, gps_s * 1
        first[1], second[1], third[1] = tick, tick * 1, tick * 1
        self.mode = self._state.mode

    def _named(self, name: str) -> "Any":
        return self.app(name) if name in self._dictionary.places else None
