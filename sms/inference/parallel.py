"""Many independent tasks: in this process, on local processes, or on any executor."""

import os
import queue
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, ThreadPoolExecutor
from contextlib import closing, contextmanager, nullcontext
from dataclasses import dataclass
from functools import partial
from pkgutil import resolve_name
from typing import Any, Generic, TypeVar, cast

import numpy as np
from threadpoolctl import threadpool_limits

from sms import __version__
from sms.errors import InputError
from sms.inference.processes import Processes

# A number of processes, None for one a core, or an executor, which is left open.
Workers = int | Executor | None
CONNECT_SECONDS = 10

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Outcome(Generic[_Result]):
    """What became of the task at position `index`: a value, or an error."""

    index: int
    value: _Result | None = None
    error: Exception | None = None

    def result(self) -> _Result:
        """The value. If the task failed, its error is raised."""
        if self.error is not None:
            raise self.error
        return cast(_Result, self.value)


def generator(seed: int, *task: int) -> np.random.Generator:
    """The random numbers of one task, whoever runs it and however many others there are."""
    if seed < 0:
        raise InputError(f"The seed is {seed}. Give a whole number from 0 up.")
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=task))


def as_finished(
    function: Callable[[_Task], _Result], tasks: Iterable[_Task], jobs: Workers = 1
) -> Generator[Outcome[_Result], None, None]:
    """Call `function` on each task, with one BLAS thread, and yield outcomes as they arrive.

    A task that raises, or whose process dies, costs no other task. Unless ``jobs=1``, the
    function, the tasks and the results must pickle: use a module-level function, with
    `functools.partial` for what the tasks share. Closing the generator drops the rest.
    """
    tasks = list(tasks)
    with workers(jobs) as pool:
        if isinstance(pool, Executor):
            # Threads share one BLAS, whose limit the first task to end would lift for all.
            with threadpool_limits(1) if isinstance(pool, ThreadPoolExecutor) else nullcontext():
                yield from _on_executor(function, tasks, pool)
            return
        for index, task in enumerate(tasks):
            try:
                outcome = Outcome(index, _single_threaded(function, task))
            except Exception as error:
                outcome = Outcome(index, error=error)
            yield outcome


def map_in_order(
    function: Callable[[_Task], _Result], tasks: Iterable[_Task], jobs: Workers = 1
) -> list[_Result]:
    """The results in the order of the tasks, for work that needs them all. A failure is raised."""
    with closing(as_finished(function, tasks, jobs)) as outcomes:
        results = {outcome.index: outcome.result() for outcome in outcomes}
    return [results[index] for index in range(len(results))]


@contextmanager
def workers(jobs: Workers = 1, scheduler: str | None = None) -> Iterator[Executor | int]:
    """Yield the `jobs` for any number of batches: an executor, or 1 to stay in this process.

    `scheduler` is the address of a Dask scheduler. Local processes start only when needed.
    """
    if scheduler is not None:
        if jobs is not None and jobs != 1:
            raise InputError("Give --jobs or --scheduler, not both: a cluster has its own workers.")
        with _cluster(scheduler) as executor:
            yield executor
    elif isinstance(jobs, Executor):
        yield jobs
    elif jobs is not None and jobs < 1:
        raise InputError(f"jobs is {jobs}. Give a number from 1 up, or None to use every core.")
    elif (count := jobs or _cores()) == 1:
        yield 1
    else:
        pool = Processes(count)
        try:
            yield pool
        finally:
            pool.shutdown()


def _cores() -> int:
    allowed = getattr(os, "sched_getaffinity", None)
    return len(allowed(0)) if allowed else os.cpu_count() or 1


def _single_threaded(function: Callable[[_Task], _Result], task: _Task) -> _Result:
    with threadpool_limits(1):
        return function(task)


def _on_executor(
    function: Callable[[_Task], _Result], tasks: list[_Task], pool: Executor
) -> Iterator[Outcome[_Result]]:
    pending: dict[Future[_Result], int] = {}
    done: queue.SimpleQueue[Future[_Result]] = queue.SimpleQueue()
    try:
        for index, task in enumerate(tasks):
            try:
                # Dask would search plain arguments for its own tasks, and rebuild containers.
                future = pool.submit(partial(_single_threaded, function, task))
            except BrokenExecutor as error:
                yield Outcome(index, error=error)
            else:
                pending[future] = index
                future.add_done_callback(done.put)
        while pending:
            try:
                future = done.get(timeout=0.2)  # on Windows, Ctrl-C cannot end an endless wait
            except queue.Empty:
                continue
            yield _outcome(pending.pop(future), future)
    finally:
        for future in pending:
            future.cancel()


def _outcome(index: int, future: Future[_Result]) -> Outcome[_Result]:
    """Work that a cluster lost is a `BrokenExecutor`, as it is with local processes."""
    try:
        return Outcome(index, future.result())
    except CancelledError:
        lost = "The task was cancelled. On a cluster, the scheduler may have stopped."
    except Exception as error:
        if type(error).__name__ != "KilledWorker":  # Dask need not be installed
            return Outcome(index, error=error)
        lost = "Each worker that took the task ended. They may have run out of memory."
    return Outcome(index, error=BrokenExecutor(lost))


@contextmanager
def _cluster(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            '--scheduler needs Dask. Install it: pip install "dask[distributed]"'
        ) from None
    if not address.strip():  # Dask would start a cluster of its own
        raise InputError("--scheduler is empty. Give an address such as tcp://HOST:8786.")
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address!r}: {error}. Give the address that "
            "`dask scheduler` prints, such as tcp://HOST:8786."
        ) from error
    with client:
        try:
            client.wait_for_workers(1, timeout=6 * CONNECT_SECONDS)
        except TimeoutError as error:
            raise InputError(
                f"The Dask scheduler at {address} has no workers. Start some with "
                f"`dask worker {address}`."
            ) from error
        _check_versions(client)
        yield client.get_executor(pure=False)


def _check_versions(client: Any) -> None:
    """Dask compares only its own packages. The scheduler unpickles tasks too."""
    ask = partial(resolve_name, "sms:__version__")
    found = {f"worker at {at}": v for at, v in client.run(ask, on_error="return").items()}
    try:
        found["scheduler"] = client.run_on_scheduler(ask)
    except (ImportError, AttributeError) as error:
        found["scheduler"] = error
    faults = [
        f"The Dask {name} has sms {version}."
        if isinstance(version, str)
        else f"The Dask {name} cannot import sms: {version}."
        for name, version in found.items()
        if version != __version__ and not isinstance(version, OSError)  # a worker that just left
    ]
    if faults:
        raise InputError(*faults, f"Install sms {__version__}, as here, on every machine.")
