import numpy as np
import pandas as pd
import pytest

from sms import InputError, InputWarning
from sms.datalimited import lbi, lbspr, mlz, read_lengths
from sms.datalimited.lengths import length_table

LAYOUTS = {
    "wide": "length,2020,2021\n10.5,1,\n11.5,2.5,4\n13.5,3,5\n",
    "as Excel saves it": "\ufeffCod\r\n\r\nLength (cm);2020;2021;\r\n13,5;3;5;\r\n10,5;1;;\r\n"
    "11,5;2,5;4;\r\n;;;\r\n",
    "as R saves it": '"","MeanLength","X2020","X2021"\n"1",10.5,1,NA\n'
    '"2",11.5,2.5,4\n"3",13.5,3,5\n',
    "years in rows": "year,10.5,11.5,13.5\n2021,,4,5\n2020,1,2.5,3\n",
    "long": "Year\tLength\tN\n2020\t10.5\t1\n2020\t11.5\t2.5\n2020\t13.5\t3\n2021\t11.5\t4\n"
    "2021\t13.5\t5\n",
}


def read(tmp_path, text, **options):
    (tmp_path / "lengths.csv").write_bytes(text.encode())
    return read_lengths(tmp_path / "lengths.csv", **options)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_one_table_with_zeros_for_what_is_absent(tmp_path, layout):
    table = read(tmp_path, LAYOUTS[layout])
    assert table.to_dict() == {
        2020: {10.5: 1, 11.5: 2.5, 12.5: 0, 13.5: 3},
        2021: {10.5: 0, 11.5: 4, 12.5: 0, 13.5: 5},
    }


def test_sexes_are_never_pooled_unasked(tmp_path):
    text = "sex,length,2020\nM,1,1\nM,2,1\nM,3,1\nF,1,7\nF,2,8\nF,3,9\n"
    assert list(read(tmp_path, text, sex="f")[2020]) == [7, 8, 9]
    with pytest.raises(InputError, match="Choose one with --sex"):
        read(tmp_path, text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("length,2020\n10,1\n11,-2\n12,1\n", "line 3: a number is negative"),
        ("length,2020\n10,1\n11,2\n11,1\n", "line 4: a length occurs twice"),
        ("length,2020\n10,1\n,2\n12,1\n", "line 3: the length is missing"),
        ("length,2020,total\n10,1,1\n11,2,2\n12,1,1\n", "'total' is not a year"),
        ("length,2020\n10,0\n11,0\n12,0\n", "no fish"),
        ("length,2020\n", "0 length classes"),
        ("length,2020\n10.5,1\n11.5,2\n12.5,1\n14,1\n", "uneven.*12.5 is followed by 14"),
        ("length,2020\n10,1\n11,2\n12,1\n14,1\n16,1\n18,1\n20,1\n", "uneven.*from 12 to 20"),
        ("length,2020,2021\n10,1,\n11,2,\n100,,1\n110,,1\n", "millimetres mixed"),
        ("length,2020\n10,1\n11,2\n12,2\n13,1\n110,1\n", "leap from 13 to 110.*millimetres"),
    ],
)
def test_a_faulty_table_is_refused_with_its_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


def test_a_sparse_sample_of_fine_classes_is_not_uneven():
    sizes = [100, 112, 124, 125, 137, 151, 163, 190]
    assert len(length_table(pd.DataFrame({2020: 1.0}, sizes))) == 91


METHODS = {
    "lbi": lambda table, linf, lmat: lbi.indicators(table, lbi.Settings(linf=linf, lmat=lmat)),
    "mlz": lambda table, linf, _: mlz.Model(
        table, mlz.Settings(linf=linf, k=0.2, max_changes=0)
    ).fit(),
    "lbspr": lambda table, linf, lmat: lbspr.Model(
        table, lbspr.Settings(linf=linf, lmat=lmat, lmat95=1.1 * lmat)
    ).fit(),
}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("linf", "message"), [(800, "millimetres"), (8, "millimetres"), (40, "far above L∞")]
)
def test_an_linf_that_cannot_go_with_the_lengths_is_refused(lengths, method, linf, message):
    with pytest.raises(InputError, match=message):
        METHODS[method](lengths, linf, linf / 2)


@pytest.mark.parametrize("method", ["lbi", "lbspr"])
@pytest.mark.parametrize(
    ("lmat", "message"), [(85, "must be below L∞"), (400, "millimetres"), (4, "millimetres")]
)
def test_a_maturity_that_cannot_go_with_linf_is_refused(lengths, method, lmat, message):
    with pytest.raises(InputError, match=message):
        METHODS[method](lengths, 80, lmat)


@pytest.mark.parametrize("form", ["groups", "ages"])
def test_a_few_fish_far_above_linf_are_all_used_and_linf_is_questioned(lengths, form):
    lengths.loc[121.0] = 30.0
    with pytest.warns(InputWarning, match="far above L∞.*L∞ may be too low"):
        fit = lbspr.Model(lengths, lbspr.Settings(linf=80, lmat=40, lmat95=46, form=form)).fit()
    assert list(fit.summary["number"]) == [3030] * 3
    assert np.allclose(fit.shares.groupby("year")["observed"].last(), 30 / 3030, atol=1e-3)
    assert "far above" in fit.notices[0]


def test_a_year_without_fish_is_named_and_has_no_result(lengths):
    lengths[2023] = 0.0
    with pytest.warns(InputWarning, match="No fish were measured in 2023"):
        assert list(METHODS["lbi"](lengths, 80, 40).summary["year"]) == [2022, 2024]
