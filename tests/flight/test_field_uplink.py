"""The on-board field after 2030, and newer coefficients by uplink."""

import random
import struct
import zlib
from contextlib import suppress
from datetime import UTC, datetime

import numpy as np
import pytest

from flight.navigation.field_uplink import MODEL_BYTES, field_model
from flight.navigation.igrf import FieldModel
from flight.storage.records import SavedRecord
from ground.export.field_model import field_model_commands
from sim.environment.coefficients import parse_coefficients

from ..bench import BOOT_GPS_S, ORBIT, Bench
from ..fields import carried_on_nt, later_model, ppigrf_nt, shc_text
from .rigs import Fragile, PowerFailsError, app
from .test_environment import j2000_s

NOW = datetime(2027, 1, 1)  # on the bench


def commands_for(columns, date=None):
    found, _ = field_model_commands(parse_coefficients(shc_text(columns), "test"), date)
    return [(each["name"], each["args"]) for each in found]


@pytest.fixture(scope="module")
def commands():
    return commands_for(later_model())


def send(bench, commands):
    return [bench.do(name, **arguments) for name, arguments in commands]


def pieces(data):
    loads = [{"offset": at, "data": data[at : at + 76].hex()} for at in range(0, len(data), 76)]
    return [
        *(("field_model_load", each) for each in loads),
        ("field_model_use", {"crc": zlib.crc32(data)}),
    ]


def data_of(commands):
    return bytes.fromhex("".join(arguments["data"] for _, arguments in commands[:-1]))


def field_nt(model, places_m):
    return 1e9 * np.array([model.field_earth_t(tuple(place)) for place in places_m])


def onboard_nt(bench, date, places_m=((7e6, 0.0, 1e6),)):
    return field_nt(field_model(app(bench.computer, "navigation"), j2000_s(date)), places_m)


def is_built_in(bench, date=NOW):
    built_in_nt = field_nt(FieldModel(j2000_s(date)), [(7e6, 0.0, 1e6)])
    return np.array_equal(onboard_nt(bench, date), built_in_nt)


def reboot(bench):
    bench.reboot()
    bench.station.transmitter.counter += 100


@pytest.mark.parametrize("date", [datetime(2030, 6, 1), datetime(2050, 12, 31)])
def test_the_built_in_field_carries_on_the_last_trend_of_ppigrf(date):
    places_m, expected_nt = carried_on_nt(date)
    assert field_nt(FieldModel(j2000_s(date)), places_m) == pytest.approx(expected_nt, abs=1.5)


def test_an_uplinked_model_gives_the_field_of_its_file_through_reboots_until_dropped(
    commands, tmp_path
):
    (file := tmp_path / "new.shc").write_text(shc_text(later_model()), "utf-8")
    bench = Bench(Fragile())
    assert max(len(bench.encoded(*each)) for each in commands) == 80
    assert send(bench, commands) == ["done"] * 8
    for _ in range(5):  # which is a reboot loop
        reboot(bench)
    for date in (datetime(2045, 1, 1), datetime(2049, 12, 31)):
        places_m, expected_nt = ppigrf_nt(date, file)
        # The uplink's rounding: half a count on each of the 15 large terms and on their trends.
        assert onboard_nt(bench, date, places_m) == pytest.approx(expected_nt, abs=5.0)
        assert np.abs(field_nt(FieldModel(j2000_s(date)), places_m) - expected_nt).max() > 400.0
    assert bench.do("field_model_drop") == "done"
    reboot(bench)
    assert is_built_in(bench)


def test_navigation_takes_up_a_change_at_once_and_says_so(commands):
    bench = Bench()
    assert bench.do("upload_orbit", gps_s=BOOT_GPS_S, **ORBIT) == "done"

    def in_use_nt():
        bench.wait(21)
        point = app(bench.computer, "navigation").environment().point
        built_in_nt = field_nt(FieldModel(point.j2000_s), [point.position_earth_m])
        return 1e9 * np.linalg.norm(point.field_inertial_t) - np.linalg.norm(built_in_nt)

    assert (abs(in_use_nt()) < 0.1, bench.events("field_model")) == (True, [])
    send(bench, commands)
    assert abs(in_use_nt()) > 20.0
    bench.do("field_model_drop")
    assert abs(in_use_nt()) < 0.1
    assert [detail for _, detail in bench.events("field_model")] == ["uplinked", "built-in"]


@pytest.mark.parametrize("seed", range(3))
def test_pieces_in_any_order_with_losses_and_damage_count_only_once_whole(commands, seed):
    draw, bench, good, use = random.Random(seed), Bench(Fragile()), set(), commands[-1]
    while len(good) < len(commands) - 1:
        assert (send(bench, [use]), is_built_in(bench)) == (["not_found"], True)
        name, arguments = draw.choice(commands[:-1])
        data, chance = bytearray.fromhex(arguments["data"]), draw.random()
        good.add(arguments["offset"])
        if chance < 0.1:
            data[draw.randrange(len(data))] ^= 1 << draw.randrange(8)
            good.remove(arguments["offset"])
        assert bench.do(name, offset=arguments["offset"], data=data.hex()) == "done"
        if chance > 0.98:
            reboot(bench)
            good.clear()
    assert (send(bench, [use]), is_built_in(bench)) == (["done"], False)
    assert bench.do("field_model_load", offset=MODEL_BYTES - 1, data="0000") == "out_of_range"


def test_a_wrong_model_is_refused_and_the_last_good_one_stays(commands):
    bench, data = Bench(), data_of(commands)
    send(bench, commands)
    before_nt = onboard_nt(bench, NOW)
    counts = list(struct.unpack(">H195h80b", data))
    wrong = [bytes(MODEL_BYTES), b"\xff" * MODEL_BYTES, random.Random(1).randbytes(MODEL_BYTES)]
    for place, count in ((0, 60000), (1, -counts[1]), (3, -counts[3]), (195, 9000), (196, -128)):
        wrong.append(struct.pack(">H195h80b", *counts[:place], count, *counts[place + 1 :]))
    assert [send(bench, pieces(each))[-1] for each in wrong] == ["implausible"] * len(wrong)
    assert np.array_equal(onboard_nt(bench, NOW), before_nt)


def test_a_model_whose_trend_runs_away_gives_way_to_the_built_in_one():
    columns, bench = later_model(), Bench()
    columns[2030] = columns[2025] + np.pad([-300.0] * 3, (0, 192))
    send(bench, commands_for(columns, NOW.replace(tzinfo=UTC)))
    assert [is_built_in(bench, datetime(year, 1, 1)) for year in (2029, 2045)] == [False, True]
    bench.step()
    assert [detail for _, detail in bench.events("field_model")] == ["uplinked", "built-in"]


def test_a_power_failure_while_it_is_saved_leaves_the_old_model_or_the_new(commands):
    bench, found = Bench(Fragile(), triple_memory=0), set()
    send(bench, commands_for(later_model(-1.0)))
    old_nt, image = onboard_nt(bench, NOW)[0, 0], bench.memory.image()
    for left in range(0, 900, 100):
        bench.memory.load(image)
        reboot(bench)
        send(bench, commands[:-1])
        bench.memory.left = left
        with suppress(PowerFailsError):
            send(bench, commands[-1:])
        bench.memory.left = None
        reboot(bench)
        assert not is_built_in(bench)
        found.add(onboard_nt(bench, NOW)[0, 0])
    assert (len(found), old_nt in found) == (2, True)


def test_a_memory_that_fails_costs_only_the_uplinked_model(commands, monkeypatch):
    bench = Bench(Fragile())
    send(bench, commands)

    def unreadable(_):
        raise OSError

    with monkeypatch.context() as patch:
        patch.setattr(SavedRecord, "load", unreadable)
        assert is_built_in(bench)
    bench.computer.core.storage.is_bare = True
    assert bench.do("field_model_drop") == "internal_error"
