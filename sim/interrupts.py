"""When Ctrl-C takes effect.

Python raises KeyboardInterrupt between any two instructions, which can leave a file or a second
of flight half done. In a `held` block it waits instead, for `check` or for the block's end. A
repeat is ignored, so that it cannot spoil the tidying up; only one that comes `PATIENCE_S` after
the first breaks in wherever it is, as the way out of something that hangs.

Nothing here has an effect outside the main thread, or in a program with a handler of its own.
"""

import _thread
import atexit
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from types import FrameType

PATIENCE_S = 10.0

_RETRY_S = 0.02
# An exception in these can be lost, printed or changed by the compiled code that called them.
_FRAGILE = ("importlib._bootstrap", "_frozen_importlib", "llvmlite")


class _State:
    holding = False
    pending = False  # a request has yet to be raised
    asked_s: float | None = None  # by the monotonic clock
    is_command = False
    retrying = False


def take_over() -> None:
    """For a command's own process: treat SIGTERM and SIGHUP as Ctrl-C, and hold all three."""
    _State.holding = _State.is_command = True
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        number = getattr(signal, name, None)
        if number and signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
            signal.signal(number, _on_signal)
            atexit.register(signal.signal, number, signal.SIG_IGN)  # so the exit status stands
    sys.unraisablehook = _on_unraisable


def held() -> AbstractContextManager[None]:
    """Put Ctrl-C off until `check`, or the end of the block."""
    return _holding(True)


def allowed() -> AbstractContextManager[None]:
    """Within `held`, let Ctrl-C through: for work that only waits, or leaves nothing half done."""
    return _holding(False)


def finishing() -> AbstractContextManager[None]:
    """As `held`, for the work that saves a result. A command then goes on to print it."""
    return _holding(True, restore=False)


def check() -> None:
    """Raise the KeyboardInterrupt that was put off, if there is one."""
    if _State.pending and _in_main_thread():
        _State.pending = False
        raise KeyboardInterrupt


def ask() -> None:
    """Do as Ctrl-C does, from any thread, but a moment later."""
    if _State.asked_s is None:
        _State.asked_s, _State.pending = time.monotonic(), True
        _retry()


def was_asked() -> bool:
    return _State.asked_s is not None


@contextmanager
def _holding(hold: bool, restore: bool = True) -> Iterator[None]:
    handler = signal.getsignal(signal.SIGINT)
    outermost = handler is signal.default_int_handler
    if not (_in_main_thread() and (outermost or handler is _on_signal or _State.is_command)):
        yield
        return
    before = _State.holding
    try:
        _State.holding = hold
        if outermost:
            signal.signal(signal.SIGINT, _on_signal)
        if not hold:
            check()
        yield
    finally:
        if restore or outermost:
            _State.holding = before
        is_due = _State.pending and not _State.holding
        _State.pending &= not is_due
        if outermost:
            signal.signal(signal.SIGINT, signal.default_int_handler)
            _State.asked_s = None
    if is_due:
        raise KeyboardInterrupt


def _on_signal(number: int, frame: FrameType | None) -> None:
    now_s, is_retry, _State.retrying = time.monotonic(), _State.retrying, False
    if _State.asked_s is None:
        _State.asked_s, _State.pending = now_s, True
    elif not is_retry and now_s - _State.asked_s > PATIENCE_S:
        _State.asked_s, _State.pending = now_s, False
        raise KeyboardInterrupt
    if _State.pending and not _State.holding:
        if _State.is_command and _is_fragile(frame):
            _retry()
        else:
            check()


def _on_unraisable(lost: "sys.UnraisableHookArgs") -> None:
    """Python can only print an exception in a destructor, so try again. Wreckage is no news."""
    if issubclass(lost.exc_type, KeyboardInterrupt):
        _State.pending = True
        _retry()
    elif not was_asked():
        sys.__unraisablehook__(lost)


def _retry() -> None:
    def signal_again() -> None:
        time.sleep(_RETRY_S)
        for number in (signal.SIGINT, signal.SIGTERM):
            if _State.pending and signal.getsignal(number) is _on_signal:
                _State.retrying = True
                _thread.interrupt_main(number)
                return

    _thread.start_new_thread(signal_again, ())  # threading takes locks, which a handler must not


def _is_fragile(frame: FrameType | None) -> bool:
    while frame and not frame.f_globals.get("__name__", "").startswith(_FRAGILE):
        frame = frame.f_back
    return frame is not None


def _in_main_thread() -> bool:
    return threading.get_ident() == threading.main_thread().ident
