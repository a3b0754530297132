"""Find debris strikes as newly cut lines on the dust films."""

from .interface import DUST_FILM_BYTES, DUST_FILMS, DUST_LINES

MOST_STRIKES_A_READING = 16  # bounds a cycle's work; the rest wait for the next reading


def is_whole(films: "bytes | None") -> bool:
    return films is not None and len(films) == len(DUST_FILMS) * DUST_FILM_BYTES


class DustMonitor:
    """Unless the films are known to be `intact`, the first reading is taken as the baseline."""

    def __init__(self, intact: bool) -> None:
        self._known = bytearray(len(DUST_FILMS) * DUST_FILM_BYTES) if intact else None

    def forget(self) -> None:
        self._known = None

    def new_strikes(self, films: bytes) -> "list[tuple[str, int, int]]":
        """Return (film, first line, lines) for each run of lines cut since the last reading."""
        known = self._known
        if known is None:
            self._known = bytearray(films)
            return []
        strikes: list[tuple[str, int, int]] = []
        if known == films:
            return strikes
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
