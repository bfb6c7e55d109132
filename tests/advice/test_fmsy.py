"""Multispecies F_MSY."""

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sms import InputError
from sms.advice import fmsy, forecast
from sms.advice.multispecies import grid, search
from sms.advice.multispecies.plan import read_plan
from sms.advice.multispecies.study import Study

BOUNDS = np.array([[0.0, 1.5], [0.0, 1.5]])


def duopoly(f):
    """Each yield is f (1 - f - other / 2): in sum best at 1/3, and each alone at 2/5."""
    return f * (1 - f - f[:, ::-1] / 2)


def test_the_searches_find_the_known_points_of_a_game():
    best = search.optimum(lambda f: duopoly(f).sum(axis=1), np.array([0.1, 0.9]), BOUNDS)
    alone = search.nash(duopoly, np.array([0.1, 0.9]), BOUNDS)
    assert best.settled and alone.settled
    assert_allclose([best.f, alone.f], [[1 / 3, 1 / 3], [0.4, 0.4]], atol=1e-3)


def test_a_game_without_an_equilibrium_is_not_called_settled():
    def chase(f):
        return (f[:, :1] - 0.75) * (f[:, 1:] - 0.75) * np.array([1, -1])

    assert not search.nash(chase, np.array([0.1, 0.9]), BOUNDS).settled


def test_ranges_drop_poor_yields_and_then_high_risks():
    table = grid.Grid.__new__(grid.Grid)
    table.names, table.varied, table.shape = ["A", "B"], [0, 1], (5, 2)
    table.levels, table._max_risk = [np.arange(1, 6) / 10, np.array([0.2, 0.4])], [0.05, 0.05]
    results = np.zeros((5, 2, 1, 2, len(grid.MEANS)))
    results[..., 0, 0, grid.LANDINGS] = np.array([80, 96, 100, 97, 90])[:, None]
    results[..., 0, 0, grid.RISK] = np.array([0, 0, 0.04, 0.1, 0.5])[:, None]
    results[..., 0, 1, grid.LANDINGS], results[..., 0, 1, grid.RISK] = [50, 100], [0.0, 0.3]
    table.results = results.reshape(10, 1, 2, -1)

    ranges = table.ranges()

    assert ranges[["f_lower", "f_upper"]].to_numpy().tolist() == [[0.2, 0.3], [0.4, 0.4]]
    assert ranges["precautionary"].tolist() == [True, False]
    assert ranges["at_edge"].tolist() == [False, True]


def test_a_cell_of_the_grid_is_the_forecast_at_its_f_on_the_same_numbers(sea):
    plan = {"years": 8, "replicates": 5, "all": {"blim": 2e5}}
    levels = {"Cod": {"f_grid": [0.1, 0.3, 0.6]}, "Herring": {"f_grid": [0.2, 0.4]}}
    result = fmsy(sea, plan | {"stocks": levels}, points=(), seed=2)
    one = forecast(sea, plan | {"stocks": {"Cod": {"f": 0.6}, "Herring": {"f": 0.2}}}, seed=2)
    cell = result.grid.query("f_Cod == 0.6 and f_Herring == 0.2")
    columns = ["landings", "ssb", "recruits", "mean_f"]
    assert_allclose(cell[columns], one.performance[columns], rtol=1e-12)
    assert_allclose(cell["p_below_blim"], one.performance["risk_mean"])
    herring = result.trade_offs.query("fished == 'Cod' and species == 'Herring'")
    assert herring["ssb"].is_monotonic_increasing  # fishing the cod relieves its prey


def test_the_points_beat_the_grid_and_the_penalty_has_its_shape(sea):
    cod = {"f_grid": np.arange(1, 13) / 10, "price": 2.0, "penalty": 1e3, "penalty_ssb": [1e5, 2e5]}
    plan = {"years": 10, "summary_years": [sea.run.options.model_years[-1] + 10] * 2}
    result = fmsy(sea, plan | {"stocks": {"Cod": cod}}, deterministic=True)
    rows, points = (
        result.grid.query("species == 'Cod'"),
        result.points.set_index(["point", "species"]),
    )
    penalty = 1e3 / (1 + 3 ** ((rows["ssb"] - 1e5) / 1e5))
    assert_allclose(rows["value"], 2 * rows["landings"] - penalty)
    assert points["value"]["optimum"].sum() >= result.grid.groupby("f_Cod")["value"].sum().max() * (
        1 - 1e-12
    )
    assert points["landings"]["nash", "Cod"] >= rows["landings"].max()
    assert result.points["settled"].all()


def test_memory_grows_only_by_the_results(sea, monkeypatch):
    monkeypatch.setattr(grid, "CHUNKS_AT_ONCE", 2)
    chosen = read_plan({"deterministic": True}, {"years": 2, "replicates": 1}, {})
    study = Study(sea, chosen, managed=False, draws=None, seed=0)

    def beyond_results(count):
        targets = np.full((count, 3), 0.2)
        tracemalloc.start()
        size = grid.long_term(study, targets, 1).nbytes
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak - size

    beyond_results(1)
    batch = grid.CHUNKS_AT_ONCE * grid.ROWS
    assert beyond_results(5 * batch) < 1.2 * beyond_results(batch)


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        ({"stocks": {"Cod": {"tac": 5, "f_grid": [0.1, 0.2]}}}, "Cod has no target F"),
        ({"all": {"f_grid": [0.2, 0.1]}}, "rising order"),
        ({"all": {"f_grid": [-0.2, 0.1]}}, "f_grid is"),
        ({"all": {"f_grid": list(np.arange(500) / 500)}}, "too many to hold"),
        ({"all": {"f_grid": [0.5, 2.0], "f_cap": 1}}, "above f_cap"),
        ({"scenarios": {"x": {}}}, "has scenarios"),
    ],
)
def test_bad_grids_are_refused(sea, plan, message):
    with pytest.raises(InputError, match=message):
        fmsy(sea, plan)
