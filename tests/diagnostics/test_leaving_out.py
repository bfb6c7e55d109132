import pytest
from numpy.testing import assert_allclose

from sms.diagnostics import leave_out
from sms.errors import InputError
from tests.diagnostics.toy import toy


@pytest.mark.parametrize("parts", [(), "survey", ["Survey:First", "survey"]])
def test_changes_are_those_of_the_mean_without_one_value(parts):
    changes = leave_out(toy(), parts).changes

    assert list(changes["run"]) == ["survey:first", "survey:last"]
    assert_allclose(changes["last"], [62 / 5 / 12 - 1, 57 / 5 / 12 - 1])
    assert_allclose(changes["largest"], changes["last"])


def test_an_unknown_part_gets_a_suggestion():
    with pytest.raises(InputError, match=r"no part 'survey:lats'.*survey:last"):
        leave_out(toy(), "survey:lats")
