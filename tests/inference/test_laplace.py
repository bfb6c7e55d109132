import sys
from concurrent.futures import ThreadPoolExecutor

import casadi as ca
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

from sms.inference.laplace import ABSENT, Laplace, Observation, Term, normal, one_step_ahead
from sms.inference.laplace.terms import forget_derivatives
from sms.inference.optimise import minimise

N = 50
RNG = np.random.default_rng(1)
Y = np.cumsum(RNG.normal(0, 0.5, N)) + RNG.normal(0, 0.3, N)
T = np.arange(N)
THETA = np.log([0.5, 0.3])
OPEN = np.full(2, -np.inf), np.full(2, np.inf)


def step(x):
    return normal(x["now"] - x["before"], x["log_sd"])


def seen(x):
    return x["used"] * normal(x["observed"] - x["now"], x["log_sd"])


def walk(y=Y):
    """A random walk from 0, seen with noise."""
    return [
        Term(step, {"now": T, "before": np.r_[ABSENT, T[:-1]]}, {"log_sd": np.array([0])}),
        Term(seen, {"now": T}, {"log_sd": np.array([1])}, {"observed": y, "used": np.ones(N)}),
    ]


def covariances(theta):
    """Of the states and of the observations."""
    states = np.exp(2 * theta[0]) * (np.minimum.outer(T, T) + 1)
    return states, states + np.exp(2 * theta[1]) * np.eye(N)


def exact(theta):
    return -stats.multivariate_normal(cov=covariances(theta)[1]).logpdf(Y)


def central(function, x):
    return np.array([(function(x + d) - function(x - d)) / 2e-5 for d in 1e-5 * np.eye(len(x))])


def test_a_gaussian_model_has_its_exact_likelihood_and_gradient():
    value, gradient = Laplace(walk(), np.zeros(N))(THETA)

    assert_allclose(value, exact(THETA), rtol=1e-12)
    assert_allclose(gradient, central(exact, THETA), rtol=1e-6)


def test_threads_can_differentiate_and_evaluate_the_same_terms_at_once():
    def evaluate(theta):
        forget_derivatives()
        return Laplace(walk(), np.zeros(N))(theta)[0]

    thetas, interval = THETA + np.linspace(0, 1, 24)[:, None], sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    try:
        with ThreadPoolExecutor(4) as threads:
            values = list(threads.map(evaluate, thetas))
    finally:
        sys.setswitchinterval(interval)

    assert_allclose(values, [exact(theta) for theta in thetas], rtol=1e-12)


def test_the_posterior_is_that_of_the_conditional_normal():
    def mean(theta):
        states, data = covariances(theta)
        return states @ np.linalg.solve(data, Y)

    states, data = covariances(THETA)
    covariance = states - states @ np.linalg.solve(data, states)

    posterior = Laplace(walk(), np.zeros(N)).posterior(THETA)
    doubled = posterior.quantities(Term(lambda x: 2 * x["u"], {"u": T}))

    assert_allclose(posterior.states, mean(THETA), atol=1e-9)
    assert_allclose(posterior.covariance(T[3:6]), covariance[3:6, 3:6], atol=1e-12)
    assert_allclose(doubled.variance[:, 0], 4 * np.diag(covariance))
    assert_allclose(doubled.jacobian[..., 0], 2 * central(mean, THETA), atol=1e-6)
    draws = posterior.draw(4000, np.random.default_rng(0))
    assert_allclose(np.cov(draws[:, 3:6].T), covariance[3:6, 3:6], atol=0.005)


@pytest.mark.parametrize("staged", [False, True])
def test_a_nonlinear_model_matches_dense_algebra(staged):
    def counts(x, staged):
        through = x.through if staged else (lambda z: z)
        total = through(ca.sum1(ca.exp(through(x["u"] * x["power"]))))
        return total - x["count"] * ca.log(total)

    # The first row gets one state twice.
    trio = np.c_[T, np.maximum(T - 1, 0), np.maximum(T - 25, 0)]
    data = {"count": np.random.default_rng(2).poisson(4, N)}
    terms = [walk()[0], Term(counts, {"u": trio}, {"power": np.array([1])}, data, (staged,))]
    u, theta = ca.SX.sym("u", N), ca.SX.sym("theta", 2)
    totals = sum(ca.exp(u[column.tolist()] * theta[1]) for column in trio.T)
    joint = ca.sum1(normal(u - ca.vertcat(0, u[:-1]), theta[0]) + totals)
    joint -= ca.dot(ca.DM(data["count"].astype(float)), ca.log(totals))
    dense = ca.Function("dense", [u, theta], [joint, *ca.hessian(joint, u)])

    def expected(at):
        mode = np.zeros(N)
        for _ in range(12):
            value, hessian, gradient = (part.full() for part in dense(mode, at))
            mode = mode - np.linalg.solve(hessian, gradient[:, 0])
        return value.item() + np.linalg.slogdet(hessian / (2 * np.pi))[1] / 2

    at = np.array([-1.0, 0.8])
    value, gradient = Laplace(terms, np.zeros(N))(at)

    assert_allclose(value, expected(at), rtol=1e-11)
    assert_allclose(gradient, central(expected, at), rtol=1e-6)


def test_a_normaliser_supplies_the_constant_of_a_quadratic_form():
    proper, observations = walk()

    def form(x):
        return 0.5 * ((x["now"] - x["before"]) * ca.exp(-x["log_sd"])) ** 2

    bare = Term(form, proper.states, proper.parameters)
    value, gradient = Laplace([bare, observations], np.zeros(N), [(1, [bare])])(THETA)

    assert_allclose(value, exact(THETA), rtol=1e-12)
    assert_allclose(gradient, central(exact, THETA), rtol=1e-6)


def test_a_term_without_states_is_added():
    prior = Term(lambda x: normal(x["p"], 0.0), {}, {"p": np.array([0])})

    value, _ = Laplace([prior, *walk()], np.zeros(N))(THETA)

    assert_allclose(value, exact(THETA) - stats.norm.logpdf(THETA[0]), rtol=1e-12)


def test_the_fit_reaches_the_exact_optimum_and_a_warm_start_is_quick():
    laplace = Laplace(walk(), np.zeros(N))
    found = minimise(laplace.problem(["walk", "noise"], *OPEN), np.zeros(2))

    assert found.convergence.converged
    assert_allclose(found.x, optimize.minimize(exact, THETA).x, atol=1e-4)
    guess = Laplace.hessian_guess(found.curvature.covariance())
    again = minimise(laplace.problem(["a", "b"], *OPEN, guess), found.x + 0.1, hessian=False)
    assert_allclose(again.value, found.value, atol=1e-9)


def test_bounds_hold_and_equal_bounds_fix():
    lower, upper = np.array([0.5, -1.0]), np.array([3.0, -1.0])
    problem = Laplace(walk(), np.zeros(N)).problem(["walk", "noise"], lower, upper)

    found = minimise(problem, np.array([2.0, -1.0]))

    assert found.x.tolist() == [0.5, -1.0]
    assert found.convergence.converged
    assert found.convergence.on_bounds == ("walk",)


def test_a_variance_that_goes_to_zero_is_named():
    smooth = np.sin(T / 5)  # steps that are positively correlated leave no room for noise
    problem = Laplace(walk(smooth), np.zeros(N)).problem(["walk", "noise"], *OPEN)

    found = minimise(problem, np.zeros(2))

    assert found.convergence.converged
    assert found.convergence.at_limit == ("noise",)
    assert_allclose(np.exp(2 * found.x[0]), np.mean(np.diff(smooth, prepend=0) ** 2), rtol=1e-4)


def test_states_without_a_mode_give_nan():
    laplace = Laplace([Term(lambda x: -(x["u"] ** 2), {"u": T})], np.zeros(N))

    assert np.isnan(laplace(np.empty(0))[0])
    assert laplace.posterior(np.empty(0)) is None


def test_one_step_residuals_are_the_whitened_data():
    terms = walk()
    observations = [Observation(terms[1], t, 0, t) for t in T]
    root = np.linalg.cholesky(covariances(THETA)[1])
    white = np.linalg.solve(root, Y)

    residuals, means = one_step_ahead(terms, np.zeros(N), THETA, observations, T.astype(float))

    assert_allclose(residuals, white, atol=1e-4)
    assert_allclose(means, Y - white * np.diag(root), atol=1e-4)
