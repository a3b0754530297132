import os
import re
import shlex
import subprocess
from pathlib import Path

import pytest
import typer

from ground.cli.tree import app
from ground.reference import pages
from sim.campaign.draw import draw_run
from sim.scenario import load_scenario

from .ground.command import IDEASAT, in_process, no_workers  # noqa: F401

ROOT = Path(__file__).parent.parent
DOCS = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
TUTORIAL = ROOT / "docs" / "mission.md"  # test_tutorial.py follows it
PACKAGES = ("flight", "sim", "hil", "ground")

each_page = pytest.mark.parametrize("page", DOCS, ids=lambda page: page.stem)


def blocks(page, language):
    pattern = rf"^```{language}\n(.*?)^```"
    return re.findall(pattern, page.read_text("utf-8"), re.DOTALL | re.MULTILINE)


def examples(language):
    return [pytest.param(text, id=page.stem) for page in DOCS for text in blocks(page, language)]


def shell(page, language):
    return "".join(blocks(page, language)).replace("\\\n", " ")


def prose(page):
    return re.sub(r"^```.*?^```", "", page.read_text("utf-8"), flags=re.DOTALL | re.MULTILINE)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    """Return the file and the anchor of each link into the project."""
    found = re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page))
    return [((page.parent / file).resolve() if file else page, anchor) for file, anchor in found]


@pytest.mark.parametrize("name", pages())
def test_generated_pages_are_current(name):
    assert (ROOT / "docs" / name).read_text("utf-8") == pages()[name], "run `make docs`"


@each_page
def test_links_lead_somewhere(page):
    assert [
        f"{file.name}#{anchor}"
        for file, anchor in links(page)
        if not file.exists() or (anchor and anchor not in anchors(file))
    ] == []


def test_the_readme_leads_to_every_page():
    linked = {file for file, _ in links(ROOT / "README.md")}
    assert [page.name for page in DOCS[1:] if page.resolve() not in linked] == []


@pytest.mark.parametrize("package", PACKAGES)
def test_the_architecture_page_maps_each_package_as_it_is(package):
    table = prose(ROOT / "docs" / "architecture.md").split(f"| `{package}` | Job |")[1]
    cells = [row.split("|")[1] for row in table.strip().split("\n\n")[0].splitlines()]
    there = [path.name for path in (ROOT / package).glob("[a-z]*.py")]
    there += [path.parent.name + "/" for path in (ROOT / package).glob("*/__init__.py")]
    assert sorted(re.findall("`(.*?)`", " ".join(cells))) == sorted(there)


@each_page
def test_the_files_and_benchmarks_that_it_names_exist(page):
    text = prose(page)
    paths = re.findall(r"`((?:flight|sim|hil|ground|missions|tests|benchmarks)/[\w/.]*)[`:]", text)
    modules = [name.replace(".", "/") for name in re.findall(r"-m (benchmarks\.\w+)", text)]
    assert [p for p in paths if not (ROOT / p).exists()] == []
    assert [m for m in modules if not ((ROOT / m).is_dir() or (ROOT / f"{m}.py").exists())] == []


@each_page
def test_the_commands_and_flags_that_it_shows_exist(page):
    lines = re.findall(r"^ideasat (.*)", shell(page, "(?:ba)?sh"), re.MULTILINE)
    for line in lines + re.findall(r"`ideasat ([a-z][^`]*)`", prose(page)):
        words, command = shlex.split(line, comments=True), typer.main.get_command(app)
        while hasattr(command, "commands") and words and words[0].islower():
            assert words[0] in command.commands, line
            command = command.commands[words.pop(0)]
        known = {flag for option in command.params for flag in option.opts + option.secondary_opts}
        flags = {word.partition("=")[0] for word in words if word.startswith("--")}
        assert flags <= known | {"--help"}, line


# Other tests fly these, or would wait for ever on them.
ELSEWHERE = re.compile(r"make |ideasat console|ideasat run (lifecycle|one-face --board emulated)")


@pytest.mark.long
@pytest.mark.parametrize(
    "page", [p for p in DOCS if shell(p, "sh") and p != TUTORIAL], ids=lambda page: page.stem
)
@pytest.mark.usefixtures("no_workers")
def test_shell_examples_run_as_typed(page, tmp_path):
    """But a campaign has one run. A `bash` block needs a board, a server or the reader's files."""
    if page.stem == "own-satellite":
        (tmp_path / "my-satellite.toml").write_text(blocks(page, "toml")[0], "utf-8")
    for line in filter(None, shell(page, "sh").splitlines()):
        if ELSEWHERE.match(line):
            continue
        words = shlex.split(re.sub(r"--runs \d+", "--runs 1", line), comments=True)
        if words[0] == "ideasat" and ">>" not in words:
            done = in_process(*words[1:], cwd=tmp_path)
            status, said = done.exit_code, done.output
        else:
            path = {"PATH": f"{IDEASAT.parent}{os.pathsep}{os.environ['PATH']}"}
            status, said = (
                subprocess.call(line, shell=True, cwd=tmp_path, env=os.environ | path),
                "",
            )
        assert status == int("exits 1" in line), f"{line}\n{said}"


@pytest.mark.parametrize("text", examples("toml"))
def test_scenario_examples_load_and_disperse(tmp_path, text):
    (tmp_path / "example.toml").write_text(text, "utf-8")
    assert draw_run(load_scenario(tmp_path / "example.toml"), 1).name == "example run 1"


@pytest.mark.parametrize("text", examples("python"))
def test_python_examples_run(tmp_path, monkeypatch, capsys, text):
    monkeypatch.chdir(tmp_path)
    exec(text, {})
    assert capsys.readouterr().out
