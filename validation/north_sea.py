"""The North Sea 2023 key run: its two optima, its quirks, its peels and its self-test."""

from functools import cache
from pathlib import Path

import pandas as pd

import sms
from keyrun_2023.reproduce import RUN
from validation.markdown import number, span, table

POUT = "Nor.pout"
PEEL = 2021  # the last year of the peel that is out of line in the report
REPLICATES = 100
AGES = range(4)


@cache
def key_run(data: Path) -> "sms.Fit":
    """The fit from the inputs alone."""
    return _fit(sms.read_run(data / "wgsam" / RUN))


def optima(data: Path) -> str:
    """The published optimum beside the lower one, and the 2021 peel from each."""
    published = key_run(data)
    run = published.run
    fits = published, _fit(run, sms.Model(run).parameters.query("block == 'vulnera'"))
    peels = [_fit(run.with_options(last_model_year=PEEL), fit) for fit in fits]
    pout = [fit.summary[fit.summary["species"] == POUT] for fit in fits]
    diets = [fit.likelihood.query("component == 'diet'")["weighted"].sum() for fit in fits]
    rows = [
        ("objective", [fit.objective for fit in fits], ".3f"),
        ("diet terms of all predators", diets, ".1f"),
        ("Norway pout: catch and survey terms", [_pout_terms(fit) for fit in fits], ".1f"),
        ("Norway pout: mean F over the years", [own["mean_f"].mean() for own in pout], ".2f"),
        ("Norway pout: mean SSB, 1000 t", [own["ssb"].mean() / 1000 for own in pout], ",.0f"),
        (f"{PEEL} peel: objective", [fit.objective for fit in peels], ".2f"),
        (f"{PEEL} peel: Norway pout's terms", [_pout_terms(fit) for fit in peels], ".1f"),
    ]
    cells = [(name, *(number(value, spec) for value in values)) for name, values, spec in rows]
    change = _change_in_m(*fits)
    cells += [
        (f"{name}: largest change in annual M", "", f"{change[species]:.2f}")
        for name, species in (("Norway pout", POUT), ("haddock", "Haddock"), ("cod", "Cod"))
    ]
    return table(["", "published optimum", "the other"], cells)


def quirks(data: Path) -> str:
    """A refit with each correction alone, against the default fit."""
    default, rows = key_run(data), []
    for name, count in zip(default.quirks["name"], default.quirks["count"], strict=True):
        fit = _fit(default.run.with_options(corrections=(name,)), default)
        change = _change_in_m(default, fit)
        objective = number(fit.objective, ".3f")
        rows.append((f"`{name}`", count, objective, f"{change.max():.4f}", f"{change['Cod']:.4f}"))
    headings = ["quirk", "count", "objective when corrected", "largest change in M", "for cod"]
    return table(headings, rows)


def retro(data: Path) -> str:
    """Mohn's ρ of five peels."""
    result = sms.diagnostics.retro(key_run(data), 5, jobs=None)
    rho, attempts = result.mohn_rho, result.attempts
    ssb = rho[rho["quantity"] == "ssb"].set_index("species")["rho"]
    beyond = [f"{name} {number(value, '+.2f')}" for name, value in ssb[ssb.abs() > 0.2].items()]
    rows = [
        (
            "peels that converged; attempts",
            f"{result.runs['converged'][1:].sum()}; {len(attempts)}",
        ),
        ("ρ of M2, over species and ages", span(rho["rho"][rho["quantity"] == "M2"], "+.2f")),
        ("ρ of SSB, where beyond ±0.2", ", ".join(beyond)),
    ]
    return table(["five peels", "result"], rows)


def selftest(data: Path) -> str:
    """The bias of the estimates, and the coverage of their intervals."""
    return bias_tables(sms.diagnostics.selftest(key_run(data), REPLICATES, jobs=None).bias)


def bias_tables(bias: pd.DataFrame) -> str:
    """Each quantity over all its series, and then M2 of the youngest ages by species."""
    overall = [
        (
            f"`{quantity}`",
            own["replicates"].min(),
            span(100 * own["bias"], "+z.1f"),
            f"{100 * own['coverage'].mean():.0f}",
            span(100 * own["coverage"], ".0f"),
        )
        for quantity, own in bias.groupby("quantity", sort=False)
    ]
    m2 = bias[(bias["quantity"] == "M2") & bias["age"].isin(AGES)]
    cells = [
        f"{number(100 * error, '+z.1f')} ({100 * coverage:.0f})"
        for error, coverage in zip(m2["bias"], m2["coverage"], strict=True)
    ]
    wide = m2.assign(cell=cells).pivot(index="species", columns="age", values="cell")
    wide = wide.reindex(index=m2["species"].unique(), columns=AGES, fill_value="").fillna("")
    headings = ["quantity", "replicates that converged", "bias, %", "mean coverage, %", "its range"]
    by_age = table(["species", *(f"age {age}" for age in AGES)], wide.itertuples(name=None))
    return f"{table(headings, overall)}\n\n{by_age}"


def _fit(run: "sms.Run", start: "sms.Fit | pd.DataFrame | None" = None) -> "sms.Fit":
    fit = sms.Model(run).fit(start, uncertainty=False)
    if not fit.converged:
        raise SystemExit(f"A fit did NOT converge, so there is no table.\n{fit}")
    return fit


def _pout_terms(fit: "sms.Fit") -> float:
    terms = fit.likelihood[fit.likelihood["species"] == POUT]
    return float(terms["value"][terms["component"].isin(["catch", "survey"])].sum())


def _change_in_m(one: "sms.Fit", other: "sms.Fit") -> "pd.Series[float]":
    """The largest difference of each species."""
    change = (one.mortality["M"] - other.mortality["M"]).abs()
    return change.groupby(one.mortality["species"]).max()
