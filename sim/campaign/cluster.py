"""Run jobs on an existing Dask cluster."""

from collections.abc import Callable, Mapping
from concurrent.futures import CancelledError
from typing import Any

from ..errors import BadInputError
from ..extras import import_extra
from .pool import Died, Results

_CONNECT_S = 10
_WAIT_FOR_WORKERS_S = 60


def connect(address: str) -> Any:
    """Return a client, for a `with` block, of a scheduler that has at least one worker."""
    distributed = import_extra("distributed", "dask", "--scheduler")
    try:
        client = distributed.Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise BadInputError(
            f"--scheduler: no Dask scheduler answers at {address}: {error}"
        ) from None
    try:
        client.wait_for_workers(1, timeout=_WAIT_FOR_WORKERS_S)
    except TimeoutError:
        client.close()
        raise BadInputError(f"--scheduler: {address} has no workers; start some") from None
    return client


def map_on_cluster(function: Callable[[Any], Any], jobs: Mapping[int, Any], client: Any) -> Results:
    """Yield each job's number and result as it ends. Dask itself retries a dead worker's job."""
    import distributed

    futures = client.map(function, list(jobs.values()), pure=False)
    numbers = {future.key: number for future, number in zip(futures, jobs, strict=True)}
    for future in distributed.as_completed(futures, loop=client.loop):
        try:
            result = future.result()
        except distributed.KilledWorker:
            result = Died("every Dask worker that took it died")
        except (CancelledError, OSError) as error:
            raise BadInputError(
                f"--scheduler: the cluster was lost ({error!r}); run the same command to resume"
            ) from None
        yield numbers[future.key], result
