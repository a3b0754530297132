"""The routes, against a flight computer on a bench."""

import itertools
import json
import random
import re
from pathlib import Path
from urllib.parse import quote

import numpy as np
import pytest

from flight.ccsds.frames import VirtualChannel
from flight.ccsds.packets import DATA_START, telemetry_packet
from flight.interface import Ram
from ground.client import ConsoleError
from ground.console import start, view
from ground.console.alarms import Alarms
from ground.console.api import application
from ground.link.commands import encode_command
from ground.link.dictionary import Decoder
from ground.link.frames import apid_of, split_packets
from sim.scenario import load_scenario
from tests.bench import BOOT_GPS_S, SAMPLES, decoded
from tests.ground.consoles import overhead, serving, times_run, until
from tests.ground.dictionaries import IDEA, PACKETS, packet_of

pytestmark = pytest.mark.usefixtures("own_settings")
HAZARDOUS = [command["name"] for command in IDEA["commands"] if command["hazardous"]]
TRIPPED, CLEARED = "monitor_tripped", "monitor_cleared"


def routes(console):
    paths = application(console).openapi()["paths"]
    return [(method.upper(), path) for path, methods in paths.items() for method in methods]


def hear(rig, *packets):
    """Hand the desk these packets, as one second of playback."""
    channel, frames = VirtualChannel(0x1DE, 1), b""
    for packet in packets:
        channel.add(packet)
    while channel.unsent_bytes:
        frames += channel.frame(0)
    rig.desk.exchange(rig.desk.now_s, frames)


def event(serial, name, detail):
    labels = next(e["labels"] for e in Decoder().dictionary["events"] if e["name"] == name)
    values = {"event": name, "argument": labels.index(detail)}
    return packet_of(IDEA, "event", BOOT_GPS_S + serial, serial, **values)


def housekeeping(serial, **values):
    """Return a packet that is within every limit, but for these values."""
    values = {"health": 4} | values
    return packet_of(IDEA, "housekeeping", BOOT_GPS_S + 4 * serial, serial, **values)


def alarms(rig, subject):
    return [alarm for alarm in rig.web.get("alarms")["alarms"] if alarm["subject"] == subject]


def packets_of(rig):
    return rig.web.get("telemetry/latest")["packets"]


def test_the_manual_lists_every_route_and_no_other(rig):
    manual = (Path(__file__).parents[2] / "docs" / "api.md").read_text("utf-8")
    listed = re.findall(r"^\| `(GET|POST|DELETE) (/api/[^`?]*)", manual, re.MULTILINE)
    assert sorted(listed) == sorted([*routes(rig.console), ("GET", "/api/openapi.json")])


def test_latest_and_history_are_what_the_flight_wrote(rig):
    rig.run(120, in_view=False)
    rig.run(41)
    written = decoded(rig.bench.written)["housekeeping"]
    latest = packets_of(rig)["housekeeping"]
    assert (latest["gps_s"], latest["age_s"], latest["stale"]) == (BOOT_GPS_S + 160, 1, False)
    assert latest["utc"] == "2027-01-01T00:02:40Z"
    assert latest["values"]["field_body_nt"] == written["field_body_nt"][-1].tolist()
    history = rig.web.get("telemetry/history?field=uptime_s")
    assert history["values"] == written["uptime_s"].tolist()
    for span in ("from=-9&to=+0", "from=2027-01-01T09:02:32+09:00", f"from={BOOT_GPS_S + 152}"):
        assert rig.web.get(f"telemetry/history?field=uptime_s&{span}")["values"] == [152, 156, 160]


def test_a_thinned_plot_keeps_each_spike_and_a_long_one_each_sample(rig):
    rig.run(1, in_view=False)
    data = next(p for p in split_packets(rig.bench.written)[0] if apid_of(p) == 1)[DATA_START:]
    tenths = np.where(np.arange(10_000) % 1777 == 5, 400, 200).tolist()
    rig.archive.add(
        telemetry_packet(1, n, BOOT_GPS_S + n // 3, data[:-2] + value.to_bytes(2), n)
        for n, value in enumerate(tenths)
    )
    whole = rig.web.get("telemetry/history?field=interior_c")
    assert whole["values"] == [value / 10 for value in tenths]
    thin = rig.web.get("telemetry/history?field=interior_c&points=100")
    assert (thin["samples"], thin["values"].count(40.0)) == (10_000, 6)
    assert len(thin["values"]) < 130


def test_every_command_goes_with_its_arguments_as_text(rig):
    assert set(SAMPLES) == {command["name"] for command in IDEA["commands"]}
    for name, arguments in SAMPLES.items():
        number = rig.web.order(name, {k: f" {v}" for k, v in arguments.items()}, confirm=True)
        wanted = encode_command(name, arguments, epoch_gps_s=BOOT_GPS_S)
        assert rig.archive.command(number).data == wanted
    rig.run(60)
    assert list(times_run(rig.bench.written).values()) == [1] * len(SAMPLES)


def test_a_command_shows_each_stage_in_turn(rig):
    number = rig.web.order("no_op")
    rig.run(30, in_view=False)
    assert (rig.web.status_of(number), rig.web.get("status")["commands_waiting"]) == ("queued", 1)
    while rig.web.status_of(number) == "queued":
        rig.run(1)
    assert rig.web.status_of(number) == "sent"
    rig.run(1, in_view=False)  # so its reports are missed
    rig.run(1)
    assert rig.web.status_of(number) == "delivered"
    accepted, done = (p for p in split_packets(rig.bench.written)[0] if apid_of(p) == 5)
    for report, status in ((accepted, "accepted"), (done, "done"), (accepted, "done")):
        hear(rig, report)
        assert rig.web.status_of(number) == status


def test_a_refusal_on_board_shows_its_reason(rig):
    number = rig.web.order("queue_delete", {"number": 9})
    rig.run(10)
    found = rig.web.get(f"commands/{number}")
    assert (found["status"], found["reason"]) == ("failed", "not_found")


def test_only_a_queued_command_can_be_cancelled_and_it_never_goes(rig):
    first, second, blind = (rig.web.order("no_op", expedited=n == 2) for n in range(3))
    for number in (first, blind):
        assert rig.web.request("DELETE", f"commands/{number}")["status"] == "cancelled"
    rig.restart()
    rig.run(10)
    assert times_run(rig.bench.written) == {("uplink", 1): 1}
    assert [rig.web.raw("DELETE", f"/api/commands/{n}")[0] for n in (second, 99)] == [409, 404]


def test_a_time_tagged_command_is_followed_to_its_end(rig):
    rig.run(10)
    good, bad = (
        rig.web.order("no_op", at="+30"),
        rig.web.order("queue_delete", {"number": 1}, at="+30"),
    )
    rig.run(10)
    assert [rig.web.status_of(n) for n in (good, bad)] == ["scheduled"] * 2
    rig.run(60, in_view=False)
    rig.web.order("queue_clear")  # too late, though it is done before their reports come down
    for _ in range(40):
        rig.run(1)
        assert rig.web.status_of(good) in ("scheduled", "done")
    assert [rig.web.status_of(n) for n in (good, bad)] == ["done", "failed"]
    assert rig.web.get(f"commands/{good}")["at_gps_s"] == BOOT_GPS_S + 40


@pytest.mark.parametrize("wrong_s", [0, -5000, 5000])
def test_a_queued_entry_that_is_replaced_or_cleared_shows_as_cancelled(rig, wrong_s):
    rig.web.order("adjust_time", {"change_s": wrong_s})
    rig.run(20)
    entry = {"number": 7, "gps_s": "+20", "command": "01"}
    replaced, kept = rig.web.order("queue_add", entry), rig.web.order("queue_add", entry)
    cleared = rig.web.order("no_op", at="+500")
    rig.run(30)
    rig.web.order("queue_clear")
    rig.run(5)
    found = [rig.web.status_of(n) for n in (replaced, kept, cleared)]
    assert found == ["cancelled", "done", "cancelled"]


@pytest.mark.parametrize("name", HAZARDOUS[:1] + HAZARDOUS[-1:])
def test_a_hazardous_command_needs_confirming_however_it_is_wrapped(rig, name):
    data = encode_command(name, SAMPLES[name])
    entry = {"number": 1, "gps_s": BOOT_GPS_S + 99, "command": data.hex()}
    nested = entry | {"command": encode_command("queue_add", entry).hex()}
    orders = [{"name": n, "args": SAMPLES[n]} for n in HAZARDOUS]
    orders += [
        {"name": name, "args": SAMPLES[name], **more}
        for more in ({"at": "+9"}, {"expedited": True})
    ]
    orders += [{"name": "queue_add", "args": args} for args in (entry, nested)]
    orders += [{"name": "queue_add", "args": entry, "at": "+9"}]
    for order in orders:
        status, _, body = rig.web.raw("POST", "/api/commands", json.dumps(order))
        assert (status, json.loads(body)["needs_confirmation"]) == (409, True)
    assert rig.archive.commands() == []
    assert all(rig.web.post("commands", **order, confirm=True) for order in orders)


def test_bad_commands_are_refused_with_the_cure(rig):
    for order, told in (
        ({"name": "noop"}, "did you mean no_op"),
        ({"name": "set_housekeeping"}, "needs the argument period_s"),
        ({"name": "set_housekeeping", "args": {"period_s": "601"}}, "from 1 to 600"),
        ({"name": "set_housekeeping", "args": {"period_s": "nan"}}, "from 1 to 600"),
        ({"name": "no_op", "at": "-1"}, "already passed"),
        ({"name": "no_op", "at": "tomorrow"}, "like 2027"),
        ({"name": "reboot", "confirm": "false"}, "confirm"),
    ):
        with pytest.raises(ConsoleError, match=told):
            rig.web.post("commands", **order)
    assert rig.archive.commands() == []


def test_a_limit_alarm_waits_until_acknowledged_and_that_outlives_a_restart(rig):
    rig.bench.sensors = {"temperatures": (0,) * 6 + (500,)}
    rig.run(12)
    (alarm,) = alarms(rig, "housekeeping.interior_c")
    assert (alarm["active"], alarm["acknowledged"], alarm["count"]) == (True, False, 1)
    assert alarm["detail"] == "was 50.0; expected -10 to 45 °C"
    assert "interior_c" in packets_of(rig)["housekeeping"]["out_of_limits"]
    waiting = rig.web.get("status")["alarms_waiting"]
    assert rig.web.raw("POST", "/api/alarms/acknowledge", '{"numbers": [0, -1]}')[0] == 400
    rig.web.post("alarms/acknowledge", numbers=[alarm["number"]])
    rig.restart()
    rig.run(8)
    assert alarms(rig, "housekeeping.interior_c") == [alarm | {"acknowledged": True}]
    assert rig.web.get("status")["alarms_waiting"] == waiting - 1
    for tenths in (450, 451):
        rig.bench.sensors = {"temperatures": (0,) * 6 + (tenths,)}
        rig.run(8)
    found = [(a["active"], a["acknowledged"]) for a in alarms(rig, "housekeeping.interior_c")]
    assert found == [(False, True), (True, False)]


def test_an_excursion_between_passes_raises_its_alarm_when_it_is_played_back(rig):
    for tenths, in_view in ((200, True), (200, False), (500, False), (200, False), (200, True)):
        rig.bench.sensors = {"temperatures": (0,) * 6 + (tenths,)}
        rig.run(20, in_view)
    (alarm,) = alarms(rig, "housekeeping.interior_c")
    assert (alarm["active"], alarm["count"], alarm["first_gps_s"]) == (False, 1, BOOT_GPS_S + 40)
    assert alarm["detail"] == "was 50.0; expected -10 to 45 °C"


def test_each_excursion_is_counted_once_in_whatever_order_its_packets_come(rig):
    draw, hot = random.Random(4), []
    for _ in range(40):  # a pass, in which the packets of its gap come in any order, some twice
        first = len(hot)
        hot += [draw.random() < 0.5 for _ in range(6)]
        serials = draw.sample(range(first, len(hot)), 6) + draw.choices(range(len(hot)), k=2)
        while serials:
            some = [serials.pop() for _ in range(min(draw.randint(1, 3), len(serials)))]
            hear(rig, *(housekeeping(n, face_c=[0, 99 * hot[n], 0, 0, 0, 0]) for n in some))
        found = rig.archive.alarms()
        excursions = sum(is_hot for is_hot, _ in itertools.groupby(hot))
        assert sum(alarm["count"] for alarm in found) == excursions
        assert sum(alarm["active"] for alarm in found) == hot[-1]
        if draw.random() < 0.3:
            rig.desk.acknowledge(range(len(found)))
    as_a_run = Alarms(rig.archive.versions)
    as_a_run.check_all(rig.archive)
    assert [(a.subject, a.count, a.active, a.first_gps_s) for a in as_a_run.all] == [
        ("housekeeping.face_c", excursions, hot[-1], BOOT_GPS_S + 4 * hot.index(True))
    ]


def test_an_alarm_names_the_devices_that_have_failed(rig):
    gyro, sun = (1 << IDEA["failed_bits"].index(name) for name in ("gyro", "sun"))
    told = {gyro: "gyro", gyro | sun: "gyro, sun", sun | 1 << 31: "sun, bit 31"}
    for serial, (bits, words) in enumerate(told.items()):
        hear(rig, housekeeping(serial, failed_devices=bits))
        assert [alarm["detail"] for alarm in rig.archive.alarms()] == [f"failed: {words}"]


def test_the_science_reads_the_archive_again_only_when_more_has_come_down(rig, monkeypatch):
    reads, read_archive = [], view.read_archive
    monkeypatch.setattr(view, "read_archive", lambda *a: reads.append(1) or read_archive(*a))
    for in_view, expected in ((True, 1), (False, 1), (True, 2)):
        rig.run(10, in_view)
        assert rig.web.get("debris") == rig.web.get("debris")
        assert len(reads) == expected


@pytest.mark.parametrize("order", ["012", "210", "102", "120"])
def test_event_alarms_do_not_depend_on_the_order_of_playback_or_on_restarts(rig, order):
    gyro = [event(1, TRIPPED, "gyro dead"), event(2, CLEARED, "gyro dead")]
    events = [*gyro, event(3, TRIPPED, "sun stuck")]
    for place in order * 2:
        hear(rig, events[int(place)])
        rig.restart()
    found = {a["detail"]: (a["active"], a["count"]) for a in alarms(rig, TRIPPED)}
    assert found == {"gyro dead": (False, 1), "sun stuck": (True, 1)}
    assert [e["detail"] for e in rig.web.get("events?last=2")["events"]] == [
        "gyro dead",
        "sun stuck",
    ]


def test_values_go_stale_out_of_contact_and_playback_does_not_make_them_older(rig):
    rig.run(600, in_view=False)
    for second in range(70):
        rig.run(1)
        if second > 10:
            assert not any(packets_of(rig)[name]["stale"] for name in ("housekeeping", "computer"))
    assert rig.web.get("status")["link"]["in_contact"]
    rig.run(30, in_view=False)
    latest, link = packets_of(rig)["housekeeping"], rig.web.get("status")["link"]
    assert (latest["stale"], latest["age_s"]) == (True, 32)
    assert (link["in_contact"], link["heard_age_s"]) == (False, 30)


@pytest.mark.parametrize("wrong_s", [-80_000, 80_000])
def test_a_wrong_clock_on_board_is_shown_allowed_for_and_can_be_mended(rig, wrong_s):
    rig.web.order("parameter_get", {"parameter": "arm_life_s"})
    rig.run(20)
    rig.web.order("adjust_time", {"change_s": wrong_s})
    rig.run(41)
    assert rig.web.get("status")["clock_offset_s"] == wrong_s
    latest = packets_of(rig)
    assert (latest["housekeeping"]["values"]["uptime_s"], latest["housekeeping"]["age_s"]) == (
        60,
        1,
    )
    assert latest["parameter"]["stale"]
    assert rig.web.get("telemetry/history?field=uptime_s&from=-9&to=-0")["values"] == [52, 56, 60]
    tagged = rig.web.order("no_op", at="+5")
    rig.run(10)
    assert rig.web.status_of(tagged) == "done"
    rig.web.order("set_time", {"gps_s": "+0"}, confirm=True)
    rig.run(10)
    assert abs(rig.web.get("status")["clock_offset_s"]) <= 2


def test_a_station_clock_that_is_set_back_does_not_pass_for_contact(rig):
    rig.run(20)
    rig.run(30, in_view=False)
    number, age_s = rig.web.order("no_op"), packets_of(rig)["housekeeping"]["age_s"]
    keep_alives = [rig.desk.exchange(t_s, b"") for t_s in range(-3600, -3580)]
    assert rig.web.status_of(number) == "queued"
    assert any(keep_alives)
    assert not rig.web.get("status")["link"]["in_contact"]
    assert packets_of(rig)["housekeeping"]["age_s"] >= age_s


def test_a_computer_that_loses_its_memory_is_followed_afresh(rig):
    rig.run(100)
    rig.bench.memories = [Ram(3 << 18)]
    rig.bench.reboot()  # to the same clock, serial numbers and counts
    rig.bench.sensors, rig.bench.written = {"temperatures": (0,) * 6 + (77,)}, b""
    rig.run(20)
    rig.bench.lose = lambda kind: kind == "down"
    rig.run(8)
    rig.bench.lose = lambda kind: False
    rig.run(30)
    assert packets_of(rig)["housekeeping"]["values"]["interior_c"] == 7.7
    written = len(decoded(rig.bench.written)["housekeeping"]["gps_s"])
    assert rig.web.get("telemetry/history?field=interior_c")["values"].count(7.7) == written


def test_one_packet_decodes_as_it_does_among_many():
    draw, decoder = random.Random(2), Decoder()
    for name, apid in decoder.apids.items():
        for most in (3, 256):
            data = bytes(draw.randrange(most) for _ in range(decoder.lengths[apid] - DATA_START))
            packet = telemetry_packet(apid, 1, 2, data, 3)
            columns = decoder.decode([packet])[name]
            assert decoder.decode_one(packet) == {k: v[0].tolist() for k, v in columns.items()}


def test_packets_of_random_bytes_break_no_route(rig):
    draw, decoder = random.Random(1), Decoder()
    reads = [p for method, p in routes(rig.console) if method == "GET" and "{" not in p]
    reads = [path for path in reads if not re.search("simulation|history|csv", path)]
    reads += [f"/api/telemetry/csv?packet={each['name']}" for each in IDEA["packets"]]
    reads += [f"/api/telemetry/history?points=9&field={f}" for f in ("mode", "value", "face_c")]
    hear(
        rig,
        telemetry_packet(PACKETS["housekeeping"]["apid"], 0, BOOT_GPS_S, b"too short"),
        b"\0\1\0\0\0\0x",
    )
    for turn in range(6):
        assert [path for path in reads if rig.web.raw("GET", path)[0] != 200] == []
        for apid, length in decoder.lengths.items():
            length -= DATA_START
            data = (draw.randbytes(length), b"\x7f" * length, b"\0\0\x7f\x80\0\1".ljust(length))
            gps_s = draw.choice([0, BOOT_GPS_S, 2**32 - 1])
            hear(rig, telemetry_packet(apid, turn, gps_s, data[turn % 3], 100 * turn))


ODD = [
    *("", " ", "+", "-", "+-1", "+5", "-5", "0", "1", "01", "nan", "inf", "1e999", "9" * 400, "²"),
    *("٣", "\0", "\ud800", "é😀", "%", "../..", "' OR 1=1; --", "=1+1", "<b>", "a" * 1500),
    *("0001-01-01T00:00:00+23:59", "9999-12-31T23:59:59-23:59", "2027-01-01T00:00:60Z"),
    *("2027-01-02", "4294967295", "4294967296", "mode", "event", "commands", "arm_life_s"),
    *("pointing_law", "gyro", "gyro.x", "lane", "memory.2", "dead", "noisy", "flip", "crash", "3c"),
    *(0, 1, -1, 2, 255, 2**31, 2**63, -(2**63), 10**400, 0.5, 1e308, 5e-324),
    *(float("nan"), float("inf"), True, False, None, [], {}, [[0]], [0], [10**30], {"\ud800": 1}),
]
QUERY_KEYS = ("field", "packet", "from", "to", "points", "last", "own")


def odd_body(draw, path):
    if draw.random() < 0.15:
        deep = (
            "[" * 8000 + "]" * 8000,
            '{"args":' * 1500 + "1" + "}" * 1500,
            "[" * 400 + "]" * 400,
        )
        wrong = ("", "{", "9" * 5000, f'{{"kind": {deep[2]}, "name": {deep[2]}}}', *deep)
        return draw.choice([*map(str.encode, wrong), b"\xff\xfe{", draw.randbytes(40)])
    name = draw.choice(list(SAMPLES))
    body = {
        "commands": {"name": name, "args": dict(SAMPLES[name]), "at": None, "confirm": True},
        "acknowledge": {"numbers": [0]},
        "simulation": {"paused": True, "speed": 1, "skip_gaps": False},
        "faults": {"kind": "noisy", "target": "gyro", "size": 1, "duration_s": 2, "count": 1},
    }.get(path.rpartition("/")[2], {})
    for _ in range(draw.choice([1, 1, 2])):
        table = body["args"] if isinstance(body.get("args"), dict) and draw.random() < 0.6 else body
        table[draw.choice([*table, *table, str(draw.choice(ODD))])] = draw.choice(ODD)
    return json.dumps(json.loads(json.dumps(body))).encode()


def test_no_request_makes_an_internal_error(rig, tmp_path, capfd):
    draw, scenario = random.Random(7), load_scenario("one-face", overhead())
    with (
        start.on_simulation(scenario, tmp_path / "sim", speed=50) as console,
        serving(console) as web,
    ):
        until(lambda: "record" in web.get("telemetry/latest")["packets"])
        known = [route for route in routes(console) if not route[1].endswith("skip")]
        known += [("POST", "/api/commands")] * 12 + [("POST", "/api/simulation/faults")] * 4
        known += [("GET", "/api/telemetry/history")] * 4 + [("PUT", "/{any}"), ("GET", "/{any}")]
        seen = set()
        for _ in range(1000):
            method, path = draw.choice(known)
            odd = [quote(str(draw.choice(ODD)), errors="surrogatepass") for _ in range(3)]
            query = "&".join(f"{key}={odd.pop()}" for key in draw.sample(QUERY_KEYS, 2))
            url = re.sub("{.*}", odd.pop(), path) + f"?field=mode&packet=event&{query}"
            body = odd_body(draw, path) if method == "POST" else None
            status, headers, answer = web.raw(method, url, body)
            assert status < 500, (method, url, body)
            if status >= 400 or "json" in headers.get("Content-Type", ""):
                told = json.loads(answer, parse_constant=pytest.fail)
                assert status < 400 or told["error"], (method, url, body)
            seen.add(status)
        assert seen >= {200, 201, 400, 404, 405}
        t_s = web.post("simulation", paused=False, speed=1000)["t_s"]
        until(lambda: web.get("simulation")["t_s"] > t_s + 60 or console.desk.failure)
        assert console.desk.failure is None
    assert capfd.readouterr().err == ""
