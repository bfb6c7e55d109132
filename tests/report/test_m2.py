import io

import matplotlib as mpl
import pandas as pd

from sms.report.m2 import plot_m2
from sms.report.style import save_figure

NAME = r"Cod $\nosuchsymbol$"  # cannot be drawn as mathematics


def figure(*, converged):
    ours = pd.DataFrame(
        {
            "species": [NAME, NAME, "Saithe", "Saithe"],
            "year": [2001, 2000, 2000, 2001],
            "age": 1,
            "M2": [0.5, 0.4, 0.0, 0.0],
        }
    )
    theirs = ours.assign(M2=2 * ours["M2"])
    return plot_m2(ours, theirs, reference_label="true", title=NAME, converged=converged, ages=[1])


def test_each_eaten_species_has_our_line_and_their_dots():
    (panel,) = figure(converged=True).axes

    assert [line.get_xydata().tolist() for line in panel.lines] == [
        [[2000, 0.4], [2001, 0.5]],
        [[2000, 0.8], [2001, 1.0]],
    ]


def test_names_stay_text_and_the_users_settings_are_left_alone():
    before, image = dict(mpl.rcParams), io.BytesIO()

    save_figure(figure(converged=True), image, "png")

    assert image.getvalue().startswith(b"\x89PNG")
    assert dict(mpl.rcParams) == before


def test_only_a_fit_that_did_not_converge_is_marked():
    for converged in (True, False):
        texts = [text.get_text() for text in figure(converged=converged).texts]
        assert ("NOT CONVERGED" in texts) != converged
