"""A full set of reference points, from three runs."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sms.advice.noise import GENERATOR
from sms.advice.recruitment import Curves
from sms.advice.refpoints.curves import f_at_risk, yield_points
from sms.advice.refpoints.life import Life, span_of
from sms.advice.refpoints.pairs import Pairs
from sms.advice.refpoints.settings import Settings, checked
from sms.advice.refpoints.simulate import Future, Run, simulate
from sms.advice.refpoints.stock import Source, Stock, read_stocks
from sms.advice.result import Result
from sms.advice.risk import PRECAUTIONARY
from sms.errors import InputError
from sms.fits import table_names
from sms.inference.parallel import Workers, workers
from sms.io.saved import FORMAT_VERSION
from sms.io.tables import fold, suggest

ONE_SIDED_95 = 1.645
USUAL_BPA_FACTOR = 1.4
CAPPED = ("fmsy", "fmsy_lower", "fmsy_upper")
MEANINGS = {
    "fmsy": "F at the peak of median landings",
    "fmsy_lower": "lowest F with 95 % of that yield",
    "fmsy_upper": "highest F with 95 % of that yield",
    "fp05": "F with 5 % risk under the advice rule; also F_pa",
    "flim": "F with 50 % risk, without error or rule",
    "fmsy_capped": "F_MSY, at most F_p.05",
    "fmsy_lower_capped": "its lower bound, at most F_p.05",
    "fmsy_upper_capped": "its upper bound, at most F_p.05",
    "blim": "limit SSB",
    "bpa": "precautionary SSB",
    "btrigger": "SSB below which the advice rule lowers F",
    "msy": "median landings at F_MSY",
    "bmsy": "median SSB at F_MSY",
    "b0": "median SSB without fishing",
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ReferencePoints(Result):
    """The result of `reference_points`. A point that is not inside the grid of F is NaN."""

    _KINDS = ("refpoints",)

    points: pd.DataFrame  # a row for each stock, with its name as the index
    curves: pd.DataFrame  # by stock, run and target F
    pairs: pd.DataFrame  # SSB and the recruits from it
    fits: pd.DataFrame  # the curves through the pairs, with their weights
    draws: pd.DataFrame  # the curve of each replicate

    def _describe(self) -> list[str]:
        def shown(value: float) -> str:
            return f"{value:,.0f}" if value >= 100 else f"{value:.3f}"

        table = self.points[list(MEANINGS)].T.rename_axis(columns=None)
        lines = table.to_string(float_format=shown, na_rep="not found").splitlines()
        return [f"{a}  {b}".rstrip() for a, b in zip(lines, ["", *MEANINGS.values()], strict=True)]

    def _write_more(self, folder: Path) -> None:
        by_stock = {
            str(name): {key: None if np.isnan(value) else value for key, value in row.items()}
            for name, row in self.points.iterrows()
        }
        content = next(iter(by_stock.values())) if len(by_stock) == 1 else {"stocks": by_stock}
        about: dict[str, object] = {"format_version": FORMAT_VERSION, "kind": self.kind}
        about |= {"converged": self.converged, "notices": self.notices}
        text = json.dumps(content | about, indent=2, ensure_ascii=False, allow_nan=False)
        (folder / "points.json").write_text(text + "\n", encoding="utf-8", newline="\n")


def reference_points(
    source: Source, *, stock: str | None = None, seed: int = 0, jobs: Workers = 1, **settings: Any
) -> ReferencePoints:
    """The ICES reference points of an assessed stock, or of each of its substocks.

    Parameters
    ----------
    source : assessment Fit, DataFrame or path
        A fit or its folder, or a table with a row for each year and age.
    stock : str, optional
        One substock. The default is all of them.
    **settings
        The options of ``sms refpoints``, such as ``mean_f_ages=(2, 4), blim=70000``.
    """
    chosen = checked(settings)
    stocks = _select(read_stocks(source), stock, chosen)
    studies = [_Study(each, chosen, seed) for each in stocks]
    with workers(jobs) as pool:
        found = {study.stock.name: study.run(pool) for study in studies}
    tables = {
        name: pd.concat({stock: own[name] for stock, own in found.items()}, names=["stock"])
        .reset_index("stock")
        .reset_index(drop=True)
        for name in table_names(ReferencePoints)
    }
    used = {
        "mean_f_ages": chosen.mean_f_ages or stocks[0].mean_f_ages,
        "biology_years": span_of(stocks[0], chosen.biology_years),
        "selection_years": span_of(stocks[0], chosen.selection_years),
        "models": chosen.forms,
    }
    return ReferencePoints(
        kind="refpoints",
        converged=stocks[0].converged,
        settings=asdict(chosen) | used | {"seed": seed, "generator": GENERATOR},
        notices=tuple(
            f"{study.stock.name}: {text}" if len(stocks) > 1 else text
            for study in studies
            for text in study.notices
        ),
        **tables | {"points": tables["points"].set_index("stock")},
    )


def _select(stocks: list[Stock], name: str | None, settings: Settings) -> list[Stock]:
    names = [stock.name for stock in stocks]
    if name is not None:
        stocks = [stock for stock in stocks if fold(stock.name) == fold(name)]
        if not stocks:
            raise InputError(f"There is no stock {name!r}. {suggest(name, names)}")
    for setting in ("blim", "btrigger", "large_recruits"):
        if len(stocks) > 1 and isinstance(getattr(settings, setting), float):
            raise InputError(
                f"{setting} is one number, but there are {len(stocks)} substocks. Give a method, "
                f"or choose one stock of {', '.join(names)}."
            )
    return stocks


class _Study:
    """The work for one stock. Making it checks the settings against the stock."""

    def __init__(self, stock: Stock, settings: Settings, seed: int) -> None:
        self.stock, self.settings, self.seed = stock, settings, seed
        self.notices: list[str] = []
        self.pairs = Pairs.of(stock, settings)
        self.life = Life.of(stock, settings, float(self.pairs.recruits.mean()))
        self.blim = self.pairs.blim(settings)
        if (first := self.pairs.years[0]) > stock.years[0] and not settings.recruitment_years:
            self.notices.append(f"SSB or recruits are unknown before {first}, so pairs start then.")

    def run(self, jobs: Workers) -> dict[str, pd.DataFrame]:
        settings, life, blim, pairs = self.settings, self.life, self.blim, self.pairs
        future = Future.draw(life, settings.replicates, self.seed)
        curves, rho = pairs.resample(settings.forms, blim, settings, self.seed)
        targets = np.linspace(0.0, settings.f_max, settings.f_levels).round(12)

        runs = {"msy": simulate(Run.of(life, future, curves, rho, blim, settings), targets, jobs)}
        points = yield_points(runs["msy"])
        points |= self._biomass_points(Run.of(life, future, curves, rho, blim), points["fmsy"])
        ruled = Run.of(life, future, curves, rho, blim, settings, points["btrigger"])
        runs["rule"] = simulate(ruled, targets, jobs)
        broken = pairs.resample(("segmented-fixed",), blim, settings, self.seed)
        runs["lim"] = simulate(Run.of(life, future, *broken, blim), targets, jobs)

        points |= self._risk_points(runs, points)
        points |= {"rho_median": float(np.median(rho))}
        for part in ("blim", "btrigger"):
            for whole in ("b0", "bmsy"):
                points[f"{part}_over_{whole}"] = points[part] / (points[whole] or np.nan)
        self._notice_points(points, runs)
        draws = {"model": curves.form, "a": curves.a, "b": curves.b, "sigma": curves.sigma}
        return {
            "points": pd.DataFrame([dict.fromkeys(MEANINGS) | points]),
            "curves": pd.concat(runs, names=["run"]).reset_index("run"),
            "pairs": pairs.table(),
            "fits": self._fits(curves),
            "draws": pd.DataFrame(draws | {"rho": rho}),
        }

    def _biomass_points(self, without_error: Run, fmsy: float) -> dict[str, float]:
        settings = self.settings
        sigma = self.stock.sigma_b if settings.sigma_b is None else settings.sigma_b
        if sigma is None:
            sigma, factor = (
                np.nan,
                max(USUAL_BPA_FACTOR, np.exp(ONE_SIDED_95 * settings.min_sigma_b)),
            )
            self.notices.append(f"The error of SSB is not known, so B_pa is {factor:.3g} B_lim.")
        else:
            sigma = max(sigma, settings.min_sigma_b)
            factor = np.exp(ONE_SIDED_95 * sigma)
        btrigger = bpa = self.blim * factor
        if not isinstance(settings.btrigger, str):
            btrigger = settings.btrigger
        elif settings.btrigger == "percentile" and np.isnan(fmsy):
            self.notices.append("Without an F_MSY there is no percentile, so B_trigger is B_pa.")
        elif settings.btrigger == "percentile":
            btrigger = max(bpa, simulate(without_error, np.array([fmsy]))["ssb_p05"][0])
        return {"blim": self.blim, "bpa": bpa, "btrigger": btrigger, "sigma_b": sigma}

    def _risk_points(
        self, runs: dict[str, pd.DataFrame], yields: dict[str, float]
    ) -> dict[str, float]:
        fp05 = f_at_risk(runs["rule"], PRECAUTIONARY)
        points = {"fp05": fp05, "fpa": fp05, "flim": f_at_risk(runs["lim"], 0.5)}
        # What lies above the grid is above everything inside it, which settles the smaller of two.
        cap = np.inf if runs["rule"]["p_below_blim"].iloc[-1] < PRECAUTIONARY else fp05
        above = runs["msy"]["landings_p50"].iloc[-1] > 0.9 * runs["msy"]["landings_p50"].max()
        for name in CAPPED:
            is_above = above and name != "fmsy_lower" and np.isnan(yields[name])
            capped = np.minimum(np.inf if is_above else yields[name], cap)
            points[f"{name}_capped"] = capped if np.isfinite(capped) else np.nan
        return points | {f"f{p:02}_no_rule": f_at_risk(runs["msy"], p / 100) for p in (5, 10, 50)}

    def _notice_points(self, points: dict[str, float], runs: dict[str, pd.DataFrame]) -> None:
        grid = f"not inside the grid of F, 0 to {self.settings.f_max:g}"
        if lost := [name for name in CAPPED if np.isnan(points[name])]:
            self.notices.append(f"{', '.join(lost)}: {grid}. Try another f_max.")
        for name, run, level in (("fp05", "rule", PRECAUTIONARY), ("flim", "lim", 0.5)):
            if np.isnan(points[name]):
                safe = runs[run]["p_below_blim"].iloc[-1] < level
                why = (
                    "stays below {:.0%}; raise f_max" if safe else "is {:.0%} or more even at F = 0"
                )
                self.notices.append(f"{name}: {grid}. The risk {why.format(level)}.")
        if points["fp05"] < points["fmsy"]:
            self.notices.append("F_MSY is not precautionary, so the advised value is F_p.05.")
        if points["btrigger"] < points["blim"]:
            self.notices.append("B_trigger is below B_lim.")
        if points["blim_over_b0"] < 0.1:
            self.notices.append(f"B_lim is only {points['blim_over_b0']:.1%} of the unfished SSB.")
        if points["btrigger_over_bmsy"] < 0.5:
            self.notices.append(f"B_trigger is only {points['btrigger_over_bmsy']:.0%} of B_MSY.")

    def _fits(self, drawn: Curves) -> pd.DataFrame:
        pairs, rows = self.pairs, []
        for form in dict.fromkeys(self.settings.forms):
            fit = pairs.fit(form, self.blim)
            with np.errstate(divide="ignore"):
                likelihood = -len(pairs.ssb) * (np.log(2 * np.pi * fit.sigma[0] ** 2) + 1) / 2
            weight = (drawn.form == form).mean()
            rows.append((form, fit.a[0], fit.b[0], fit.sigma[0], likelihood, weight))
        if "segmented" in self.settings.forms or self.settings.blim == "break":
            point = pairs.fit("segmented").b[0]
            for end, ssb in (("lowest", pairs.ssb.min()), ("highest", pairs.ssb.max())):
                if np.isclose(point, ssb, rtol=1e-9):
                    self.notices.append(
                        f"The break of the segmented curve is at the {end} SSB, {ssb:,.0f}, so "
                        "the data do not locate it."
                    )
        return pd.DataFrame(rows, columns=["model", "a", "b", "sigma", "log_likelihood", "weight"])
