"""The flight computer with the 32-bit floats of a board, on CPython.

A second copy of `flight` and of the mission's on-board code is imported, with its syntax trees
rewritten so that every float is born a numpy float32: in a literal, a division, `float()` or
`math`. Arithmetic keeps that type, so each result is rounded, overflows and underflows as on
the board.
"""

import array as plain
import ast
import importlib
import importlib.util
import math
import sys
from collections.abc import Callable, Iterator, Sequence
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from flight import computer as double_precision
from flight.interface import Inputs, Memory, Outputs

from .mission import LoadedMission, load_mission

PACKAGE = "flight_in_single_precision"


class SinglePrecisionComputer:
    def __init__(
        self,
        parameters: dict[str, Any],
        memory: Memory,
        key: bytes | None,
        mission: LoadedMission | None = None,
        spare_key: bytes | None = None,
    ) -> None:
        if _FINDER not in sys.meta_path:
            sys.meta_path.insert(0, _FINDER)
        mission = mission or load_mission()
        package = f"{mission.package.replace('.', '_')}_in_single_precision"
        _FINDER.roots[package] = mission.folder
        module = importlib.import_module(f"{PACKAGE}.computer")
        with np.errstate(all="ignore"):
            onboard = importlib.import_module(f"{package}.onboard.mission").MISSION
            onboard.dictionary_id = mission.onboard.dictionary_id
            rounded = {name: _rounded(value) for name, value in parameters.items()}
            self.computer = module.Computer(rounded, memory, key, False, onboard, spare_key)

    def step(self, inputs: Inputs) -> Outputs:
        with np.errstate(all="ignore"):
            outputs: Outputs = self.computer.step(inputs)
        return outputs

    def __getattr__(self, name: str) -> Any:
        """The rest of a lane's methods do no arithmetic."""
        return getattr(self.computer, name)


def execute(source: str, filename: str, namespace: dict[str, Any]) -> None:
    """Run source code in single precision."""
    rewriter = _Rewriter()
    tree = ast.fix_missing_locations(rewriter.visit(ast.parse(source, filename)))
    namespace.update(rewriter.constants, float=np.float32, isinstance=_isinstance)
    namespace.update(_divide=_divide, _divisor=_divisor)
    exec(compile(tree, filename, "exec"), namespace)


class _Rewriter(ast.NodeTransformer):
    def __init__(self) -> None:
        self.constants: dict[str, Any] = {}

    def visit_Constant(self, node: ast.Constant) -> ast.AST:
        if not isinstance(node.value, float):
            return node
        name = f"_literal_{len(self.constants)}"
        self.constants[name] = np.float32(node.value)
        return ast.copy_location(ast.Name(name, ast.Load()), node)

    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        self.generic_visit(node)
        if not isinstance(node.op, ast.Div):
            return node
        call = ast.Call(ast.Name("_divide", ast.Load()), [node.left, node.right], [])
        return ast.copy_location(call, node)

    def visit_AugAssign(self, node: ast.AugAssign) -> ast.AST:
        self.generic_visit(node)
        if isinstance(node.op, ast.Div):
            node.value = ast.Call(ast.Name("_divisor", ast.Load()), [node.value], [])
        return node

    def visit_ImportFrom(self, node: ast.ImportFrom) -> ast.AST:
        if node.module == "array":
            self.constants["array"] = _new_array
            return ast.copy_location(ast.Pass(), node)
        if not node.level and (node.module or "").split(".")[0] == "flight":
            node.module = PACKAGE + (node.module or "").removeprefix("flight")
        if node.module != "math" or node.level:
            return node
        for alias in node.names:
            self.constants[alias.asname or alias.name] = getattr(_MATH, alias.name)
        return ast.copy_location(ast.Pass(), node)

    def visit_Import(self, node: ast.Import) -> ast.AST:
        rounding = {"math": _MATH, "array": SimpleNamespace(array=_new_array)}
        for alias in node.names:
            if alias.name in rounding:
                self.constants[alias.asname or alias.name] = rounding[alias.name]
        node.names = [alias for alias in node.names if alias.name not in rounding]
        return node if node.names else ast.copy_location(ast.Pass(), node)


class array(plain.array):  # type: ignore[type-arg]
    """An array of floats that yields them as float32. A snapshot knows it by this name."""

    def __iter__(self) -> Iterator[np.float32]:
        return iter(np.frombuffer(self, np.float32))

    def __getitem__(self, index: Any) -> Any:
        return np.float32(super().__getitem__(index))


def _new_array(code: str, *values: Any) -> Any:
    return (array if code == "f" else plain.array)(code, *values)


def _rounding(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *arguments: _rounded(function(*arguments))


def _rounded(value: Any) -> Any:
    if isinstance(value, float):
        return np.float32(value)
    return [_rounded(part) for part in value] if isinstance(value, list) else value


def _divide(dividend: Any, divisor: Any) -> Any:
    return np.float32(dividend) / _divisor(divisor)


def _divisor(divisor: Any) -> Any:
    if not divisor:
        raise ZeroDivisionError("divide by zero")  # as MicroPython does, and numpy does not
    return np.float32(divisor)


def _isinstance(value: Any, kinds: Any) -> bool:
    """`struct` still gives Python's floats, and a comparison of float32s gives numpy's bool."""
    like = np.float32(0) if type(value) is float else True if type(value) is np.bool_ else value
    return isinstance(like, kinds)


class _Loader(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        execute(self.get_source(self.name) or "", self.path, vars(module))


class _Finder:
    """Each of `roots` is an empty package, whose files are those of a folder."""

    def __init__(self) -> None:
        self.roots = {PACKAGE: Path(double_precision.__file__).parent}

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name in self.roots:
            root = ModuleSpec(name, None, is_package=True)
            root.submodule_search_locations = [str(self.roots[name])]
            return root
        found = PathFinder.find_spec(name, path) if name.split(".")[0] in self.roots else None
        if found is None or found.origin is None:
            return found
        loader = _Loader(name, found.origin)
        return importlib.util.spec_from_file_location(name, found.origin, loader=loader)


_FINDER = _Finder()
_MATH = SimpleNamespace(
    **{
        name: _rounding(value) if callable(value) else np.float32(value)
        for name, value in vars(math).items()
        if not name.startswith("_")
    }
)
