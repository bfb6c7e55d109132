"""From stomach samples to diets: all the steps in one call."""

from collections import Counter
from functools import partial

import numpy as np
import pandas as pd

from sms.diet.account import Account
from sms.diet.allocate import Allocator, Donors, read_donors
from sms.diet.columns import label
from sms.diet.lookups import Lookups, TableSource
from sms.diet.mean import Design, allocated_by_rectangle, apply_edit, design, edits_of, shares
from sms.diet.precision import Estimate, bootstrap, predict_alpha0
from sms.diet.prepare import STRATUM, prepare
from sms.diet.result import COLUMNS, Diet
from sms.diet.rules import Key, Rules
from sms.diet.stratum import Stratum, share_table, split_strata, starts
from sms.errors import InputError
from sms.inference.parallel import Workers
from sms.inference.problem import Floats


def compile_diet(
    stomachs: pd.DataFrame,
    rules: Rules,
    tables: TableSource = None,
    *,
    replicates: int = 0,
    seed: int = 0,
    jobs: Workers = 1,
) -> Diet:
    """The diet of every stratum. Whatever was odd in the data comes as one `InputWarning`.

    Parameters
    ----------
    stomachs : pandas.DataFrame
        In the exchange format, as from `read_stomachs`.
    rules : Rules
        From `read_rules`.
    tables : path or mapping, optional
        The folder of the tables that the rules name, or a DataFrame for each file name.
    replicates : int
        Of the bootstrap, the first being the data themselves. With 0, α0 is missing.
    seed : int
    jobs : int, None or Executor
        Processes for the bootstrap; None is one for each core. The result does not depend on it.
    """
    if replicates and replicates < (least := rules.precision.min_replicates):
        raise InputError(f"{replicates} replicates are too few. Give {least} or more, or 0.")
    account, lookups = Account(), Lookups(rules, tables)
    donors = read_donors(lookups)
    cells, rations = prepare(stomachs, lookups, account)
    all_strata = list(split_strata(cells, rules))
    compiler = _Compiler(lookups, donors, account, cells)
    for stratum in all_strata:
        compiler.add(stratum)
    shares_table, strata = compiler.finish()

    if replicates:
        # Strata that the edits delete still bring their hauls to the draw.
        found = bootstrap(all_strata, rules, donors, replicates=replicates, seed=seed, jobs=jobs)
        strata = _with_precision(strata, found, rules, account)
    account.warn()
    return Diet(
        table=shares_table.merge(strata)[COLUMNS],
        strata=strata,
        account=account.ledger(),
        findings=account.findings(),
        rations=rations,
        size_classes=_size_classes(lookups, sorted(strata["year"].unique())),
        rules=rules,
        replicates=replicates,
        seed=seed,
    )


class _Compiler:
    """Allocates, averages and edits one stratum after another, and keeps their account."""

    def __init__(self, lookups: Lookups, donors: Donors, account: Account, cells: pd.DataFrame):
        self.lookups, self.rules, self.donors = lookups, lookups.rules, donors
        self.account = account
        self.records, self.ration = cells[["records", "ration"]].to_numpy(float).T
        self.area = cells["area"].to_numpy()
        self.cells: list[tuple[object, ...]] = []
        self.strata: list[dict[str, object]] = []
        self.used_edits: Counter[int] = Counter()
        self.prey_seen = set(cells["prey"].unique())

    def add(self, stratum: Stratum) -> None:
        key, once = stratum.key, np.ones((len(stratum.stomachs), 1))
        enter = partial(self.account.enter, key.predator)
        allocator = Allocator(
            self.rules, self.donors, stratum.prey, lambda s, a, w: enter(s, a, "moved", w)
        )
        ((_, weight),) = allocated_by_rectangle(stratum, allocator, once)
        plan = design(stratum, self.rules, once)
        used = plan.factor[:, 0] > 0
        used_samples, records = used[stratum.rectangle], self.records[stratum.first_row]
        left_out = records[~used_samples].sum(), stratum.stomachs[~used_samples].sum()
        action = "samples of areas or rectangles without weight"
        enter("population mean", action, "dropped", weight[:, ~used].sum(), *left_out)

        # The plain sum goes through the edits beside the mean, to keep the account in one unit.
        both = np.concatenate([plan.mean(weight), weight[:, used].sum(axis=1)], axis=2)
        counts = records[used_samples].sum(), plan.stomachs_used[0]
        if reason := self._edit(stratum, both, plan):
            enter("edit", reason, "dropped", both[..., 1].sum(), *counts)
        else:
            self._keep(stratum, both[..., 0], plan, used_samples)

    def _edit(self, stratum: Stratum, both: Floats, plan: Design) -> str:
        """Apply the edits, and return why the stratum is deleted, if it is."""
        for number, edit, cells in edits_of(stratum.key, stratum.prey, stratum.classes, self.rules):
            action = f"edits[{number}]: {edit.describe()}"
            if edit.action == "delete-stratum":
                self.used_edits[number] += 1
                return action
            if not both[cells].any():
                continue
            amount = apply_edit(both, edit, cells)[1]
            self.used_edits[number] += 1
            moved = edit.action == "to-other-food"
            self.account.enter(
                stratum.key.predator, "edit", action, "moved" if moved else "dropped", amount
            )
        if plan.stomachs_used[0] < self.rules.min_stomachs:
            return f"strata of fewer than {self.rules.min_stomachs} stomachs"
        return "" if both.any() else "strata without food"

    def _keep(self, stratum: Stratum, mean: Floats, plan: Design, used: np.ndarray) -> None:
        key = stratum.key
        cells = shares(mean, stratum.classes, self.lookups.bounds(key.year), self.rules.gap_share)
        self.cells += [(*key, stratum.prey[prey], *rest) for prey, *rest in cells]
        omitted = set(map(label, self.rules._predator(key.predator).unweighted_areas))
        eaten = self.ration[stratum.first_row] * stratum.stomachs
        self.strata.append(
            {
                **key._asdict(),
                "n_samples": sum(area not in omitted for area in self.area[stratum.first_row]),
                "n_hauls": len(np.unique(stratum.haul[used])),
                "n_stomachs": plan.stomachs_used[0],
                "n_prey": len({cell[0] for cell in cells}),
                "mean_weight": mean.sum(),
                "ration": np.add.reduceat(eaten, starts(stratum.rectangle)) @ plan.factor[:, 0],
            }
        )

    def finish(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The shares, and a row for each stratum."""
        if not self.strata:
            dropped = self.account.ledger().query("effect == 'dropped' and stomachs > 0")
            raise InputError(
                "No stratum is left. Check that the rules are meant for these data. Dropped were: "
                f"{'; '.join(dropped['action'].unique())}."
            )
        edits = enumerate(self.rules.edits, start=1)
        idle = [f"edits[{number}]" for number, _ in edits if not self.used_edits[number]]
        self.account.find("edits that match nothing", len(idle), "no effect", ", ".join(idle))
        idle = [group for group in self.donors if group not in self.prey_seen]
        what = "groups to allocate that no record has"
        self.account.find(what, len(idle), "no effect", ", ".join(idle))
        strata = pd.DataFrame(self.strata).assign(alpha0=np.nan, status="no_bootstrap")
        return share_table(self.cells), strata


def _with_precision(
    strata: pd.DataFrame, found: dict[Key, Estimate], rules: Rules, account: Account
) -> pd.DataFrame:
    own = pd.DataFrame([found[Key(*key)] for key in strata[STRATUM].itertuples(index=False)])
    strata = strata.assign(alpha0=own["alpha0"])
    fitted, least = own["alpha0"].notna(), rules.precision.min_alpha0
    alpha0 = own["alpha0"].fillna(pd.Series(predict_alpha0(strata)))
    status = np.select(
        [~(alpha0 >= least), fitted], ["raised_to_minimum", "bootstrapped"], "predicted"
    )
    treatment = "α0 is predicted from the other strata" if fitted.any() else f"α0 is {least:g}"
    account.find("strata without a Dirichlet fit", (~fitted).sum(), treatment, "see strata.csv")
    return strata.assign(
        alpha0=np.fmax(alpha0, least),
        status=status,
        fitted_alpha0=own["alpha0"],
        replicates=own["replicates"],
        no_fit=own["no_fit"],
        fill_weight=rules.precision.fill_weight,
    )


def _size_classes(lookups: Lookups, years: list[int]) -> pd.DataFrame:
    rows = [
        (year, number, lower, upper)
        for year in years
        for bounds in [lookups.bounds(year).tolist()]
        for number, (lower, upper) in enumerate(zip(bounds, [*bounds[1:], None], strict=True), 1)
    ]
    table = pd.DataFrame(rows, columns=["year", "number", "lower_mm", "upper_mm"])
    return table.astype({"upper_mm": "Int64"})
