"""Put this version on a board, beside the one that it has, and switch over only when it is whole.

A board has two slots and a file that names the one to boot. That file is replaced last, by a
rename, which littlefs does whole or not at all. The old slot then becomes a copy of the new one.
"""

import hashlib
import json
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from pathlib import Path, PurePosixPath
from typing import Any

from sim.scenario import Scenario

from .board import wire
from .board.hardware import STAY_AT_PROMPT
from .board.image import MANIFEST
from .build import BYTECODE_VERSION, HOME, SLOTS, joined, slot_files, write_files
from .check import check
from .client import FLUSH
from .errors import BoardError
from .keys import new_key, save_key
from .port import open_port

FOREIGN_MAIN = "main-before-ideasat.py"  # what a user's own main.py is renamed to

_BLOCK_BYTES = 4096  # the least that a file takes on a board
_SPARE_BLOCKS = 8
_PROMPT_S = 30.0  # the watchdog ends two starts that hang, and then the loader gives the prompt
_SILENCE_S = 60.0  # of mpremote, which would wait for ever on a board that has died
_ANSWER = "ideasat: "
_UNFINISHED = "manifest.new"  # with no manifest, the loader does not take a slot for sound
# A prompt that a failed start has left is about to be reset. Ask for one that stays.
_STAY = (
    f"'ideasat_watchdog' in globals() and (open({STAY_AT_PROMPT!r}, 'w').close(), "
    "machine.reset())\r"
)
# At a prompt, the # keeps the frame's bytes from acting as control keys.
_ASK_FOR_PROMPT = b"#" + wire.fragment(wire.PROMPT, 1) + b"\0"

# These run at the board's prompt, after hil/board/folders.py and image.py. Long work prints empty
# lines, which show that mpremote is not stuck.
_SURVEY = """
import json, sys
def text(path):
    try:
        with open(path, "rb") as file:
            return repr(file.read(40))
    except OSError:
        return None
make_folder({home!r})
kept = {home!r} + "/" + {slots!r}[read_text(SLOT_FILE) != {slots!r}[0]]
if damaged_files(kept, print) and not damaged_files(other(kept), print):
    kept = other(kept)
    write_text(SLOT_FILE, kept[-1])
for name in (other(kept)[-1], "bench") + ("store",) * {erase!r}:
    remove_folder({home!r} + "/" + name, print)
figures = os.statvfs(".")
print({answer!r} + json.dumps(dict(
    spare=other(kept)[-1], free=figures[0] * figures[4], foreign=text({foreign!r}),
    main=text("main.py"), bytecode=getattr(sys.implementation, "_mpy", 0) & 255)))
"""
_VERIFY = """
import json
print({answer!r} + json.dumps(
    [digest({slot!r} + "/" + {unfinished!r}), damaged_files({slot!r}, print, {unfinished!r})]))
"""
_SWITCH = """
os.rename({slot!r} + "/" + {unfinished!r}, {slot!r} + "/" + MANIFEST)
write_text(SLOT_FILE, {slot!r}[-1])
for path in (other({slot!r}) + "/" + MANIFEST, STARTS_FILE):
    remove_folder(path, print)
if {set_aside!r}:
    os.rename("main.py", {foreign!r})
repair("main.py", {slot!r} + "/main.py", digest({slot!r} + "/main.py"))
for path in (other({slot!r}),) + ({home!r} + "/store",) * {erase!r}:
    remove_folder(path, print)
try:  # a store takes its room only as it fills
    store = {home!r} + "/store/"
    pages = sum(len(os.listdir(store + name)) for name in os.listdir(store) if name.isdigit())
    owed = (int(read_text(store + "size")) - 4096 * pages) * 8 // 7
except (OSError, ValueError):
    owed = 0
figures = os.statvfs(".")
if figures[0] * figures[4] - owed < {needed} * 9 // 8:  # littlefs's folders grow too
    open(other({slot!r}), "w").close()  # a file in its place keeps the board from making one
else:
    for _ in scrub(other({slot!r}), False):
        print()
print({answer!r} + "true")
"""


def deploy(
    port: str,
    scenario: Scenario,
    *,
    uart: tuple[int, int, int] | None = None,
    drivers: Path | None = None,
    erase: bool = False,
    progress: Callable[[float], None] | None = None,
) -> dict[str, Any]:
    """Install the code, the scenario's satellite and two fresh keys; return what `check` finds.

    `uart` is the number and the TX and RX pins of one to serve on, besides the console.
    `erase` blanks the board's own store. `progress` is told the share of the files copied.
    """
    keys = new_key(), new_key()
    files = slot_files(scenario, *keys, uart, drivers)
    _reach_prompt(port)
    found = _run(port, _SURVEY, erase=False)
    if erase and found["free"] < _needed_bytes(files):  # else the old version keeps it to the end
        found = _run(port, _SURVEY, erase=True)
    set_aside = _check_board(port, found, files)
    slot = f"{HOME}/{found['spare']}"
    copied = {_UNFINISHED if name == MANIFEST else name: data for name, data in files.items()}
    _copy(port, slot, copied, progress)
    manifest, damaged = _run(port, _VERIFY, slot=slot)
    if manifest != _sha256(files[MANIFEST]):
        damaged = [MANIFEST]
    if damaged:
        raise BoardError(
            f"{port}: {', '.join(damaged[:5])} did not arrive intact, so the board keeps its old "
            "version; try again, or try another cable"
        )
    for key in keys:
        save_key(key)
    _run(port, _SWITCH, slot=slot, erase=erase, set_aside=set_aside, needed=_needed_bytes(files))
    done = {"files": len(files), "renamed_main_to": FOREIGN_MAIN if set_aside else None}
    return check(port) | done


def _copy(
    port: str, slot: str, files: dict[str, bytes], progress: Callable[[float], None] | None
) -> None:
    """Each folder and file is a command of its own, so that mpremote prints a line for it."""
    commands = [["fs", "mkdir", f":{PurePosixPath(slot, name)}"] for name in _folders(files)]
    commands += [["fs", "cp", "-f", name, f":{slot}/{name}"] for name in files]
    with tempfile.TemporaryDirectory() as folder:
        write_files(Path(folder), files)
        _mpremote(
            port,
            [word for command in commands for word in (*command, "+")][:-1],
            folder,
            lambda lines: progress and progress(min(lines / len(commands), 1.0)),
        )


def _folders(files: dict[str, bytes]) -> list[PurePosixPath]:
    return sorted({up for name in files for up in PurePosixPath(name).parents})


def _needed_bytes(files: dict[str, bytes]) -> int:
    """On littlefs a file takes whole blocks, and a folder two."""
    blocks = sum(-(-len(data) // _BLOCK_BYTES) for data in files.values())
    return (blocks + 2 * len(_folders(files)) + _SPARE_BLOCKS) * _BLOCK_BYTES


def _check_board(port: str, found: dict[str, Any], files: dict[str, bytes]) -> bool:
    """Raise unless the board can take these files. Return whether its main.py is the user's."""
    if found["bytecode"] != BYTECODE_VERSION:
        raise BoardError(
            f"{port}: its MicroPython reads bytecode version {found['bytecode']}, not "
            f"{BYTECODE_VERSION}; install MicroPython 1.23 or a later 1.x"
        )
    if found["free"] < (needed := _needed_bytes(files)):
        raise BoardError(
            f"{port}: the board has {found['free'] // 1024} kB of flash free, and needs "
            f"{needed // 1024} kB; remove some of its files, or add --erase"
        )
    is_foreign = found["main"] is not None and '"""ideasat:' not in found["main"]
    if is_foreign and found["foreign"] is not None:
        raise BoardError(
            f"{port}: the board has a main.py of its own and a {FOREIGN_MAIN}; move one away"
        )
    return is_foreign


def _reach_prompt(port: str) -> None:
    """Stop whatever runs. That resets the board, which may take its port away."""
    open_port(port).close()  # a wrong name is not worth waiting for
    deadline_s = time.monotonic() + _PROMPT_S
    while time.monotonic() < deadline_s:
        try:
            with open_port(port) as opened:
                opened.timeout = 0.5
                opened.write(b"\r\x03\x02\r")
                if not opened.read(1 << 16).endswith(b">>> "):
                    opened.write(FLUSH + _ASK_FOR_PROMPT)
                    opened.read(1 << 16)  # a quiet spell, after which a Ctrl-C may work too
                    continue
                opened.write(_STAY.encode())
                if b"\nFalse" in opened.read_until(b">>> "):
                    return
        except (BoardError, OSError):  # it is resetting
            time.sleep(0.1)
    raise BoardError(
        f"{port}: no MicroPython prompt answers; check that the board has MicroPython on it, and "
        "that this is its USB or console port"
    )


def _source(script: str, **values: Any) -> str:
    names = {"home": HOME, "slots": SLOTS, "foreign": FOREIGN_MAIN, "unfinished": _UNFINISHED}
    return joined("folders.py", "image.py") + script.format(answer=_ANSWER, **names, **values)


def _run(port: str, script: str, **values: Any) -> Any:
    """Run a script at the board's prompt, and return its answer."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "script.py").write_text(_source(script, **values), encoding="utf-8")
        said = _mpremote(port, ["run", "script.py"], folder)
    try:
        return json.loads(said.partition(_ANSWER)[2])
    except ValueError:
        raise BoardError(f"{port}: the board gave no answer. It said:\n{said}") from None


def _mpremote(
    port: str, arguments: list[str], folder: str, on_line: Callable[[int], object] | None = None
) -> str:
    # Without `resume` it would reset the board, and with `port:` no name can pass for a shortcut.
    command = [sys.executable, "-u", "-m", "mpremote", "connect", f"port:{port}", "resume"]
    lines: list[str] = []
    with subprocess.Popen(
        command + arguments,
        cwd=folder,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
    ) as process:
        timer = threading.Timer(_SILENCE_S, process.kill)
        timer.start()
        try:
            for line in process.stdout or ():
                timer.cancel()
                timer = threading.Timer(_SILENCE_S, process.kill)
                timer.start()
                lines.append(line)
                if on_line:
                    on_line(len(lines))
            process.wait()
        finally:
            timer.cancel()
            process.kill()
    if process.returncode:
        said = "".join(f"    {line}" for line in [*filter(str.strip, lines)][-6:]).rstrip()
        raise BoardError(f"{port}: mpremote failed, which does no harm; deploy again.\n{said}")
    return "".join(lines)


def _sha256(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()
