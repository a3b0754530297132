"""A session goes on when the flight software changes, and each packet keeps its own meaning."""

import csv
import json
import sqlite3
import subprocess
import sys
import zipfile
from contextlib import ExitStack, closing
from pathlib import Path

import numpy as np
import pytest

from flight.storage.recorder import FIRST_KEPT_SERIAL, NOT_STORED
from ground.archive import Archive
from ground.console import command_log, start, view
from ground.console.desk import Desk, UnconfirmedError
from ground.export.csv import export_csv
from ground.link.commands import decode_command, encode_command
from ground.link.station import Station
from sim.errors import BadInputError
from sim.scenario import load_scenario
from sim.scenario.link import Link
from tests.bench import KEY
from tests.downlinks import tm_frames
from tests.ground.command import in_process
from tests.ground.consoles import serving, until
from tests.ground.dictionaries import argument, command, field, packet_of, software

SNAP = command(128, "snap", argument("count"))
# The same length, but another order and another step.
A = software(11, field("mean"), field("heat_c", step=0.5, unit="°C"), commands=[SNAP])
B = software(22, field("heat_c", step=0.25, unit="°C"), field("mean"), commands=[SNAP])
WELL = {"health": 4}


class Session(ExitStack):
    """A real link's desk, and a satellite that is no more than a store and a clock."""

    def __init__(self, folder, dictionary):
        super().__init__()
        self.file = folder / "archive.sqlite"
        with Archive.create(self.file, dictionary=dictionary):
            pass
        self.start_console(dictionary)
        self.on_board, self.t_s, self.boot_s = dictionary, 100, 0
        self.serial, self.kept, self.frames = 0, 0, 0

    def start_console(self, dictionary):
        self.close()
        self.archive = self.enter_context(Archive.open(self.file, to_write=True))
        self.archive.adopt(dictionary, afresh=False)
        self.desk = Desk(self.archive, KEY, is_real=True)

    def store(self, name="picture", is_kept=False, **values):
        self.t_s += 10
        serial = FIRST_KEPT_SERIAL + self.kept if is_kept else self.serial
        self.kept, self.serial = self.kept + is_kept, self.serial + (not is_kept)
        return packet_of(self.on_board, name, self._gps_s(), serial, **values)

    def upload(self, dictionary):
        """Boot on new software, and return the event that says so."""
        self.on_board, self.boot_s = dictionary, self.t_s + 10
        return self.store("event", event="dictionary_changed", argument=dictionary["id"])

    def contact(self, *played):
        housekeeping = self.store("housekeeping", uptime_s=self.t_s + 10 - self.boot_s, **WELL)
        status = {"next_serial": self.serial, "unsent_serial": self.serial}
        link = packet_of(self.on_board, "link", self._gps_s(), NOT_STORED, **status)
        self.hear(housekeeping, link, *played)

    def hear(self, *packets):
        self.t_s += 1
        frames = tm_frames(packets, spacecraft=self.on_board["spacecraft_id"])
        self.desk.exchange(self.t_s, b"".join(frames), may_radiate=False)

    def seen(self, name="heat_c", packet="picture"):
        return view.plain(self.archive.columns(packet)[name])

    def _gps_s(self):
        return self.archive.epoch_gps_s + self.t_s


@pytest.fixture
def session(tmp_path):
    with Session(tmp_path, A) as made:
        made.contact(made.store(heat_c=1, mean=100))
        yield made


def changed_to(session, dictionary, **values):
    played = session.upload(dictionary), session.store(**values)
    session.start_console(dictionary)
    session.contact(*played)


def test_old_packets_that_come_down_after_the_change_keep_the_old_dictionary(session):
    old, event, new = session.store(heat_c=2), session.upload(B), session.store(heat_c=3)
    session.start_console(B)
    session.contact(old, new)  # the event is lost at first
    assert session.seen() == [1, 2, 3]
    session.contact(event, session.store(heat_c=4, mean=7))
    assert (session.seen(), session.seen("mean")) == ([1, 2, 3, 4], [100, 0, 0, 7])
    assert session.seen("dictionary_version") == [1, 1, 2, 2]
    assert session.archive.latest()["picture"]["heat_c"] == 4
    assert session.desk.mismatch is None


def test_the_event_corrects_what_a_later_reboot_had_hidden(session):
    event, new = session.upload(B), session.store(heat_c=3, mean=80)
    session.boot_s = session.t_s + 5
    session.start_console(B)
    session.contact(new)
    assert session.seen() == [1, 40]  # taken for old, as it is from before the last boot
    session.contact(event)
    assert session.seen() == [1, 3]


def test_nothing_is_guessed_until_the_satellite_shows_which_software_it_runs(session):
    session.upload(B)
    session.start_console(B)
    session.hear(session.store(heat_c=3))
    assert session.seen() == [1, None]
    assert session.archive.latest()["picture"]["heat_c"] is None
    session.contact()
    assert session.seen() == [1, 3]


def test_a_console_that_is_changed_before_its_satellite_goes_on_by_the_old_dictionary(session):
    session.start_console(B)
    session.contact(session.store(heat_c=2))
    assert (session.seen(), "earlier software" in session.desk.mismatch) == ([1, 2], True)
    session.upload(B)
    session.contact(session.store(heat_c=3))
    assert (session.seen(), session.desk.mismatch) == ([1, 2, 3], None)


def test_an_update_that_fails_and_boots_the_old_software_is_found_out(session):
    session.boot_s = session.t_s + 5
    session.start_console(B)
    session.contact(session.store(heat_c=2, mean=40))
    assert session.seen() == [1, 10]  # by the operator's word
    for _ in range(2):
        session.contact(*(session.store(heat_c=3) for _ in range(10)))
    assert session.seen() == [1, 2] + [3] * 20
    assert "earlier software" in session.desk.mismatch
    session.contact(session.upload(B), session.store(heat_c=4))
    session.contact(*(session.store(heat_c=4) for _ in range(10)))
    assert (session.seen(), session.desk.mismatch) == ([1, 2] + [3] * 20 + [4] * 11, None)


def test_packets_of_software_that_the_console_lacks_wait_for_their_dictionary(session):
    number = session.desk.submit("snap", {"count": 1}).number
    session.contact(session.upload(B), session.store(heat_c=3))
    assert (session.seen(), session.archive.count_undecoded()) == ([1, None], 3)
    assert "not here" in session.desk.mismatch
    assert session.archive.command(number).status == "cancelled"
    with pytest.raises(UnconfirmedError, match="runs other software"):
        session.desk.submit("snap", {"count": 1})
    session.start_console(B)
    assert (session.seen(), session.desk.mismatch) == ([1, 3], None)
    assert session.archive.count_undecoded() == 0


def test_a_new_session_does_not_decode_what_earlier_software_left_on_board(tmp_path):
    with Session(tmp_path, B) as session:
        session.on_board = A
        played = session.store(heat_c=1), session.upload(B), session.store(heat_c=2)
        session.contact(*played)
        assert session.seen() == [None, 2]


@pytest.mark.parametrize("lost", [(), (0,), (1,), (0, 1)])
def test_going_back_to_an_earlier_dictionary(session, lost):
    for n, dictionary in enumerate((B, A)):
        event, picture = session.upload(dictionary), session.store(heat_c=2 + n)
        session.start_console(dictionary)
        session.contact(picture, *[event] * (n not in lost))
    assert (session.seen(), session.desk.mismatch) == ([1, 2, 3], None)


def test_the_kept_store_goes_by_time(session):
    old = session.store(is_kept=True, heat_c=2)
    event, new = session.upload(B), session.store(is_kept=True, heat_c=3)
    session.start_console(B)
    session.contact(old, new, event)
    assert session.seen() == [1, 2, 3]


def test_new_software_on_an_erased_memory_leaves_the_old_packets_as_they_were(session):
    session.contact(*(session.store(heat_c=1) for _ in range(20)))
    session.on_board, session.serial, session.boot_s = B, 0, session.t_s
    session.start_console(B)
    session.hear(session.store(heat_c=2))
    session.contact(session.store(heat_c=3))
    assert session.seen() == [1] * 21 + [2, 3]


def test_an_erased_memory_that_has_overtaken_the_old_serial_numbers(session):
    session.contact(*(session.store(heat_c=1) for _ in range(100)))
    session.on_board, session.serial, session.boot_s = B, 0, session.t_s + 5
    played = [session.store(heat_c=2) for _ in range(150)]
    session.start_console(B)
    session.contact()
    session.contact(*played)
    assert (session.seen(), session.desk.mismatch) == ([1] * 101 + [2] * 150, None)


def test_a_field_that_is_added_removed_or_in_another_unit_is_never_a_wrong_number(
    session, tmp_path
):
    later = software(33, field("heat_c", unit="K"), field("gain", labels=["", "low"]), apid=129)
    later["packets"].append({**later["packets"][-1], "apid": 128, "name": "spectrum"})
    changed_to(session, later, heat_c=300, gain="low")
    session.contact(session.store("spectrum", heat_c=9))
    assert {name: session.seen(name) for name in ("heat_c", "heat_c@1", "mean", "gain")} == {
        "heat_c": [None, 300],
        "heat_c@1": [1, None],
        "mean": [100, None],
        "gain": ["unknown", "low"],
    }
    archive = session.archive
    assert (archive.count("picture"), archive.count("spectrum")) == (2, 1)
    assert np.isnan(next(archive.batches("picture"))["mean"][1])
    assert view.latest(archive)["packets"]["picture"]["values"]["mean"] is None
    assert view.history(archive, "picture.mean", 0, 2**32 - 1, 10)["values"] == [100, None]
    export_csv(session.file, tmp_path / "out")
    rows = csv.DictReader((tmp_path / "out/picture.csv").read_text().splitlines())
    assert [(row["heat_c"], row["heat_c@1"]) for row in rows] == [("", "1.0"), ("300.0", "")]


def test_a_packet_that_is_removed_can_still_be_read(session, tmp_path):
    later = software(33, field("level"), name="tank")
    session.upload(later)
    session.start_console(later)
    session.contact(session.store("tank", level=5))
    assert (session.seen(), session.seen("level", "tank")) == ([1], [5])
    assert "picture.csv" in [file.name for file in export_csv(session.file, tmp_path / "out")]


def test_events_and_alarms_follow_a_renumbering(tmp_path):
    one = software(1, field("mean", limits=[0, 9]), events=[("hot", "warning"), ("fine", "info")])
    two = software(2, field("peak", limits=[1, 9]), events=[("fine", "info"), ("hot", "warning")])
    with Session(tmp_path, one) as session:
        session.contact(session.store(mean=50))
        played = [session.store("event", event="fine"), session.store(mean=1), session.upload(two)]
        played += [session.store("event", event="hot"), session.store(peak=5)]
        session.start_console(two)
        session.contact(*played)
        assert [e.name for e in session.archive.events()] == ["fine", "dictionary_changed", "hot"]
        alarms = [(alarm["subject"], alarm["active"]) for alarm in session.archive.alarms()]
        assert alarms == [("picture.mean", False), ("hot", False)]


@pytest.mark.parametrize(
    ("now", "status"),
    [
        (SNAP | {"help": "In other words"}, "queued"),
        (command(128, "fire", argument("count")), "cancelled"),
        (command(129, "snap", argument("count")), "cancelled"),
        (command(128, "snap", argument("count", unit="min")), "cancelled"),
        (command(128, "snap", argument("count", "H")), "cancelled"),
        (SNAP | {"hazardous": True}, "cancelled"),
    ],
)
def test_a_queued_command_goes_up_only_if_it_means_the_same(session, now, status):
    session.desk.submit("snap", {"count": 3})
    session.desk.submit("snap", {"count": 4}, at="+600")
    session.desk.submit("no_op")
    session.start_console(software(22, field("mean"), commands=[now]))
    told = command_log.described(session.archive, session.archive.commands())
    assert [(each["name"], each["args"], each["status"]) for each in told] == [
        ("snap", {"count": 3}, status),
        ("snap", {"count": 4}, status),
        ("no_op", {}, "queued"),
    ]


def test_a_gap_in_the_labels_is_no_choice():
    choose = command(128, "choose", argument("which", limits=(0, 2), labels=["a", "", "c"]))
    dictionary = software(1, commands=[choose])
    with pytest.raises(BadInputError, match=r"is not one of a, c$"):
        encode_command("choose", {"which": ""}, dictionary=dictionary)
    assert decode_command(b"\x80\1", dictionary) == ("choose", {"which": "unknown"})


def test_long_commands_never_overfill_a_second_of_the_uplink(session):
    load = command(128, "load", argument("data", "bytes", (1, 255)))
    station = Station(Link(uplink_bit_s=2400), KEY, software(1, commands=[load]))
    with pytest.raises(BadInputError, match=r"raise link\.uplink_bit_s"):
        station.send("load", {"data": bytes(255)})
    for size in (1, 200, 200):
        station.send("load", {"data": bytes(size)})
    station.fop.take_clcw(0x01000000)
    station._is_in_step = lambda: True
    seconds = [station.exchange(t_s, b"") for t_s in range(3)]
    assert sum(map(len, seconds)) == 3
    assert max(8 * len(b"".join(cltus)) for cltus in seconds) <= 2400


@pytest.fixture
def released(tmp_path):
    with zipfile.ZipFile(Path(__file__).parents[1] / "stored/version-1.zip") as stored:
        stored.extractall(tmp_path)
    return tmp_path / "run/archive.sqlite"


def contents(archive):
    columns = {name: archive.columns(name) for name in ("housekeeping", "strike", "event")}
    plain = {name: view.plain(each["gps_s"]) for name, each in columns.items()}
    commands = command_log.described(archive, archive.commands())
    return plain, view.plain(columns["housekeeping"]["battery_v"]), archive.events(), commands


def test_format_1_is_read_untouched_and_goes_on_when_opened_to_write(released):
    before = released.read_bytes()
    with Archive.open(released) as archive:
        expected = contents(archive)
    assert released.read_bytes() == before
    assert "parameter_set" in [each["name"] for each in expected[3]]
    with Archive.open(released, to_write=True) as archive:
        archive.adopt(A, afresh=True)
        archive.add([packet_of(A, "picture", 5, 0, heat_c=8)])
    with Archive.open(released) as archive:
        assert contents(archive) == expected
        assert archive.columns("picture")["heat_c"].tolist() == [8]


def test_opening_an_archive_imports_no_mission(released, session, tmp_path):
    program = """if True:
        import sys
        from ground.console import api, start, view
        from ground.export.csv import export_csv
        from ground.export.xtce import xtce
        for n, place in enumerate(sys.argv[1:]):
            with start.on_archive(place) as console, console.reading() as archive:
                api.application(console)
                view.latest(archive), view.debris(archive), xtce(archive.decoder.dictionary)
                assert console.pages.name == "pages"
            export_csv(place, f"out-{n}")
        print([name for name in sys.modules if name.startswith("missions")])
    """
    arguments = [sys.executable, "-c", program, released, session.file]
    done = subprocess.run(arguments, capture_output=True, text=True, cwd=tmp_path, check=False)
    assert (done.stdout, done.stderr) == ("[]\n", "")


@pytest.mark.parametrize(
    ("place", "value", "told"),
    [
        (("packets", 0, "apid"), "1 OR 1", "packets.0.apid"),
        (("packets", 0, "apid"), 2, "two have the same apid"),
        (("packets", 0, "fields", 0, "code"), "O", "packets.0.fields.0.code"),
        (("packets", 0, "fields", 2, "limits"), [1], "limits"),
        (("packets", 0, "fields", 2, "step"), float("nan"), "not sound JSON"),
        (("packets", 2, "fields"), [], "must be event and argument"),
        (("commands", 0, "arguments"), None, "commands.0.arguments"),
        (("events", 0, "help"), "\ud800", "not sound JSON"),
    ],
)
def test_a_malformed_dictionary_gets_a_message(released, place, value, told):
    inner = dictionary = json.loads(json.dumps(A))
    for key in place[:-1]:
        inner = inner[key]
    inner[place[-1]] = value
    with closing(sqlite3.connect(released)) as raw, raw:
        raw.execute("UPDATE dictionary SET json = ?", [json.dumps(dictionary)])
    done = in_process("export", "csv", released)
    assert (done.exit_code, told in done.stderr, str(released) in done.stderr) == (2, True, True)


def test_a_session_of_the_first_release_is_shown_untouched_and_then_goes_on(own_settings, tmp_path):
    """It set arm_life_s to 90, killed the dust sensor, and left a parameter_get in the queue."""
    with zipfile.ZipFile(Path(__file__).with_name("stored") / "session-1.zip") as stored:
        stored.extractall(tmp_path)
    before = Path("session/archive.sqlite").read_bytes()
    with start.on_archive("session") as console, serving(console) as web:
        assert web.get("commands/0")["args"]["parameter"] == "arm_life_s"
        alarms, uptimes_s = web.get("alarms"), web.history("uptime_s")[1].tolist()
    assert Path("session/archive.sqlite").read_bytes() == before
    scenario = load_scenario("one-face", ["station.latitude_deg=18", "station.longitude_deg=-4"])
    with start.on_simulation(scenario, "session", speed=10) as console, serving(console) as web:
        web.wait_for(1)
        assert until(lambda: web.latest("parameter.value")) == 90
        web.wait_until("uptime_s", lambda uptime_s: uptime_s > 80)
        assert web.history("uptime_s")[1].tolist()[: len(uptimes_s) + 1] == [*uptimes_s, 72]
        assert web.get("alarms")["alarms"][0] == alarms["alarms"][0]
        assert web.get("status")["link"]["problem"] is None
