"""Tasks are built-in functions, which a spawned process can import."""

import math
import os
import subprocess
import sys
import threading
import time
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from operator import call, methodcaller

import psutil
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import sms
from sms.errors import InputError
from sms.inference import parallel
from sms.inference.parallel import as_finished, generator, map_in_order, workers
from tests.inference.cluster import cluster


@pytest.fixture(scope="module")
def pool():
    with workers(2) as pool:
        yield pool


def test_a_failure_costs_no_other_task(pool):
    with ThreadPoolExecutor(2) as threads:
        for jobs in (1, threads, pool):
            found = {o.index: o for o in as_finished(math.sqrt, [4, -1, 9], jobs)}
            assert [found[i].value for i in range(3)] == [2, None, 3]
            assert isinstance(found[1].error, ValueError)


def test_a_worker_that_dies_costs_only_its_own_task(pool):
    tasks = [partial(abs, -1), partial(os._exit, 9), *(partial(abs, -i) for i in (3, 4, 5))]
    found = {o.index: o for o in as_finished(call, tasks, pool)}
    assert [found[i].value for i in range(5)] == [1, None, 3, 4, 5]
    assert isinstance(found[1].error, BrokenExecutor)


def test_results_that_are_all_needed_come_in_order_or_raise(pool):
    assert map_in_order(math.sqrt, [16, 9, 4, 1], pool) == [4, 3, 2, 1]
    with pytest.raises(ValueError, match=r"domain|nonnegative"):
        map_in_order(math.sqrt, [1, -1], pool)


def test_a_quick_result_does_not_wait_and_leaving_stops_the_slow_task():
    outcomes = as_finished(call, [partial(time.sleep, 3600), os.getpid], 2)
    first = next(outcomes)
    outcomes.close()
    assert first.index == 1
    assert not psutil.pid_exists(first.value)


def test_a_busy_worker_ends_with_a_killed_parent():
    script = """
import os, time
from sms.inference.processes import Processes
pool = Processes(1)
worker = pool.submit(os.getpid).result()
pool.submit(time.sleep, 600)
time.sleep(0.2)
print(worker, flush=True)
time.sleep(600)
"""
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as parent:
        worker = int(parent.stdout.readline())
        parent.kill()
        parent.communicate(timeout=60)  # the worker holds the other end of the pipe
    with suppress(psutil.NoSuchProcess, psutil.TimeoutExpired):
        psutil.Process(worker).wait(0.5)
    assert not psutil.pid_exists(worker) or psutil.Process(worker).status() == "zombie"


def test_each_task_has_one_blas_thread(pool):
    for libraries in map_in_order(call, [threadpool_info] * 2, pool):
        assert {library["num_threads"] for library in libraries} <= {1}


def test_a_task_that_ends_does_not_lift_the_limit_of_one_on_another_thread():
    second_began, first_ended = threading.Event(), threading.Event()

    def second():
        second_began.set()
        first_ended.wait()
        return threadpool_info()

    with threadpool_limits(2), ThreadPoolExecutor(2) as threads:
        before = threadpool_info()
        outcomes = as_finished(call, [second_began.wait, second], threads)
        next(outcomes)
        first_ended.set()
        (last,) = outcomes

        assert {library["num_threads"] for library in last.result()} <= {1}
        assert threadpool_info() == before


def test_random_numbers_depend_on_the_seed_and_the_task_alone(pool):
    def draws(seed, jobs):
        return map_in_order(methodcaller("random"), [generator(seed, i) for i in range(4)], jobs)

    assert draws(1, 1) == draws(1, pool)
    assert len({*draws(1, 1), *draws(2, 1)}) == 8


@pytest.mark.parametrize(
    ("jobs", "scheduler", "message"),
    [(0, None, "from 1 up"), (2, "unused", "not both"), (1, "unused", "pip")],
)
def test_bad_choices_of_workers_are_explained(monkeypatch, jobs, scheduler, message):
    monkeypatch.setitem(sys.modules, "distributed", None)  # as if Dask were not installed
    with pytest.raises(InputError, match=message), workers(jobs, scheduler):
        pass


@pytest.mark.slow
def test_a_cluster_keeps_tasks_as_they_are_and_says_what_it_lost(monkeypatch, tmp_path):
    with cluster(tmp_path, workers=2, allowed_failures=0) as (address, scheduler, _):
        with monkeypatch.context() as patch:
            patch.setattr(parallel, "__version__", "0.0.0")
            with pytest.raises(InputError) as refusal, workers(scheduler=address):
                pass
        assert str(refusal.value).count(f"has sms {sms.__version__}.") == 3

        with workers(scheduler=address) as pool:
            # To Dask, a tuple that begins with a function is a call.
            assert map_in_order(len, [(abs, -1)], pool) == [2]
            with pytest.raises(BrokenExecutor, match="out of memory"):
                map_in_order(os._exit, [9], pool)

            outcomes = as_finished(time.sleep, [0, 3600], pool)
            assert next(outcomes).error is None
            scheduler.kill()
            with pytest.raises(BrokenExecutor, match="scheduler may have stopped"):
                next(outcomes).result()
