"""The five commands on the small sea, in this process, on local processes and on Dask."""

import socket
import time

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import sms
from sms.diagnostics import Jitter, LeaveOut, Profile, Retro, SelfTest, jitter, load_diagnostics
from sms.inference import parallel
from tests.inference.cluster import cluster


def test_retro_saves_each_peel_and_the_rho_that_they_give(command, folder):
    result = command("retro", folder, "--peels", 2, "--jobs", 2)

    assert result.exit_code == 0, result.stderr
    assert "M2 age 1" in result.stdout
    fit, peels = sms.load_fit(folder), Retro.load(folder).fits
    assert list(peels) == [2001, 2000]
    assert sms.load_fit(folder / "retro" / "2000").converged
    rho = pd.read_csv(folder / "retro" / "mohn_rho.csv").query("species == 'Herring'")
    for table, quantity, rows, found in [
        ("summary", "ssb", "", rho.query("quantity == 'ssb'")),
        ("mortality", "M2", " and age == 1", rho.query("quantity == 'M2' and age == 1")),
    ]:
        ratios = []
        for year, peel in peels.items():
            cell = f"species == 'Herring' and year == {year}{rows}"
            short, full = (getattr(f, table).query(cell)[quantity].item() for f in (peel, fit))
            ratios.append(short / full)
        assert_allclose(found["rho"], sum(ratios) / 2 - 1)


def test_a_profile_near_the_estimate_has_the_curvature_of_the_hessian(command, folder):
    assert command("profile", folder, "--points", 2, "--width", 0.2, "-j", 1).exit_code == 0

    # The mean of the two sides cancels the cubic term.
    change = Profile.load(folder).curve.query("run != 'base'")["change"]
    assert_allclose(change.mean(), 0.2**2 / 2, rtol=0.02)


def test_selftest_and_leave_out(command, folder):
    assert command("selftest", folder, "-n", 1, "-j", 1).exit_code == 0
    assert "stomachs:1996" in command("leave-out", folder, "--list").stdout
    assert command("leave-out", folder, "--part", "stomachs:1996", "-j", 1).exit_code == 0

    assert list(load_diagnostics(folder)) == ["selftest", "leave-out"]
    assert SelfTest.load(folder).bias["coverage"].mean() > 0.7  # one replicate, nominally 0.95
    assert set(LeaveOut.load(folder).changes["run"]) == {"stomachs:1996"}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["retro", "--peels", 10], "at most 9 peels"),
        (["jitter", "--sd", -1], "positive"),
        (["profile", "-p", "vulnera[Cod,Hering]"], "Did you mean 'vulnera[Cod, Herring]'"),
        (["leave-out", "--part", "stomachs:1850"], "no part"),
        (["selftest", "--scheduler", " "], "empty"),
    ],
)
def test_bad_usage_leaves_the_fit_as_it_was(command, folder, arguments, message):
    before = sorted(folder.iterdir())

    result = command(*arguments, folder)

    assert result.exit_code == 2
    assert message in result.stderr
    assert sorted(folder.iterdir()) == before


def test_a_scheduler_that_does_not_answer_is_named(command, folder, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(parallel, "CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        result = command("retro", folder, "--scheduler", f"127.0.0.1:{deaf.getsockname()[1]}")

    assert result.exit_code == 2
    assert "No Dask scheduler answers" in result.stderr


@pytest.fixture
def two_workers(tmp_path):
    with cluster(tmp_path, workers=2) as (address, _, workers):
        yield address, workers


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same_results_and_outlives_a_worker(command, folder, two_workers):
    address, workers = two_workers
    alone = jitter(sms.load_fit(folder), 2)

    result = command("jitter", folder, "--starts", 2, "--scheduler", address)

    assert result.exit_code == 0, result.stderr
    assert list(alone.optima["starts"]) == [2]
    pd.testing.assert_frame_equal(Jitter.load(folder).series, alone.series, check_exact=True)

    errors = []
    with parallel.workers(scheduler=address) as pool:
        for outcome in parallel.as_finished(time.sleep, [0.2] * 8, pool):
            workers[0].kill()
            errors.append(outcome.error)
    assert errors == [None] * 8
