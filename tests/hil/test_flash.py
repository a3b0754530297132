import os

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from benchmarks.board import flash_wear
from flight.interface import Ram
from flight.storage.memory_map import SMALLEST_BYTES
from hil.board import flash
from hil.board.flash import LONGEST_WAIT_S, PAGE_BYTES, Flash
from hil.board.folders import remove_folder

SIZE = 9 * PAGE_BYTES
NEAR_AN_EDGE = st.builds(lambda n, d: n * PAGE_BYTES + d, st.integers(1, 6), st.integers(-9, 9))
LENGTHS = st.sampled_from([1, 5, 20, PAGE_BYTES, 2 * PAGE_BYTES + 1])


@pytest.fixture
def folder(tmp_path):
    return str(tmp_path / "store")


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=60)
@given(st.lists(st.tuples(st.sampled_from("wwrrcx"), NEAR_AN_EDGE, LENGTHS), max_size=25))
def test_it_reads_as_ram_does_and_a_clean_stop_loses_nothing(folder, plan):
    remove_folder(folder, int)
    memory, model = Flash(folder, SIZE), Ram(SIZE)
    for number, (action, offset, length) in enumerate(plan, 1):
        memory.can_wait = lambda offset: offset > 3 * PAGE_BYTES
        if action == "w":
            for each in (memory, model):
                each.write(offset, bytes([number]) * length)
        elif action == "c":
            memory.commit()
        elif action == "x":
            memory.close()
            memory = Flash(folder, SIZE)
        assert memory.read(offset - 3, length) == model.read(offset - 3, length)
    memory.close()
    assert Flash(folder, SIZE).read(0, SIZE) == model.read(0, SIZE)


def test_a_record_is_saved_with_its_cycle_and_a_packet_within_two_minutes(folder):
    memory = Flash(folder, SIZE)
    memory.can_wait = lambda offset: offset >= PAGE_BYTES
    memory.write(10, b"mode")
    memory.write(PAGE_BYTES + 10, b"data")
    after_a_reset = []
    for _ in range(LONGEST_WAIT_S + 1):
        memory.commit()
        found = Flash(folder, SIZE)
        after_a_reset.append((found.read(10, 4), found.read(PAGE_BYTES + 10, 4)))
    assert after_a_reset == [(b"mode", bytes(4))] * LONGEST_WAIT_S + [(b"mode", b"data")]


def test_a_page_that_was_cut_short_reads_as_blank_past_the_cut(folder):
    memory = Flash(folder, SIZE)
    memory.write(0, b"x" * 100)
    memory.close()
    os.truncate(f"{folder}/0/0", 40)
    assert Flash(folder, SIZE).read(30, 20) == b"x" * 10 + bytes(10)


def test_a_store_takes_the_room_that_there_is_and_then_keeps_its_size(folder, monkeypatch):
    monkeypatch.setattr(flash, "room_bytes", lambda: 500_000)
    assert Flash(folder, 1 << 20).size == 500_000
    monkeypatch.setattr(flash, "room_bytes", lambda: 10)
    assert Flash(folder, 1 << 20).size == 500_000
    assert Flash(folder + "-on-a-full-disk", 1 << 20).size == 3 * SMALLEST_BYTES


def test_on_littlefs_an_hour_erases_few_blocks_more_than_it_fills(micropython):
    filled_blocks = 3 * (3600 / 4 + 3600 / 10 + 3600 / 60) * 128 / PAGE_BYTES
    assert filled_blocks < flash_wear(hours=1)["erases_an_hour"] < 2 * filled_blocks
