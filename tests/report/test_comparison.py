import shutil
from dataclasses import replace

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import sms
from sms.model.original import read_original
from sms.report.comparison import compare, plot_comparison
from sms.report.differences import option_differences
from sms.report.gather import by_kind, gather
from tests.report.reading import flaws, items, verdict


@pytest.fixture(scope="module")
def fit(small_fit):
    return sms.Fit.load(small_fit)


def write_summary(fit, file):
    """A fit's states in the columns of the original's summary.out."""
    cells = fit.states.merge(fit.run.tables["biology"].drop(columns="m1"))
    cells["number"] = cells["species"].map(fit.run.options.names.index) + 1
    cells["ssb"] = cells["n"] * cells["weight"] * cells["maturity"]
    names = {"year": "Year", "quarter": "Quarter", "number": "Species.n", "age": "Age"}
    names |= {name: name.upper() for name in ("m1", "m2", "m", "f", "z", "n", "ssb")}
    names |= {"n_mean": "N.bar"}
    cells[list(names)].rename(columns=names).to_csv(file, sep=" ", index=False)
    return file


def test_the_options_inputs_and_results_that_differ_are_listed(fit):
    catches = fit.run.tables["catches"]
    changed = (catches["species"] == "Cod") & (catches["year"] == catches["year"].max())
    changed &= catches["number"] > 0
    run = fit.run.with_tables(catches=catches.assign(number=catches["number"] * (1 + changed / 4)))
    run = run.with_species("Cod", catch_weight=0.5)
    herring = fit.summary["species"] == "Herring"
    summary = fit.summary.assign(ssb=fit.summary["ssb"] * (1 - 0.3 * herring))
    failed = replace(fit.convergence, converged=False)

    chapter = compare(
        {"new": fit, "old": replace(fit, run=run, summary=summary, convergence=failed)}
    )

    found = items(chapter)
    assert found["What differs", "Options that differ"].data.to_dict("index") == {
        "species / Cod / stock / catch_weight": {"new": "1", "old": "0.5"}
    }
    (row,) = found["What differs", "Inputs that differ in old"].data.itertuples()
    assert (row.table, row.of, row.column, row.changed) == (
        "catches",
        "Cod",
        "number",
        changed.sum(),
    )
    assert_allclose(row.largest, 0.25)
    assert "Herring SSB -30.0%" in verdict(chapter)
    assert "bad: old did NOT converge" in verdict(chapter)
    assert flaws(found["Cod", "Inputs, beside old"].draw()) == []
    figure = found["Herring", "Comparison"].draw()
    new, old = figure.axes[0].lines
    assert_allclose(old.get_ydata(), 0.7 * new.get_ydata())
    assert "old (NOT CONVERGED)" in [text.get_text() for text in figure.legends[0].texts]


def test_a_fleet_that_one_run_lacks_is_one_row(fit):
    fleet = fit.run.options.fleets[0]
    fewer = fit.run.without_fleet(fleet.species, fleet.name)

    table = option_differences({"a": fit.run.options, "b": fewer.options})

    assert table.to_numpy().tolist() == [["present", "(absent)"]]


def test_a_summary_out_alone_gives_back_the_fit(fit, tmp_path):
    original = read_original(write_summary(fit, tmp_path / "summary.out"), like=fit.run)

    columns = ["recruits", "ssb", "mean_f"]
    assert_allclose(original.summary[columns], fit.summary[columns])
    assert_allclose(original.mortality["M2"], fit.mortality["M2"])
    corrected = fit.run.with_options(corrections=("mean-f",))
    summed = read_original(tmp_path / "summary.out", like=corrected).summary["mean_f"]
    assert_allclose(summed, sms.Model(corrected).evaluate(fit.parameters).summary["mean_f"])
    assert "same order" in " ".join(original.notices)
    assert len(plot_comparison({"new": fit, "old": original}, "Cod").axes[0].lines) == 2


def test_an_original_run_is_set_beside_the_first_fit(fit, small_fit, small_run, tmp_path):
    write_summary(fit, shutil.copytree(small_run, tmp_path / "old") / "summary.out")

    chapters = gather(by_kind({"old": tmp_path / "old", "new": small_fit, "copy": small_fit}))

    assert chapters[0].title == "new beside copy and old"
    assert "old gives the same results as new" in verdict(chapters[0])
    assert "old has the same options and inputs" in verdict(chapters[0])
    assert [bool(chapter.sections) for chapter in chapters] == [True, True, False]
    with pytest.raises(sms.InputError, match="only be set beside"):
        by_kind({"old": tmp_path / "old"})


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda lines: [], "lacks the columns"),
        (lambda lines: lines[:1], "no rows"),
        (lambda lines: [*lines[:9], lines[9][:12]], "line 10: found"),
        (lambda lines: [*lines, lines[1]], "occur twice"),
        (lambda lines: [lines[0], lines[1] + "x"], "line 2: .* is not a number"),
        (lambda lines: lines[:200], "species_names.in"),
    ],
)
def test_a_damaged_summary_out_is_refused(fit, tmp_path, damage, message):
    file = write_summary(fit, tmp_path / "summary.out")
    file.write_text("\n".join(damage(file.read_text(encoding="utf-8").splitlines())))

    with pytest.raises(sms.InputError, match=message):
        read_original(file, like=fit.run)


@pytest.mark.parametrize(
    "folder",
    ["wgsam/NorthSeaKeyRun_2023", "wgsam/Baltic-2022-keyRun", "single-species/sandeel-1r-2019"],
)
def test_summary_out_gives_the_originals_own_yearly_table(reference_data, folder):
    printed = pd.read_csv(reference_data / folder / "summary_table_raw.out", sep=r"\s+")

    summary = read_original(reference_data / folder).summary

    mean_f = "Mean.Fanu" if "Mean.Fanu" in printed else "mean.F"  # its name in older versions
    expected = printed.dropna(subset=mean_f)[["Rec", "SSB", mean_f]]
    # Both files have six digits.
    assert_allclose(summary[["recruits", "ssb", "mean_f"]], expected, rtol=2e-5)
