"""The worked examples from start to finish, and what the commands refuse."""

import hashlib
import json
import shutil
from contextlib import chdir
from dataclasses import replace
from types import SimpleNamespace

import pandas as pd
import pytest
from matplotlib.figure import Figure

import sms
from sms.cli.examples import EXAMPLES
from sms.report.kinds import load_chapter
from sms.report.parts import Plot
from tests.report.reading import verdict

QUICKER = {"mlz": " --max-changes 1", "spict": " --peels 2 --starts 1 --prior r=0.6,0.5"}
RESULTS = {line.split()[-1]: line for line in EXAMPLES[:-1]}


@pytest.fixture(scope="module")
def example(command, tmp_path_factory):
    """The folder of the examples, and what each command printed."""
    folder, printed = tmp_path_factory.mktemp("datalimited"), {}
    assert "SIMULATED" in command("example", "datalimited", "-o", folder).stdout
    with chdir(folder):
        for name, line in RESULTS.items():
            result = command(*(line + QUICKER.get(name, "")).split()[1:])
            assert result.exit_code == 0, result.stderr
            printed[name] = result.stdout
    return folder, printed


@pytest.mark.parametrize("name", RESULTS)
@pytest.mark.slow
def test_each_example_gives_the_true_status_and_a_chapter(example, name):
    folder, printed = example
    result, chapter = sms.load_fit(folder / name), load_chapter(folder / name)
    assert result.overfishing == (name != "spict")
    assert repr(result) in printed[name]
    assert json.loads((folder / name / "fit.json").read_bytes())["status"] == result.status
    assert result.status in [finding.text for finding in chapter.findings]
    plots = [item for part in chapter.sections for item in part.items if isinstance(item, Plot)]
    assert plots
    assert all(isinstance(plot.draw(), Figure) for plot in plots)


def test_spict_prints_its_prior_and_saves_its_checks_and_peels(example):
    folder, printed = example
    assert "r ~ LN(0.6, 0.5)" in printed["spict"]
    assert sms.load_fit(folder / "spict").accepted
    assert "leave-out" not in verdict(load_chapter(folder / "spict"))  # it has a single index
    assert list(pd.read_csv(folder / "spict/retro/mohn_rho.csv")["peels"]) == [2, 2]
    assert sms.load_fit(folder / "spict/retro/2022").settings.priors["r"].median == 0.6


def test_spict_keeps_the_earlier_result_if_its_peels_cannot_be_written(
    command, example, tmp_path, monkeypatch
):
    def interrupt(*_):
        raise KeyboardInterrupt

    fit = sms.load_fit(example[0] / "spict")
    peels = SimpleNamespace(kind="retro", _write=interrupt)
    monkeypatch.setattr(sms.diagnostics, "check_spict", lambda *_, **__: (fit, peels))
    (tmp_path / "earlier.csv").touch()

    result = command("spict", example[0] / "catches.csv", "-o", tmp_path, "--force")

    assert result.exit_code == 130
    assert [file.name for file in tmp_path.iterdir()] == ["earlier.csv"]


@pytest.mark.parametrize("name", ["mlz", "lbspr", "spict"])
def test_a_fit_that_did_not_converge_has_no_status(example, tmp_path, name):
    fit = sms.load_fit(example[0] / name)
    replace(fit, convergence=replace(fit.convergence, converged=False)).save(tmp_path / "fit")
    chapter = load_chapter(tmp_path / "fit")
    assert "status is unknown" in repr(sms.load_fit(tmp_path / "fit"))
    assert not chapter.converged
    assert not pd.read_csv(tmp_path / "fit/parameters.csv")["converged"].any()


@pytest.mark.parametrize("name", ["mlz", "lbspr", "spict"])
def test_a_saved_fit_marks_its_bounds_and_has_the_checksum_of_its_data(example, tmp_path, name):
    folder, data = example[0], RESULTS[name].split()[2]
    fit = sms.load_fit(folder / name)
    first = fit.parameters["name"][0]
    replace(fit, convergence=replace(fit.convergence, on_bounds=(first,))).save(tmp_path / "fit")
    saved = pd.read_csv(tmp_path / "fit/parameters.csv")
    assert saved["name"][saved["at_bound"]].tolist() == [first]
    checksums = json.loads((folder / name / "fit.json").read_bytes())["input_checksums"]
    assert checksums == {data: hashlib.sha256((folder / data).read_bytes()).hexdigest()}


def test_m_comes_from_an_sms_fit(command, example, small_fit, tmp_path):
    options = ["--linf", 80, "--lmat", 40, "--k", 0.2, "--m", small_fit, "-o", tmp_path / "out"]
    data = example[0] / "lengths.csv"
    assert "give --species" in command("lbi", data, *options).stderr
    assert command("lbi", data, *options, "--species", "cod", "--m-ages", "1-2").exit_code == 0
    table = pd.read_csv(small_fit / "natural_mortality.csv")
    m = table.query("species == 'Cod' and age in (1, 2)")["M"].mean()
    assert sms.load_fit(tmp_path / "out").settings.mk == pytest.approx(m / 0.2)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("lbi lengths.csv --linf 80 --lmat 90", "must be below L∞"),
        ("lbi lengths.csv --linf 80 --lmat 40 --convention peak", "first-peak"),
        ("lbi absent.csv --linf 80 --lmat 40", "absent.csv"),
        ("lbspr lengths.csv --linf 80 --lmat 40 --lmat95 46 --m 0.3", "both --m and a --k"),
        ("mlz lengths.csv --linf 80 --k 0.2 --m high", "Give a number"),
        ("spict catches.csv --prior r=0.5", "NAME=MEDIAN,SD"),
        ("spict catches.csv --timing survy=0.5", "Did you mean 'survey'"),
        ("spict lengths.csv", "no line has the headings"),
    ],
)
def test_bad_input_ends_with_status_2_and_writes_nothing(command, example, line, message):
    with chdir(example[0]):
        result = command(*line.split(), "-o", "refused")
    assert (result.exit_code, (example[0] / "refused").exists()) == (2, False)
    assert message in result.stderr


def test_force_never_replaces_the_folder_of_the_data(command, example, tmp_path):
    data = shutil.copy(example[0] / "lengths.csv", tmp_path)
    result = command("lbi", data, "--linf", 80, "--lmat", 40, "-o", tmp_path, "--force")
    assert result.exit_code == 2
    assert (tmp_path / "lengths.csv").exists()
