import re
from pathlib import Path

import pytest

from ground.reference import pages
from sim.campaign.draw import draw_run
from sim.scenario import load_scenario

ROOT = Path(__file__).parent.parent
DOCS = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(language):
    pattern = rf"^```{language}\n(.*?)^```"
    return [
        pytest.param(text, id=page.stem)
        for page in DOCS
        for text in re.findall(pattern, page.read_text("utf-8"), re.DOTALL | re.MULTILINE)
    ]


@pytest.mark.parametrize("name", pages())
def test_generated_pages_are_current(name):
    assert (ROOT / "docs" / name).read_text("utf-8") == pages()[name], "run `make docs`"


@pytest.mark.parametrize("page", DOCS, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#]+)[^)]*\)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("text", examples("toml"))
def test_scenario_examples_load_and_disperse(tmp_path, text):
    (tmp_path / "example.toml").write_text(text, "utf-8")
    assert draw_run(load_scenario(tmp_path / "example.toml"), 1).name == "example run 1"


@pytest.mark.parametrize("text", examples("python"))
def test_python_examples_run(tmp_path, monkeypatch, capsys, text):
    monkeypatch.chdir(tmp_path)
    exec(text, {})
    assert capsys.readouterr().out
