"""The quirks of the original program that touch a run's data."""

import numpy as np
import pandas as pd

from sms.model.frame import Frame
from sms.model.inputs.run import Run
from sms.model.likelihood.catches import SMALLEST_CATCH, catch_cells
from sms.model.likelihood.diets import SHARE_FLOOR
from sms.model.likelihood.surveys import SurveyRows
from sms.model.stomachs import Stomachs

DESCRIPTIONS = {
    "survey-zeros": "survey zeros are replaced by a small value and fitted as observations",
    "diet-rescaling": "stomach samples lose cells, and the rest are not rescaled to sum to 1",
    "other-food-share": "stomach samples have so little other food that it is taken as 100 %",
    "harmless-predation": "species are eaten and get an M2, but do not die of it",
    "diet-floor": "expected diet shares are below 1e-7 and are replaced by 1e-6",
    "small-catches": "seasonal catches between 0 and 1 are skipped",
    "mean-f": "stocks have a mean F weighted by deaths, which is not the sum of the seasons' F",
    "survey-double-count": "survey observations are counted twice",
}


def find_quirks(run: Run, diets: pd.DataFrame | None = None) -> pd.DataFrame:
    """The uncorrected quirks that apply, with how many values each touches.

    The floor on expected shares depends on the parameters, so it needs a fit's `diets`.
    """
    frame, options = Frame(run), run.options
    surveys = SurveyRows(frame)
    small = catch_cells(frame) & (frame.catches > 0) & (frame.catches <= SMALLEST_CATCH)
    counts = {
        "survey-zeros": (surveys.is_zero & surveys.used).sum(),
        "small-catches": small.sum(),
        "mean-f": len(options.stocks) * (frame.quarters > 1 or options.mode == "multispecies"),
        "survey-double-count": surveys.used.sum() * (options.survey_variance == "truncated"),
    }
    if options.predators:
        stomachs = Stomachs(frame)
        eaten = stomachs.linked.any(axis=(0, 1)) & (options.mode == "multispecies")
        counts["harmless-predation"] = (eaten & ~frame.by_species(lambda s: s.prey)).sum()
        if options.diet_likelihood != "normal":
            lost = ~stomachs.kept & (stomachs.share > 0) & stomachs.included[stomachs.sample]
            counts["diet-rescaling"] = len(np.unique(stomachs.sample[lost]))
            counts["other-food-share"] = stomachs.too_rare[stomachs.first_cell].sum()
        if diets is not None and options.diet_likelihood.startswith("dirichlet"):
            counts["diet-floor"] = (diets["fitted"] < SHARE_FLOOR).sum()
    rows = [
        (name, int(counts[name]), description)
        for name, description in DESCRIPTIONS.items()
        if counts.get(name) and not frame.corrects(name)
    ]
    return pd.DataFrame(rows, columns=["name", "count", "description"])
