"""What a stranger installs. `python -m benchmarks.install` tries it in new environments."""

import json
import re
import shlex
import sys
import tarfile
import tomllib
import urllib.request
import zipfile

import pytest

from benchmarks.install import BOARD_RUN, ROOT, User, build, call
from hil import interpreter
from sim import extras
from sim.errors import BadInputError

PACKAGES = ("flight", "sim", "hil", "ground", "missions")
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
EXTRAS = ("micropython", "dask", "precise", "yamcs")
# As the `ideasat` script does, having made sure that the checkout is not what runs.
MAIN = f"""
import os, {", ".join(PACKAGES)}
assert all(p.__file__.startswith(os.environ["PYTHONPATH"]) for p in ({", ".join(PACKAGES)}))
from ground.cli.main import main
main()
"""


def names(requirements):
    return {re.split(r"[^\w-]", each)[0].lower().replace("_", "-") for each in requirements}


def test_what_is_imported_is_declared_and_what_is_declared_is_used():
    files = [file for package in PACKAGES for file in (ROOT / package).rglob("*.py")]
    files = [file for file in files if "template" not in file.parts]  # it is copied, never run
    line = re.compile(r"^ *(import [\w.]+(?: as \w+)?$|from [\w.]+ import )", re.MULTILINE)
    found = {text for file in files for text in line.findall(file.read_text("utf-8"))}
    imported = {text.split()[1].partition(".")[0] for text in found}
    on_a_board = {"machine", "micropython", "emulated_machine"}
    modules = imported - {"", *PACKAGES, *sys.stdlib_module_names, *on_a_board}
    libraries = {"erfa": "pyerfa", "serial": "pyserial", "pydantic_core": "pydantic"}
    libraries["crcmod"] = "crcmod-plus"
    used = names(libraries.get(module, module) for module in modules) | {"mpremote"}  # a program
    optional = names(each for extra in EXTRAS for each in PROJECT["optional-dependencies"][extra])
    assert used - optional == names(PROJECT["dependencies"])


@pytest.mark.parametrize("extra", EXTRAS)
def test_a_missing_extra_names_itself_and_its_own_libraries(extra, monkeypatch):
    monkeypatch.setattr(sys, "executable", "/a place/python")
    monkeypatch.setattr(extras, "find_spec", lambda name: True)
    with pytest.raises(BadInputError, match=f"^this needs the {extra} extra; ") as raised:
        extras.import_extra("no_such_module", extra, "this")
    words = shlex.split(str(raised.value).partition("install it with: ")[2])
    assert words[:4] == ["/a place/python", "-m", "pip", "install"]
    assert names(words[4:]) == names(PROJECT["optional-dependencies"][extra])


def test_the_command_suits_an_environment_of_uv_or_pipx(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "prefix", str(tmp_path))
    monkeypatch.setattr(extras, "find_spec", lambda name: None)
    assert extras.install_command("dask").startswith("uv pip install --python ")
    (tmp_path / "pipx_metadata.json").touch()
    assert extras.install_command("dask").startswith(f"pipx inject {tmp_path.name} 'distributed")


@pytest.mark.parametrize(
    ("machine", "cure"), [("x86_64", "micropython extra.*jonnor"), ("aarch64", "unix port.*PATH")]
)
def test_a_missing_interpreter_gets_the_cure_of_its_machine(monkeypatch, machine, cure):
    monkeypatch.setattr(interpreter, "find_micropython", lambda: None)
    monkeypatch.setattr(interpreter.platform, "machine", lambda: machine)
    monkeypatch.setattr(sys, "platform", "linux")
    with pytest.raises(BadInputError, match=cure):
        interpreter.need_micropython()


def installed_wheel(tmp_path, need):
    """Build the wheel, check that it has the whole product, and return where it is unpacked."""
    need((ROOT / ".git").exists(), "a git checkout")
    listed = call("git", "ls-files", "--cached", "--others", "--exclude-standard", cwd=ROOT).stdout
    files, source = [n for n in listed.splitlines() if (ROOT / n).exists()], tmp_path / "source"
    for name in (*files, "sim/__pycache__/body.nbi"):
        (source / name).parent.mkdir(parents=True, exist_ok=True)
        (source / name).write_bytes((ROOT / name).read_bytes() if name in files else b"")
    sdist, wheel = build(source, tmp_path / "built")
    with tarfile.open(sdist) as archive:
        assert not [n for n in archive.getnames() if re.search(r"^[^/]*/(tests|bench)|__pyc", n)]
    with zipfile.ZipFile(wheel) as archive:
        shipped = {name for name in archive.namelist() if ".dist-info/" not in name}
        archive.extractall(site := tmp_path / "site packages")
    assert shipped == {name for name in files if name.partition("/")[0] in PACKAGES}
    return site


@pytest.mark.long
def test_the_wheel_has_the_whole_product_and_works_away_from_the_checkout(tmp_path, need):
    need(interpreter.find_micropython(), "micropython")
    site = installed_wheel(tmp_path, need)
    # Compiling the simulator afresh would take longer than these few minutes do without it.
    variables = {"PYTHONPATH": str(site), "NUMBA_DISABLE_JIT": "1"}
    (home := tmp_path / "a home").mkdir()
    user = User([sys.executable, "-c", MAIN], home, variables)
    summary = json.loads(user.ideasat(*BOARD_RUN, "--out", "run", "--json", status=1).stdout)
    assert (summary["simulated_s"], summary["board_is_emulated"]) == (180, True)
    assert (home / "run" / "report.html").stat().st_size > 100_000
    fetch = urllib.request.build_opener(urllib.request.ProxyHandler({})).open
    with user.console("run") as url:
        parts = re.findall(r'(?:href|src)="([^"]+)"', fetch(url).read().decode())
        assert "main.js" in parts
        for part in (*parts, "plotly.min.js", "coastline.json", "api/telemetry/latest"):
            assert fetch(url + part).read()
