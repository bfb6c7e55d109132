import json
import shutil
from dataclasses import replace

import pandas as pd
import pytest

import sms


def manifest(fit):
    return json.loads((fit / "fit.json").read_text("utf-8"))


@pytest.fixture
def run_copy(small_run, tmp_path):
    return shutil.copytree(small_run, tmp_path / "data" / "run")


def test_a_fit_is_saved_with_standard_deviations(small_fit):
    mortality = pd.read_csv(small_fit / "natural_mortality.csv")

    assert manifest(small_fit)["converged"] is True
    assert (mortality.loc[mortality["age"] == 0, "M2_sd"] > 0).all()


def test_a_saved_fit_can_be_refitted_by_itself(command, small_fit, tmp_path):
    options = ("--start", small_fit, "--no-uncertainty", "--jobs", 1, "--correct", "mean-f")

    result = command("fit", small_fit, "-o", tmp_path, *options)

    assert result.exit_code == 0
    again = sms.Fit.load(tmp_path)
    assert again.objective == pytest.approx(manifest(small_fit)["objective"], abs=1e-5)
    assert again.run.options.corrections == ("mean-f",)
    assert again.mortality["M2_sd"].isna().all()


def test_a_fit_that_did_not_converge_is_written_and_marked(
    command, small_run, small_fit, tmp_path, monkeypatch
):
    fit = sms.Fit.load(small_fit)
    stuck = replace(fit, convergence=replace(fit.convergence, converged=False))
    monkeypatch.setattr(sms.Model, "fit", lambda *_, **__: stuck)

    fitted = command("fit", small_run, "-o", tmp_path / "fit")
    exported = command("export-m", tmp_path / "fit", "--species", "Cod", "-o", tmp_path / "nm.dat")

    assert (fitted.exit_code, exported.exit_code) == (3, 3)
    assert "NOT converge" in fitted.stderr
    assert not pd.read_csv(tmp_path / "fit" / "summary.csv")["converged"].any()
    assert (tmp_path / "nm.dat").read_text(encoding="utf-8").startswith("NOT CONVERGED")


@pytest.mark.parametrize("target", [".", ".."])
def test_force_never_replaces_the_inputs(command, run_copy, target):
    result = command("fit", run_copy, "-o", run_copy / target, "--force")

    assert result.exit_code == 2
    assert (run_copy / "canum.in").exists()


def test_an_occupied_output_is_refused_before_anything_is_read(command, small_fit):
    result = command("fit", "no such run", "-o", small_fit)

    assert result.exit_code == 2
    assert "--force" in result.stderr


@pytest.mark.parametrize("name", ["check", "fit"])
def test_bad_input_names_the_file_and_leaves_nothing(command, run_copy, tmp_path, name):
    (run_copy / "west.in").unlink()
    (run_copy / "canum.in").write_text("1 2\nmany\n")

    result = command(name, run_copy, *(["-o", tmp_path / "out"] if name == "fit" else []))

    assert result.exit_code == 2
    assert "west.in" in result.stderr
    assert "canum.in, line 2" in result.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["data"]


def test_check_summarises_a_run_and_its_quirks(command, small_run):
    published = command("check", small_run)
    corrected = command("check", small_run, "--correct", "all")
    misspelt = command("check", small_run, "--correct", "zeros")

    assert "1991-2002" in published.stdout
    assert "mean-f (3)" in published.stdout
    assert "mean-f (3)" not in corrected.stdout
    assert (published.exit_code, corrected.exit_code, misspelt.exit_code) == (0, 0, 2)
    assert "survey-zeros" in misspelt.stderr


def test_evaluate_gives_the_published_baltic_objective(command, reference_data, tmp_path):
    run = reference_data / "wgsam" / "Baltic-2022-keyRun"

    result = command("evaluate", run, "--par", run / "sms.par", "-o", tmp_path)

    assert result.exit_code == 0
    assert "multispecies" in result.stderr
    assert manifest(tmp_path)["objective"] == pytest.approx(-1646.49887470681, abs=1e-7)


def test_results_at_given_parameters_are_marked_but_are_no_failure(command, small_run, tmp_path):
    model = sms.Model(sms.read_run(small_run))
    model.evaluate(model.parameters).save(tmp_path / "start")

    result = command("export-m", tmp_path / "start", "--species", "Cod", "-o", tmp_path / "nm.dat")

    assert result.exit_code == 0
    assert "not an optimum" in result.stderr
    assert (tmp_path / "nm.dat").read_text(encoding="utf-8").startswith("NOT CONVERGED")
