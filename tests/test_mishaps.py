"""Interruptions, full disks and bad places: earlier results survive, and no litter stays."""

import errno
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

import sms
from sms.io import typed

needs_signals = pytest.mark.skipif(os.name == "nt", reason="Windows has no such signals")


def contents(folder):
    return {
        path.relative_to(folder).as_posix(): path.is_file() and path.read_bytes()
        for path in folder.rglob("*")
    }


@pytest.fixture
def earlier(tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "summary.csv").write_text("earlier")
    return tmp_path / "out"


# An input that does not exist shows that the place is tried first.
@pytest.mark.parametrize(
    "line",
    [
        "demo",
        "fit absent",
        "evaluate absent --par absent",
        "assess absent",
        "diet absent --rules absent",
        "replace-diet absent absent",
        "size-ranges absent",
        "forecast FIT",
        "mse FIT",
        "fmsy FIT",
        "refpoints absent",
        "sample FIT",
        "lbi absent --linf 80 --lmat 40",
        "spict absent",
    ],
)
def test_a_bad_place_is_refused_before_the_work(command, small_fit, tmp_path, earlier, line):
    words = [small_fit if word == "FIT" else word for word in line.split()]
    before, file = contents(tmp_path), earlier / "summary.csv"

    for place, message in {
        (earlier,): "is not empty",
        (file / "below", "--force"): "summary.csv is a file",
    }.items():
        result = command(*words, "-o", *place)
        assert result.exit_code == 2
        assert result.stderr.startswith("Error: ")
        assert message in result.stderr
    assert contents(tmp_path) == before


@pytest.mark.parametrize("tables_written", [0, 14], ids=["among results", "among inputs"])
@pytest.mark.parametrize(
    ("failure", "status", "message"),
    [
        (OSError(errno.ENOSPC, "No space left on device"), 2, "The disk is full"),
        (KeyboardInterrupt(), 130, "Interrupted"),
    ],
    ids=["full disk", "Ctrl-C"],
)
def test_a_save_that_stops_halfway_changes_nothing(
    command, small_run, small_fit, earlier, monkeypatch, tables_written, failure, status, message
):
    before, pieces, done = contents(earlier.parent), typed._pieces, []

    def failing(table):
        yield from pieces(table)
        done.append(table)
        if len(done) > tables_written:
            raise failure

    monkeypatch.setattr(typed, "_pieces", failing)
    monkeypatch.setattr(sms.Model, "fit", lambda *_, **__: sms.Fit.load(small_fit))
    result = command("fit", small_run, "-o", earlier, "--force")

    assert result.exit_code == status
    assert message in result.stderr
    assert ".sms-partial" not in result.stderr
    assert contents(earlier.parent) == before


def test_a_read_only_input_folder_is_read_and_left_alone(command, small_run, tmp_path):
    run = shutil.copytree(small_run, tmp_path / "run")
    for path in [*run.iterdir(), run]:
        path.chmod(0o555)
    before = contents(run), run.stat().st_mtime_ns

    result = command("convert", run, tmp_path / "tidy")

    assert result.exit_code == 0
    assert (contents(run), run.stat().st_mtime_ns) == before


# The real command line, with a command that waits halfway through its work.
WAITING = """
import os, signal, time
from sms.cli import app, main
from sms.cli.common import reported
from sms.io.writing import new_folder

def wait(_):
    os.write(1, b"waiting")
    time.sleep(60)

def work(output: str, jobs: int):
    with new_folder(output, force=True) as folder:
        (folder / "summary.csv").write_text("new")
        if jobs == 1:
            wait(None)
        from sms.inference.parallel import map_in_order
        map_in_order(wait, range(jobs), jobs)

if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.default_int_handler)  # ignored in a background job
    signal.signal(signal.SIGHUP, signal.SIG_DFL)  # ignored under nohup
    app.command("work")(reported(work))
    main()
"""


@pytest.fixture
def stop(tmp_path_factory):
    """Starts a command and signals it as a terminal does. Gives its status and what it said."""
    script = tmp_path_factory.mktemp("script") / "waiting.py"
    script.write_text(WAITING)

    def run(output, name, jobs=1):
        with subprocess.Popen(
            [sys.executable, script, "work", output, str(jobs)],
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
            env=os.environ | {"PYTHONPATH": str(Path(sms.__file__).parents[1])},
        ) as process:
            for _ in range(jobs):
                assert process.stdout.read(len("waiting")) == "waiting"
            children = psutil.Process(process.pid).children()
            os.killpg(process.pid, signal.Signals[name])
            said = process.communicate(timeout=30)[1]  # workers share the pipe, so they have ended
        assert len(children) >= (jobs if jobs > 1 else 0)
        return process.returncode, said

    return run


@needs_signals
@pytest.mark.parametrize(("name", "jobs"), [("SIGINT", 2), ("SIGTERM", 1), ("SIGHUP", 1)])
def test_a_signal_ends_the_command_and_its_workers_tidily(stop, earlier, name, jobs):
    before = contents(earlier.parent)

    status, said = stop(earlier, name, jobs)

    assert status == 130
    assert said.startswith("Interrupted")
    assert "Traceback" not in said
    assert contents(earlier.parent) == before


@needs_signals
def test_the_draft_of_a_killed_command_is_cleared_by_the_next(command, stop, earlier):
    before = contents(earlier.parent)

    assert stop(earlier, "SIGKILL")[0] == -signal.SIGKILL
    assert contents(earlier.parent).items() > before.items()

    command("fit", "absent", "-o", earlier, "--force")
    assert contents(earlier.parent) == before
