from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import sms
from sms.model.inputs.par import read_par

SIX_DIGITS = 1.001e-5  # both files are rounded to six digits, so the last may differ by one
POOLED = ["stomcon", "stomcon.hat", "Residual", "Diri.p", "Prey.avail", "Stom.var"]


@pytest.fixture(scope="module", params=["NorthSeaKeyRun_2023", "Baltic-2022-keyRun"])
def folders(request, reference_data, tmp_path_factory):
    published, ours = reference_data / "wgsam" / request.param, tmp_path_factory.mktemp("legacy")
    model = sms.Model(sms.read_run(published))
    fit = model.evaluate(model.read_par(published / "sms.par"), uncertainty=True)
    fit.save(ours, legacy_output=True)
    return ours, published


def read(folders, name, **options):
    return [pd.read_csv(folder / name, sep=r"\s+", comment="#", **options) for folder in folders]


def agree(ours, published, keys, atol=0.0):
    """The same rows, and the same values in every published column."""
    assert [name for name in ours if name in published] == list(published)
    ours, published = (table.set_index(keys).sort_index() for table in (ours, published))
    assert ours.index.equals(published.index)
    for name in published:
        assert_allclose(ours[name], published[name], rtol=SIX_DIGITS, atol=atol, err_msg=name)


def test_summary(folders):
    ours, published = read(folders, "summary.out")
    for table in (ours, published):  # the original shifts the other predators' catches in time
        table.loc[table["Z"] == 0, "CWsum.core"] = 0
    agree(ours, published, ["Species.n", "Year", "Quarter", "Age"])


def test_yearly_summary(folders):
    agree(*read(folders, "summary_table_raw.out"), ["Species.n", "Year"])


def test_natural_mortality(folders):
    ours, published = (np.loadtxt(folder / "natmorm1m2.out") for folder in folders)
    assert_allclose(ours, published, atol=1.01e-4)  # four decimals


def test_partial_m2(folders, reference_data):
    path = folders[1] / "partial_m2.out"
    path = path if path.exists() else reference_data / "oracle/north-sea-2023/partial_m2.out.gz"
    published = pd.read_csv(path, sep=r"\s+")
    stale = (published["Predator.age"] == 0) & (published["Quarter"] < 3)
    agree(*read(folders[:1], "partial_m2.out"), published[~stale], list(published)[:-1])


def test_components(folders):
    (ours,) = read(folders[:1], "objective_function.out")
    (published,) = read(folders[1:], "objective_function.out", names=list(ours), skiprows=1)
    # The original adds to its total count once for each phase, and the Baltic run has two.
    published["n.all.obs"] //= 2 if "Baltic" in folders[1].name else 1
    agree(ours, published, ["Species.n"])


def test_residuals(folders):
    keys = ["data", "Species.n", "fleet", "Year", "Quarter", "Age"]
    tables = read(folders, "catch_survey_residuals.out")
    ours, published = (table.sort_values(keys, ignore_index=True) for table in tables)
    # The 2022 program divides by a variance of 0 where the seasons share one.
    ours.loc[np.isinf(published["stand.residual"]), "stand.residual"] = np.nan
    agree(ours, published.replace([np.inf, -np.inf], np.nan), keys, atol=1e-6)


def test_stomachs(folders):
    ours, published = read(folders, "summary_stom.out")
    for table in (ours, published):
        table.loc[table["stom.used.like"] == 0, POOLED] = 0
        table.loc[table["Prey.no"] == 0, "Prey.size"] = -1  # a dummy, which differs by version
    keys = ["Year", "Quarter.no", "Predator.no", "Predator.length.class", "Prey.no"]
    agree(ours, published, [*keys, "Prey.length.class"], atol=1e-12)


def test_parameters(folders):
    ours, published = (read_par(folder / "sms.par") for folder in folders)
    assert list(ours) == [name for name, values in published.items() if len(values)]
    for name, values in ours.items():
        assert_allclose(values, published[name], rtol=0, err_msg=name)
    assert "NOT CONVERGED" not in (folders[0] / "sms.par").read_text()


def test_standard_deviations(folders):
    ours, published = read(folders, "sms.std")
    assert ours["name"].equals(published["name"])
    assert_allclose(ours["value"], published["value"], rtol=1.01e-4)  # five digits
    compared = ours["std.dev"].notna()
    if "North" in folders[1].name:  # its published derived rows are corrupt
        compared &= ~ours["name"].isin(["avg_F", "hist_SSB"])
    assert compared.sum() in (1834, 326 + 5 * 96)
    assert_allclose(ours["std.dev"][compared], published["std.dev"][compared], rtol=1e-3)


def test_a_written_parameter_file_gives_the_same_objective(command, small_run, tmp_path):
    done = command("fit", small_run, "-o", tmp_path / "fit", "--legacy-output")
    model = sms.Model(sms.read_run(small_run))
    again = model.evaluate(model.read_par(tmp_path / "fit" / "sms.par"))
    assert done.exit_code == 0
    assert again.objective == pytest.approx(sms.Fit.load(tmp_path / "fit").objective, abs=1e-9)


@pytest.mark.parametrize("single_species", [False, True])
def test_every_file_says_when_the_fit_did_not_converge(small_run, tmp_path, single_species):
    model = sms.Model(sms.read_run(small_run, single_species=single_species))
    fit = model.evaluate(model.parameters)
    replace(fit, fitted=True).save(tmp_path, legacy_output=True)
    files = [*tmp_path.glob("*.out"), *tmp_path.glob("sms.*")]
    assert len(files) == (6 if single_species else 9)
    assert all("NOT CONVERGED" in file.read_text() for file in files)
