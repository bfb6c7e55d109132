import shutil

import pytest

from sms import write_run
from tests.model.inputs.editing import Folder
from tests.model.toy_sea import toy_sea


@pytest.fixture(scope="session")
def run():
    return toy_sea()


@pytest.fixture(scope="session")
def written(run, tmp_path_factory):
    """The toy sea in both formats. Do not edit these."""
    root = tmp_path_factory.mktemp("written")
    for name in ("sms", "tidy"):
        write_run(run, root / name, format=name)
    return root


@pytest.fixture
def folder(written, tmp_path):
    return Folder(shutil.copytree(written / "sms", tmp_path / "sms"))


@pytest.fixture
def tidy(written, tmp_path):
    return Folder(shutil.copytree(written / "tidy", tmp_path / "tidy"))
