"""One way to run independent tasks: in this process, on local cores, or on a Dask cluster.

Everywhere a task is the same call of `_run` on the same bytes, so its result does not depend on
where it ran.
"""

import pickle
import re
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, TypeAlias, TypeVar

from paretostrata._version import __version__
from paretostrata.errors import InputError, ParetostrataError
from paretostrata.model.checks import whole_number
from paretostrata.progress import progress

Item = TypeVar("Item")
Result = TypeVar("Result")
# From a pickled function and its items to each item's position and result, in any order.
_Backend: TypeAlias = Callable[[bytes, Sequence[Any]], Any]

_CONNECT_SECONDS = 4
_WORKER_SECONDS = 60.0  # how long a cluster may be without workers
_MOST_WORKERS = 1024
_ADDRESS = re.compile(r"(\w+://)?[^\s/]+:\d{1,5}")


@dataclass(frozen=True)
class Pool:
    _backend: _Backend

    def map(
        self, function: Callable[[Item], Result], items: Iterable[Item], title: str
    ) -> list[Result]:
        import cloudpickle

        listed = list(items)
        results: dict[int, Result] = {}
        arrivals = self._backend(cloudpickle.dumps(function), listed)
        with progress(title) as show, closing(arrivals):
            for position, result in arrivals:
                results[position] = result
                show(f"{len(results) / len(listed):.0%}")
        return [results[position] for position in range(len(listed))]


def parallel_map(
    function: Callable[[Item], Result],
    items: Iterable[Item],
    *,
    workers: int | None = None,
    scheduler: str | None = None,
) -> list[Result]:
    """`function` of each item, in order: here, on `workers` processes, or on a Dask `scheduler`.

    A task may be run twice if a worker is lost, so it must depend on its item alone. Put any seed
    in the item.
    """
    with open_pool(workers, scheduler) as pool:
        return pool.map(function, items, "Running tasks")


@contextmanager
def open_pool(workers: int | None, scheduler: str | None) -> Iterator[Pool]:
    if workers is not None and scheduler is not None:
        raise InputError("Give --workers for this machine or --scheduler for a cluster, not both.")
    if scheduler is not None:
        with _connect(scheduler) as client:
            yield Pool(partial(_on_cluster, client, scheduler))
        return
    count = 1 if workers is None else whole_number("workers", workers, 1)
    if count > _MOST_WORKERS:
        raise InputError(f"workers is {count:,}. Give at most one for each core.")
    yield Pool(_here if count == 1 else partial(_on_cores, count))


def _run(version: str, function: bytes, item: Any) -> Any:
    if version != __version__:
        raise InputError(
            f"A worker has paretostrata {__version__}, and this machine has {version}. "
            "Install the same version on both."
        )
    # BLAS adds up in an order that depends on its number of threads.
    with _blas().limit(limits=1):
        return pickle.loads(function)(item)


@cache
def _blas() -> Any:
    import scipy.linalg  # noqa: F401  (only libraries that are loaded can be limited)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def _here(function: bytes, items: Sequence[Any]) -> Iterator[tuple[int, Any]]:
    for position, item in enumerate(items):
        yield position, _run(__version__, function, item)


def _on_cores(count: int, function: bytes, items: Sequence[Any]) -> Iterator[tuple[int, Any]]:
    # joblib's processes do not import the main module, so a script needs no guard.
    from concurrent.futures import BrokenExecutor

    from joblib import Parallel, delayed

    run = Parallel(count, backend="loky", return_as="generator", max_nbytes=None)
    try:
        yield from enumerate(run(delayed(_run)(__version__, function, item) for item in items))
    except BrokenExecutor as error:
        raise ParetostrataError(
            "A worker process ended before its task did, perhaps for lack of memory. "
            "Try fewer --workers."
        ) from error


def _connect(address: str) -> Any:
    # Dask would take a blank address as a request for a new cluster, and guess a missing port.
    if not isinstance(address, str) or not _ADDRESS.fullmatch(address):
        raise InputError(f'The scheduler is "{address}". Give its address as tcp://HOST:PORT.')
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            'A scheduler needs Dask. Install it with pip install "paretostrata[cluster]", '
            "or use --workers."
        ) from None
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address}. Check the address, and that "
            "`dask scheduler` is running there."
        ) from error


def _on_cluster(
    client: Any, address: str, function: bytes, items: Sequence[Any]
) -> Iterator[tuple[int, Any]]:
    from concurrent.futures import CancelledError
    from queue import Empty, SimpleQueue

    from distributed import KilledWorker
    from distributed.comm import CommClosedError

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        # As a task, and unlike scattered data, the function outlives any worker that holds it.
        shared = client.submit(bytes, function, pure=False)
        # Pickled, an item cannot be mistaken for one of Dask's own keys or tasks.
        futures = client.map(
            _run_packed, _packed(items), version=__version__, function=shared, pure=False
        )
    finished: SimpleQueue[int] = SimpleQueue()
    for position, future in enumerate(futures):
        future.add_done_callback(lambda _, position=position: finished.put(position))
    waiting, staffed = len(futures), time.monotonic()
    try:
        while waiting:
            try:
                position = finished.get(timeout=0.5)
                # A result is lost with its worker until it is fetched, and is then made again.
                if not futures[position].done():
                    futures[position].add_done_callback(lambda _, at=position: finished.put(at))
                    continue
                yield position, futures[position].result()
                waiting, staffed = waiting - 1, time.monotonic()
            except Empty:
                if client.status != "running":
                    raise CancelledError from None
                if client.nthreads():
                    staffed = time.monotonic()
                elif time.monotonic() - staffed > _WORKER_SECONDS:
                    raise ParetostrataError(
                        f"The scheduler at {address} has had no worker for {_WORKER_SECONDS:g} "
                        f"seconds. Start some with `dask worker {address}`."
                    ) from None
    except KilledWorker as error:
        raise ParetostrataError(
            "One task ended every worker that tried it, perhaps for lack of memory. "
            "See the workers' logs."
        ) from error
    except ModuleNotFoundError as error:
        raise ParetostrataError(
            f"The cluster lacks the module {error.name}. Install the same packages on the "
            "scheduler and the workers as on this machine."
        ) from error
    except (CancelledError, CommClosedError) as error:
        raise ParetostrataError(f"The scheduler at {address} was lost. Start it again.") from error


def _packed(items: Sequence[Any]) -> list[bytes]:
    import cloudpickle

    return [cloudpickle.dumps(item) for item in items]


def _run_packed(item: bytes, version: str, function: bytes) -> Any:
    return _run(version, function, pickle.loads(item))
