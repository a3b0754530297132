"""Leave out of a board's copy of the source the text that only people and the ground read.

MicroPython keeps every constant that it loads in the heap. No line moves, so a traceback's
numbers are those of the source.
"""

import ast
import inspect
import re

from flight import api
from flight.navigation import igrf_table

# Where each declaration takes its line of help.
_HELP_PLACES = {
    kind.__name__: list(inspect.signature(kind).parameters).index("help")
    for kind in (api.Argument, api.Command, api.Event, api.Field, api.Packet, api.Parameter)
}
_PRIVATE_CONSTANT = re.compile(r"(?<![\w.])_[A-Z][A-Z0-9_]*\b")
_PRIVATE_INTEGER = re.compile(r"^(_[A-Z][A-Z0-9_]*) = (0x[0-9A-F]+|\d+)(?=  #|$)", re.MULTILINE)


def with_integers_folded(source: str) -> str:
    """Have the compiler put each private integer where it is used, if that is only further on."""

    def folded(found: re.Match[str]) -> str:
        is_first = found[1] not in _PRIVATE_CONSTANT.findall(source[: found.start()])
        return f"{found[1]} = const({found[2]})" if is_first else found[0]

    return _PRIVATE_INTEGER.sub(folded, source)


def with_short_names(source: str) -> str:
    """Number a module's private constants, so that all modules share the same few names.

    MicroPython keeps each name for good, in pools that double in size.
    """
    numbers: dict[str, int] = {}
    return _PRIVATE_CONSTANT.sub(lambda m: f"_{numbers.setdefault(m[0], len(numbers))}", source)


def without_type_checking(source: str) -> str:
    """Let the compiler drop the blocks for type checkers, and their names."""
    blanked = source.replace("\nTYPE_CHECKING = False\n", "\n\n")
    return blanked.replace("if TYPE_CHECKING:", "if False:")


def trimmed(source: str) -> str:
    """Blank each declaration's help, and put the field model's bytes in place of its table."""
    edits: list[tuple[ast.expr, str]] = []
    tree = ast.parse(source)
    own = {node.name for node in ast.walk(tree) if isinstance(node, ast.ClassDef | ast.FunctionDef)}
    for node in ast.walk(tree):
        if not (isinstance(node, ast.Call) and isinstance(node.func, ast.Name)):
            continue
        if node.func.id == "_packed_coefficients":
            edits.append((node, repr(igrf_table.COEFFICIENTS)))
        elif node.func.id in _HELP_PLACES.keys() - own:
            place = _HELP_PLACES[node.func.id]
            helps = node.args[place : place + 1]
            edits += [(help, '""') for help in helps if isinstance(help, ast.Constant)]
    lines = source.encode().splitlines(keepends=True)
    for node, text in sorted(edits, key=lambda e: (e[0].lineno, e[0].col_offset), reverse=True):
        first, last = node.lineno - 1, (node.end_lineno or 0) - 1
        kept = lines[first][: node.col_offset], lines[last][node.end_col_offset :]
        lines[first : last + 1] = [text.encode().join(kept), *[b"\n"] * (last - first)]
    return b"".join(lines).decode()
