import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose


def test_nm_dat_holds_the_chosen_part_of_the_saved_table(command, small_fit, tmp_path):
    choice = ("--species", "cod", "--years", "1993-2000", "--ages", "1-6")

    result = command("export-m", small_fit, *choice, "-o", tmp_path / "nm.dat")

    saved = pd.read_csv(small_fit / "natural_mortality.csv").query("species == 'Cod'")
    expected = saved.pivot(index="year", columns="age", values="M").loc[1993:2000, 1:6]
    assert result.exit_code == 0
    assert "Warning" not in result.stderr
    assert_allclose(np.loadtxt(tmp_path / "nm.dat", skiprows=5), expected, rtol=1e-9)


def test_the_quarters_add_up_to_the_year(command, small_fit, tmp_path):
    command("export-m", small_fit, "--species", "Herring", "-o", tmp_path / "y.csv", "--sd")
    command("export-m", small_fit, "--species", "Herring", "-o", tmp_path / "q.csv", "--quarterly")

    annual, quarterly = pd.read_csv(tmp_path / "y.csv"), pd.read_csv(tmp_path / "q.csv")
    assert_allclose(quarterly.groupby(["year", "age"])["M"].sum(), annual["M"], rtol=1e-12)
    assert (annual["M_sd"] > 0).all()


def test_a_file_of_the_fit_is_not_replaced(command, small_fit):
    target = small_fit / "natural_mortality.csv"

    result = command("export-m", small_fit, "--species", "Cod", "-o", target, "--force")

    assert result.exit_code == 2
    assert "Herring" in target.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("options", "message"), [(["--species", "Seal"], "Herring"), (["--ages", "6-1"], "--ages")]
)
def test_a_bad_choice_writes_nothing(command, small_fit, tmp_path, options, message):
    result = command("export-m", small_fit, "--species", "Cod", *options, "-o", tmp_path / "nm.dat")

    assert result.exit_code == 2
    assert message in result.stderr
    assert not list(tmp_path.iterdir())
