"""`ideasat init`. tests/ground/test_own_mission.py flies what it writes."""

import errno
from pathlib import Path

import pytest

from ground import folders
from ground.project import init_project, mission_name
from sim.errors import BadInputError

from .command import in_process, in_process_json

FILES = {
    *(".gitignore", "README.md", "models.py", "scenarios/nominal.toml", "tests/test_camera.py"),
    *("onboard/__init__.py", "onboard/camera.py", "onboard/mission.py"),
}


def files_in(folder):
    return {p.relative_to(folder).as_posix() for p in folder.rglob("*") if p.is_file()}


def test_it_writes_the_files_that_it_lists_under_the_folders_name(tmp_path):
    status, said = in_process_json("init", "new/Blue Moon", cwd=tmp_path)
    folder = tmp_path / said["folder"]
    assert (status, said["mission"], files_in(folder)) == (0, "blue_moon", FILES)
    assert {tmp_path / file for file in said["files"]} == {folder / file for file in FILES}
    assert '"blue_moon"' in (folder / "onboard/mission.py").read_text("utf-8")
    assert "cd 'a b'" in in_process("init", "a b", cwd=tmp_path).stdout


@pytest.mark.parametrize(
    ("folder", "name"),
    [
        ("Fürst-Sat 2", "furst_sat_2"),
        ("3u", "sat_3u"),
        ("衛星", "my_sat"),
        ('a"); print("', "a_print"),
        ("IDEA", "sat_idea"),
        ("x" * 31 + " y", "x" * 31),
        ("one/two/..", "one"),
    ],
)
def test_any_folder_gives_a_plain_name(folder, name):
    assert mission_name(Path(folder)) == name


def test_a_fresh_clone_is_filled_but_nothing_else_that_holds_a_file(tmp_path):
    (tmp_path / ".git").mkdir()
    assert in_process("init", ".", cwd=tmp_path).exit_code == 0
    (tmp_path / "models.py").write_text("mine")
    with pytest.raises(BadInputError, match="is not empty; name a new or empty folder"):
        init_project(tmp_path)
    assert (tmp_path / "models.py").read_text() == "mine"


def test_a_full_disk_leaves_nothing(tmp_path, monkeypatch):
    real = Path.replace

    def replace(self, target):
        if Path(target).name == "nominal.toml":
            raise OSError(errno.ENOSPC, "No space left on device")
        return real(self, target)

    monkeypatch.setattr(Path, "replace", replace)
    with pytest.raises(folders.WriteError, match="make room"):
        init_project(tmp_path / "new" / "sat")
    assert not list(tmp_path.iterdir())
