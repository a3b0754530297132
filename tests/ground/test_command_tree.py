"""What every command must do. These walk the tree, so a new command is held to it too."""

import inspect
import json
import shlex
import signal
import socket
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path
from typing import get_type_hints

import pytest
from typer.main import get_command

from ground.cli.tree import app
from sim import interrupts

from .command import in_process

# Any other parameter that takes a path is an output. A console's `folder` is one to go on from.
READ = {"field_model", "file", "folder", "archive", "inputs", "tle", "key", "drivers", "gps_orbits"}
READ |= {"drag_table", "attitude", "space_weather", "eop", "spare_key"}


def walk(command, words=()):
    yield " ".join(words), command
    for name, inner in getattr(command, "commands", {}).items():
        yield from walk(inner, (*words, name))


TREE = dict(walk(get_command(app)))
COMMANDS = [name for name, command in TREE.items() if not hasattr(command, "commands")]


def outputs(name):
    hints = get_type_hints(inspect.unwrap(TREE[name].callback))
    paths = {key for key, kind in hints.items() if "pathlib" in str(kind)}
    return [parameter for parameter in TREE[name].params if parameter.name in paths - READ]


def example(name):
    """Return the words of a command's example, with no real device among them."""
    text = TREE[name].help.partition("Example: ideasat ")[2].split("\n\n")[0]
    return [word.replace("/dev/", "absent/") for word in shlex.split(text)]


def example_writing_to(name, output, place):
    words, flag = example(name), output.opts[0]
    if flag.startswith("--"):
        return [*words, flag, place]  # the last one counts
    arguments = [each for each in TREE[name].params if not each.opts[0].startswith("--")]
    words[len(name.split()) + arguments.index(output)] = place
    return words


@pytest.fixture(autouse=True)
def _apart(tmp_path, monkeypatch):
    """No example is meant to get as far as its work. One that did could reach nothing."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(socket.socket, "__init__", lambda *_, **__: pytest.fail("a socket"))


def test_the_walk_finds_commands_at_every_depth_and_outputs_of_every_kind():
    writers = {name for name in COMMANDS if outputs(name)}
    assert {"run", "new", "decode", "export oem", "plan transfer planets"} <= writers
    assert "passes" in set(COMMANDS) - writers


def test_each_has_help_with_an_example_and_loads_nothing_slow_for_it():
    script = """
import sys
from ground.cli.main import main
from ground.cli.tree import app, typer
root = typer.main.get_command(app)
assert "pydantic" not in sys.modules
for name in sys.argv[1:]:
    root.main([*name.split(), "--help"], "ideasat", standalone_mode=False)
    print("\\f")
print(*{name.partition(".")[0] for name in sys.modules})
"""
    *pages, loaded = subprocess.check_output([sys.executable, "-c", script, *TREE]).split(b"\f")
    for name, page in zip(TREE, pages, strict=True):
        assert f"Example: ideasat {name}" in " ".join(page.decode(errors="replace").split())
        assert (b"--json" in page) == (name in COMMANDS), name
    others = set(loaded.decode().split()) - sys.stdlib_module_names
    light = {
        "flight",
        "sim",
        "hil",
        "ground",
        "typer",
        "click",
        "shellingham",
        "annotated_doc",
        "colorama",
    }
    light |= {"typing_extensions", "sitecustomize", "usercustomize"}
    # Newer versions of typer load these themselves, to parse any subcommand.
    light |= {"pydantic", "pydantic_core", "annotated_types", "typing_inspection"}
    assert {name for name in others - light if not name.startswith("_")} == set()


@pytest.mark.parametrize("name", COMMANDS)
def test_ctrl_c_at_the_start_gives_one_object_and_leaves_nothing(name, ctrl_c):
    with interrupts.held():
        signal.raise_signal(signal.SIGINT)
        done = in_process(*example(name), "--json")
    assert (done.exit_code, json.loads(done.stdout)["ended"]) == (130, "interrupted")
    assert (done.stderr[:18], done.stderr.count("\n")) == ("error: interrupted", 1)
    assert not list(Path().iterdir())


@pytest.mark.parametrize("name", [name for name in COMMANDS if outputs(name)])
def test_an_output_that_exists_is_refused_and_left_as_it_was(name):
    Path("earlier").mkdir()
    mine = [Path("earlier.txt"), Path("earlier/summary.json"), Path("earlier/report.html")]
    for file in mine:
        file.write_text("mine")
    for output in outputs(name):
        for place in ("earlier", "earlier.txt"):
            done = in_process(*example_writing_to(name, output, place), "--json")
            assert (done.exit_code, place in json.loads(done.stdout)["error"]) == (2, True)
            assert "%" not in done.stderr  # it was refused before the work
    assert set(Path().rglob("*")) == {Path("earlier"), *mine}
    assert {file.read_text() for file in mine} == {"mine"}


def test_the_version_is_the_packages_own_by_python_m_too():
    printed = subprocess.check_output([sys.executable, "-m", "ground", "--version"], text=True)
    assert printed == f"ideasat {version('ideasat')}\n"
