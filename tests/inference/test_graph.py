import os
import subprocess
import sys
import threading

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

import sms._ext
from sms._ext.arithmetic import Product, WeightedSum
from sms._ext.population import Survival
from sms._ext.predation import Predation
from sms._ext.program import HAS_AVX2, Program, Tape
from sms.inference.graph import Graph, Quantity


def value_and_slope(function, x):
    graph = Graph()
    argument = graph.input(x)
    result = function(argument)
    machine = graph.compile()
    machine.run()
    return machine[result], machine.gradient(result, 1.0, argument)


def test_exp_and_log_are_exact_to_rounding_over_their_whole_range():
    x = np.linspace(-700, 700, 20001)
    assert_allclose(value_and_slope(lambda q: q.exp(), x)[0], np.exp(x), rtol=5e-16)
    positive = np.concatenate([np.exp(x), 1 + np.linspace(-0.5, 0.5, 1001)])
    assert_allclose(value_and_slope(lambda q: q.log(), positive)[0], np.log(positive), rtol=5e-16)


def test_log_gamma_and_its_derivative_agree_with_scipy():
    x = np.geomspace(1e-12, 1e8, 4001)
    value, slope = value_and_slope(lambda q: q.apply("log_gamma"), x)
    # Near the zeros of both, only absolute accuracy is possible.
    assert_allclose(value, special.gammaln(x), rtol=1e-14, atol=2e-14)
    assert_allclose(slope, special.digamma(x), rtol=1e-14, atol=2e-14)


@pytest.mark.parametrize("function", ["log", "log_gamma"])
def test_an_undefined_value_is_nan(function):
    value, _ = value_and_slope(lambda q: q.apply(function), np.array([0.0, -1.5, np.nan, np.inf]))
    assert np.isnan(value).all()


def test_a_composed_expression_has_the_derivative_of_calculus():
    x = np.array([0.5, 2.0, 3.0])
    value, slope = value_and_slope(lambda q: (q * q + 1.0).log() / q - q.minimum(2.5), x)
    assert_allclose(value, np.log(x**2 + 1) / x - np.minimum(x, 2.5))
    assert_allclose(slope, 2 / (x**2 + 1) - np.log(x**2 + 1) / x**2 - (x < 2.5))


def test_constants_and_factors_of_zero_or_one_need_no_kernel():
    graph = Graph()
    x = graph.input([3.0, 4.0])
    result = x * np.array([0.0, 1.0]) + (graph.constant([2.0, 0.0]) * 3.0).exp() * np.array([1, 0])
    assert not graph.steps
    assert_allclose(graph.compile()[result], [np.exp(6.0), 4.0])


def test_rows_of_inputs_give_rows_of_results():
    graph = Graph()
    x = graph.input(np.zeros(2))
    total = x.sum(0, np.array([1.0, 10.0]))
    assert_allclose(
        graph.compile().run_rows(x, np.array([[1.0, 2.0], [3.0, 4.0]]), total), [21, 43]
    )


def test_each_thread_has_its_own_values():
    graph = Graph()
    x = graph.input([1.0])
    machine = graph.compile()
    machine[x] = 5.0
    other = threading.Thread(target=machine.__setitem__, args=(x, 7.0))
    other.start()
    other.join()
    assert machine[x] == 5.0


@pytest.mark.parametrize(("n", "z"), [(10, 0.0), (10, 5e-5), (10, 0.3), (0, 0.3), (10, -0.2)])
def test_survival_holds_at_the_edges(n, z):
    graph = Graph()
    x = graph.input([n, z])
    result = graph.add(Survival(graph.tape, x.slots[:1], x.slots[1:], [], [0.0]))
    machine = graph.compile()
    machine.run()
    mean_slope = -special.hyp1f1(2, 3, -z) / 2  # the derivative of (1 - exp(-z)) / z
    assert_allclose(machine[result], [n * np.exp(-z), n * special.exprel(-z)], rtol=1e-13)
    assert_allclose(machine.gradient(result[[0]], 1.0, x), [np.exp(-z), -n * np.exp(-z)])
    assert_allclose(machine.gradient(result[[1]], 1.0, x), [special.exprel(-z), n * mean_slope])


@pytest.mark.parametrize("links", range(1, 11))
def test_predation_holds_for_any_number_of_links(links):
    rng, graph = np.random.default_rng(links), Graph()
    x = graph.input(values := rng.uniform(1, 2, 2 * links + 2))
    prey, suitability, (predators, other) = values[:links], values[links:-2], values[-2:]
    hunter = x.slots[[-2]], [3.0], x.slots[[-1]], x.slots[[links]], [links], np.arange(links)
    result = graph.add(Predation(graph.tape, x.slots[:links], np.ones(links), ([], []), *hunter))
    machine = graph.compile()
    machine.run()

    food = other + suitability @ prey
    m2 = suitability * 3 * predators / food
    assert_allclose(machine[result], [*m2, food])
    of_food = np.array([*suitability, *prey, 0, 1])
    direct = np.array([*0 * prey, *m2 / suitability, m2.sum() / predators, 0])
    assert_allclose(machine.gradient(result, 1.0, x), direct + (1 - m2.sum() / food) * of_food)


def test_only_scattered_runs_are_copied_and_equal_ones_once():
    graph = Graph()
    x = graph.input([10.0, 20.0, 30.0])
    first = graph.side_by_side(x[[1, 2, 2, 0, 1, 2, 0]], np.array([2, 2, 1, 2]))
    machine = graph.compile()
    machine.run()
    assert [step.size for step in graph.steps] == [2]
    assert_allclose(machine[Quantity(graph, first)], [20, 30, 20, 30])
    assert_allclose(machine[Quantity(graph, first[[0, 1, 3]] + 1)], [30, 10, 10])


def test_the_wide_kernels_are_allowed_only_if_asked_for_and_unchecked():
    if os.environ.get("SMS_BOUNDS_CHECK") == "1":
        assert not HAS_AVX2
    wanted = HAS_AVX2 and os.environ.get("SMS_NO_AVX2") != "1"
    assert sms._ext.__path__[0].endswith("avx2") == wanted


def test_the_kernels_without_avx2_pass_these_tests_too():
    command = [sys.executable, "-m", "pytest", "-q", __file__, "-k", "not without_avx2"]
    narrow = os.environ | {"SMS_NO_AVX2": "1"}
    done = subprocess.run(command, env=narrow, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout


def predation(pools=((), ()), suitability=(1,), links=(1,), item=(0,)):
    return Predation(Tape(4), [2], [1.0], pools, [3], [1.0], [1], suitability, links, item)


@pytest.mark.parametrize(
    "make",
    [
        lambda: Product(Tape(4), [0, 4], [1, 1]),
        lambda: Product(Tape(4), [0, -1], [1, 1]),
        lambda: Product(Tape(4), [0, 1], [1]),
        lambda: WeightedSum(Tape(4), 1, [1], [0], [1.0]),
        lambda: WeightedSum(Tape(4), 1, [0], [0], [1.0, 2.0]),
        lambda: predation(pools=([1], [0])),
        lambda: predation(item=[1]),
        lambda: predation(links=[2]),
        lambda: predation(links=[-1], item=[]),
        lambda: predation(suitability=[3], links=[2], item=[0, 0]),
        lambda: Program([Product(Tape(4), [0], [1])]).forward(np.zeros(4), np.zeros(1)),
    ],
)
def test_kernels_refuse_indices_and_sizes_that_do_not_fit(make):
    with pytest.raises((IndexError, ValueError)):
        make()
