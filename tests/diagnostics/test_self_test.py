import numpy as np
from numpy.testing import assert_allclose

from sms.diagnostics import selftest
from sms.inference.parallel import generator
from tests.diagnostics.toy import toy


def test_bias_and_coverage_are_those_of_the_sample_means():
    means = np.array([generator(0, i).normal(12, 1, 6).mean() for i in range(1, 11)])
    errors, covered = means / 12 - 1, np.abs(means - 12) < 1.959964 / 6**0.5
    assert not covered.all()

    result = selftest(toy(), 10)

    expected = [errors.mean(), np.median(errors), np.mean(errors**2) ** 0.5, covered.mean(), 10]
    columns = ["bias", "median_bias", "rmse", "coverage", "replicates"]
    assert_allclose(result.bias[columns], [expected])
    assert_allclose(result.bias_by_year[columns], [expected] * 6)


def test_replicates_that_do_not_converge_enter_no_average():
    result = selftest(toy(stuck=(6,)), 2)

    assert result.bias.empty
    assert "2 of 2 refits did NOT converge" in repr(result)
