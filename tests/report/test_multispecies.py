from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import sms
from sms.report import multispecies as plots
from sms.report.multispecies.chapter import describe
from sms.report.multispecies.diets import mean_diets
from sms.report.multispecies.inputs import input_series
from sms.report.multispecies.peels import residual_changes
from sms.report.parts import Plot
from tests.report.reading import flaws, items, verdict


@pytest.fixture(scope="module")
def fit(small_fit):
    return sms.Fit.load(small_fit)


def stack_top(axes):
    """The height of the stacked areas in each year."""
    points = np.concatenate(
        [path.vertices for area in axes.collections for path in area.get_paths()]
    )
    return pd.Series(points[:, 1]).groupby(points[:, 0]).max().to_numpy()


def test_the_predators_parts_add_up_to_m2(fit):
    (axes,) = plots.plot_partial_m2(fit, "Herring", ages=[1]).axes

    assert_allclose(stack_top(axes), fit.mortality.query("species == 'Herring' & age == 1")["M2"])


def test_the_ages_add_up_to_the_catch_in_the_unit_of_the_axis(fit):
    own = fit.summary.query("species == 'Herring'")

    observed, fitted = plots.plot_catch_at_age(fit, "Herring").axes

    assert observed.get_ylabel() == "Thousand tonnes"
    assert_allclose(stack_top(observed) * 1e3, own["catch"])
    assert_allclose(stack_top(fitted) * 1e3, own["catch_fitted"])


def test_recruits_are_counted_in_fish(fit):
    axes = plots.plot_stock(fit, "Herring").axes[2]

    assert axes.get_ylabel() == "Billion fish"
    thousands = fit.summary.query("species == 'Herring'")["recruits"]
    assert_allclose(axes.lines[0].get_ydata() * 1e6, thousands)


def test_m2_is_a_line_and_its_reference_dots(fit):
    reference = fit.mortality.assign(M2=2 * fit.mortality["M2"])

    line, dots = plots.plot_m2(fit, reference, ages=[1]).axes[0].lines

    assert_allclose(line.get_ydata(), fit.mortality.query("species == 'Cod' & age == 1")["M2"])
    assert_allclose(dots.get_ydata(), 2 * np.array(line.get_ydata()))


def test_a_species_has_one_colour_as_prey_and_as_predator(fit):
    def colour(figure):
        (legend,) = figure.legends
        labels = [text.get_text() for text in legend.texts]
        return legend.legend_handles[labels.index("Whiting")].get_facecolor()

    assert colour(plots.plot_eaten(fit, "Herring")) == colour(plots.plot_diet(fit, "Seal"))


def test_a_prey_that_a_sample_lacks_counts_as_nothing():
    diets = pd.DataFrame({"size_class": [1, 1, 2], "prey": ["Sprat", "Other", "Other"]}).assign(
        area="All", predator="Cod", year=1991, quarter=1, observed=[0.4, 0.6, 1.0], fitted=0.0
    )

    assert_allclose(mean_diets(diets, ["year"])["observed"], [0.4 / 2, 1.6 / 2])


def test_inputs_are_summed_over_the_seasons(fit):
    m1 = input_series(fit.run, "Cod")["Residual mortality M1"]

    assert_allclose(m1[1], fit.mortality.query("species == 'Cod' & age == 1")["M1"])
    assert list(input_series(fit.run, "Seal")) == ["Given numbers", "Weight in the sea", "Ration"]


def test_a_peel_that_fits_one_stock_badly_stands_out(fit):
    peel = fit.residuals[fit.residuals["year"] < fit.residuals["year"].max()]
    worse = (peel["species"] == "Cod") & (peel["data"] == "survey")

    changes = residual_changes(fit, {1: peel.assign(residual=peel["residual"] * (1 + worse / 2))})

    assert_allclose(changes["1"].pop(("Cod", "survey")), 50)
    assert_allclose(changes["1"].drop(("Cod", "survey")), 0, atol=1e-12)


def test_the_verdict_names_bounds_and_poor_parameters(fit):
    table = fit.parameters.assign(sd=0.0)
    row = table.index[table["block"] == "vulnera"][0]
    table.loc[row, "sd"] = 0.6 * table.loc[row, "value"]
    convergence = replace(fit.convergence, on_bounds=("Stom_var[Seal]",))

    text = verdict(describe(replace(fit, parameters=table, convergence=convergence)))

    assert "1 parameter (Stom_var[Seal])" in text
    assert f"a CV above 50%: 1 parameter ({table.loc[row, 'name']})" in text
    assert "mean-f" in text


def test_a_single_species_fit_without_errors_says_what_is_missing(small_run):
    fit = sms.Model(sms.read_run(small_run, single_species=True)).fit(uncertainty=False)

    chapter = describe(fit)

    assert "single-species fit" in verdict(chapter)
    assert "no standard errors" in verdict(chapter)
    figures = items(chapter, Plot)
    assert {title for _, title in figures} == {
        "Biomass lost",
        "Summary",
        "Catch by age",
        "Residuals",
        "Inputs",
    }
    summary = figures["Cod", "Summary"].draw()
    assert [text.get_text() for text in summary.legends[0].texts] == [
        "Fitted",
        "Observed catch",
        "Fishing (F)",
        "Other causes",
    ]
    for plot in (plots.plot_m2, plots.plot_food_web, plots.plot_diet_summary):
        with pytest.raises(sms.InputError, match="has no"):
            plot(fit)


@pytest.mark.slow
def test_every_figure_of_results_says_that_the_fit_did_not_converge(fit):
    failed = replace(fit, convergence=replace(fit.convergence, converged=False, max_gradient=76.0))

    chapter = describe(failed)

    assert not chapter.converged
    assert verdict(chapter).startswith("bad: The fit did NOT converge: the largest gradient is 76")
    for title, plot in {title: plot for (_, title), plot in items(chapter, Plot).items()}.items():
        texts = [text.get_text() for text in plot.draw().texts]
        assert ("NOT CONVERGED" in texts) == (title != "Inputs"), title
    assert "NOT CONVERGED" in failed._repr_html_()


def test_a_wrong_name_gets_a_suggestion(fit):
    with pytest.raises(sms.InputError, match="Herring"):
        plots.plot_stock(fit, "Hering")


def test_a_notebook_shows_names_as_text(fit):
    html = replace(fit, summary=fit.summary.replace("Cod", "<i>Cod"))._repr_html_()

    assert "&lt;i&gt;Cod" in html
    assert f"{fit.objective:.8f}" in html


@pytest.mark.slow
def test_the_crowded_figures_of_the_north_sea_are_readable(north_sea_fit):
    for plot in (plots.plot_food_web, plots.plot_diet_summary, plots.plot_diet_precision):
        assert flaws(plot(north_sea_fit)) == []
    for plot in (plots.plot_partial_m2, plots.plot_diet):
        assert flaws(plot(north_sea_fit, "Whiting")) == []
