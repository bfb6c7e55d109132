import shutil

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import sms
from sms.assessment.inputs.writing import write_stock
from sms.examples import simulate_sea
from sms.examples.cod import one_cod_stock
from tests.assessment import toy


@pytest.fixture
def folder(tmp_path):
    return toy.write(tmp_path / "toy", toy.toy_files())


def test_without_a_configuration_the_defaults_are_written_out(command, folder, tmp_path):
    (folder / "model.cfg").unlink()

    first = command("assess", folder, "-o", tmp_path / "a")
    shutil.copy(tmp_path / "a" / "inputs" / "model.cfg", folder)
    second = command("assess", folder, "-o", tmp_path / "b", "--residuals")

    assert (first.exit_code, second.exit_code) == (0, 0)
    assert "inputs/model.cfg" in first.stderr
    assert "--mean-f-ages" in first.stderr
    assert "Warning" not in second.stderr
    assert (tmp_path / "a/summary.csv").read_bytes() == (tmp_path / "b/summary.csv").read_bytes()
    assert pd.read_csv(tmp_path / "b" / "residuals.csv")["residual"].notna().all()


def test_check_summarises_a_stock(command, folder):
    result = command("check", folder)

    assert result.exit_code == 0
    assert "Autumn" in result.stdout
    assert f"{19 * 4 + 20 * 4 + 14 * 2 + 20}  observations" in result.stdout


@pytest.mark.parametrize("name", ["m.dat", "long.csv", "wide.csv"])
def test_m_from_a_file_is_filled_aloud(command, folder, tmp_path, name):
    m = pd.DataFrame(np.outer([1, 1.5], toy.M), pd.Index([2005, 2006], name="year"), toy.AGES)
    (tmp_path / "m.dat").write_text(toy.lowestoft(m, m.index))
    m.to_csv(tmp_path / "wide.csv")
    m.reset_index().melt("year", var_name="age", value_name="M").to_csv(
        tmp_path / "long.csv", index=False
    )
    (folder / "nm.dat").unlink()

    result = command(
        "assess", folder, "--m", tmp_path / name, "-o", tmp_path / "out", "--no-uncertainty"
    )

    assert result.exit_code == 0
    assert "2000-2004, 2007-2019" in result.stderr
    used = pd.read_csv(tmp_path / "out" / "states.csv").query("age == 1")["m"]
    assert_allclose(used, [0.6] * 6 + [0.9] * 14)


def test_m_and_its_draws_from_an_sms_fit(command, small_fit, tmp_path):
    (tmp_path / "cod").mkdir()
    write_stock(one_cod_stock(simulate_sea(years=12, species=3)), tmp_path / "cod")
    options = "--m", small_fit, "--species", "cod", "--m-draws", 3, "--jobs", 1

    result = command("assess", tmp_path / "cod", *options, "-o", tmp_path / "out")

    assert result.exit_code == 0, result.output
    fit, m = sms.load_fit(tmp_path / "out"), sms.Fit.load(small_fit).natural_mortality("Cod")
    assert_allclose(fit.states["m"], m.loc[:, 1:].to_numpy().ravel())
    assert fit.m_uncertainty["share"].between(0, 1, inclusive="neither").all()
    assert "comes from M" in result.stdout


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--smooth"], "--m"),
        (["--m", "nm.dat", "--m-draws", 5], "SMS fit"),
        (["--mean-f-ages", "1-9"], "1 9"),
    ],
)
def test_bad_options_write_nothing(command, folder, tmp_path, options, message):
    result = command("assess", folder, "-o", tmp_path / "out", *options)

    assert result.exit_code == 2
    assert message in result.stderr
    assert not (tmp_path / "out").exists()


def test_the_stock_is_never_replaced(command, folder):
    assert command("assess", folder, "-o", folder, "--force").exit_code == 2
    assert (folder / "cn.dat").exists()


def test_forecast_takes_an_assessment(command, toy_assessment, tmp_path):
    toy_assessment.save(tmp_path / "fit")
    (tmp_path / "plan.toml").write_text("[reference_points]\nfmsy = 0.25\n")

    result = command("forecast", tmp_path / "fit", "--plan", tmp_path / "plan.toml", "-n", 100)

    assert result.exit_code == 0, result.output
    table = pd.read_csv(tmp_path / "fit" / "forecast" / "scenarios.csv").set_index("scenario")
    assert table["mean_f"]["F_MSY"] == pytest.approx(0.25)
    assert (tmp_path / "fit" / "forecast" / "catch_scenarios.png").exists()


def test_export_m_fills_and_adds_migration(command, small_fit, tmp_path):
    options = "--species", "Cod", "--years", "1980-2012", "--ages", "2-3", "--migration", "add"

    result = command("export-m", small_fit, *options, "-o", tmp_path / "nm.dat")

    m, own = (
        np.loadtxt(tmp_path / "nm.dat", skiprows=5),
        sms.Fit.load(small_fit).natural_mortality("Cod"),
    )
    assert "nearest year" in result.stderr
    assert_allclose(m[0], own.iloc[0][[2, 3]], rtol=1e-9)
    assert_allclose(m[-2] - m[-3], [0, -np.log(0.85)], atol=1e-9)
