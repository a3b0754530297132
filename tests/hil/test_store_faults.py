"""Any file operation of the store may raise, on a board that flies by itself."""

from errno import EIO, ENOSPC

import pytest

from hil.bench import open_bench
from hil.build import install_directly
from hil.check import check
from hil.errors import BoardError
from sim.scenario import Scenario

from .flying import FOR_GOOD, page_path
from .test_bench import brief, replace_module

PAGE_OPERATIONS = ("open", "seek", "read", "write", "close")


def marked(*values):
    """The first is among the quick tests."""
    return [values[0], *(pytest.param(value, marks=pytest.mark.long) for value in values[1:])]


def does(flying, name, **arguments):
    command = flying.station.send(name, arguments)
    return flying.obeys() and command.status == "done"


@pytest.mark.parametrize("operation", marked("write", "open", "seek", "read", "close"))
def test_a_page_that_fails_in_one_copy_is_outvoted_and_counted(flying, operation):
    assert flying.obeys()
    for copy, count in enumerate((1, 2, FOR_GOOD)):
        flying.fail([operation, page_path(copy), count, EIO])
        assert does(flying, "reset_counters")  # which saves the state
        assert flying.has_met_fault
    assert does(flying, "enter_safe")
    assert flying.boots == 1
    assert flying.computer()["corrections"] > 0
    flying.power_off()
    assert flying.obeys()
    counts = flying.computer()
    assert (counts["boots"], counts["held_safe"], counts["part_failures"]) == (2, 1, 0)


@pytest.mark.long
@pytest.mark.parametrize(
    "operation", [*PAGE_OPERATIONS, "mkdir", "stat", "statvfs", "rename", "any"]
)
def test_it_flies_and_obeys_whatever_fails_in_the_whole_store(flying, operation):
    """First with no store yet, then at boot and in a cycle, each once and for good."""
    paths = r"(\.|ideasat/store.*)"
    flying.fail([operation, paths, FOR_GOOD, EIO])
    assert flying.obeys()
    assert (flying.has_met_fault, flying.boots) == (True, 1)
    for count in (1, FOR_GOOD):
        flying.power_off()
        flying.fail([operation, paths, count, EIO])
        assert flying.obeys()
        flying.power_off()
        flying.fail()
        assert flying.obeys()
        flying.fail([operation, paths, count, EIO])
        assert does(flying, "reset_counters")
    assert flying.boots == 5


@pytest.mark.long
def test_a_full_disk_is_reported_and_takes_no_heap_and_the_store_recovers(flying):
    assert does(flying, "set_housekeeping", period_s=1)
    flying.fail(["write", ".*", FOR_GOOD, ENOSPC])
    flying.run(3000)  # whose packets, in three copies, are more than the whole heap
    assert flying.obeys()
    assert ("part_failed", "memory") in flying.events("part_failed")
    assert flying.boots == 1
    flying.fail()
    flying.run(100)
    assert (flying.files / "store" / "stale").read_text() == "0x0"


def test_a_reboot_is_a_real_reset_that_loses_nothing(flying):
    assert does(flying, "set_housekeeping", period_s=7)
    assert does(flying, "reboot")
    flying.run(15)
    assert (flying.boots, flying.obeys(), flying.computer()["boots"]) == (2, True, 2)


@pytest.mark.parametrize("operation", marked("write", "open"))
def test_two_copies_that_are_stale_or_unreadable_do_not_outvote_the_third(flying, operation):
    assert flying.obeys()
    if operation == "open":  # two copies that cannot be opened cannot be written either
        assert does(flying, "enter_safe")
    flying.fail(*([operation, page_path(copy), FOR_GOOD, EIO] for copy in (1, 2)))
    flying.station.send("enter_safe", expedited=True)
    flying.run(3)
    flying.power_off()
    if operation == "write":
        flying.fail()
    flying.run(1)
    flying.fail()
    flying.run(40)
    flying.power_off()
    assert flying.computer()["held_safe"] == 1
    assert len({(flying.board.flash / page_path(copy)).read_bytes() for copy in range(3)}) == 1


@pytest.mark.parametrize("name", marked("size", "size-2", "size-3"))
def test_a_size_file_that_is_wrong_or_unreadable_is_outvoted(flying, name):
    assert does(flying, "enter_safe")
    path, sound = f"ideasat/store/{name}", (flying.files / "store" / name).read_text()
    for faults in ([["open", path, FOR_GOOD, EIO]], []):
        flying.power_off()
        flying.fail(*faults)
        (flying.board.flash / path).write_text("2" + sound[1:])
        assert flying.computer()["held_safe"] == 1
    assert (flying.board.flash / path).read_text() == sound


@pytest.mark.long
def test_a_store_whose_size_was_unreadable_is_left_alone_and_found_at_a_reboot(flying):
    assert does(flying, "enter_safe")
    flying.power_off()
    before = (flying.board.flash / page_path(0)).read_bytes()
    flying.fail(["open", "ideasat/store/size.*", FOR_GOOD, EIO])
    assert flying.obeys()
    assert (flying.board.flash / page_path(0)).read_bytes() == before
    flying.fail()
    flying.station.send("reboot")
    flying.run(30)
    assert (flying.computer()["boots"], flying.boots) == (2, 3)


@pytest.mark.parametrize("operation", marked("remove", "rmdir", "listdir", "stat"))
def test_a_bench_store_that_cannot_be_removed_does_not_stop_the_flight(flying, operation):
    (flying.files / "bench").mkdir()
    (flying.files / "bench" / "size").write_text("1")
    flying.fail([operation, "ideasat/bench.*", FOR_GOOD, EIO])
    assert flying.obeys()
    assert (flying.has_met_fault, flying.boots) == (True, 1)


@pytest.mark.long
def test_a_run_is_refused_if_the_bench_store_cannot_be_blanked(blank):
    install_directly(blank.flash, Scenario())
    (blank.flash / "ideasat" / "bench").symlink_to("bench")
    blank.power_on()
    with pytest.raises(BoardError, match="OSError"), open_bench(brief(5), [blank.port]):
        pass
    assert check(blank.port)["passed"]


@pytest.mark.long
def test_a_boot_that_hangs_on_what_is_saved_is_counted_and_ends_in_the_factory_state(flying):
    start = "        self._was_expected = False\n"
    hang = "        while self.order_s: pass\n"
    replace_module(flying.board, "flight/link/radio.py", start, start + hang)
    assert does(flying, "transmitter_on", duration_s=3600)
    flying.power_off()
    assert flying.obeys()
    assert flying.events("reboot_loop")
