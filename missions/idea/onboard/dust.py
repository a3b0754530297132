"""Find debris strikes as newly cut lines on the dust films."""

from flight.adcs.apps import Estimator
from flight.api import (
    MISSION_LOST,
    POWER_CYCLE,
    WARNING,
    App,
    Command,
    Device,
    Event,
    Field,
    Monitor,
    Packet,
    SavedBlock,
)
from flight.interface import (
    DUST_FILM_BYTES,
    DUST_FILMS,
    DUST_LINE_PITCH_UM,
    DUST_LINES,
    DUST_READ,
    DUST_SENSORS_ON,
)

MOST_STRIKES_A_READING = 16  # bounds a cycle's work; the rest wait for the next reading

_READING_BYTES = len(DUST_FILMS) * DUST_FILM_BYTES
_NO_BASELINE = b"\0"  # saved in place of the films


class DustMonitor(App):
    """Reads the films with each mission record, and reports each strike."""

    number, name = 9, "dust"
    essential = True
    uses = (Estimator,)
    estimator: Estimator

    FILMS = Device(1, "dust", switch=DUST_SENSORS_ON)
    DEAD = Monitor(14, "dust", "dead", 3, 3, MISSION_LOST, POWER_CYCLE, subject_number=7)
    STORE_FULL = Event(16, "strike_store_full", WARNING, "Later strikes share the ordinary ring")
    STRIKE = Packet(
        4,
        "strike",
        "Newly cut lines on a dust film, and where the satellite was when it read them",
        Field("film", "B", 1, "", "The film that was struck", labels=DUST_FILMS),
        Field("first_line", "H", 1, "", "Lowest line cut"),
        Field("lines", "H", 1, "", "Adjacent lines cut"),
        Field("size_um", "I", 1, "µm", "Size of the debris, ±100 µm"),
        *Estimator.POSE_FIELDS,
        kept=True,
    )
    cut_lines = SavedBlock()  # so that a strike during a reboot is still found

    def __init__(self) -> None:
        self._known = self._load()
        self._has_asked = False
        self.on_parameters()

    def on_parameters(self) -> None:
        self._period_s = self.parameters.record_period_s

    def sense(self) -> None:
        if self._has_asked:
            is_whole = len(self.inputs.dust or b"") == _READING_BYTES
            self.observe("dust", None if is_whole else "dead")

    def step(self) -> None:
        outputs, films = self.outputs, self.inputs.dust
        is_on = outputs.switches & DUST_SENSORS_ON
        self._has_asked = bool(is_on and self.status.every(self._period_s, 1))
        if self._has_asked:
            outputs.switches |= DUST_READ
        if films is None or len(films) != _READING_BYTES:
            return
        if self._known is not None and self._known == films:
            return
        # With no memory to keep them in, old cuts would pass for new ones at each reading.
        if self.cut_lines is None:
            return
        self._known = known = self._load()  # an upset in RAM must not pass for a strike
        if known is None:
            self._known = known = bytearray(films)
        for strike in new_strikes(known, films):
            self._send_strike(*strike)
        self.cut_lines = bytes(known)  # last: a reboot before this repeats strikes, losing none

    @Command(82, "Take the films' next reading as the state with no strikes")
    def rebase_dust(self) -> None:
        self.cut_lines, self._known = _NO_BASELINE, None

    @Command(72, "Send every strike of the mission again")
    def playback_strikes(self) -> None:
        self.play_back_kept()

    def _load(self) -> "bytearray | None":
        known = self.cut_lines or bytes(_READING_BYTES)
        return bytearray(known) if len(known) == _READING_BYTES else None

    def _send_strike(self, film: str, first_line: int, lines: int) -> None:
        if self.kept_room() == 1:
            self.report(self.STORE_FULL)
        values = self.estimator.pose()
        values.update(film=film, first_line=first_line, lines=lines)
        values["size_um"] = lines * DUST_LINE_PITCH_UM
        self.send(self.STRIKE, values)


def new_strikes(known: bytearray, films: bytes) -> "list[tuple[str, int, int]]":
    """Return (film, first line, lines) for each run of newly cut lines, and add it to `known`."""
    strikes: list[tuple[str, int, int]] = []
    for index, byte in enumerate(films):
        fresh = byte & ~known[index]
        for bit in range(8 if fresh else 0):
            film = DUST_FILMS[index // DUST_FILM_BYTES]
            line = index % DUST_FILM_BYTES * 8 + bit
            if not fresh >> bit & 1 or line >= DUST_LINES:
                continue
            if strikes and strikes[-1][0] == film and strikes[-1][1] + strikes[-1][2] == line:
                strikes[-1] = (film, strikes[-1][1], strikes[-1][2] + 1)
            elif len(strikes) < MOST_STRIKES_A_READING:
                strikes.append((film, line, 1))
            else:
                return strikes
            known[index] |= 1 << bit
    return strikes
