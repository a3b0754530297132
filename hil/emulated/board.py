"""Run the real MicroPython interpreter as a board: a heap, a flash folder and a serial port.

Like a board it prints a banner, runs main.py, falls to the prompt, and starts again whenever it
dies or its watchdog bites. Unlike one it has 64-bit words and floats, and is far faster.
"""

import os
import shutil
import site
import subprocess
import tempfile
import threading
import time
from pathlib import Path
from typing import Self

from ..interpreter import need_micropython

HEAP = "690K"  # with 64-bit words, this holds what the 488 kB heap of a Pico 2 does
_WATCH_PERIOD_S = 0.05
_INHERITED = ("PYTHONPATH", "LD_LIBRARY_PATH")
# Is told the interpreter's number. If this process is killed, the pipe closes, and it clears up.
_SWEEP = 'while read -r told; do pid=$told; done; kill -9 $pid; sleep 1; rm -rf "$0"'
_BOOT = """\
import os, sys
sys.path[:] = [{folder!r}]
import emulated_machine
sys.modules["machine"] = emulated_machine
sys.path[:] = [""]
print("ideasat emulated board, heap {heap}")
if "main.py" in os.listdir():
    execfile("main.py")
"""


class EmulatedBoard:
    """`flash` is its file system, to fill before `power_on`; `port` is for pyserial.

    `more_machine` is source code to add to its `machine` module: stand-ins for devices.
    """

    def __init__(self, heap: str = HEAP, more_machine: str = "") -> None:
        interpreter = need_micropython()
        import tty  # which Windows lacks

        self._folder = Path(tempfile.mkdtemp(prefix="ideasat-board-"))
        self._sweeper = subprocess.Popen(
            ["/bin/sh", "-c", _SWEEP, self._folder],
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )
        self.flash = self._folder / "flash"
        self.flash.mkdir()
        machine = Path(__file__).with_name("machine.py").read_text(encoding="utf-8")
        (self._folder / "emulated_machine.py").write_text(machine + more_machine, encoding="utf-8")
        boot = self._folder / "boot.py"
        boot.write_text(_BOOT.format(folder=str(self._folder), heap=heap), encoding="utf-8")
        self._command = [str(interpreter), "-X", f"heapsize={heap}", "-i", str(boot)]
        self._watchdog = self._folder / "watchdog"
        # The extra's interpreter is started by CPython, which must still find its own files.
        self._environment = {name: os.environ[name] for name in _INHERITED if name in os.environ}
        self._environment |= {
            "PYTHONUSERBASE": site.getuserbase(),
            "HOME": str(self._folder),  # where the prompt keeps its history
            "IDEASAT_WATCHDOG": str(self._watchdog),
        }
        # Both ends stay open here, so that the line outlives a reset, as a UART's does.
        self._board_end, self._host_end = os.openpty()
        tty.setraw(self._host_end)
        self.port = os.ttyname(self._host_end)
        self.process: subprocess.Popen[bytes] | None = None
        self._is_off = threading.Event()
        self._keeper: threading.Thread | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.power_off()
        os.close(self._board_end)
        os.close(self._host_end)
        shutil.rmtree(self._folder, ignore_errors=True)
        with self._sweeper:
            self._sweeper.kill()

    def power_on(self) -> None:
        self._is_off.clear()
        self._start()
        self._keeper = threading.Thread(target=self._keep_running, daemon=True)
        self._keeper.start()

    def power_off(self) -> None:
        self._is_off.set()
        if self._keeper is not None:
            self._keeper.join()
        self.reset()
        self._tell_sweeper("")

    def reset(self) -> None:
        """Kill it wherever it is."""
        if (process := self.process) is not None:
            process.kill()
            process.wait()

    def _start(self) -> None:
        self._watchdog.unlink(missing_ok=True)
        self.process = subprocess.Popen(
            self._command,
            stdin=self._board_end,
            stdout=self._board_end,
            stderr=self._board_end,
            cwd=self.flash,
            env=self._environment,
            start_new_session=True,  # the user's Ctrl-C is for the run, not for the board
        )
        self._tell_sweeper(str(self.process.pid))

    def _tell_sweeper(self, pid: str) -> None:
        if self._sweeper.stdin is not None:
            self._sweeper.stdin.write(f"{pid}\n".encode())

    def _keep_running(self) -> None:
        while not self._is_off.wait(_WATCH_PERIOD_S):
            if self._is_starved():
                self.reset()
            if self.process is not None and self.process.poll() is not None:
                if self.process.returncode >= 0:  # Ctrl-D, which on a board restarts only Python
                    os.write(self._board_end, b"MPY: soft reboot\r\n")
                self._start()

    def _is_starved(self) -> bool:
        try:
            timeout_s = int(self._watchdog.read_text()) / 1000.0
            return time.time() - self._watchdog.stat().st_mtime > timeout_s
        except (FileNotFoundError, ValueError):  # not started, or being fed this instant
            return False
