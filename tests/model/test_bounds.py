import pytest

import sms
from tests.model.toy_sea import toy_sea


@pytest.mark.parametrize("method", ["evaluate", "fit"])
def test_a_value_beyond_its_bounds_is_refused_with_them(method):
    model = sms.Model(toy_sea())
    table = model.parameters
    row = table.index[(table["block"] == "F_y_ini") & (table["phase"] > 0)][-1]
    upper = table.loc[row, "upper"]
    table.loc[row, "value"] = upper + 1

    with pytest.raises(sms.InputError, match=rf"F_y_ini.* is {upper + 1:g}, out.* to {upper:g}"):
        getattr(model, method)(table)
