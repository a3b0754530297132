"""The files of a run's folder that grow as it goes: all by a whole stretch, or none of them."""

import gzip
import io
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import numpy as np

from sim.power.system import COLUMNS as POWER_COLUMNS
from sim.recording import INPUTS_FILE, MAGIC, OUTPUTS_FILE, OUTPUTS_MAGIC

from ..folders import claim, writing
from .observer import Observation

TRUTH_PERIOD_S = 10
TRUTH_COLUMNS = {
    "t_s": "%d",
    **dict.fromkeys(["x_m", "y_m", "z_m"], "%.3f"),
    **dict.fromkeys(["vx_m_s", "vy_m_s", "vz_m_s"], "%.6f"),
    **dict.fromkeys(["qw", "qx", "qy", "qz"], "%.10f"),
    **dict.fromkeys(["wx_rad_s", "wy_rad_s", "wz_rad_s"], "%.10e"),
    **dict.fromkeys(["bx_t", "by_t", "bz_t", "mx_am2", "my_am2", "mz_am2"], "%.6e"),
    **dict.fromkeys(["sunlit_fraction", "pointing_deg", "ram_deg"], "%.4f"),
    **dict.fromkeys(POWER_COLUMNS, "%.4f"),
}


class RunFiles:
    """Opens the files in a folder; `stack` closes them."""

    def __init__(self, folder: Path, stack: ExitStack) -> None:
        heads = {
            "truth.csv": ",".join(TRUTH_COLUMNS).encode() + b"\n",
            "downlink.bin": b"",
            "test_port.bin": b"",
            INPUTS_FILE: _zipped(MAGIC),
            OUTPUTS_FILE: _zipped(OUTPUTS_MAGIC),
        }
        self._files = [stack.enter_context(io.FileIO(claim(folder / name), "a")) for name in heads]
        self._append(*heads.values())

    @contextmanager
    def adding(self, seen: Observation) -> Iterator[None]:
        """Write a stretch, and take it back if that fails, or if the block does."""
        sizes, truth = [file.tell() for file in self._files], seen.truth
        try:
            self._append(
                _truth_rows(seen),
                b"".join(seen.frames),
                b"".join(truth.test_port),
                _zipped(truth.inputs),
                _zipped(truth.outputs),
            )
            yield
        except BaseException:
            for file, size in zip(self._files, sizes, strict=True):
                with suppress(OSError):  # the disk has gone
                    file.truncate(size)
            raise

    def _append(self, *pieces: bytes) -> None:
        for file, piece in zip(self._files, pieces, strict=True):
            with writing(file.name):
                while piece:  # a disk that is nearly full takes a part, and only then refuses
                    piece = piece[file.write(piece) :]


def _zipped(data: bytes) -> bytes:
    """A gzip file may be many end to end. With no time stamp, the same run gives the same bytes."""
    return gzip.compress(data, 1, mtime=0)


def _truth_rows(seen: Observation) -> bytes:
    truth, orbit = seen.truth, seen.truth.orbit
    table = np.column_stack(
        [
            orbit.t_s,
            orbit.position_inertial_m,
            orbit.velocity_inertial_m_s,
            truth.states,
            orbit.field_inertial_t,
            truth.dipole_am2,
            orbit.sunlit_fraction,
            seen.errors.total_deg,
            seen.errors.ram_deg,
            truth.power,
        ]
    )
    text, rows = io.BytesIO(), table[orbit.t_s % TRUTH_PERIOD_S == 0]
    np.savetxt(text, rows, fmt=list(TRUTH_COLUMNS.values()), delimiter=",")
    return text.getvalue()
