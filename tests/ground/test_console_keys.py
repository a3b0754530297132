"""Keys and blind commands as an operator meets them: in a console's folders, and `ideasat key`."""

import json
import shlex
from contextlib import ExitStack
from pathlib import Path

import pytest

from flight.ccsds.security import LAST_COUNTER
from ground.archive import Archive
from ground.console import view
from ground.console.desk import Desk
from ground.console.reframe import radiated_anew
from ground.link.keys import MAIN
from hil.keys import read_key
from sim.design import simulation_key
from sim.scenario import load_scenario
from tests.bench import KEY, Bench
from tests.flight.test_keys import SPARE_KEY, change
from tests.ground.command import in_process, in_process_json
from tests.ground.consoles import until
from tests.ground.dictionaries import software
from tests.ground.test_console_link import Modem, linked

pytestmark = pytest.mark.usefixtures("own_settings")


class Operator(ExitStack):
    def __init__(self, folder):
        super().__init__()
        self.bench, self._folder = Bench(spare_key=SPARE_KEY), folder

    def start(self, name, key=KEY, spare_key=None, *settings):
        """Start a console in the folder of this name, which may be new."""
        self.close()
        if not (file := self._folder / f"{name}.sqlite").exists():
            with Archive.create(file, load_scenario("one-face", settings)):
                pass
        self.archive = self.enter_context(Archive.open(file, to_write=True))
        self.bench.station = self.desk = Desk(self.archive, key, True, spare_key)

    def order(self, name, arguments=None, expedited=False, wait_s=40):
        record = self.desk.submit(name, arguments, expedited=expedited, confirm=True)
        self.bench.run(wait_s)
        return record.status


@pytest.fixture
def operator(tmp_path):
    with Operator(tmp_path) as made:
        yield made


@pytest.mark.parametrize("folder", ["first", "new"])
@pytest.mark.parametrize(
    ("silence", "end"),
    [
        (("cease_transmission",), "resume_transmission"),
        (("transmitter_off", {"duration_s": 60000}), "transmitter_auto"),
    ],
)
def test_a_new_folder_ends_a_silence_blind_after_a_reboot(operator, silence, end, folder):
    operator.start("first")
    operator.order(*silence)
    operator.bench.reboot()
    operator.start(folder)
    operator.bench.run(40)
    assert not any(outputs.downlink for outputs in operator.bench.outputs[-40:])
    assert operator.order(end, expedited=True, wait_s=4) == "done"


@pytest.mark.parametrize("has_launch_keys", [True, False])
def test_a_folder_remembers_a_changed_key_or_says_that_it_lacks_it(operator, has_launch_keys):
    spare_key = SPARE_KEY if has_launch_keys else None
    operator.start("first", KEY, spare_key)
    assert operator.order("change_key", change(MAIN, 1)) == "done"
    assert (operator.desk.mismatch is None) == has_launch_keys
    if has_launch_keys:
        operator.order("cease_transmission")
        operator.start("first", KEY, spare_key)
        assert operator.order("resume_transmission", expedited=True) == "done"
    else:
        assert "key is not the console's" in operator.desk.mismatch
        assert operator.order("no_op") == "queued"
    notes = json.dumps(operator.archive.notes())
    assert not any(secret.hex() in notes for secret in (KEY, SPARE_KEY))


def test_a_folder_of_format_1_whose_counter_was_pushed_to_its_end_recovers(operator):
    operator.start("first")
    operator.archive.note(counter=LAST_COUNTER - 1, keyring=None)
    operator.start("first")
    assert operator.order("no_op") == "done"


def test_a_used_up_counter_is_named_with_its_cure(operator):
    operator.bench.computer.core.storage.counter_record().save(b"\xff" * 4)
    operator.bench.reboot()
    operator.start("first")
    assert operator.order("no_op") == "queued"
    assert "--spare-key" in operator.desk.mismatch
    operator.start("first", KEY, SPARE_KEY)
    assert operator.order("no_op", wait_s=70) == "done"


def test_a_console_that_hears_only_another_spacecraft_says_so(operator):
    operator.bench = Bench(spacecraft_id=77)
    operator.start("first")
    assert operator.order("no_op") == "queued"
    assert "Only spacecraft 77" in operator.desk.mismatch
    link = view.status(operator.archive)["link"]
    assert (link["frames"], link["foreign_frames"] > 0, operator.archive.count()) == (0, True, 0)


def test_a_simulations_past_is_signed_again_as_it_was_under_any_key(operator):
    operator.start("first", KEY, SPARE_KEY)
    operator.order("no_op", expedited=True)
    operator.order("change_key", change(MAIN, 2))
    operator.order("no_op")
    radiated, newer = list(operator.archive.radiated()), software(11)
    operator.archive.adopt(newer, afresh=True)
    assert operator.archive.versions.number > 1
    assert list(radiated_anew(operator.archive, KEY, SPARE_KEY)) == radiated


@pytest.fixture
def launch_keys(tmp_path):
    for name, secret in (("main.key", KEY), ("spare.key", SPARE_KEY)):
        (tmp_path / name).write_text(secret.hex())
    return "--key", tmp_path / "main.key", "--spare-key", tmp_path / "spare.key"


@pytest.mark.parametrize("which", ["main", "spare"])
def test_the_key_command_gives_what_changes_a_key_and_what_then_commands(
    operator, launch_keys, which
):
    status, found = in_process_json("key", which, 1, *launch_keys)
    operator.start("first")
    assert (status, operator.order(found["command"], found["args"])) == (0, "done")
    secret = read_key(Path(found["key_file"]))
    operator.start("new", *((secret, None) if which == "main" else (None, secret)))
    assert operator.order("no_op") == "done"
    said = in_process("key", which, 1, *launch_keys).stdout
    assert f"check={found['args']['check']}" in shlex.split(said.splitlines()[-1])
    assert secret.hex() not in said


def test_the_key_command_takes_a_simulations_keys():
    scenario = load_scenario("mission", ["seed=4"])
    bench = Bench(key=simulation_key(scenario), spare_key=simulation_key(scenario, spare=True))
    bench.new_station(simulation_key(scenario))
    _, found = in_process_json("key", "spare", 9, "--scenario", "mission", "--set", "seed=4")
    assert (found["key_file"], bench.do("change_key", **found["args"])) == (None, "done")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("third", 1, "--scenario", "mission"), "main or spare"),
        (("main", 0, "--scenario", "mission"), "from 1 to 255"),
        (("main", 256, "--scenario", "mission"), "from 1 to 255"),
        (("main", 1), "give both"),
        (("main", 1, "--key", "main.key"), "give both"),
        (("main", 1, "--key", "main.key", "--spare-key", "main.key"), "the same key"),
        (("main", 1, "--key", "main.key", "--spare-key", "absent.key"), "absent.key"),
    ],
)
def test_the_key_command_names_what_is_wrong(tmp_path, launch_keys, arguments, words):
    done = in_process("key", *arguments, cwd=tmp_path)
    assert (done.exit_code, words in done.stderr) == (2, True)


@pytest.mark.long
def test_over_a_real_socket_a_new_folder_with_only_the_spare_key_ends_a_silence(tmp_path):
    (file := tmp_path / "spare.key").write_text(SPARE_KEY.hex())
    with Modem("tcp", tmp_path, spare_key=SPARE_KEY) as modem:
        app = modem.bench.computer.core.status.app("radio")
        app.has_ceased = True
        with linked(modem.url, None, spare_key_file=file) as web:
            number = web.order("resume_transmission", expedited=True)
            until(lambda: web.status_of(number) == "done")
