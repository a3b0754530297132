"""The console and the exports, for a mission that is not IDEA."""

import csv
from contextlib import ExitStack
from pathlib import Path

import pytest

from flight.computer import Computer
from ground.archive import Archive
from ground.client import ConsoleError
from ground.console import start
from ground.console.desk import Desk
from ground.export.csv import export_csv
from ground.link.dictionary import by_name
from ground.mission import dictionary_for
from sim.errors import BadInputError
from sim.mission import load_mission
from sim.scenario import load_scenario
from tests.bench import KEY, Bench
from tests.ground.camera import LATER, write_mission
from tests.ground.command import in_process
from tests.ground.consoles import serving, started, until

pytestmark = pytest.mark.usefixtures("own_settings")


def test_the_reference_page_has_the_missions_own_parts_and_none_of_ideas(tmp_path):
    page = in_process("export", "reference", write_mission(tmp_path / "sat")).stdout
    for words in (
        "| 128 | `imaging` |",
        "| 128 | `camera` | 1 s | Takes pictures on command",
        "| 128 | `take_picture` | Take a picture | `timeout_s` (u8, 1 to 10 s)",
        "## Packet 128: `picture`\n\nOne &lt;b>picture&lt;/b>.",
        r"| Mean \| brightness |",
        "| 128 | `picture_taken` | info |",
        "| camera | dead | 3 | 3 |",
        "| 128 | `exposure_ms` | 10 ms | 1 to 1000 |",
        "| `level` | `77` | 0 to 1000 | Brightness of the scene |",
        "| `dazzled` | reads too bright | 50 counts |",
    ):
        assert words in page
    assert [words for words in ("dust", "sail", "`strike`", ", ,") if words in page] == []


def test_xtce_and_yamcs_follow_the_scenario(tmp_path):
    scenario = write_mission(tmp_path / "sat")
    text = in_process("export", "xtce", scenario).stdout
    assert 'name="picture_heat_c"' in text
    assert '<Enumeration value="128" label="imaging" />' in text
    assert ('label=""' in text, "open_sail" in text) == (False, False)
    settings = ("--set", "link.authenticate=false", "--set", "link.spacecraft_id=77")
    assert in_process("export", "yamcs", scenario, *settings, "--out", "y").exit_code == 0
    assert Path("y/mdb/ideasat.xml").read_text() == text
    assert Path("y/etc/yamcs.ideasat.yaml").read_text().count("spacecraftId: 77\n") == 2


def test_an_archive_alone_serves_no_pages_of_a_folder_and_has_no_debris(tmp_path):
    scenario = load_scenario(write_mission(tmp_path / "sat"))
    (tmp_path / "sat/pages").mkdir()
    (tmp_path / "sat/pages/index.js").write_text("export const pages = {};")
    with start.on_simulation(scenario, "session") as console, serving(console) as web:
        assert web.raw("GET", "/mission/index.js")[0] == 200
    with start.on_archive("session") as console, serving(console) as web:
        assert web.raw("GET", "/mission/index.js")[0] == 404
        for route in ("strikes", "debris"):
            with pytest.raises(ConsoleError, match="no dust sensor"):
                web.get(route)
    done = in_process("debris", "flux", "session")
    assert (done.exit_code, "'snapper', which has no dust sensor" in done.stderr) == (2, True)
    assert "take_picture" in in_process("export", "xtce", "session").stdout
    with pytest.raises(BadInputError, match="another mission"):
        start.on_simulation(load_scenario("one-face"), "session").__enter__()
    brighter = load_scenario(tmp_path / "sat/scenario.toml", ["camera.level=5"])
    with pytest.raises(BadInputError, match=r"camera\.level differs"):
        start.on_simulation(brighter, "session").__enter__()


@pytest.mark.long
def test_a_simulated_session_goes_on_after_the_mission_is_edited(tmp_path):
    scenario = write_mission(tmp_path / "sat")
    arguments = ("session", "--sim", scenario, "--set", "link.spacecraft_id=77", "--speed", 5)
    with started(*arguments) as web:
        web.send("take_picture", {"timeout_s": 3})
        until(lambda: web.latest("heat_c"))
        web.post("simulation", paused=True)
        until(lambda: web.get("simulation")["paused"])
        web.post("simulation/faults", target="camera", kind="dazzled")
        stale = web.order("take_picture", {"timeout_s": 4})
    write_mission(tmp_path / "sat", *LATER)
    with started(*arguments) as web:
        assert web.status_of(stale) == "cancelled"
        web.send("take_picture", {"timeout_s": 5})
        until(lambda: web.latest("heat_c") == 5)
        assert web.latest("mode") == "imaging"  # the first command was not flown again as give_up
        assert [c["name"] for c in web.get("commands")["commands"]] == ["take_picture"] * 3
    export_csv("session", "out")
    rows = csv.DictReader(Path("out/picture.csv").read_text().splitlines())
    assert [(row["mean"], row["heat_c"]) for row in rows] == [("77", "3.0"), ("127", "5.0")]


def test_real_flight_software_is_updated_over_its_own_memory(tmp_path):
    """The pictures of both versions are taken out of view, and come down in one pass."""
    scenarios = [
        load_scenario(write_mission(tmp_path / name, *edits))
        for name, edits in (("old", ()), ("new", LATER))
    ]
    running = scenarios[0]

    def computer(parameters, memory, key):
        mission = load_mission(running.mission)
        own = {
            k: v for k, v in parameters.items() if k in by_name(mission.dictionary["parameters"])
        }
        return Computer(own, memory, key, mission=mission.onboard)

    def take_picture(heat_c):
        desk.submit("take_picture", {"timeout_s": heat_c}, at="+40")
        bench.run(20)
        bench.in_view = False
        bench.run(80)

    bench, file = Bench(kind=computer), tmp_path / "archive.sqlite"
    bench.sensors = {"devices": {128: b"\7\0"}}
    with Archive.create(file, running):
        pass
    for running in scenarios:
        with ExitStack() as stack:
            archive = stack.enter_context(Archive.open(file, to_write=True))
            archive.adopt(dictionary_for(running), afresh=False)
            bench.station = desk = Desk(archive, KEY, is_real=True)
            if running is scenarios[0]:
                bench.run(20)
                take_picture(3)
                continue
            bench.reboot()
            bench.run(30)
            bench.in_view = True
            bench.run(40)
            take_picture(5)
            bench.in_view = True
            bench.run(40)
            pictures = archive.columns("picture")
            assert (pictures["heat_c"].tolist(), pictures["mean"].tolist()) == ([3, 5], [7, 7])
            assert "dictionary_changed" in [event.name for event in archive.events()]
            assert (archive.count_undecoded(), desk.mismatch) == (0, None)
            uptime_s, versions = map(
                archive.columns("housekeeping").get, ("uptime_s", "dictionary_version")
            )
            assert uptime_s[versions == 2].min() == 0
            assert uptime_s[versions == 1].tolist() == sorted(uptime_s[versions == 1])
