"""Newer coefficients for the field model, loaded in pieces from the ground and kept in memory.

A model is its epoch in tenths of a year from 2000, each Gauss coefficient in 16 bits, and the
yearly change of those to degree 8 in 8 bits. It is used only at dates where it is near the
built-in model, so that a wrong one costs degrees of pointing, and not the magnetometer.
"""

import struct
from binascii import crc32

from ..api import BYTES, INFO, App, Argument, Command, Event, RefusedError
from .igrf import FULL_DEGREE, FieldModel, coefficients_t
from .time import utc_since_j2000_s, years_since_j2000

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from typing import Any

MODEL_BYTES = 472
MOST_DIFFERENCE_NT = 2000  # RMS at the surface; 20 years of a trend have erred by up to 850


class FieldUplink(App):
    """Takes newer coefficients for the field model from the ground."""

    number, name = 25, "field_model"

    IN_USE = Event(
        44, "field_model", INFO, "These coefficients are in use", labels=("built-in", "uplinked")
    )

    _loaded = b""  # until the first piece

    @Command(
        100,
        "Load a piece of a field model; ideasat export field-model makes these",
        Argument("offset", "H", "bytes", "Where it goes", (0, MODEL_BYTES - 1)),
        Argument("data", BYTES, "", "The piece", (1, 76)),
    )
    def field_model_load(self, offset: int, data: bytes) -> None:
        end, loaded = offset + len(data), self._loaded or bytes(MODEL_BYTES)
        if end > MODEL_BYTES:
            raise RefusedError("out_of_range")
        self._loaded = loaded[:offset] + data + loaded[end:]

    @Command(
        101,
        "Check the field model that is loaded, then keep it and use it",
        Argument("crc", "I", "", "The CRC-32 of the whole"),
    )
    def field_model_use(self, crc: int) -> None:
        if not self._loaded or crc32(self._loaded) != crc:
            raise RefusedError("not_found")
        if not _checked_t(self._loaded, utc_since_j2000_s(self.status.gps_s, 0)):
            raise RefusedError("implausible")
        self._keep(self._loaded)

    @Command(102, "Return to the built-in field model")
    def field_model_drop(self) -> None:
        self._keep(b"")
        self.report(self.IN_USE, 0)

    def _keep(self, model: bytes) -> None:
        if self.core.storage.is_bare:
            raise RefusedError("internal_error")
        self.core.storage.record("field model").save(model)
        self._loaded = b""
        navigation: Any = self.status.app("navigation")
        navigation.field_model = None  # so that it makes another


def field_model(app: App, j2000_s: int) -> FieldModel:
    """Return the model to use at a date. If there is an uplinked one, tell whether it is that."""
    try:
        kept = app.core.storage.record("field model").load()
    except OSError:
        kept = b""
    gauss_t = None
    if len(kept) == MODEL_BYTES:
        gauss_t = _checked_t(kept, j2000_s)
        app.report(FieldUplink.IN_USE, 1 if gauss_t else 0)
    return FieldModel(j2000_s, FULL_DEGREE, gauss_t)


def _checked_t(model: bytes, j2000_s: int) -> "array[float] | None":
    """Return its coefficients at a date, or None if they are too far from the built-in ones."""
    counts, years = struct.unpack(">H195h80b", model), years_since_j2000(j2000_s)
    gauss_t, squares_nt2 = coefficients_t(years, FULL_DEGREE), 0.0
    for n in range(1, FULL_DEGREE + 1):
        step_nt, step_nt_year = (1.0, 0.5) if n < 4 else (0.1, 0.1)
        for row in range(n * n - 1, n * (n + 2)):
            value_nt = step_nt * counts[1 + row]
            if n < 9:
                value_nt += step_nt_year * counts[196 + row] * (years - 0.1 * counts[0])
            squares_nt2 += (n + 1) * (value_nt - 1e9 * gauss_t[row]) ** 2  # the Lowes spectrum
            gauss_t[row] = 1e-9 * value_nt
    return gauss_t if squares_nt2 < MOST_DIFFERENCE_NT**2 else None
