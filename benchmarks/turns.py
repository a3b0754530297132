"""Time contestants in turn and by CPU time, so that a change in the machine's pace hits all."""

import statistics
import time
from collections.abc import Callable

ROUNDS = 7


def race(ours: Callable[[], object], peer: Callable[[], object]) -> tuple[float, float, float]:
    """Return the median seconds of each, and the median of how many times faster ours is."""
    rounds = [(_cpu_s(ours), _cpu_s(peer)) for _ in range(ROUNDS)]
    ours_s, peer_s = (statistics.median(times) for times in zip(*rounds, strict=True))
    return ours_s, peer_s, statistics.median(theirs / mine for mine, theirs in rounds)


def _cpu_s(work: Callable[[], object]) -> float:
    began_s = time.process_time()
    work()
    return time.process_time() - began_s
