"""Runs the refits of a diagnostic, and saves each as it arrives so that the work can resume."""

import hashlib
import json
import operator
import os
import shutil
from collections.abc import Callable, Mapping
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, Generic, TypeVar

import pandas as pd

import sms
from sms.diagnostics.adapter import AnyAdapter, AnyFit, adapt
from sms.diagnostics.refit import BASE, Refit
from sms.diagnostics.result import Diagnostic, Fits
from sms.errors import InputError
from sms.faults import first_few
from sms.inference.parallel import Workers, as_finished
from sms.inference.problem import Progress
from sms.io.writing import StrPath, check_folder, new_folder
from sms.kinds import load_fit

FitOrFolder = AnyFit | AnyAdapter | StrPath
_Result = TypeVar("_Result", bound=Diagnostic)


def check_count(value: int, name: str, least: int = 1) -> None:
    """Refuse a number of refits, or a seed, that is not a whole number from `least` up."""
    if not hasattr(value, "__index__") or value < least:
        raise InputError(f"{name} is {value!r}. Give a whole number from {least} up.")


class Batch(Generic[_Result]):
    """The refits of one diagnostic. For a saved fit, they gather in ``FIT/NAME.unfinished``.

    A run's name and the `settings` must between them determine its result.
    """

    def __init__(
        self,
        result: type[_Result],
        fit: FitOrFolder,
        settings: Mapping[str, Any],
        force: bool,
        progress: Progress | None,
    ) -> None:
        self._result, self._settings, self._force = result, dict(settings), force
        self._tell = progress or (lambda text: None)
        self._folder = Path(fit) if isinstance(fit, str | os.PathLike) else None
        self.adapter = adapt(load_fit(self._folder) if self._folder else fit)
        self.base = Refit.of(self.adapter, self.adapter.fit, keep=True)
        self._work = self._folder / f"{result.kind}.unfinished" if self._folder else None
        self._opened = False

    def run(self, tasks: Mapping[str, Callable[[], Refit]], jobs: Workers) -> dict[str, Refit]:
        """The refit of each task, from an earlier attempt if that got so far."""
        self._open()
        done = {name: found for name in tasks if (found := self._recall(name))}
        if done:
            self._tell(f"Resuming: {len(done)} of {len(tasks)} refits were already done")
        names = [name for name in tasks if name not in done]
        with closing(as_finished(operator.call, [tasks[name] for name in names], jobs)) as outcomes:
            for outcome in outcomes:
                name = names[outcome.index]
                refit = Refit.failure(outcome.error) if outcome.error else outcome.result()
                done[name] = self._remember(name, refit)
                self._tell(f"{len(done)} of {len(tasks)}, {name}: {refit.verdict}")
        return {name: done[name] for name in tasks}

    def stack(self, refits: Mapping[str, Refit], table: str) -> pd.DataFrame:
        """One table of the fit and of all its refits."""
        pieces = {
            name: refit.tables[table].assign(converged=refit.converged)
            for name, refit in {BASE: self.base, **refits}.items()
            if table in refit.tables
        }
        if not pieces or all(refit.failed for refit in refits.values()):
            first = next(iter(refits.values()))
            raise InputError(f"No refit gave a result. The first one {first.message}")
        return pd.concat(pieces, names=["run"]).reset_index("run").reset_index(drop=True)

    def finish(
        self,
        refits: Mapping[str, Refit],
        notices: list[str],
        fits: Mapping[Any, Refit] | None = None,
        **tables: pd.DataFrame,
    ) -> _Result:
        """Assemble the result and, for a saved fit, put it in place."""
        columns = ("objective", "converged", "failed", "max_gradient", "message")
        runs = [
            {"run": name, **{column: getattr(refit, column) for column in columns}}
            for name, refit in {BASE: self.base, **refits}.items()
        ]
        result = self._result(
            unit=self.adapter.unit,
            settings=self._settings,
            notices=(*notices, *self._troubles(refits)),
            runs=pd.DataFrame(runs),
            series=self.stack(refits, "series"),
            likelihood=self.stack(refits, "likelihood"),
            fits=Fits({name: refit.whole for name, refit in (fits or {}).items()}),
            **tables,
        )
        if not (self._folder and self._work):
            return result
        with new_folder(self._folder / result.kind, force=self._force) as draft:
            result._write(draft)
        if not any(refit.failed for refit in refits.values()):
            shutil.rmtree(self._work, ignore_errors=True)
        return self._result.load(self._folder)

    def _troubles(self, refits: Mapping[str, Refit]) -> list[str]:
        texts = []
        if not self.base.converged:
            texts.append("The fit itself did NOT converge, so every comparison with it is unsafe.")
        if stuck := [name for name, r in refits.items() if not (r.converged or r.failed)]:
            texts.append(
                f"{len(stuck)} of {len(refits)} refits did NOT converge: {first_few(stuck, 5)}. "
                "They are marked, and no average includes them."
            )
        if failed := [name for name, refit in refits.items() if refit.failed]:
            texts.append(
                f"{len(failed)} of {len(refits)} refits gave no result: {first_few(failed, 5)}. "
                f"The first one {refits[failed[0]].message}"
            )
        return texts

    def _open(self) -> None:
        """Take up the unfinished batch if it has the same settings, or else start one."""
        if self._opened or not (self._folder and self._work):
            return
        self._opened, file = True, self._work / "settings.json"
        identity = {"version": sms.__version__, "objective": self.base.objective}
        stamp = json.dumps(identity | self._settings).encode()
        if file.is_file() and (earlier := file.read_bytes()):
            if earlier.removesuffix(b"\n") == stamp:
                self._force = True  # the batch was allowed to replace what is there when it began
                return
            if not self._force:
                raise InputError(
                    f"{self._work} holds an unfinished batch with other settings: "
                    f"{earlier.decode(errors='replace').strip()}. Repeat those to finish it, or "
                    "use --force (force=True in Python) to start again."
                )
        target = self._folder / self._result.kind
        if not self._force and target.is_dir() and any(target.iterdir()):
            raise InputError(
                f"{target} is not empty. Use --force (force=True in Python) to replace it."
            )
        check_folder(target, force=self._force)
        with new_folder(self._work, force=self._force) as draft:
            (draft / file.name).write_bytes(stamp + b"\n")

    def _place(self, name: str) -> Path | None:
        """Names of runs can hold any character, and so cannot name folders."""
        return self._work / hashlib.sha256(name.encode()).hexdigest()[:12] if self._work else None

    def _recall(self, name: str) -> Refit | None:
        if (place := self._place(name)) and place.exists():
            with suppress(InputError):
                return Refit.load(place)
            shutil.rmtree(place)  # half written
        return None

    def _remember(self, name: str, refit: Refit) -> Refit:
        place = self._place(name)
        return refit.save(place) if place and not refit.failed else refit
