"""A computer's whole live state as bytes: to compare lanes by, and to reload one from.

Equal states give equal bytes, on either runtime. The bytes are a header, the names, the shape of
the objects, and then every value. Only classes that have been imported can be rebuilt. Both
directions keep a stack of their own instead of recursing.
"""

import struct
import sys
from array import array

from ..interface import SNAPSHOT_HEADER

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_PACKAGE = __name__.split(".")[0]
_MISSION = "@"  # stands for the mission's package
_BETWEEN_NAMES = b"\xff"  # no text in UTF-8 has this byte

# What a node is. Those from _SEEN up are followed by a number in the shape.
_NONE, _BOOL, _SHORT, _LONG, _FLOAT, _NAME = range(6)
_SEEN, _HUGE, _BYTES, _BYTEARRAY, _ARRAY, _FLOAT_TUPLE, _FLOAT_LIST = range(6, 13)
_TUPLE, _LIST, _SET, _DICT, _OBJECT = range(13, 18)

_PIECE_BYTES = 1024
_PLAIN = {_BOOL: "<B", _SHORT: "<h", _LONG: "<q", _FLOAT: "<d", _NAME: "<H"}
_FLOATS = ("float", "float32", "float64")  # the last two are those of a simulation in 32 bits
_BUFFERS = {"bytes": _BYTES, "bytearray": _BYTEARRAY, "array": _ARRAY}


def pieces(root: object, fixed: "list[object]", package: str) -> "list[bytes]":
    """Return all that `root` holds, but for the `fixed` objects, which each lane has its own of.

    It comes in pieces, since a board's heap may have no room for the whole in one place.
    """
    shapes: list[bytes] = []
    valued: list[bytes] = []
    shape, values, pack = array("H"), bytearray(), struct.pack
    add, put = shape.append, values.extend
    names: dict[str, int] = {}
    seen = {id(thing): number for number, thing in enumerate(fixed)}
    count = len(fixed)
    stack: list[Any] = [root]
    while stack:
        if len(values) > _PIECE_BYTES:
            shapes.append(bytes(shape))
            valued.append(bytes(values))
            shape, values = array("H"), bytearray()
            add, put = shape.append, values.extend
        value = stack.pop()
        kind = type(value).__name__
        if kind == "int":
            if -0x8000 <= value < 0x8000:
                add(_SHORT)
                put(pack("<h", value))
            elif abs(value) >> 63 == 0:
                add(_LONG)
                put(pack("<q", value))
            else:
                value = 2 * value if value > 0 else 1 - 2 * value  # the sign is the lowest bit
                length = len(hex(value)) // 2
                shape.extend(array("H", (_HUGE, length)))
                put(value.to_bytes(length, "little"))
        elif kind in _FLOATS:
            add(_FLOAT)
            put(pack("<d", value))
        elif value is None:
            add(_NONE)
        elif kind == "bool":
            add(_BOOL)
            values.append(1 if value else 0)
        elif kind == "str":
            add(_NAME)
            put(pack("<H", names.setdefault(value, len(names))))
        elif id(value) in seen:
            add(_SEEN)
            add(seen[id(value)])
        else:
            if kind != "tuple" and kind != "bytes":  # only what can change has an identity
                seen[id(value)] = count
                count += 1
            if kind == "tuple" or kind == "list":
                kinds = set(map(type, value))
                if len(kinds) == 1 and kinds.pop().__name__ in _FLOATS:
                    add(_FLOAT_TUPLE if kind == "tuple" else _FLOAT_LIST)
                    put(pack(f"<{len(value)}d", *value))
                else:
                    add(_TUPLE if kind == "tuple" else _LIST)
                    stack.extend(reversed(value))
                add(len(value))
            elif kind in _BUFFERS:
                data = bytes(value)
                add(_BUFFERS[kind])
                add(len(data))
                put(data)
            elif kind == "set":
                add(_SET)
                add(len(value))
                stack.extend(sorted(value))
            elif kind == "dict":
                add(_DICT)
                add(2 * len(value))
                for key in sorted(value):
                    stack.append(value[key])
                    stack.append(key)
            else:
                attributes = sorted(value.__dict__)
                add(_OBJECT)
                add(len(attributes))
                module = _portable(type(value).__module__, package)
                for name in [module + ":" + kind] + attributes:
                    add(names.setdefault(name, len(names)))
                stack.extend([getattr(value, name) for name in reversed(attributes)])
    text = _BETWEEN_NAMES.join([name.encode() for name in sorted(names, key=lambda n: names[n])])
    start = struct.calcsize(SNAPSHOT_HEADER) + len(text)
    shapes.append(bytes(shape))
    header = pack(SNAPSHOT_HEADER, start, start + sum(map(len, shapes)))
    return [header, text] + shapes + valued + [bytes(values)]


def _portable(module: str, package: str) -> str:
    """Return a module's name without its package, if that is `flight` or the mission's."""
    if module.startswith(_PACKAGE + "."):
        return module[len(_PACKAGE) :]
    return _MISSION + module[len(package) :] if module.startswith(package + ".") else module


def restore(root: object, fixed: "list[object]", package: str, snapshot: bytes) -> None:
    """Give `root` the attributes that `pieces` found in another of its class.

    `snapshot` is only ever sliced, so anything that gives bytes for a slice will do.
    """
    reader = _Reader(snapshot, root, fixed, package)
    # Each container being filled: its kind, itself, its attributes' names, its size, its parts.
    stack: list[tuple[int, Any, list[str], int, list[Any]]] = []
    while True:
        kind = reader.number()
        if kind < _TUPLE:
            stack[-1][4].append(reader.leaf(kind))
        else:
            stack.append(reader.open(kind))
        while len(stack[-1][4]) == stack[-1][3]:
            kind, container, attributes, _, parts = stack.pop()
            container = _filled(kind, container, attributes, parts)
            if not stack:
                return
            stack[-1][4].append(container)


class _Reader:
    def __init__(self, snapshot: bytes, root: object, fixed: "list[object]", package: str) -> None:
        self._snapshot = snapshot
        self._package = package
        self._value_at = 0
        starts: tuple[int, ...] = self._values(SNAPSHOT_HEADER)
        text = snapshot[self._value_at : starts[0]]
        self._shape_at, self._value_at = starts
        self._names = [name.decode() for name in text.split(_BETWEEN_NAMES)]
        self._root: object = root
        self._seen = list(fixed)

    def number(self) -> int:
        self._shape_at += 2
        return int.from_bytes(self._snapshot[self._shape_at - 2 : self._shape_at], "little")

    def leaf(self, kind: int) -> "Any":
        if kind == _NONE:
            return None
        if kind in _PLAIN:
            value = self._values(_PLAIN[kind])[0]
            if kind == _NAME:
                return self._names[value % len(self._names)]
            return bool(value) if kind == _BOOL else float(value) if kind == _FLOAT else value
        size = self.number()
        if kind == _SEEN:
            return self._seen[size]
        if kind >= _FLOAT_TUPLE:
            floats = [float(value) for value in self._values(f"<{size}d")]
            return tuple(floats) if kind == _FLOAT_TUPLE else self._noted(floats)
        self._value_at += size
        data = self._snapshot[self._value_at - size : self._value_at]
        if kind == _HUGE:
            signed = int.from_bytes(data, "little")
            return -(signed >> 1) if signed & 1 else signed >> 1
        if kind == _BYTES:
            return data
        return self._noted(array("f", data) if kind == _ARRAY else bytearray(data))

    def open(self, kind: int) -> "tuple[int, Any, list[str], int, list[Any]]":
        size = self.number()
        if kind == _TUPLE:
            return kind, None, [], size, []
        if kind != _OBJECT:
            empty: object = [] if kind == _LIST else set() if kind == _SET else {}
            return kind, self._noted(empty), [], size, []
        module, name = self._names[self.number()].split(":")
        if module[0] == _MISSION:
            module = self._package + module[1:]
        elif module[0] == ".":
            module = _PACKAGE + module
        made = self._root or object.__new__(getattr(sys.modules[module], name))
        self._root = None
        return kind, self._noted(made), [self._names[self.number()] for _ in range(size)], size, []

    def _values(self, layout: str) -> "tuple[Any, ...]":
        start = self._value_at
        self._value_at += struct.calcsize(layout)
        values: tuple[Any, ...] = struct.unpack(layout, self._snapshot[start : self._value_at])
        return values

    def _noted(self, thing: object) -> object:
        self._seen.append(thing)
        return thing


def _filled(kind: int, container: "Any", attributes: "list[str]", parts: "list[Any]") -> "Any":
    if kind == _TUPLE:
        return tuple(parts)
    if kind == _LIST:
        container.extend(parts)
    elif kind == _SET:
        container.update(parts)
    elif kind == _DICT:
        for at in range(0, len(parts), 2):
            container[parts[at]] = parts[at + 1]
    for name, part in zip(attributes, parts):
        setattr(container, name, part)
    return container
