"""Judge the battery by the voltage that a cell would have at rest.

That voltage moves slowly, so a sudden step of about one cell's worth is a cell that has shorted.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..storage.state import State

_SMOOTHING = 0.25  # a sample's share in the running mean


class Battery:
    def __init__(self, state: "State") -> None:
        self._state = state
        self.cell_v = 0.0  # until the first reading

    def update(self, battery_mv: int, charging_ma: int, cells: int, pack_ohm: float) -> None:
        state = self._state
        rest_v = 1e-3 * (battery_mv - charging_ma * pack_ohm)
        if self.cell_v <= 0.0:
            self.cell_v = rest_v / max(cells - state.lost_cells, 1)
            return
        left = min(max(round(rest_v / self.cell_v), (cells + 1) // 2), cells)
        state.lost_cells = cells - left
        self.cell_v += _SMOOTHING * (rest_v / left - self.cell_v)
