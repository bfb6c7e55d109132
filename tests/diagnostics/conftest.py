import shutil

import pytest


@pytest.fixture
def folder(small_fit, tmp_path):
    """A copy of the small saved fit, to add diagnostics to."""
    return shutil.copytree(small_fit, tmp_path / "fit")
