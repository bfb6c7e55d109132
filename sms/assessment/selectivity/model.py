"""The random-walk selectivity model of one stock."""

from collections.abc import Iterator, Sequence
from functools import partial

import pandas as pd

from sms.assessment.selectivity.cells import Cells
from sms.assessment.selectivity.effort import regress_on_effort
from sms.assessment.selectivity.fit import CASES, Fit
from sms.assessment.selectivity.inputs import Inputs
from sms.assessment.selectivity.posterior import Posterior
from sms.assessment.selectivity.results import Results, names_of
from sms.errors import InputError
from sms.inference.parallel import Workers, workers
from sms.inference.problem import Progress
from sms.inference.sampling import Plan, run_chains


class Model:
    """A stock under each of `cases`: ``"domed"`` leaves the old ages free, ``"flat"`` does not."""

    def __init__(self, inputs: Inputs, *, cases: Sequence[str] = tuple(CASES)) -> None:
        cases = [cases] if isinstance(cases, str) else cases
        if not cases or set(cases) - set(CASES):
            raise InputError(f"The cases are {list(cases)}. Choose 'domed', 'flat' or both.")
        self.inputs, self.cases = inputs, tuple(case for case in CASES if case in cases)
        self._cells = Cells(inputs)
        if not all(self._cells.free_ages(case).any() for case in self.cases):
            raise InputError(
                "The flat top covers every age, so no selectivity is left to estimate. Begin it "
                "at an older age."
            )

    def fit(
        self,
        *,
        chains: int = 4,
        warmup: int = 400,
        draws: int = 1000,
        target_accept: float = 0.9,
        seed: int = 0,
        jobs: Workers = 1,
        progress: Progress | None = None,
    ) -> Fit:
        """Sample each case. Chains that did not converge still give a fit, which says so.

        `warmup` and `draws` count for each chain.
        """
        plan = Plan(
            chains=chains, warmup=warmup, draws=draws, target_accept=target_accept, seed=seed
        )
        cells, mixing, tables, notices = self._cells, {}, {}, list(self._omissions())
        with workers(jobs) as pool:
            for case in self.cases:
                labels = Posterior(cells, case).labels()
                tell = partial(_tell, progress, case)
                drawn = run_chains(
                    partial(Posterior, cells, case), names_of(labels), plan, pool, tell
                )
                results = Results(cells, case, labels, drawn)
                mixing[case], tables[case] = drawn.mixing, results.tables()
                mean_f = tables[case]["summary"].set_index("year")["mean_f"]
                tables[case]["regression"] = regress_on_effort(mean_f, self.inputs.effort)
                notices += [f"In the {case} case, {text}" for text in results.pressed_priors()]
        stacked = {
            name: pd.concat({case: own[name] for case, own in tables.items()}, names=["case"])
            .reset_index("case")
            .reset_index(drop=True)
            for name in tables[self.cases[0]]
        }
        return Fit(
            inputs=self.inputs, settings=plan, mixing=mixing, notices=tuple(notices), **stacked
        )

    def _omissions(self) -> Iterator[str]:
        cells, surveys = self._cells, self.inputs.surveys
        for what, seen in (("catches", cells.catches), ("survey indices", cells.surveys)):
            if seen.zeros:
                total = seen.zeros + len(seen.rows)
                yield f"A zero has no logarithm, so {seen.zeros} of {total} {what} are left out."
        inside = surveys["year"].isin(cells.years) & surveys["age"].isin(cells.ages)
        if outside := int((~inside & surveys["index"].notna()).sum()):
            yield f"The model's years and ages leave out {outside} of the survey indices."
        if unknown := int((~cells.known_cohorts).sum()):
            yield (
                f"Nothing was observed of {unknown} of the cohorts. Their numbers, and any SSB "
                "that they are part of, are left blank."
            )


def _tell(progress: Progress | None, case: str, text: str) -> None:
    if progress:
        progress(f"{CASES[case]}: {text}")
