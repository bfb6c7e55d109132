from itertools import count

import numpy as np
from scipy.optimize import rosen, rosen_der

from sms.datalimited.spict.search import minimise_within
from sms.inference.problem import Problem


def test_a_search_that_runs_out_keeps_its_best_point_and_has_not_converged():
    ends, start, calls = np.full(2, 5.0), np.array([-1.2, 1.0]), count()
    valley = Problem(
        evaluate=lambda x: (rosen(x), rosen_der(x)), lower=-ends, upper=ends, names="xy"
    )
    short = minimise_within(valley, start, lambda: next(calls) > 12)
    assert not short.convergence.converged
    assert short.value < rosen(start)
    assert np.allclose(minimise_within(valley, start, lambda: False).x, 1)
