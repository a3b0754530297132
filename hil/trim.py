"""Leave out of a board's copy of the source what would only take its heap.

MicroPython keeps every name, constant and function that it loads. These edits are what a C
compiler does unasked. None changes what runs, and no line moves, so a traceback's numbers are
those of the source.
"""

import ast
import importlib
import keyword
from collections import Counter
from collections.abc import Iterator
from functools import cache
from types import ModuleType
from typing import Any

from flight.dictionary.commands import COMMANDS
from flight.dictionary.events import EVENTS
from flight.dictionary.parameters import declarations
from flight.dictionary.telemetry import LAYOUTS

Edit = tuple[ast.stmt | ast.expr, str]  # a node, and the one line that takes its place

_FOR_DRIVERS = "flight/interface.py"  # users import its constants
_LONGEST_INTERNED = 10  # the compiler shares a longer string only if it has met it as a name


def trimmed(sources: dict[str, str]) -> dict[str, str]:
    """Take and return source by file name. All that is to run on the board must be there."""
    trees = {name: ast.parse(source) for name, source in sources.items()}
    live = {name: _live_nodes(tree) for name, tree in trees.items()}
    nodes = [node for each in live.values() for node in each]
    attributes = {node.attr for node in nodes if isinstance(node, ast.Attribute)}
    used = attributes | {node.id for node in nodes if isinstance(node, ast.Name)}
    used |= {str(node.value) for node in nodes if isinstance(node, ast.Constant)}
    aliases = [node for node in nodes if isinstance(node, ast.alias)]
    used |= {alias.name for alias in aliases}
    # Only the plain imports at the top of flight's files are replaced by values.
    replaced = {
        alias
        for name, tree in trees.items()
        for node in tree.body
        if name.startswith("flight/") and isinstance(node, ast.ImportFrom)
        for alias in node.names
        if not alias.asname
    }
    wanted = attributes | {alias.name for alias in aliases if alias not in replaced}
    done = {}
    for name, tree in trees.items():
        edits = [*_type_checking(tree), *_long_names(tree, live[name])]
        if name.startswith("flight/"):
            edits += [*_unused(tree, used), *_tables(name, tree)]
            edits += _constants(name, tree, live[name], wanted)
        if name.startswith("flight/dictionary/"):
            edits += _descriptions(live[name])
        done[name] = _edited(sources[name], edits)
    return done


def _is_type_checking(node: ast.AST) -> bool:
    return isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"


def _live_nodes(tree: ast.Module) -> list[ast.AST]:
    """Return all but what is only there for types."""
    stack: list[ast.AST] = [tree]
    live = []
    while stack:
        live.append(node := stack.pop())
        typed = [getattr(node, "annotation", None), getattr(node, "returns", None)]
        if isinstance(node, ast.If) and _is_type_checking(node):
            typed += node.body
        stack += [child for child in ast.iter_child_nodes(node) if child not in typed]
    return live


def _type_checking(tree: ast.Module) -> Iterator[Edit]:
    """The compiler drops a block under `if False`, names and all."""
    for node in tree.body:
        if isinstance(node, ast.Assign) and ast.unparse(node) == "TYPE_CHECKING = False":
            yield node, ""
        elif isinstance(node, ast.If) and _is_type_checking(node):
            yield node.test, "False"


def _long_names(tree: ast.Module, live: list[ast.AST]) -> Iterator[Edit]:
    """Put long strings that could be names in the docstring's place, so that they are shared."""
    strings = {n.value for n in live if isinstance(n, ast.Constant)}
    names = [s for s in strings if isinstance(s, str) and len(s) > _LONGEST_INTERNED]
    names = sorted(
        s for s in names if s.isascii() and s.isidentifier() and not keyword.iskeyword(s)
    )
    if names and ast.get_docstring(tree):
        yield tree.body[0], f"if False: {', '.join(names)}"


def _unused(tree: ast.Module, used: set[str]) -> Iterator[Edit]:
    """Drop the functions and classes that only the ground or the simulator calls."""
    for node in tree.body:
        is_plain = isinstance(node, ast.FunctionDef | ast.ClassDef) and not node.decorator_list
        if is_plain and getattr(node, "name", "") not in used:
            yield node, ""


def _constants(
    name: str, tree: ast.Module, live: list[ast.AST], wanted: set[str]
) -> Iterator[Edit]:
    """Write each whole number and word in place of its name, which is kept only if `wanted`."""
    module = _module(name)
    plain: dict[str, Any] = {
        key: value
        for key, value in vars(module).items()
        if key.isupper()
        and key != "TYPE_CHECKING"
        and (type(value) is int or (type(value) is str and value.isidentifier()))
    }
    private = {k: v for k, v in vars(module).items() if k.isupper() and k.startswith("_")}
    plain |= {key: value for key, value in private.items() if type(value) is float}
    # A name that is bound twice is no constant, or is somewhere another variable.
    bound = Counter(
        node.arg if isinstance(node, ast.arg) else node.id
        for node in ast.walk(tree)
        if isinstance(node, ast.arg) or (isinstance(node, ast.Name) and type(node.ctx) is ast.Store)
    )
    bound.update(a.asname or a.name for a in live if isinstance(a, ast.alias))
    if twice := sorted(key for key in plain if bound[key] > 1):
        raise ValueError(f"{name} binds {', '.join(twice)} twice; keep capitals for constants")
    kept = set(plain) if name == _FOR_DRIVERS else wanted
    for node in tree.body:
        if isinstance(node, ast.ImportFrom) and any(each.name in plain for each in node.names):
            left = [each for each in node.names if each.name not in plain]
            yield node, ast.unparse(ast.ImportFrom(node.module, left, node.level)) if left else ""
        elif isinstance(node, ast.Assign):
            targets = {n.id for n in ast.walk(node.targets[0]) if isinstance(n, ast.Name)}
            if targets <= plain.keys() - kept:
                yield node, ""
    for found in live:
        if isinstance(found, ast.JoinedStr):
            yield found, ast.unparse(_Inliner(plain).visit(ast.parse(ast.unparse(found))))
        elif isinstance(found, ast.Name) and isinstance(found.ctx, ast.Load) and found.id in plain:
            yield found, f"({plain[found.id]!r})"


def _tables(name: str, tree: ast.Module) -> Iterator[Edit]:
    """Write the bytes that a module's `_packed` makes in place of the call, and drop it."""
    for node in tree.body:
        if isinstance(node, ast.FunctionDef) and node.name == "_packed":
            yield node, ""
        elif isinstance(node, ast.Assign) and ast.unparse(node.value).startswith("_packed("):
            yield node.value, repr(getattr(_module(name), ast.unparse(node.targets[0])))


def _module(file_name: str) -> ModuleType:
    return importlib.import_module(file_name.removesuffix(".py").replace("/", "."))


class _Inliner(ast.NodeTransformer):
    """For f-strings, whose parts have no reliable places in the source."""

    def __init__(self, plain: dict[str, Any]) -> None:
        self._plain = plain

    def visit_Name(self, node: ast.Name) -> ast.expr:
        return ast.Constant(self._plain[node.id]) if node.id in self._plain else node


def _descriptions(live: list[ast.AST]) -> Iterator[Edit]:
    """The dictionary's lines of help would stay in the heap as constants, though never read."""
    for node in live:
        if isinstance(node, ast.Constant) and node.value in _helps():
            yield node, '""'


@cache
def _helps() -> set[str]:
    fields = [field for layout in LAYOUTS for field in layout.fields]
    arguments = [argument for command in COMMANDS for argument in command.arguments]
    declared: list[Any] = [*LAYOUTS, *fields, *COMMANDS, *arguments, *EVENTS]
    return {each.help for each in [*declared, *declarations().values()]}


def _edited(source: str, edits: list[Edit]) -> str:
    """Apply each edit that does not lie inside another."""
    data, starts = source.encode(), [0]
    for line in data.splitlines(keepends=True):
        starts.append(starts[-1] + len(line))
    spans = [
        (
            starts[node.lineno - 1] + node.col_offset,
            -(starts[(node.end_lineno or 0) - 1] + (node.end_col_offset or 0)),
            text,
        )
        for node, text in edits
    ]
    parts, at = [], 0
    for start, minus_end, text in sorted(spans):
        if start >= at:
            parts += [data[at:start], text.encode(), b"\n" * data.count(b"\n", start, -minus_end)]
            at = -minus_end
    return (b"".join(parts) + data[at:]).decode()
