"""A pool of local processes that outlives the death of one, and never outlives its parent."""

import gc
import multiprocessing
import os
import queue
import signal
import threading
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, ThreadPoolExecutor
from contextlib import suppress
from multiprocessing import resource_tracker
from typing import Any, ParamSpec, TypeVar

_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


class _Worker:
    """One process, started when it is first needed and again after it has died."""

    def __init__(self) -> None:
        self._process: Any = None
        self._lock, self._stopped = threading.Lock(), False

    def call(self, *work: Any) -> Any:
        with self._lock:
            if self._stopped:
                raise CancelledError
            if self._process is None or not self._process.is_alive():
                self._start()
        try:
            self._pipe.send(work)
            value, error = self._pipe.recv()
        except (EOFError, OSError):
            self._process.kill()
            self._process.join()
            raise BrokenExecutor(
                "The worker process ended. It may have run out of memory: try fewer jobs. A "
                "script that uses several jobs must do so under `if __name__ == '__main__':`."
            ) from None
        if error is not None:
            raise error
        return value

    def _start(self) -> None:
        context = multiprocessing.get_context("spawn")  # as on Windows, and safe beside threads
        self._pipe, far_end = context.Pipe()
        process = context.Process(target=_serve, args=(far_end,), daemon=True)
        if hasattr(signal, "pthread_sigmask"):  # inherited: the worker ignores Ctrl-C from birth
            resource_tracker.ensure_running()  # starting it would unblock the signal again
            signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})  # in this pool thread only
        process.start()
        far_end.close()
        self._process = process

    def stop(self) -> None:
        with self._lock:
            self._stopped = True
            if self._process is not None:
                self._process.kill()
                self._process.join()


def _serve(pipe: Any) -> None:
    """A worker's life. It ends when its parent does."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to act on
    threading.Thread(target=_end_with_parent, daemon=True).start()
    gc.set_threshold(50_000)  # as in the command itself: most objects here live long
    os.environ.update(dict.fromkeys(_THREAD_VARIABLES, "1"))  # for libraries that load later
    with suppress(EOFError, OSError):
        while True:
            try:
                function, args, kwargs = pipe.recv()
                pipe.send((function(*args, **kwargs), None))
            except Exception as error:
                pipe.send((None, error))


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


class Processes(Executor):
    """Local processes. In `ProcessPoolExecutor`, the death of one would fail every task."""

    def __init__(self, count: int) -> None:
        self._threads = ThreadPoolExecutor(count)
        self._workers = [_Worker() for _ in range(count)]
        self._idle: queue.LifoQueue[_Worker] = queue.LifoQueue()
        for worker in self._workers:
            self._idle.put(worker)

    def submit(
        self, fn: Callable[_Arguments, _Result], /, *args: _Arguments.args, **kw: _Arguments.kwargs
    ) -> Future[_Result]:
        return self._threads.submit(self._call, fn, args, kw)

    def _call(self, *work: Any) -> Any:
        worker = self._idle.get()
        try:
            return worker.call(*work)
        finally:
            self._idle.put(worker)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = True) -> None:
        """Stop at once, dropping unfinished tasks."""
        self._threads.shutdown(wait=False, cancel_futures=True)
        for worker in self._workers:
            worker.stop()
        self._threads.shutdown(wait)
