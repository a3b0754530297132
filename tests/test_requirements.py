import re
from pathlib import Path

from sim.scenario.faults import FAULTS

ROOT = Path(__file__).parent.parent
ROWS = [
    [cell.strip() for cell in line.strip("|").split("|")]
    for line in (ROOT / "docs" / "requirements.md").read_text("utf-8").splitlines()
    if line.startswith("| ") and not line.startswith("| Number")
]


def test_each_requirement_has_a_number_of_its_own():
    numbers = [number for number, _, _ in ROWS]
    assert all(re.fullmatch(r"[A-Z]{3}-\d{3}", number) for number in numbers)
    assert len(set(numbers)) == len(numbers) > 0


def test_each_requirement_names_tests_that_exist():
    missing = []
    for number, _, tests in ROWS:
        for test in tests.split(", "):
            path, _, name = test.strip("`").partition("::")
            file = ROOT / path
            if not file.is_file() or f"\ndef {name}(" not in file.read_text("utf-8"):
                missing.append((number, test))
    assert missing == []


def test_each_failure_mode_names_requirements_that_exist_and_each_fault_has_one():
    page = (ROOT / "docs" / "failure-modes.md").read_text("utf-8")
    rows = [line for line in page.splitlines() if line.startswith("| ") and "| Tests |" not in line]
    cited = [row.strip("| ").rpartition("| ")[2].split(", ") for row in rows]
    assert {number for row in cited for number in row} <= {number for number, _, _ in ROWS}
    assert [target for target in FAULTS if f"`{target}`" not in page] == []
