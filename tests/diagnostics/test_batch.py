"""Saving and resuming. The refits are stood in for by the fit itself, which costs nothing."""

import json

import pandas as pd
import pytest

import sms
from sms.diagnostics import Jitter, jitter, load_diagnostics
from sms.diagnostics.adapter import Adapter
from sms.diagnostics.adapters.sms import SmsAdapter
from sms.diagnostics.collection import run_missing
from sms.errors import InputError, InputWarning


@pytest.fixture
def refits(monkeypatch):
    """Counts the refits. `errors` says which of them raise."""

    class Refits:
        count = 0

    Refits.errors = {}

    def refit(self, *_, **__):
        Refits.count += 1
        if Refits.count in Refits.errors:
            raise Refits.errors[Refits.count]
        return self.fit

    monkeypatch.setattr(SmsAdapter, "refit", refit)
    return Refits


def test_an_interrupted_batch_goes_on_where_it_stopped(command, folder, refits):
    refits.errors = {3: KeyboardInterrupt()}
    stopped = command("jitter", folder, "-n", 4, "-j", 1)
    assert stopped.exit_code == 130
    assert "repeat the command" in stopped.stderr
    assert load_diagnostics(folder) == {}
    with pytest.raises(InputError, match="other settings"):
        jitter(folder, 4, seed=1)

    saved = jitter(folder, 4)

    assert refits.count == 3 + 2
    assert not (folder / "jitter.unfinished").exists()
    whole = jitter(sms.load_fit(folder), 4)
    for table in ("runs", "series", "likelihood", "optima"):
        pd.testing.assert_frame_equal(getattr(saved, table), getattr(whole, table))


def test_only_failed_and_half_written_refits_are_repeated(command, folder, refits):
    refits.errors = {2: MemoryError()}
    assert command("jitter", folder, "-n", 3, "-j", 1).exit_code == 3
    assert list(Jitter.load(folder).runs["failed"]) == [False, False, True, False]
    next(folder.glob("jitter.unfinished/*/refit/series.csv")).write_text("run,spe")

    assert jitter(folder, 3).converged
    assert refits.count == 3 + 2


def test_finished_results_are_replaced_only_by_force_and_only_by_finished_ones(folder, refits):
    jitter(folder, 1)
    with pytest.raises(InputError, match="--force"):
        jitter(folder, 2)
    refits.errors = {2: KeyboardInterrupt()}
    with pytest.raises(KeyboardInterrupt):
        jitter(folder, 2, force=True)

    assert len(Jitter.load(folder).runs) == 1 + 1
    assert len(jitter(folder, 2, force=True).runs) == 1 + 2


def test_damaged_newer_and_foreign_results_get_a_message(folder, refits):
    with pytest.raises(InputError, match="no jitter results"):
        Jitter.load(folder)
    jitter(folder, 1)
    for name, edit, message in [
        ("jitter/diagnostic.json", lambda _: [], "cannot be read"),
        ("jitter/diagnostic.json", lambda old: old | {"format_version": 99}, "later version"),
        ("fit.json", lambda old: old | {"objective": 1.0}, "another fit"),
    ]:
        intact = (folder / name).read_bytes()
        (folder / name).write_text(json.dumps(edit(json.loads(intact))))
        with pytest.raises(InputError, match=rf"(?s){message}.*--force"):
            load_diagnostics(folder)
        (folder / name).write_bytes(intact)


def test_the_missing_diagnostics_are_run_as_far_as_the_model_has_them(folder, refits, monkeypatch):
    for name in ("retro", "profile", "leave-out"):
        (folder / name).mkdir()
    monkeypatch.setattr(SmsAdapter, "simulate", Adapter.simulate)

    with pytest.warns(InputWarning, match="has no self-test"):
        run_missing(folder)

    assert refits.count == len(Jitter.load(folder).runs) - 1 == 20
    assert not list(folder.glob("selftest*"))


def test_a_rounded_objective_is_still_that_of_the_fit(folder, refits):
    jitter(folder, 1)
    manifest = json.loads((folder / "fit.json").read_bytes())
    manifest["objective"] *= 1 + 1e-10  # as far from runs.csv as a spreadsheet would leave it
    (folder / "fit.json").write_text(json.dumps(manifest), encoding="utf-8")

    assert list(load_diagnostics(folder)) == ["jitter"]
