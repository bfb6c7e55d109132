"""Fixtures for all tests."""

import gc
import os
import shutil
from pathlib import Path
from types import SimpleNamespace

import pytest


@pytest.fixture(scope="session")
def reference_data():
    """The folder named by SMS_REFERENCE_DATA. Tests that use it skip when it is unset."""
    folder = os.environ.get("SMS_REFERENCE_DATA")
    if not folder:
        pytest.skip("set SMS_REFERENCE_DATA to the folder of reference data")
    if not Path(folder).is_dir():
        pytest.fail(f"SMS_REFERENCE_DATA names {folder}, which is not a folder")
    return Path(folder).resolve()


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """For ``--dist loadgroup``: a group for each file, but one for all that fit the North Sea.

    Groups with slow tests go first, so that the workers end together.
    """
    gc.set_threshold(50_000)  # as in the command
    sharing = {item.path for item in items if "north_sea_fit" in item.fixturenames}
    slow = {item.path for item in items if item.get_closest_marker("slow")}
    for item in items:
        group = "north-sea" if item.path in sharing else item.nodeid.partition(".py")[0]
        item.add_marker(pytest.mark.xdist_group(group.replace("/", ".")))
    items.sort(key=lambda item: (item.path not in sharing, item.path not in slow))


def _forbid_skip(report):
    if report.skipped and os.environ.get("SMS_NO_SKIPS"):
        report.outcome = "failed"
        report.longrepr = f"Skipped although SMS_NO_SKIPS is set: {report.longrepr}"
    return report


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _forbid_skip((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _forbid_skip((yield))


@pytest.fixture(scope="session")
def command():
    """Runs ``sms`` with the given arguments; the result has exit_code, stdout and stderr."""
    from typer.testing import CliRunner

    from sms.cli import app

    def run(*arguments):
        return CliRunner().invoke(app, [str(a) for a in arguments], catch_exceptions=False)

    return run


@pytest.fixture
def undrawn(monkeypatch):
    """The report's figures are left blank, if it runs in this process."""
    blank = SimpleNamespace(png=b"", width=1, height=1)
    monkeypatch.setattr("sms.report.writing._draw", lambda batch: [blank] * len(batch))


def _fit_from_inputs(source, folder):
    """Fit a copy of a key run that holds none of its published results."""
    import sms

    for file in source.iterdir():
        is_setting = file.name in ("SMS.dat", "fleet_info.dat", "other_pred_n_noise.dat")
        if is_setting or (file.suffix == ".in" and not file.name.startswith("op_")):
            shutil.copyfile(file, folder / file.name)
    return sms.Model(sms.read_run(folder)).fit()


@pytest.fixture(scope="session")
def north_sea_fit(reference_data, tmp_path_factory):
    """The North Sea 2023 key run, fitted from its inputs alone."""
    source = reference_data / "wgsam" / "NorthSeaKeyRun_2023"
    return _fit_from_inputs(source, tmp_path_factory.mktemp("north-sea"))


@pytest.fixture(scope="session")
def baltic_fit(reference_data, tmp_path_factory):
    """The Baltic 2022 key run, fitted from its inputs alone."""
    source = reference_data / "wgsam" / "Baltic-2022-keyRun"
    return _fit_from_inputs(source, tmp_path_factory.mktemp("baltic"))


@pytest.fixture(scope="session")
def small_run(tmp_path_factory):
    """An SMS folder with 12 simulated years of a seal, cod, whiting and herring. Do not edit it."""
    import sms
    from sms.examples import simulate_sea

    folder = tmp_path_factory.mktemp("small") / "run"
    sms.write_run(simulate_sea(years=12, species=3).run, folder, format="sms")
    return folder


@pytest.fixture(scope="session")
def small_fit(command, small_run):
    """The folder that ``sms fit`` makes of `small_run`. Do not edit it."""
    folder = small_run.with_name("fit")
    result = command("fit", small_run, "-o", folder)
    assert result.exit_code == 0, result.stderr
    return folder


@pytest.fixture(scope="session")
def toy_assessment(tmp_path_factory):
    """The fit of the stock in tests/assessment/toy.py."""
    from sms.assessment import Model
    from tests.assessment import toy

    return Model(toy.read(tmp_path_factory.mktemp("assessment") / "toy")).fit()


@pytest.fixture(scope="session")
def assessed(reference_data):
    """Gives the fit of a reference stock, from the default start. Each is fitted once."""
    import warnings
    from functools import cache

    from sms.assessment import Model, read_stock

    @cache
    def fit(case):
        settings = Path(__file__).parents[1] / "keyrun_2023" / "northern_shelf.toml"
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            folder = reference_data / "assessment" / case
            stock = read_stock(folder, settings if case.startswith("northern") else None)
        return Model(stock).fit()

    return fit
