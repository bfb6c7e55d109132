"""The tables of one case, from its draws."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from sms.assessment.selectivity.cells import Cells
from sms.assessment.selectivity.posterior import LABELS
from sms.fits import ENDINGS
from sms.inference.sampling import Draws

NEAR_LIMIT = 0.1  # on the log scale
_TRACED = ("sigma_f", "sigma_s", "sigma_catch")
_PARAMETERS = (*_TRACED, "year_effect", "reported_share", "log_q", "sigma_survey")


def names_of(labels: pd.DataFrame) -> list[str]:
    """Such as ``log_q[Spring survey, age 2]``."""
    parts = (
        filter(
            None, [survey, *(f"{k} {v}" for k, v in (("year", y), ("age", a)) if v is not pd.NA)]
        )
        for survey, y, a in labels[list(LABELS)].itertuples(index=False)
    )
    inside = (", ".join(part) for part in parts)
    return [f"{b}[{text}]" if text else b for b, text in zip(labels["block"], inside, strict=True)]


class Results:
    """`labels` says what each quantity of the draws is."""

    def __init__(self, cells: Cells, case: str, labels: pd.DataFrame, draws: Draws) -> None:
        self._cells, self._draws = cells, draws
        self._all = table = labels.join(draws.summary)
        enters = (table["year"] == cells.years[0]) | (table["age"] == cells.ages[0])
        is_free = table["age"].isin(cells.ages[cells.free_ages(case)])
        self._parameters = table[
            table["block"].isin(_PARAMETERS)
            | ((table["block"] == "n") & enters)
            | ((table["block"] == "selectivity") & is_free)
        ]

    def tables(self) -> dict[str, pd.DataFrame]:
        """By the names of the fields of `Fit`."""
        grid = pd.DataFrame(self._cells.grid)
        return {
            "chains": self._draws.chains,
            "parameters": self._parameters,
            "summary": self._summary(),
            "states": grid.join([self._at(grid, block) for block in ("n", "f", "selectivity")]),
            "residuals": self._residuals(),
            "draws": self._traces(),
        }

    def pressed_priors(self) -> Iterator[str]:
        """Which parameters come up against a range that is a matter of units."""
        table, settings = self._parameters, self._cells.settings
        for block, setting in (("n", "log_n_range"), ("log_q", "log_q_range")):
            rows, (lower, upper) = table[table["block"] == block], getattr(settings, setting)
            low, high = (np.log(rows[e]) if block == "n" else rows[e] for e in ("low", "high"))
            if len(near := rows[(low < lower + NEAR_LIMIT) | (high > upper - NEAR_LIMIT)]):
                yield (
                    f"the prior holds back {len(near)} of the parameters, such as "
                    f"{near['name'].iloc[0]}. Check the units, or widen {setting}."
                )

    def _at(self, keys: pd.DataFrame, block: str, name: str = "") -> pd.DataFrame:
        """The median, sd and interval of a block at each row of `keys`."""
        rows = self._all.loc[self._all["block"] == block, [*keys.columns, *ENDINGS]]
        found = keys.merge(rows, how="left")[list(ENDINGS)]
        return found.rename(columns=lambda column: (name or block) + ENDINGS[column])

    def _summary(self) -> pd.DataFrame:
        cells = self._cells
        years = pd.DataFrame({"year": cells.years})
        parts = [self._at(years.assign(age=cells.ages[0]), "n", "recruits")]
        parts += [self._at(years, block) for block in ("ssb", "ssb_ratio", "mean_f")]
        ratios = self._all[self._all["block"] == "ssb_ratio"]
        ratios = ratios[ratios["year"] != cells.base_year]
        below = (self._draws.values[..., ratios.index] < 1).mean(axis=(0, 1))
        chance = pd.Series(below, ratios["year"].to_numpy(int))
        return pd.concat([years, *parts], axis=1).assign(p_below=years["year"].map(chance))

    def _residuals(self) -> pd.DataFrame:
        seen = pd.concat([self._cells.catches.rows, self._cells.surveys.rows], ignore_index=True)
        residual = self._at(seen[list(LABELS)], "residual")["residual"]
        keys = seen[["survey", "age"]]
        sd = self._at(keys, "sigma_catch", "x")["x"].fillna(
            self._at(keys, "sigma_survey", "x")["x"]
        )
        return seen.assign(
            fitted=seen["observed"] * np.exp(-residual),
            residual=residual,
            standardised=residual / sd,
        )

    def _traces(self) -> pd.DataFrame:
        table, cells = self._all, self._cells
        status = table["block"].isin(["ssb", "ssb_ratio", "mean_f"])
        rows = table[table["block"].isin(_TRACED) | (status & (table["year"] == cells.last_year))]
        labels, values = self._draws.thinned()
        return labels.join(pd.DataFrame(values[:, rows.index], columns=rows["name"].tolist()))
