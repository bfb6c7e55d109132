"""What the page says of the diagnostics that a saved fit holds."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from sms.diagnostics import Jitter, LeaveOut, Profile, Retro, SelfTest, load_diagnostics
from sms.diagnostics.refit import SAME_OBJECTIVE
from sms.diagnostics.result import Diagnostic
from sms.report.diagnostics import figures
from sms.report.diagnostics.figures import RHO_LIMIT
from sms.report.marks import series_phrase
from sms.report.parts import (
    Chapter,
    Finding,
    Item,
    Level,
    Plot,
    Section,
    Table,
    arranged,
    counted,
    listed,
)

TITLES = {
    "retro": "Retrospective",
    "jitter": "Jitter",
    "selftest": "Self-test",
    "profile": "Likelihood profile",
    "leave-out": "Leave-out",
}
LARGE_BIAS = 0.1
LOW_COVERAGE = 0.8
LARGE_CHANGE = 0.2


@dataclass(frozen=True)
class _Account:
    """One diagnostic: its verdict, its overview, and its figure of one stock."""

    level: Level
    text: str
    items: Sequence[Item]
    of_stock: Callable[[Any, str], Figure] | None = None


def with_diagnostics(
    chapter: Chapter,
    path: Path,
    peels: Callable[[Retro], list[Item]] = lambda _: [],
    offered: Sequence[str] = tuple(TITLES),
) -> Chapter:
    """Add the diagnostics in `path`. A figure of one stock joins that stock's section, if any.

    `peels` gives what a model has to show of its peels' residuals, and `offered` names the
    diagnostics that it has.
    """
    results, findings = load_diagnostics(path), list(chapter.findings)
    sections = list(chapter.sections)
    stocks = {section.title for section in sections if section.species}
    for name, result in results.items():
        title, account = TITLES[name], _ACCOUNTS[name](result)
        findings += [Finding(account.level, account.text, title), *_warnings(result, title)]
        items = [*account.items, *(peels(result) if isinstance(result, Retro) else [])]
        if draw := account.of_stock:
            for stock in result.series[result.unit].unique():
                figure = partial(draw, result, stock)
                if stock in stocks:
                    sections.append(Section(stock, [Plot(title, figure)], species=True))
                else:
                    items.append(Plot(f"{title}: {stock}", figure))
        runs = result.runs.drop(columns=["failed", "message"] if result.converged else [])
        items.append(Table(f"{title}: the runs", runs, rows=12, decimals=4))
        sections.append(Section(title, items))
    if missing := [TITLES[name].lower() for name in offered if name not in results]:
        text = f"Not run on this fit: {listed(missing)}. Add --full to sms report to run them."
        findings.append(Finding("note", text))
    return replace(chapter, findings=findings, sections=arranged(sections))


def _warnings(result: Diagnostic, title: str) -> list[Finding]:
    lower = result.runs["objective"] < result.runs["objective"].iloc[0] - SAME_OBJECTIVE
    beaten = isinstance(result, Jitter | Profile) and lower.any()  # these refit the same data
    return [
        Finding("bad" if beaten and not i else "look", f"{title}: {text}", title)
        for i, text in enumerate(result.notices)
    ]


def _named(result: Diagnostic, table: pd.DataFrame, column: str, form: str) -> list[str]:
    """Each row as stock, quantity and value; the largest first."""
    rows = table.sort_values(column, key=abs, ascending=form == ".0%")
    cells = rows[[result.unit, "quantity", "age", column]].to_numpy()
    return [f"{series_phrase(*key)} {value:{form}}" for *key, value in cells]


def _retro(retro: Retro) -> _Account:
    rho, peels = retro.mohn_rho.dropna(subset="rho"), counted(len(retro.runs) - 1, "peel")
    if rho.empty:
        return _Account("look", f"There is no Mohn's ρ: none of the {peels} converged.", [])
    note = f"Beyond ±{RHO_LIMIT} deserves a look. Red: the estimate was later revised down."
    items: list[Item] = [
        Plot("Mohn's ρ", partial(figures.plot_mohn_rho, retro), note),
        Table("Mohn's ρ", retro.mohn_rho, rows=0),
    ]
    if len(retro.likelihood):
        note = "A peel in another optimum stands out from its row."
        items.append(Plot("Likelihood by peel", partial(figures.plot_peel_likelihood, retro), note))
    items.append(Table("Series of the peels", retro.series, rows=0))
    if large := _named(retro, rho[rho["rho"].abs() > RHO_LIMIT], "rho", "+.2f"):
        text = f"Over {peels}, Mohn's ρ is beyond ±{RHO_LIMIT} for {listed(large)}."
        return _Account("look", text, items, figures.plot_retro)
    text = f"Over {peels}, Mohn's ρ is within ±{RHO_LIMIT} throughout."
    return _Account("good", text, items, figures.plot_retro)


def _jitter(jitter: Jitter) -> _Account:
    optima, starts = jitter.optima, len(jitter.runs) - 1
    back = optima.loc[optima["change"].abs() <= SAME_OBJECTIVE, "starts"].sum()
    items: list[Item] = [
        Plot("Objective by start", partial(figures.plot_jitter, jitter)),
        Table("Optima", optima, "The change is the objective less that of the fit.", decimals=4),
    ]
    text = f"Of {counted(starts, 'other start')}, {back} came back to this optimum."
    level: Level = "look" if jitter.found_lower or not back else "good"
    return _Account(level, text, items, None if back == starts else figures.plot_refits)


def _selftest(test: SelfTest) -> _Account:
    bias = test.bias
    if bias.empty:
        return _Account("look", "No replicate of the self-test converged.", [])
    note = "Data are simulated from the fit and fitted again. Means over all years."
    items: list[Item] = [
        Plot("Bias and coverage", partial(figures.plot_bias, test), note),
        Table("Bias and coverage", bias, rows=0),
        Table("Bias and coverage by year", test.bias_by_year, rows=0),
    ]
    biased = _named(test, bias[bias["bias"].abs() > LARGE_BIAS], "bias", "+.0%")
    narrow = _named(test, bias[bias["coverage"] < LOW_COVERAGE], "coverage", ".0%")
    text = f"In a self-test of {counted(bias['replicates'].max(), 'replicate')}, the bias is "
    text += f"beyond {LARGE_BIAS:.0%} for {listed(biased, 3)}." if biased else ""
    text += "" if biased else f"within {LARGE_BIAS:.0%} throughout."
    if narrow:
        text += f" Under {LOW_COVERAGE:.0%} of the 95 % intervals hold the truth for "
        text += f"{listed(narrow, 3)}."
    return _Account("look" if biased or narrow else "good", text, items, figures.plot_refits)


def _profile(profile: Profile) -> _Account:
    items: list[Item] = [
        Plot("Likelihood profile", partial(figures.plot_profile, profile)),
        Table("Profile intervals", profile.intervals, "Low and high bound a 95 % interval."),
        Table("Points of the profile", profile.curve, rows=0),
    ]
    return _Account("note", f"Profiled: {listed(list(profile.intervals['parameter']))}.", items)


def _leave_out(result: LeaveOut) -> _Account:
    changes = result.changes[result.changes["converged"]]
    if changes.empty:
        return _Account("look", "No refit of the leave-out converged.", [])
    note = "For each part, the series that moves most: refit / fit − 1, last and at its largest."
    most = result.headline.sort_values("largest", key=abs, ascending=False)
    items: list[Item] = [
        Table("What rests on each part of the data", most, note, decimals=3),
        Table("Changes of all series", result.changes, rows=0),
    ]
    sizes = changes["last"].abs().groupby(changes["run"]).max().sort_values(ascending=False)
    limit = f"an estimate of the last year by more than {LARGE_CHANGE:.0%}"
    if large := list(sizes.index[sizes > LARGE_CHANGE]):
        text = (
            f"For {len(large)} of {counted(len(sizes), 'part')} of the data, leaving it out moves "
        )
        return _Account(
            "look", f"{text}{limit}: {listed(large, 3)}.", items, figures.plot_leave_out
        )
    text = (
        f"Leaving out any one of {counted(len(sizes), 'part')} of the data does not move {limit}."
    )
    return _Account("good", text, items, figures.plot_leave_out)


_ACCOUNTS: dict[str, Callable[[Any], _Account]] = {
    "retro": _retro,
    "jitter": _jitter,
    "selftest": _selftest,
    "profile": _profile,
    "leave-out": _leave_out,
}
