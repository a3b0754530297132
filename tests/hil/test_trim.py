"""Trimming the board's copy of the source must not change what it does."""

import ast
import builtins
import json
import subprocess
import symtable
import sys

import pytest

from hil.build import board_sources, write_files
from hil.trim import trimmed

# Prints each of flight's whole numbers and words, as this interpreter works them out.
CONSTANTS = """
import json, sys
found = dict()
for name in {names}:
    __import__(name)
    for key, value in sys.modules[name].__dict__.items():
        if key.isupper() and type(value) in (int, str):
            found[name + "." + key] = value
print(json.dumps(found))
"""


@pytest.fixture
def run_trimmed(monkeypatch):
    """Return what a made-up file of `flight` leaves in `result`, once it has been trimmed."""

    def run(source):
        module = type("Module", (), {})()
        exec(source, vars(module))
        monkeypatch.setattr("hil.trim.importlib.import_module", lambda name: module)
        exec(trimmed({"flight/made_up.py": source})["flight/made_up.py"], after := {})
        return after["result"]

    return run


def test_an_unused_function_leaves_no_decorator_behind(run_trimmed):
    source = "def five(f): return lambda: 5\n@five\ndef unused(): pass\ndef one(): return 1\n"
    assert run_trimmed(source + "result = one()") == 1


@pytest.mark.parametrize("other", ["def f(N): return N", "def f(x):\n N = x\n return N"])
def test_a_variable_with_a_constants_name_is_refused(run_trimmed, other):
    with pytest.raises(ValueError, match="binds N twice"):
        run_trimmed(f"N = 1\n{other}\nresult = f(2)")


def test_what_is_imported_late_or_under_another_name_is_kept():
    sources = {
        "flight/store.py": "SLOT_BYTES = 128\ndef slot(): pass\n",
        "flight/modes.py": "from .store import slot as s\ndef f():\n from .store import SLOT_BYTES",
    }
    assert trimmed(sources)["flight/store.py"] == sources["flight/store.py"]


def functions(nodes):
    return {(node.name, node.lineno) for node in nodes if isinstance(node, ast.FunctionDef)}


def test_no_line_moves_and_no_name_is_left_undefined():
    sources = board_sources()
    cut = trimmed(sources)
    assert cut.keys() == sources.keys()
    for name, source in cut.items():
        before, after = (list(ast.walk(ast.parse(text))) for text in (sources[name], source))
        assert functions(after) <= functions(before)
        assert source.count("\n") == sources[name].count("\n")
        # A name that is dropped but still used would fail only when its line first runs.
        constants = [node for node in after if isinstance(node, ast.Name) and node.id.isupper()]
        defined = {node.id for node in constants if isinstance(node.ctx, ast.Store)}
        defined |= {node.name for node in after if isinstance(node, ast.alias)}
        assert {node.id for node in constants} <= defined, name
        top, needed = symtable.symtable(source, name, "exec"), set()
        bound = {s.get_name() for s in top.get_symbols() if s.is_local()}
        tables = list(top.get_children())
        while tables:
            tables += (table := tables.pop()).get_children()
            needed |= {s.get_name() for s in table.get_symbols() if s.is_global()}
        assert needed <= bound | set(dir(builtins)), name


@pytest.mark.long
def test_the_values_written_in_are_those_that_micropython_would_find(micropython, tmp_path):
    sources = {n: s.encode() for n, s in board_sources().items() if n.startswith("flight/")}
    write_files(tmp_path, sources)
    names = [n.removesuffix(".py").removesuffix("/__init__").replace("/", ".") for n in sources]
    script = CONSTANTS.format(names=names)
    there, here = (
        json.loads(subprocess.check_output([runtime, "-c", script], cwd=tmp_path))
        for runtime in (micropython, sys.executable)
    )
    assert there == here
