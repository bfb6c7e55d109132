"""What each release saved still opens. Do not edit the archives to make these pass."""

import csv
import json
import shutil
from functools import cache
from pathlib import Path
from zipfile import ZipFile

import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import sms
from sms.datalimited import lbi, lbspr, mlz, spict
from sms.kinds import KINDS

RELEASES = sorted(file.parent for file in Path(__file__).parent.glob("*/results.zip"))
ATTRIBUTES = {"natural_mortality": "mortality", "diet": "table"}  # where not the file's name

load = cache(sms.load_fit)
pytestmark = pytest.mark.filterwarnings("ignore::sms.InputWarning")


@pytest.fixture(scope="module", params=RELEASES, ids=lambda folder: folder.name)
def release(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    shutil.unpack_archive(request.param / "results.zip", folder)
    return folder


def manifest(file):
    return json.loads(file.read_bytes())


def columns(file):
    header, *rows = csv.reader(file.read_text(encoding="utf-8-sig").splitlines())
    return {name: [row[i] for row in rows] for i, name in enumerate(header)}


def is_same(value, text):
    if pd.isna(value):
        return text in ("", "NA")
    if isinstance(value, bool):
        return text.lower() == str(value).lower()
    return value == (text if isinstance(value, str) else float(text))


def assert_whole(table, file):
    """Every cell of the file, read without the package, is in the table."""
    stored, found = columns(file), table.reset_index(drop=not any(table.index.names))
    if "converged" not in found:  # the mark on each table of a fit that did not converge
        stored.pop("converged", None)
    for name, texts in stored.items():
        pairs = zip(found[name].tolist(), texts, strict=True)
        assert [pair for pair in pairs if not is_same(*pair)] == [], f"{file}: {name}"


def test_every_kind_has_been_stored():
    stored = set()
    for folder in RELEASES:
        with ZipFile(folder / "results.zip") as archive:
            names = [name for name in archive.namelist() if name.endswith("/fit.json")]
            stored |= {json.loads(archive.read(name))["kind"] for name in names}

    assert stored == set(KINDS)


def test_every_table_of_every_result_comes_back_whole(release):
    for file in release.rglob("fit.json"):
        result, stored = load(file.parent), manifest(file)

        assert getattr(result, "converged", True) == stored["converged"]
        for name in stored["tables"].keys() - {"species"}:  # a diet's species are in its rules
            assert_whole(getattr(result, ATTRIBUTES.get(name, name)), file.with_name(f"{name}.csv"))


def test_every_diagnostic_comes_back_whole(release):
    results = sms.diagnostics.load_diagnostics(release / "sms")

    assert set(results) >= {"retro", "jitter", "selftest", "profile", "leave-out"}
    for kind, result in results.items():
        stored = manifest(release / "sms" / kind / "diagnostic.json")
        assert stored["kind"] == kind
        for name in stored["tables"]:
            assert_whole(getattr(result, name), release / "sms" / kind / f"{name}.csv")
    ((year, peel),) = results["retro"].fits.items()
    assert peel.run.options.model_years[-1] == year


def held_spict(fit):
    model = spict.Model(fit.inputs["data"], fit.settings)
    return model.fit(fit, hold=list(fit.parameters["name"]), residuals=False)


AGAIN = {
    "sms": lambda fit: sms.Model(fit.run).evaluate(fit.parameters),
    "assessment": lambda fit: sms.assessment.Model(fit.stock).evaluate(fit.parameters),
    "substocks": lambda fit: sms.assessment.Model(fit.stock).evaluate(fit.parameters),
    "spict": held_spict,
    "mlz": lambda fit: mlz.Model(fit.inputs["lengths"], fit.settings).fit(),
    "lbspr": lambda fit: lbspr.Model(fit.inputs["lengths"], fit.settings).fit(),
}


@pytest.mark.parametrize("name", AGAIN)
def test_the_stored_inputs_give_the_stored_objective_and_columns(release, name):
    stored = manifest(release / name / "fit.json")
    fit = load(release / name)

    again = AGAIN[name](fit)

    # All but SMS search for states or parameters anew, and stop within about this.
    assert_allclose(again.objective, stored["objective"], rtol=0, atol=1e-6)
    for table in stored["tables"].keys() - {"covariance"}:  # which was not computed
        old, new = (getattr(own, ATTRIBUTES.get(table, table)) for own in (fit, again))
        assert set(new) >= set(old), table


def test_the_stored_lengths_give_the_stored_indicators(release):
    stored = load(release / "lbi")

    again = lbi.indicators(stored.inputs["lengths"], stored.settings)

    assert_frame_equal(again.summary[stored.summary.columns], stored.summary)


def test_the_stored_selectivity_inputs_give_the_stored_observations(release):
    """Its chains have no objective, and differ from one machine to another."""
    fit = load(release / "selectivity")
    caught = fit.residuals.query("case == 'domed' and survey.fillna('') == ''")

    sms.assessment.selectivity.Model(fit.inputs)

    observed = caught.pivot(index="year", columns="age", values="observed")
    assert_allclose(observed, fit.inputs.catches.loc[observed.index, observed.columns])
