import errno
from pathlib import Path

import pytest

from sms.errors import InputError
from sms.io.writing import check_file, check_folder, new_file, new_folder


def contents(folder):
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*"))


@pytest.fixture
def earlier(tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "old.csv").write_text("old")
    return tmp_path / "out"


def test_a_folder_appears_only_when_complete(tmp_path):
    target = tmp_path / "a" / "b"
    with new_folder(target) as folder:
        (folder / "new.csv").write_text("new")
        assert not target.parent.exists()

    assert contents(tmp_path) == ["a", "a/b", "a/b/new.csv"]


def test_earlier_results_need_force_and_are_then_replaced_whole(tmp_path, earlier):
    with pytest.raises(InputError, match="--force"):
        check_folder(earlier)
    with new_folder(earlier, force=True) as folder:
        (folder / "new.csv").write_text("new")

    assert contents(tmp_path) == ["out", "out/new.csv"]


@pytest.mark.parametrize(
    ("failure", "raised", "message"),
    [
        (KeyboardInterrupt(), KeyboardInterrupt, None),
        (OSError(errno.ENOSPC, "No space left on device"), InputError, "disk is full"),
    ],
)
def test_earlier_results_survive_a_failure(tmp_path, earlier, failure, raised, message):
    with pytest.raises(raised, match=message), new_folder(earlier, force=True) as folder:
        (folder / "new.csv").write_text("new")
        raise failure
    with pytest.raises(raised, match=message), new_file(earlier / "old.csv", force=True) as file:
        file.write_text("new")
        raise failure

    assert contents(tmp_path) == ["out", "out/old.csv"]
    assert (earlier / "old.csv").read_text() == "old"


def test_earlier_results_come_back_if_the_last_rename_fails(tmp_path, earlier, monkeypatch):
    rename = Path.rename

    def interrupted(path, target):
        if path.name == "new":
            raise KeyboardInterrupt
        return rename(path, target)

    monkeypatch.setattr(Path, "rename", interrupted)
    with pytest.raises(KeyboardInterrupt), new_folder(earlier, force=True):
        pass

    assert contents(tmp_path) == ["out", "out/old.csv"]


@pytest.mark.parametrize("target", ["out", ".", "link", "out/../out"])
def test_force_spares_the_inputs_under_any_name(tmp_path, earlier, target):
    (tmp_path / "link").symlink_to(earlier)

    with pytest.raises(InputError, match="inputs are never replaced"):
        check_folder(tmp_path / target, force=True, inputs=[earlier])


def test_a_file_of_an_input_folder_is_never_replaced_but_one_may_be_added(earlier):
    with pytest.raises(InputError, match="inputs are never replaced"):
        check_file(earlier / "old.csv", force=True, inputs=[earlier])
    with new_file(earlier / "nm.dat", inputs=[earlier]) as file:
        file.write_text("0.2")

    assert contents(earlier) == ["nm.dat", "old.csv"]


def test_the_working_folder_is_filled_if_empty_and_never_replaced(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with new_folder(".") as folder:
        (folder / "new.csv").write_text("new")

    assert contents(Path()) == ["new.csv"]
    with pytest.raises(InputError, match="working folder"):
        check_folder(".", force=True)


def test_files_and_folders_are_not_taken_for_each_other(earlier):
    with pytest.raises(InputError, match="is a file"):
        check_folder(earlier / "old.csv", force=True)
    with pytest.raises(InputError, match="is a file"):
        check_folder(earlier / "old.csv" / "below")
    with pytest.raises(InputError, match="is a folder"):
        check_file(earlier, force=True)
