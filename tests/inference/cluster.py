"""A real Dask cluster on loopback."""

import json
import os
import subprocess
import sys
import time
from contextlib import contextmanager

import psutil
import pytest


@contextmanager
def cluster(folder, workers, allowed_failures=3):
    """The address, the process of ``dask scheduler``, and those of each ``dask worker``."""
    distributed = pytest.importorskip("distributed")
    file, started = folder / "scheduler.json", []
    settings = os.environ | {"DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": str(allowed_failures)}

    def start(*arguments):
        local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command = [sys.executable, "-m", "dask", *arguments, *local]
        started.append(subprocess.Popen(command, stderr=subprocess.DEVNULL, env=settings))

    try:
        start("scheduler", "--port", "0", "--scheduler-file", file)
        deadline = time.monotonic() + 120
        while not (file.exists() and file.read_text().rstrip().endswith("\n}")):
            assert time.monotonic() < deadline, "the scheduler did not start"
            time.sleep(0.1)
        address = json.loads(file.read_text())["address"]
        for _ in range(workers):
            start("worker", address, "--nthreads", "1", "--no-nanny", "--local-directory", folder)
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(workers, timeout=120)
        for process in started:
            sockets = psutil.Process(process.pid).net_connections()
            assert {s.laddr.ip for s in sockets} == {"127.0.0.1"}
        yield address, started[0], started[1:]
    finally:
        for process in started:
            process.kill()
            process.wait()
