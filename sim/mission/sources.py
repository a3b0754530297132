"""Read a mission's on-board source, and refuse what would work on a computer but not on a board.

It also refuses state outside the apps, which lanes would share and no reload would carry.
"""

import ast
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

from flight.api import App
from flight.declarations.command import REASONS

from ..errors import BadInputError
from ..textfile import read_text

MISSION_FILE = "onboard/mission.py"

# What MicroPython has of each module that gives the same answer on every computer.
_ON_BOARD = {
    "array": "array",
    "binascii": "a2b_base64 b2a_base64 crc32 hexlify unhexlify",
    "hashlib": "sha256",
    "math": "acos acosh asin asinh atan atan2 atanh ceil copysign cos cosh degrees e erf erfc exp "
    "expm1 fabs factorial floor fmod frexp gamma inf isclose isfinite isinf isnan ldexp lgamma log "
    "log10 log2 modf nan pi pow radians sin sinh sqrt tan tanh tau trunc",
    "struct": "calcsize pack pack_into unpack unpack_from",
}
_TYPES_ONLY = "import it under `if TYPE_CHECKING:`, after `TYPE_CHECKING = False`, and quote types"
_CURES = {
    **dict.fromkeys(("time", "datetime"), "read the time from self.status.gps_s"),
    **dict.fromkeys(("typing", "collections", "__future__"), _TYPES_ONLY),
    **dict.fromkeys(("machine", "os"), "only drivers touch hardware: declare a Device"),
    "random": "a run must replay exactly, so draw in models.py",
    "flight": "write `from flight.api import ...`",
    "onboard": "import the mission's own files relatively: `from .camera import Camera`",
}
_CHANGING = "add append clear discard extend insert pop remove setdefault sort update".split()  # noqa: SIM905
_MAKING = ("list", "dict", "set", "bytearray", "array")
_SETTINGS = ("number", "name", "period_s", "essential", "uses")
_NOT_CAUGHT = ("SystemExit", "KeyboardInterrupt", "GeneratorExit", "BaseException")
_VIEWS = ("items", "keys", "values")
_THE_LIBRARYS = ("self.core", "self.saved", "self.device_commands")
APP_NAMES = {n for n in (*vars(App), *App.__annotations__) if n[0] != "_" and n not in _SETTINGS}

Problem = tuple[ast.AST, str]


def onboard_sources(folder: Path) -> dict[str, str]:
    """Return the text of the mission's file and of all that it imports from `onboard/`."""
    sources: dict[str, str] = {}
    waiting = [MISSION_FILE]
    while waiting:
        if (name := waiting.pop()) in sources or not (folder / name).is_file():
            continue
        if b"\0" in (folder / name).read_bytes():
            raise BadInputError(f"{folder / name}: Python cannot read UTF-16; save it as UTF-8")
        sources[name] = read_text(folder / name)
        waiting += [f"{up}/__init__.py" for up in PurePosixPath(name).parents[:-1]]
        for node in _at_run_time(_parse(folder / name, sources[name])):
            parents = PurePosixPath(name).parents[:-1]
            if isinstance(node, ast.ImportFrom) and 0 < node.level <= len(parents):
                start = parents[node.level - 1].joinpath(*(node.module or "").split("."))
                for stem in (start, *(start / alias.name for alias in node.names)):
                    waiting += [f"{stem}.py", f"{stem}/__init__.py"]
    return sources


def check_sources(folder: Path, sources: dict[str, str]) -> None:
    for name, source in sorted(sources.items()):
        tree = _parse(folder / name, source)
        nodes, depth = _at_run_time(tree), name.count("/")
        for node, problem in (
            *_imports(nodes, depth),
            *_shared(tree, nodes),
            *_assigned(tree),
            *_refusals(nodes),
            *_unordered(nodes),
        ):
            raise BadInputError(f"{folder / name}:{getattr(node, 'lineno', 1)}: {problem}")
        compiled(str(folder / name), source)


def compiled(name: str, source: str) -> bytes:
    """Return MicroPython's bytecode."""
    import mpy_cross

    with tempfile.TemporaryDirectory() as folder:
        given, made = Path(folder, "source.py"), Path(folder, "source.mpy")
        given.write_text(source, encoding="utf-8")
        # Only the file's own name is kept for tracebacks, since each costs heap.
        arguments = ("-s", Path(name).name, "-o", str(made), str(given))
        process = mpy_cross.run(*arguments, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
        said = process.communicate()[0].decode(errors="replace").replace(str(given), name)
        if process.returncode:
            raise BadInputError(
                f"{name} does not compile for MicroPython, which has no `match`, `[*a]` or "
                f"`{{**a}}`; write that line more plainly:\n{said.strip()}"
            )
        return made.read_bytes()


def _parse(file: Path, source: str) -> ast.Module:
    try:
        return ast.parse(source)
    except SyntaxError as error:
        raise BadInputError(f"{file}:{error.lineno}: this is not Python: {error.msg}") from None


def _at_run_time(tree: ast.AST) -> list[ast.AST]:
    """Return every node but those under `if TYPE_CHECKING`."""
    nodes = [tree]
    for node in nodes:
        is_for_types = isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"
        nodes += getattr(node, "orelse", []) if is_for_types else ast.iter_child_nodes(node)
    return nodes


def _imports(nodes: list[ast.AST], depth: int) -> Iterator[Problem]:
    modules: dict[str, str] = {}  # by the name that each is imported as
    for node in nodes:
        used: list[tuple[str, str]] = []
        if isinstance(node, ast.Import):
            modules |= {alias.asname or alias.name: alias.name for alias in node.names}
            used = [(alias.name, "") for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.level > depth:
            yield node, "on-board code cannot import from outside onboard/; move what it needs in"
        elif isinstance(node, ast.ImportFrom) and not node.level and node.module:
            if node.module.split(".")[0] != "flight":
                used = [(node.module, alias.name) for alias in node.names]
        elif isinstance(node, ast.Attribute) and ast.unparse(node.value) in modules:
            used = [(modules[ast.unparse(node.value)], node.attr)]
        for module, name in used:
            if module not in _ON_BOARD:
                cure = _CURES.get(module.split(".")[0]) or (
                    f"use {', '.join(_ON_BOARD)} and flight, or move this work to models.py or "
                    "the ground"
                )
                yield node, f"on-board code cannot import {module}; {cure}"
            elif name and name not in _ON_BOARD[module].split():
                has = _ON_BOARD[module].replace(" ", ", ")
                yield node, f"a board has no {module}.{name}; of {module}, use only {has}"


def _shared(tree: ast.Module, nodes: list[ast.AST]) -> Iterator[Problem]:
    cure = "cannot be saved, voted or restarted; make it an attribute, in the app's __init__"
    shared = _containers(tree.body)
    classes = [node for node in nodes if isinstance(node, ast.ClassDef)]
    for kind in classes:
        own = {ast.unparse(target) for target in _targets(kind)}
        for name in _containers(kind.body):
            shared |= {f"{kind.name}.{name}", f"self.{name}"} - own
    functions = [node for node in nodes if isinstance(node, ast.FunctionDef)]
    for node in (inner for function in functions for inner in ast.walk(function)):
        if isinstance(node, ast.Global):
            yield node, f"the global {node.names[0]} {cure}"
        elif isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store):
            if ast.unparse(node.value) in (kind.name for kind in classes):
                yield node, f"the class attribute {ast.unparse(node)} {cure}"
        elif isinstance(node, ast.Subscript | ast.Attribute):
            changes = not isinstance(node.ctx, ast.Load) or getattr(node, "attr", "") in _CHANGING
            if changes and (changed := ast.unparse(node.value)) in shared:
                yield node, f"{changed} belongs to no instance, so it {cure}"


def _containers(body: list[ast.stmt]) -> set[str]:
    """Return the names that a module's or class's body binds to something that can change."""
    found = set()
    for node in body:
        if isinstance(node, ast.Assign | ast.AnnAssign):
            value = node.value.left if isinstance(node.value, ast.BinOp) else node.value
            is_made = isinstance(value, ast.Call) and ast.unparse(value.func) in _MAKING
            if is_made or isinstance(value, ast.List | ast.Dict | ast.Set | ast.ListComp):
                found |= {ast.unparse(target) for target in _targets(node, ast.Name)}
    return found


def _targets(tree: ast.AST, kind: type[ast.Attribute | ast.Name] = ast.Attribute) -> list[ast.AST]:
    nodes = ast.walk(tree)
    return [node for node in nodes if isinstance(node, kind) and isinstance(node.ctx, ast.Store)]


def _assigned(tree: ast.Module) -> Iterator[Problem]:
    for kind in ast.walk(tree):
        if isinstance(kind, ast.ClassDef) and "App" in map(ast.unparse, kind.bases):
            for node in ast.walk(kind):
                if isinstance(node, ast.Attribute) and ast.unparse(node) in _THE_LIBRARYS:
                    yield node, f"{ast.unparse(node)} is the library's own; use another name"
            for target in _targets(kind):
                owner, name, *inner = ast.unparse(target).split(".")
                if owner != "self":
                    continue
                if inner and name in ("status", "parameters"):
                    cure = "use request_mode, request_target or set_parameters"
                    yield target, f"self.{name} is only to read; {cure}"
                elif not inner and name in (*APP_NAMES, *_SETTINGS):
                    yield target, f"every app already has self.{name}; choose another name"


def _refusals(nodes: list[ast.AST]) -> Iterator[Problem]:
    for node in nodes:
        if isinstance(node, ast.Call) and ast.unparse(node.func) == "RefusedError":
            given = [each.value for each in node.args if isinstance(each, ast.Constant)]
            if len(node.args) != 1 or not set(given) <= set(REASONS[1:]):
                yield node, f"RefusedError takes one of these reasons: {', '.join(REASONS[1:])}"
        elif isinstance(node, ast.Name) and node.id in _NOT_CAUGHT:
            yield node, f"{node.id} would stop the whole computer; use Exception or ValueError"


def _unordered(nodes: list[ast.AST]) -> Iterator[Problem]:
    for node in nodes:
        is_copy = isinstance(node, ast.Call) and ast.unparse(node.func) in ("list", "tuple")
        for each in getattr(node, "args", ()) if is_copy else [getattr(node, "iter", None)]:
            if isinstance(each, ast.Call) and getattr(each.func, "attr", "") in _VIEWS:
                yield each, f"a board keeps no order there; write sorted({ast.unparse(each)})"
