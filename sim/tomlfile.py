"""Read TOML that a person wrote: in any letter case, to a bounded depth, with a cure for slips."""

import re
import tomllib
from collections.abc import Collection
from pathlib import Path
from typing import Any

from .errors import BadInputError
from .textfile import UNREADABLE, read_text

DEEPEST = 16  # tables and lists within one another; a scenario needs 5

# tomllib takes time and memory as the square of a dotted key's parts, so they are counted first.
_PART = r"""[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+"""
_DEEP_KEY = re.compile(rf"(?:^|[\[{{,])(?:{_PART}\.){{{2 * DEEPEST}}}", re.MULTILINE)
_SAVE_AS_UTF8 = "its text is not UTF-8; save the file as UTF-8"
# The first pattern that the faulty line has gives the cure.
_SLIPS = (
    (UNREADABLE, _SAVE_AS_UTF8),  # in Shift-JIS, the second byte of some letters is a backslash
    (r"[“”‘’]", "use straight quotes"),
    (r'"[^"]*\\', "write a path with / or in 'single quotes'"),
    (r"^\s*(;|//)", "begin a comment with #"),
    (r"^[^=\[\]]*$", "write key = value, or begin a title or a comment with #"),
    (r"^[^\"']*[^\0-\x7f]", "type it again in plain letters, digits, signs and spaces"),
    (r"=\s*(?!true|false)(?i:true|false|yes|no|on|off)\s*$", "write true or false, in lower case"),
    (r"=\s*\d+[-/.]\d+[-/.]\d+", "put the date in quotes, or write it like 2027-01-31T12:00:00Z"),
    (r"=\s*[-+]?[\d.]+[, ]\d", "write a number like 1234.5, and a list in square brackets"),
    (r"=\s*[-+]?(\.\d|0\d|\d+\.\s*$)", "write a number like 0.5 or 5"),
    (r"=\s*(?!true|false|inf|nan)[A-Za-z]", "put text in quotes"),
)


def read_toml(path: Path, verbatim: Collection[str] = ()) -> dict[str, Any]:
    return parse_toml(read_text(path), str(path), verbatim)


def parse_toml(text: str, source: str, verbatim: Collection[str] = ()) -> dict[str, Any]:
    """Return keys and text in lower case, but for what is under the dotted keys in `verbatim`."""

    def folded(value: Any, name: str, depth: int, is_kept: bool) -> Any:
        if depth > DEEPEST:
            raise _too_deep(source)
        if isinstance(value, str):
            if UNREADABLE in value:
                where = f"{source}: {name}" if name else source
                raise BadInputError(f"{where}: {_SAVE_AS_UTF8}")
            return value if is_kept else value.lower()
        if isinstance(value, list):
            return [folded(item, name, depth + 1, is_kept) for item in value]
        if not isinstance(value, dict):
            return value
        table = {}
        for given, item in value.items():
            key = folded(given, name, depth, is_kept)
            inner = f"{name}.{key}" if name else key
            if key in table:
                raise BadInputError(f"{source}: {inner}: it is given in two letter cases; keep one")
            table[key] = folded(item, inner, depth + 1, is_kept or inner in verbatim)
        return table

    return dict(folded(_loaded(text, source), "", 0, False))


def _loaded(text: str, source: str) -> dict[str, Any]:
    if _DEEP_KEY.search(text):
        raise _too_deep(source)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise _too_deep(source) from None
    except ValueError as error:
        cure = _cure(text, str(error))
        raise BadInputError(f"{source}: this is not valid TOML: {str(error)[:200]}{cure}") from None


def _too_deep(source: str) -> BadInputError:
    return BadInputError(f"{source}: its tables or lists nest too deeply, over {DEEPEST} levels")


def _cure(text: str, complaint: str) -> str:
    if complaint.startswith(("Cannot overwrite", "Cannot declare")):
        return "; give each key and each [table] once"
    if not (place := re.search(r"at line (\d+)", complaint)):
        return f"; {_SAVE_AS_UTF8}" * (UNREADABLE in text)
    line = text.split("\n")[int(place[1]) - 1][:200].partition("#")[0]
    if complaint.startswith("Unclosed array"):
        return "; put commas between a list's entries, and end it with ]"
    return next((f"; {cure}" for slip, cure in _SLIPS if re.search(slip, line)), "")
