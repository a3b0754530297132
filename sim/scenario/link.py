"""The tables for the radio link, and for the commands that the ground is to send over it."""

from datetime import datetime
from typing import Any, Self

from pydantic import Field, field_validator, model_validator

from .table import KeyProblemError, Table, key

_BLOCK_BYTES, _PARITY_BYTES, _MARKER_BYTES = 223, 32, 4


class Link(Table):
    """The radio link. Coding that the flight leaves out is the radio's to do."""

    spacecraft_id: int = key(478, "In each frame, both ways; by default the mission's", 0, 1023)
    sync_marker: bool = key(False, "The flight adds the sync marker")
    randomiser: bool = key(False, "The flight randomises its frames")
    reed_solomon_depth: int = key(0, "Its Reed-Solomon interleave; 0 for none", 0, 5)
    convolutional: bool = key(False, "The flight applies the convolutional code")
    uplink_randomiser: bool = key(False, "The ground randomises its frames")
    authenticate: bool = key(True, "Commands must bear the key's tag")
    authenticate_control: bool = key(True, "So must COP-1 control frames; false is standard SDLS")
    frame_loss: float = key(0.0, "Share of frames lost each way, besides those to noise", 0.0, 1.0)
    downlink_bit_s: int = key(20000, "Before the convolutional code", 2400, 200000)
    uplink_bit_s: int = key(10000, "Uplink rate", 2400, 20000)
    downlink_w: float = key(0.5, "The satellite's transmitter", 1e-6, 100.0)
    uplink_w: float = key(50.0, "The station's transmitter", 1e-6, 1e4)
    dish_m: float = key(2.4, "Diameter of the station's dish", 0.1, 100.0)
    noise_k: float = key(300.0, "System noise temperature at both ends", 10.0, 1e5)

    @property
    def frame_bytes(self) -> int:
        return _BLOCK_BYTES * max(self.reed_solomon_depth, 1)

    @property
    def coded_bytes(self) -> int:
        """Return the length of one frame as it leaves the flight computer."""
        marker_bytes = _MARKER_BYTES * self.sync_marker
        return (self._codeblock_bytes + marker_bytes) * (1 + self.convolutional)

    @property
    def _codeblock_bytes(self) -> int:
        return self.frame_bytes + _PARITY_BYTES * self.reed_solomon_depth

    @model_validator(mode="after")
    def _can_work(self) -> Self:
        if self.convolutional and not self.sync_marker:
            raise KeyProblemError("convolutional", "it needs link.sync_marker = true")
        if 8 * (self._codeblock_bytes + _MARKER_BYTES) > self.downlink_bit_s:
            raise KeyProblemError("downlink_bit_s", "one frame would take over a second; raise it")
        return self


class ScriptedCommand(Table):
    """A command for the ground to send, over the real uplink, at its next contact."""

    at_s: float = key(0.0, "It is not sent before this", 0.0, 1e9)
    name: str = key(..., "Its name in the dictionary")
    args: dict[str, Any] = Field(default_factory=dict, description="Its arguments, by name")
    run_at_s: int | None = key(None, "Time-tag it, to run on board at this second", 0, 10**9)
    expedited: bool = key(False, "Send it once, blind and outside COP-1")

    @field_validator("args")
    @classmethod
    def _are_plain(cls, arguments: dict[str, Any]) -> dict[str, Any]:
        for name, value in arguments.items():
            if not isinstance(value, str | int | float | datetime):
                raise KeyProblemError(
                    name, "it must be a number, text in quotes, or a date and time"
                )
        return arguments
