import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sms import InputError
from sms.inference import sampling
from sms.inference.mixing import Mixing, measure
from sms.inference.sampling import Plan, pool, run_chains

MEAN, SD = np.array([3.0, -1.0]), np.array([0.5, 20.0])


class Normal:
    def start(self, rng):
        return rng.normal(size=2)

    def log_density(self, point):
        z = (point - MEAN) / SD
        return -0.5 * z @ z, -z / SD

    def quantities(self, points):
        return points


class Undefined(Normal):
    def log_density(self, point):
        return np.nan, point


class Level(Normal):
    def log_density(self, point):
        return -0.5 * point[0] ** 2, point * [-1, 0]


class Strided(Normal):
    def log_density(self, point):
        value, gradient = super().log_density(point)
        return value, gradient.repeat(2)[::2]


class Failing(Normal):
    def __init__(self, calls):
        self.calls = calls

    def log_density(self, point):
        self.calls -= 1
        if self.calls < 0:
            raise MemoryError("in the model")
        return super().log_density(point)


def chains_with(*divergences):
    return pd.DataFrame({"chain": range(1, len(divergences) + 1), "divergences": divergences})


def test_draws_from_a_normal_have_its_mean_and_spread():
    draws = run_chains(Normal, ["a", "b"], Plan(warmup=100, draws=700))

    # Four standard errors, at an effective size of 1000.
    assert_allclose((draws.summary["value"] - MEAN) / SD, 0, atol=0.16)
    assert_allclose(draws.summary["sd"], SD, rtol=0.09)
    assert_allclose((draws.summary["high"] - MEAN) / SD, 1.96, atol=0.35)
    assert draws.mixing.is_clean
    assert draws.mixing.divergences == (0, 0, 0, 0)


def test_the_seed_alone_decides_the_draws():
    plan = Plan(chains=3, warmup=20, draws=20, seed=5)
    alone = run_chains(Normal, ["a", "b"], plan).values
    with ThreadPoolExecutor(3) as threads:
        assert_array_equal(run_chains(Normal, ["a", "b"], plan, threads).values, alone)
    assert not np.array_equal(alone[0], alone[1])
    assert not np.array_equal(run_chains(Normal, ["a", "b"], replace(plan, seed=6)).values, alone)


@pytest.mark.parametrize("divergences", [0, 500])
def test_a_stuck_chain_is_named_and_left_out(divergences):
    values = np.random.default_rng(0).normal(size=(3, 500, 1))
    values[1] = 50 + (values[1] * 1e-6 if divergences else 0)  # it creeps, or it stands still

    draws = pool(values, chains_with(0, divergences, 2), ["x"])

    assert draws.summary["high"].item() == np.quantile(values[[0, 2]], 0.975)
    assert draws.chains["used"].tolist() == [True, False, True]
    assert set(draws.thinned()[0]["chain"]) == {1, 3}
    assert not draws.mixing.converged
    assert "chain 2 is stuck and was left out" in draws.mixing.message
    assert f"by chain 0, {divergences}, 2," in draws.mixing.message


def test_chains_that_are_all_stuck_still_give_a_verdict():
    mixing = pool(np.ones((2, 50, 1)), chains_with(50, 50), ["x"]).mixing

    assert "every chain is stuck" in mixing.message
    stored = asdict(mixing) | {"r_hat": None, "effective_size": None}
    assert Mixing.from_json(stored, "fit.json").message == mixing.message


@pytest.mark.parametrize(("shift", "scale"), [(2, 1), (0, 6)])
def test_a_chain_with_another_centre_or_spread_fails(shift, scale):
    values = np.random.default_rng(1).normal(size=(4, 400, 2))
    values[0, :, 1] = values[0, :, 1] * scale + shift

    assert (
        "above 1.05 for odd" in pool(values, chains_with(0, 0, 0, 0), ["x", "odd"]).mixing.message
    )


def test_a_few_divergences_are_a_caution_and_many_a_failure():
    values = np.random.default_rng(2).normal(size=(2, 500, 1))
    few, many = (pool(values, chains_with(n, 0), ["x"]).mixing for n in (1, 51))

    assert (few.converged, few.is_clean, many.converged) == (True, False, False)


def test_the_measures_agree_with_theory_and_with_arviz():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)
        import arviz
    from scipy.signal import lfilter

    noise = np.random.default_rng(3).normal(size=(4, 4001))
    series = lfilter([1], [1, -0.6], noise)  # its effective size is n (1 - 0.6) / (1 + 0.6)

    found = measure(np.stack([series, np.full_like(series, 7.0)], axis=2))

    assert_allclose(found["ess_bulk"][0], 16000 / 4, rtol=0.1)
    assert_allclose(found["r_hat"][0], arviz.rhat(series), rtol=1e-6)
    # ArviZ also counts half of the pair at which the sum stops.
    theirs = arviz.ess(series, method="bulk"), arviz.ess(series, method="tail", prob=(0.05, 0.95))
    assert_allclose(found.loc[0, ["ess_bulk", "ess_tail"]], theirs, rtol=0.03)
    assert found.loc[1].isna().all()


def test_a_missing_sampler_is_named_with_its_install_command(monkeypatch):
    monkeypatch.setattr(sampling, "find_spec", lambda name: None)

    with pytest.raises(InputError, match="pip install nutpie"):
        run_chains(Normal, ["a", "b"], Plan())


@pytest.mark.parametrize("target", [Undefined, Level])
def test_a_density_that_is_nowhere_finite_or_has_no_slope_is_refused(target):
    with pytest.raises(InputError, match="undefined at each of 100 starting points"):
        run_chains(target, ["a", "b"], Plan())


@pytest.mark.parametrize("calls", [1, 2, 100])
def test_an_error_in_the_density_comes_back_as_itself(calls, capfd):
    with pytest.raises(MemoryError, match="in the model"):
        run_chains(lambda: Failing(calls), ["a", "b"], Plan(chains=2))

    assert "panicked" not in capfd.readouterr().err


def test_a_gradient_may_have_any_layout():
    plan = Plan(chains=2, warmup=20, draws=20)

    assert_array_equal(*(run_chains(t, ["a", "b"], plan).values for t in (Strided, Normal)))


def test_all_the_faults_of_a_plan_come_together():
    with pytest.raises(InputError) as refusal:
        Plan(chains=1, draws=0, target_accept=np.nan)

    assert [fault.split()[0] for fault in refusal.value.faults] == [
        "chains",
        "draws",
        "target_accept",
    ]
