import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import lsq_linear, rosen, rosen_der

from sms.inference.curvature import differences, positive_interval
from sms.inference.limited_memory import MEMORY, Memory
from sms.inference.optimise import descend, judge, minimise
from sms.inference.problem import Problem

HESSIAN = np.array([[4.0, 1.0, 0.0], [1.0, 3.0, 1.0], [0.0, 1.0, 2.0]])
CENTRE = np.array([1.0, -2.0, 0.5])


def problem(evaluate, size, **more):
    bounds = {"lower": np.full(size, -np.inf), "upper": np.full(size, np.inf)}
    return Problem(evaluate=evaluate, names=list("abcde")[:size], **bounds | more)


def bowl(x):
    return (x - CENTRE) @ HESSIAN @ (x - CENTRE) / 2, HESSIAN @ (x - CENTRE)


@pytest.mark.parametrize("threads", [1, 2])
def test_standard_deviations_are_those_of_the_inverse_hessian(threads):
    def derive(x, onset):
        return bowl(x)[1], np.array([x.sum()])

    more = {"derive": derive, "onset": np.array([0, 2, 2]), "threads": threads}
    found = minimise(problem(bowl, 3, **more), np.zeros(3))

    covariance = np.linalg.inv(HESSIAN)
    assert found.convergence.converged
    assert_allclose(found.x, CENTRE, atol=1e-8)
    assert_allclose(found.curvature.covariance(), covariance, atol=1e-7)
    assert_allclose(found.curvature.delta_sd(found.jacobian), np.sqrt(covariance.sum()), rtol=1e-6)
    draws = found.curvature.draw(40000, np.random.default_rng(1))
    assert_allclose(np.cov(draws.T), covariance, atol=0.02)  # about five standard errors


@pytest.mark.parametrize("hessian", [True, False])
def test_a_curved_valley_is_followed_to_its_end(hessian):
    valley = problem(lambda x: (rosen(x), rosen_der(x)), 2)
    found = minimise(valley, np.array([-1.2, 1.0]), hessian=hessian)
    assert found.convergence.converged
    assert_allclose(found.x, 1.0, atol=1e-4)


def test_an_optimum_on_a_bound_is_recognised():
    found = minimise(problem(bowl, 3, upper=np.array([0.0, np.inf, np.inf])), -np.ones(3))

    rest = CENTRE[1:] + np.linalg.solve(HESSIAN[1:, 1:], HESSIAN[1:, 0] * CENTRE[0])
    assert found.convergence.converged
    assert found.convergence.on_bounds == ("a",)
    assert_allclose(found.x, [0.0, *rest], atol=1e-8)
    assert np.isnan(found.curvature.sd[0])


def test_confounded_parameters_are_named_and_the_others_keep_their_sd():
    def evaluate(x):
        r = x[0] + x[1] - 3
        return r**2 / 2 + 2 * x[2] ** 2, np.array([r, r, 4 * x[2]])

    def derive(x, onset):
        return evaluate(x)[1], np.array([x[0] + x[1], x[0]])

    found = minimise(problem(evaluate, 3, derive=derive), np.ones(3))

    assert found.convergence.hessian == "singular"
    assert found.convergence.unidentified == ("a", "b")
    assert "cannot separate a, b" in found.convergence.message
    assert_allclose(found.curvature.sd, [np.nan, np.nan, 0.5], rtol=1e-6)
    assert_allclose(found.curvature.delta_sd(found.jacobian), [1.0, np.nan], rtol=1e-6)


def test_a_saddle_with_no_gradient_does_not_pass_for_a_minimum():
    def evaluate(x):
        return x[0] ** 2 + (x[1] ** 2 - 1) ** 2, np.array([2 * x[0], 4 * x[1] * (x[1] ** 2 - 1)])

    verdict = judge(problem(evaluate, 2), np.zeros(2)).convergence
    assert (verdict.converged, verdict.max_gradient, verdict.hessian) == (False, 0, "indefinite")
    found = minimise(problem(evaluate, 2), np.zeros(2))
    assert found.convergence.converged
    assert_allclose(np.abs(found.x), [0, 1], atol=1e-6)


@pytest.mark.parametrize("hessian", [True, False])
def test_a_slope_that_ends_at_a_cliff_is_not_converged(hessian):
    slope = problem(lambda x: (-x[0] if x[0] <= 1 else np.nan, -np.ones(1)), 1)
    verdict = minimise(slope, np.ones(1), hessian=hessian).convergence
    assert not verdict.converged
    assert verdict.message.startswith("NOT CONVERGED")


def test_the_search_steps_back_from_where_the_model_is_undefined():
    found = minimise(problem(lambda x: (20 * x[0] - np.log(x[0]), 20 - 1 / x), 1), np.array([0.9]))
    assert found.convergence.converged
    assert_allclose(found.x, 0.05)


class KinkedBowl:
    """The bowl plus weight * |a + b|. Without the kink, a + b = -1 at the minimum."""

    normal = np.array([1.0, 1.0, 0.0])

    def __init__(self, weight):
        self.weight = weight
        self.smooth()

    def smooth(self, width=0.0, sides=None):
        self.width, self.sides = width, sides

    def measure(self, x):
        return np.array([self.normal @ x]), np.array([self.weight])

    def gradients(self, x, which):
        return self.normal[None]

    def __call__(self, x):
        u = self.normal @ x
        size, side = abs(u), np.sign(u)
        if self.sides is not None:
            size, side = self.sides[0] * u, self.sides[0]
        elif abs(u) < self.width:
            size, side = (u * u / self.width + self.width) / 2, u / self.width
        value, gradient = bowl(x)
        return value + self.weight * size, gradient + self.weight * side * self.normal


@pytest.mark.parametrize("share", [0.5, 0.9995, 1.0005, 3.0])
def test_an_optimum_on_a_kink_is_recognised_and_one_beside_it_is_not_held(share):
    response = np.linalg.solve(HESSIAN, KinkedBowl.normal)
    needed = 1 / (KinkedBowl.normal @ response)  # the weight that just pulls a + b to 0
    kinked = KinkedBowl(share * needed)

    found = minimise(problem(kinked, 3, kinks=kinked), np.zeros(3))

    assert found.convergence.converged
    assert found.convergence.kinks == (share > 1)
    assert_allclose(found.x, CENTRE + min(share, 1) * needed * response, atol=1e-8)


@pytest.mark.parametrize("share", [0.5, 3.0])
def test_a_kink_needs_no_hessian(share):
    response = np.linalg.solve(HESSIAN, KinkedBowl.normal)
    needed = 1 / (KinkedBowl.normal @ response)
    kinked = KinkedBowl(share * needed)
    best = CENTRE + min(kinked.weight, needed) * response

    found = minimise(problem(kinked, 3, kinks=kinked), np.zeros(3), hessian=False)

    assert (found.convergence.converged, found.convergence.hessian) == (True, "not computed")
    assert found.value < kinked(best)[0] + 1e-6


def test_parameters_that_lie_apart_share_their_differences():
    hessian = np.diag([4.0, 3.0, 5.0, 2.0, 6.0])
    hessian[0, 1:] = hessian[1:, 0] = 0.5
    hessian[1, 2] = hessian[2, 1] = hessian[3, 4] = hessian[4, 3] = 1.0
    calls = []

    def derive(x, onset):
        calls.append(onset)
        return hessian @ x, x[:1]

    more = {"onset": np.array([0, 1, 1, 1, 1]), "apart": np.array([-1, 0, 0, 1, 1])}
    bowl = problem(lambda x: (x @ hessian @ x / 2, hessian @ x), 5, derive=derive, **more)
    found, jacobian = differences(bowl, np.ones(5), np.ones(5, bool))

    assert calls.count(1) == 2
    assert_allclose(found, hessian, atol=1e-7)
    assert_allclose(jacobian.T, [[1, 0, 0, 0, 0]], atol=1e-7)


def test_the_limited_memory_gives_the_bfgs_matrix_of_its_last_steps():
    rng, size = np.random.default_rng(0), 60
    curvature, diagonal, memory = rng.uniform(1, 9, size), rng.uniform(1, 2, size), Memory(size)
    steps = rng.standard_normal((MEMORY + 7, size))
    for step in steps:
        memory.add(step, curvature * step)

    last = curvature * steps[-1]
    inverse = np.diag(diagonal * (last @ steps[-1]) / (last @ (diagonal * last)))
    for step in steps[-MEMORY:]:
        change = curvature * step
        turn = np.eye(size) - np.outer(step, change) / (step @ change)
        inverse = turn @ inverse @ turn.T + np.outer(step, step) / (step @ change)
    assert_allclose(memory.solve(steps[0], diagonal), inverse @ steps[0], atol=1e-12)


@pytest.mark.parametrize("seed", range(3))
def test_many_parameters_and_bounds_end_where_scipy_ends(seed):
    rng = np.random.default_rng(seed)
    matrix, target = rng.standard_normal((120, 80)) * np.geomspace(1, 30, 80), rng.normal(0, 9, 120)

    def evaluate(x):
        return np.sum((matrix @ x - target) ** 2) / 2, matrix.T @ (matrix @ x - target)

    box = Problem(evaluate=evaluate, lower=np.zeros(80), upper=np.full(80, 0.2), names=["x"] * 80)
    expected = lsq_linear(matrix, target, (0, 0.2), method="bvls").x
    assert_allclose(descend(box, np.full(80, 0.1), 1e-6), expected, atol=1e-7)


def test_a_problem_with_every_parameter_fixed_is_already_solved():
    found = minimise(problem(bowl, 3, lower=np.ones(3), upper=np.ones(3)), np.zeros(3))
    assert found.convergence.converged
    assert_allclose(found.x, 1.0)


def test_intervals_stay_positive():
    interval = positive_interval(np.array([2.0, 0.0]), np.array([4.0, 0.0]))
    assert_allclose(interval.low, [2 * np.exp(-1.96 * 2), 0], rtol=1e-4)
    assert_allclose(interval.high, [2 * np.exp(1.96 * 2), 0], rtol=1e-4)
