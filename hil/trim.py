"""Leave out of a board's copy of the source the text that only people and the ground read.

MicroPython keeps every constant that it loads in the heap. No line moves, so a traceback's
numbers are those of the source.
"""

import ast
import inspect
import re

from flight import api
from flight.navigation import igrf_table

# What only the ground reads of each declaration, and where its constructor takes those.
_GROUND_ONLY: dict[type, tuple[str, ...]] = {
    api.Argument: ("unit", "help"),
    api.Command: ("help", "hazardous"),
    api.Event: ("severity", "help", "unit"),
    api.Field: ("unit", "help", "limits"),
    api.Packet: ("help",),
    api.Parameter: ("unit", "help"),
}
# These are mostly left at their defaults, which the class can hold for all its objects.
_SELDOM_GIVEN: dict[type, tuple[str, ...]] = {
    api.Command: ("arm",),
    api.Field: ("parts", "labels"),
    api.Parameter: ("fixed", "calibration"),
    api.Saved: ("factory_reset", "salvaged", "labels"),
}
_TEXT_PLACES = {
    kind.__name__: [
        place
        for place, name in enumerate(inspect.signature(kind).parameters)
        if name in ("unit", "help")
    ]
    for kind in _GROUND_ONLY
}
_PRIVATE_CONSTANT = re.compile(r"(?<![\w.])_[A-Z][A-Z0-9_]*\b")
_PRIVATE_INTEGER = re.compile(r"^(_[A-Z][A-Z0-9_]*) = (0x[0-9A-F]+|\d+)(?=  #|$)", re.MULTILINE)


def compacted(source: str) -> str:
    """Apply what is safe only on our own source, and not on a mission's."""
    source = without_type_checking(with_small_declarations(source))
    return with_short_names(with_integers_folded(source))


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


def with_small_declarations(source: str) -> str:
    """Have declarations keep no attribute that only the ground reads, or that has its default."""
    lines = source.splitlines(keepends=True)
    classes = {node.name: node for node in ast.parse(source).body if isinstance(node, ast.ClassDef)}
    for kind in [each for each in _GROUND_ONLY | _SELDOM_GIVEN if each.__name__ in classes]:
        edits = dict.fromkeys(_GROUND_ONLY.get(kind, ()), "pass")
        for name in _SELDOM_GIVEN.get(kind, ()):
            edits[name] = rf"if {name}: \g<0>"
            default = inspect.signature(kind).parameters[name].default
            lines.append(f"{kind.__name__}.{name} = {default!r}\n")
        node = classes[kind.__name__]
        for row in range(node.lineno, node.end_lineno or 0):
            for name, edit in edits.items():
                lines[row] = re.sub(rf"self\.{name} = .*", edit, lines[row])
    return "".join(lines)


def trimmed(source: str) -> str:
    """Blank each declaration's help and unit, and put the field model's bytes for its table."""
    edits: list[tuple[ast.expr, str]] = []
    tree = ast.parse(source)
    own = {node.name for node in ast.walk(tree) if isinstance(node, ast.ClassDef | ast.FunctionDef)}
    for node in ast.walk(tree):
        if not (isinstance(node, ast.Call) and isinstance(node.func, ast.Name)):
            continue
        if node.func.id == "_packed_coefficients":
            edits.append((node, repr(igrf_table.COEFFICIENTS)))
        elif node.func.id in _TEXT_PLACES.keys() - own:
            texts = [node.args[at] for at in _TEXT_PLACES[node.func.id] if at < len(node.args)]
            edits += [(text, '""') for text in texts if isinstance(text, ast.Constant)]
    lines = source.encode().splitlines(keepends=True)
    for node, text in sorted(edits, key=lambda e: (e[0].lineno, e[0].col_offset), reverse=True):
        first, last = node.lineno - 1, (node.end_lineno or 0) - 1
        kept = lines[first][: node.col_offset], lines[last][node.end_col_offset :]
        lines[first : last + 1] = [text.encode().join(kept), *[b"\n"] * (last - first)]
    return b"".join(lines).decode()
