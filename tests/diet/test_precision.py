import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy.special import digamma

from sms import InputError
from sms.diet import compile_diet, fit_dirichlet, group_prey
from sms.diet.allocate import read_donors
from sms.diet.lookups import Lookups
from sms.diet.precision import predict_alpha0, replicate_shares
from sms.diet.stratum import split_strata
from tests.diet.toy import compiled, quietly, random_stomachs, sample, stomachs, toy_rules


@pytest.mark.parametrize("alpha", [(0.05, 0.1, 3), (2, 5, 20, 40), (3000, 9000)])
def test_the_dirichlet_fit_solves_its_equations_and_recovers_alpha(alpha):
    shares = np.random.default_rng(1).dirichlet(alpha, 4000)

    found = fit_dirichlet(shares)

    assert_allclose(digamma(found) - digamma(found.sum()), np.log(shares).mean(axis=0), atol=1e-9)
    assert_allclose(found, alpha, rtol=0.1)  # four standard errors


def test_equal_replicates_have_no_finite_fit_and_a_zero_is_refused():
    assert np.isinf(fit_dirichlet([[0.3, 0.7]] * 5)).all()
    with pytest.raises(InputError, match="above 0"):
        fit_dirichlet([[0, 1], [0.5, 0.5]])


def shares_of(table, copies):
    rules = toy_rules()
    grouped = quietly(group_prey, table, rules)
    (stratum,) = split_strata(grouped, rules)
    return replicate_shares(stratum, rules, read_donors(Lookups(rules, None)), copies(stratum))


def test_a_replicate_is_the_diet_of_its_copied_hauls():
    table = random_stomachs(1).query("n_food > 0").assign(pred_l=400)
    table["haul"] = table.groupby(["rectangle", "sample_id"]).ngroup() + 100
    times = np.random.default_rng(2).poisson(1, table["haul"].nunique())
    copied = pd.concat(
        table[times[table["haul"] - 100] > n].assign(sample_id=lambda t, n=n: t["haul"] + 1000 * n)
        for n in range(times.max())
    )

    found = shares_of(table, lambda stratum: times[stratum.haul, None].astype(float))

    expected = compiled(copied, gap_share=0.0).table.groupby("prey")["proportion"].sum()
    assert_allclose(found[0], expected[["OTH", "HER", "SPR"]], rtol=1e-12)


def test_an_absent_cell_gets_the_fill_before_the_shares_are_taken():
    table = stomachs(sample(("Crab", 9, 5)), sample(("Herring", 60, 1), ("Herring", 120, 2)))

    found = shares_of(table, lambda _: np.array([[1.0, 2.0, 0.0], [1.0, 0.0, 0.0]]))

    assert_allclose(found, [[5 / 8, 3 / 8], [5 / 5.0002, 0.0002 / 5.0002]])


def test_alpha0_is_about_the_hauls_when_each_haul_has_one_prey():
    # The shares are then multinomial, with the variance of a Dirichlet of α0 = hauls - 1.
    prey = [("Crab", 9, 1)] * 40 + [("Herring", 120, 1)] * 30 + [("Sprat", 70, 1)] * 30

    diet = quietly(compile_diet, stomachs(*map(sample, prey)), toy_rules(), replicates=2000)

    assert diet.strata["alpha0"].item() == pytest.approx(99, rel=0.08)  # sd 2.2 %
    assert diet.table["proportion"].tolist() == pytest.approx([0.4, 0.3, 0.3])


class Pickling(ThreadPoolExecutor):
    """Hands work over as a pool of processes does, without their start-up."""

    def submit(self, *work):
        return super().submit(*pickle.loads(pickle.dumps(work)))


def test_the_bootstrap_depends_on_the_seed_but_not_on_jobs_or_row_order():
    table = random_stomachs(2).assign(quarter=lambda t: 1 + t["haul"] % 2)

    def strata(rows, **options):
        return quietly(compile_diet, rows, toy_rules(), replicates=60, **options).strata

    alone = strata(table)
    with Pickling(2) as pool:
        assert_frame_equal(alone, strata(table[::-1], jobs=pool), check_exact=True)
    assert not alone["alpha0"].equals(strata(table, seed=2)["alpha0"])


def test_a_stratum_without_a_fit_is_predicted_and_says_why():
    mixed = [sample(("Crab", 9, 1 + n % 3), ("Sprat", 70, 1 + n % 4)) for n in range(12)]
    crabs = [sample(("Crab", 9, 100 + n), ("Sprat", 70, 1), quarter=2) for n in range(12)]

    strata = quietly(compile_diet, stomachs(*mixed, *crabs), toy_rules(), replicates=50).strata

    assert strata["status"].tolist() == ["bootstrapped", "predicted"]
    assert strata["no_fit"].tolist() == ["", "one prey dominates"]
    assert strata["alpha0"][1] == pytest.approx(strata["alpha0"][0])
    alone = quietly(compile_diet, stomachs(*crabs), toy_rules(), replicates=50).strata
    assert alone[["alpha0", "status"]].to_numpy().tolist() == [[2, "raised_to_minimum"]]


def test_the_prediction_follows_effort_and_predator():
    hauls = np.tile(np.arange(3, 103), 2)
    true = hauls**0.8 * np.repeat([1, 3], 100)
    strata = pd.DataFrame({"predator": np.repeat(["A", "B"], 100), "n_hauls": hauls, "n_prey": 4})

    found = predict_alpha0(strata.assign(alpha0=np.where(hauls % 3, true, np.nan)))

    assert_allclose(found, true, rtol=0.02)  # the ridge shrinks the predators' effects by 1 %
