"""Judge a soak from its folder: the truth, all that the flight wrote, and what came down."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flight.ccsds.packets import COUNT_MODULUS
from flight.interface import TICK_MODULUS
from flight.storage.recorder import FIRST_KEPT_SERIAL
from ground.archive import Archive
from ground.link.dictionary import Columns, Decoder
from ground.run.files import TRUTH_COLUMNS
from sim.arrays import Floats
from sim.environment.constants import DAY_S
from sim.scenario import Scenario

from .plan import excused_s

POINTING_DEG = 6.0  # IDEA's requirement
POINTING_SHARE = 0.99
LONGEST_WAIT_S = 2 * DAY_S  # for a command to go up
MOST_GROWTH = 0.02  # of the resident memory, from the end of the first fifth to the end


@dataclass(frozen=True)
class Check:
    name: str
    measured: str
    passed: bool | None  # None for a figure that is only shown


def checks(
    scenario: Scenario, folder: Path, summary: dict[str, Any], resident_mb: list[float]
) -> list[Check]:
    written = Decoder().decode_stream((folder / "test_port.bin").read_bytes())
    with Archive.open(folder) as archive:
        return [
            *_exceptions(summary, written),
            _memory(resident_mb),
            *_records(summary, written, archive),
            *_commands(scenario, written, archive),
            *_pointing(scenario, folder),
            _wraps(scenario, written, archive),
        ]


def pointing_error_deg(folder: Path) -> tuple[Floats, Floats]:
    columns = [list(TRUTH_COLUMNS).index(name) for name in ("t_s", "pointing_deg")]
    t_s, error_deg = np.loadtxt(folder / "truth.csv", delimiter=",", skiprows=1, usecols=columns).T
    return t_s, error_deg


def _exceptions(summary: dict[str, Any], written: dict[str, Columns]) -> Iterator[Check]:
    yield Check("Ended", summary["ended"], summary["ended"] == "complete")
    faults = f"{len(summary['faults'])}, with {summary['reboots']} reboots"
    yield Check("Faults", f"{faults} and {summary['brownouts']} brown-outs", None)
    raised = int(np.sum(written["event"]["event"] == "part_failed"))
    yield Check("Exceptions in the flight", str(raised), raised == 0)


def _memory(resident_mb: list[float]) -> Check:
    early_mb, last_mb = resident_mb[len(resident_mb) // 5], resident_mb[-1]
    measured = f"{early_mb:.0f} MB after a fifth, {last_mb:.0f} MB at the end"
    return Check("Peak memory", measured, last_mb <= (1.0 + MOST_GROWTH) * early_mb)


def _records(
    summary: dict[str, Any], written: dict[str, Columns], archive: Archive
) -> Iterator[Check]:
    lost = summary["packets_lost"]
    yield Check("Packets lost", f"{lost:,}; {summary['packets_received']:,} came down", lost == 0)
    # The summary goes by serial numbers. This goes by the records themselves.
    made, oldest = written["record"], written["housekeeping"]["oldest_serial"].max()
    gone = Counter(_identities(made, made["serial"] < oldest))
    for batch in archive.batches("record"):
        gone.subtract(_identities(batch, batch["serial"] < oldest))
    wrong = sum(map(abs, gone.values()))
    yield Check(
        "Mission records not down once", f"{wrong:,} of {len(gone):,}", wrong == 0 < len(gone)
    )
    late = summary["strikes_overdue"]
    yield Check("Strikes not down once", f"{late} of {summary['impacts_true']}", late == 0)


def _identities(records: Columns, rows: NDArray[np.bool_]) -> Iterator[tuple[int, int, bytes]]:
    attitudes = (row.tobytes() for row in records["q_body_to_inertial"][rows])
    times_s, serials = records["gps_s"][rows].tolist(), records["serial"][rows].tolist()
    return zip(times_s, serials, attitudes, strict=True)


def _commands(scenario: Scenario, written: dict[str, Columns], archive: Archive) -> Iterator[Check]:
    """A reboot leaves the frames in flight uncertain. All others run once, and in order."""
    reports = written["command_report"]
    ran = reports["number"][(reports["source"] == "uplink") & (reports["stage"] != "accepted")]
    counts = np.unwrap(ran, period=COUNT_MODULUS)
    sent = [record for record in archive.commands() if record.source == "uplink"]
    sure = {r.count for r in sent if r.status in ("delivered", "accepted", "done", "failed")}
    wrong = int(np.sum(np.diff(counts) <= 0)) + len(sure - set(counts.tolist()))
    due_s = scenario.duration_s - LONGEST_WAIT_S
    asked = sum(command.at_s < due_s for command in scenario.commands)
    wrong += max(asked - sum(r.name == "no_op" and r.sent_s is not None for r in sent), 0)
    uncertain = sum(record.status == "uncertain" for record in sent)
    measured = f"{wrong} of {len(counts):,}; {uncertain} left uncertain by a reboot"
    yield Check("Commands repeated, lost or out of order", measured, wrong == 0 < len(counts))


def _pointing(scenario: Scenario, folder: Path) -> Iterator[Check]:
    t_s, error_deg = pointing_error_deg(folder)
    good, judged = error_deg < POINTING_DEG, np.ones(len(t_s), bool)
    for from_s, to_s in excused_s(scenario):
        judged &= (t_s < from_s) | (t_s > to_s)
    share = float(good[judged].mean()) if judged.any() else 0.0
    measured = f"{100 * share:.2f} % of {judged.mean() * t_s[-1] / DAY_S:.1f} days"
    yield Check("Under 6°, outside faults and recovery", measured, share >= POINTING_SHARE)
    yield Check("Under 6°, all the time", f"{100 * good.mean():.1f} %", None)


def _wraps(scenario: Scenario, written: dict[str, Columns], archive: Archive) -> Check:
    """A soak of a month must have gone round every counter that can go round."""
    housekeeping, link = written["housekeeping"], written["link"]
    serials = housekeeping["serial"][housekeeping["serial"] < FIRST_KEPT_SERIAL]
    slots = int((serials - housekeeping["oldest_serial"]).max())
    between_boots = np.split(serials, np.flatnonzero(np.diff(housekeeping["uptime_s"]) < 0) + 1)
    accepted = link["frames_accepted"]
    commands = sum(record.sent_s is not None for record in archive.commands())
    wraps = {
        "tick": int(housekeeping["uptime_s"].max()) // TICK_MODULUS,
        "packet count": sum(len(each) // COUNT_MODULUS for each in between_boots),
        "store": int(serials.max()) // slots,
        "command count": commands // COUNT_MODULUS,
        "uplink counts": int(np.sum(np.diff(accepted) < -(2**15))),
    }
    measured = ", ".join(f"{name} {times}" for name, times in wraps.items())
    is_a_month = scenario.duration_s >= 30 * DAY_S
    return Check("Wraps", measured, all(wraps.values()) if is_a_month else None)
