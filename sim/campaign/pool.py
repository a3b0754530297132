"""Run jobs in processes on this machine, and outlive any of them.

The standard pools fail every job in hand when one process dies, or wait for it for ever. Here
each worker has a pipe of its own, so a death costs one job one try.
"""

import multiprocessing
import os
import signal
from collections import Counter, deque
from collections.abc import Callable, Generator, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection, wait
from typing import Any

from .. import interrupts

TRIES = 3


@dataclass(frozen=True)
class Died:
    """Stands in for the result of a job that killed every worker that took it."""

    reason: str


Results = Generator[tuple[int, Any], None, None]


def core_count() -> int:
    """Return how many cores this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def map_on_pool(function: Callable[[Any], Any], jobs: Mapping[int, Any], workers: int) -> Results:
    """Yield each job's number and result as it ends. Closing this stops the workers."""
    waiting, deaths = deque(jobs), Counter[int]()
    idle: list[_Worker] = []
    busy: dict[Any, tuple[_Worker, int]] = {}
    try:
        while waiting or busy:
            while waiting and len(busy) < workers:
                with interrupts.held():  # or a worker could be left half started, or unlisted
                    worker, number = idle.pop() if idle else _Worker(), waiting.popleft()
                    busy[worker.pipe] = worker, number
                with suppress(OSError):  # it has died, which the next read will show
                    worker.pipe.send((function, jobs[number]))
            for pipe in wait(list(busy)):
                worker, number = busy[pipe]
                try:
                    result = worker.pipe.recv()
                    idle.append(worker)
                except (EOFError, OSError):
                    deaths[number] += 1
                    result = Died(
                        f"its worker died {TRIES} times, last with status {worker.stop()}"
                    )
                del busy[pipe]
                if isinstance(result, Died) and deaths[number] < TRIES:
                    waiting.appendleft(number)
                else:
                    yield number, result
    finally:
        for worker in [*idle, *(worker for worker, _ in busy.values())]:
            worker.stop()


class _Worker:
    def __init__(self) -> None:
        # A forked worker would inherit the parent's threads' locks, and the other workers' pipes.
        context = multiprocessing.get_context("spawn")
        self.pipe, theirs = context.Pipe()
        self._process = context.Process(target=_serve, args=(theirs,), daemon=True)
        with _deaf_to_ctrl_c():
            self._process.start()
        theirs.close()

    def stop(self) -> int | None:
        self._process.kill()
        self._process.join()
        self.pipe.close()
        return self._process.exitcode


@contextmanager
def _deaf_to_ctrl_c() -> Iterator[None]:
    """A process started here inherits that, so that it prints no traceback while it loads."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    resource_tracker.ensure_running()  # whose own start unblocks the signal
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _serve(pipe: "Connection[Any, Any]") -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    with suppress(EOFError, BrokenPipeError, ConnectionResetError):  # the parent has gone
        while True:
            function, job = pipe.recv()
            pipe.send(function(job))
