import errno
import os
import shutil
from pathlib import Path

import pytest

from sms.errors import InputError
from sms.io.writing import check_file, check_folder, new_file, new_folder

needs_links = pytest.mark.skipif(os.name == "nt", reason="links need a privilege on Windows")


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
    rename = Path.replace

    def interrupted(path, target):
        if path.name == "new":
            raise KeyboardInterrupt
        return rename(path, target)

    monkeypatch.setattr(Path, "replace", interrupted)
    with pytest.raises(KeyboardInterrupt), new_folder(earlier, force=True):
        pass

    assert contents(tmp_path) == ["out", "out/old.csv"]


@needs_links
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


def test_a_failure_leaves_the_working_folder_empty(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rename, calls = Path.replace, []

    def interrupted(path, target):
        calls.append(path)
        if len(calls) == 2:
            raise KeyboardInterrupt
        return rename(path, target)

    monkeypatch.setattr(Path, "replace", interrupted)
    with pytest.raises(KeyboardInterrupt), new_folder(".") as folder:
        (folder / "a.csv").touch()
        (folder / "b.csv").touch()

    assert contents(tmp_path) == []


@pytest.mark.parametrize("masked", [False, True])
def test_an_interruption_of_the_tidying_leaves_no_litter(tmp_path, earlier, monkeypatch, masked):
    def interrupted(*_, **__):
        monkeypatch.undo()
        try:
            raise KeyboardInterrupt
        finally:
            if masked:
                raise OSError(errno.EBADF, "Bad file descriptor")

    with pytest.raises(KeyboardInterrupt), new_folder(earlier, force=True) as folder:
        (folder / "new.csv").touch()
        monkeypatch.setattr(shutil, "rmtree", interrupted)

    assert contents(tmp_path) == ["out", "out/new.csv"]


def test_an_abandoned_draft_is_cleared_but_not_one_in_use_or_the_only_earlier_result(tmp_path):
    with new_folder(tmp_path / "a") as folder:
        (folder / "new.csv").touch()
        abandoned = shutil.copytree(folder.parent, f"{folder.parent}-killed")
        halfway = shutil.copytree(folder.parent, f"{folder.parent}-between-renames")
        Path(halfway, "old").mkdir()

        check_folder(tmp_path / "b")

    assert not Path(abandoned).exists()
    assert Path(halfway, "old").exists()
    assert (tmp_path / "a" / "new.csv").exists()


def test_a_file_that_appears_during_the_work_is_not_replaced(tmp_path):
    with pytest.raises(InputError, match="exists"), new_file(tmp_path / "nm.dat") as file:
        file.write_text("mine")
        (tmp_path / "nm.dat").write_text("theirs")

    assert (tmp_path / "nm.dat").read_text() == "theirs"


def test_a_fault_in_a_part_names_the_target_and_not_the_hidden_folder(tmp_path):
    with (
        pytest.raises(InputError) as caught,
        new_folder(tmp_path / "demo") as folder,
        new_folder(folder / "fit"),
    ):
        raise OSError(errno.ENOSPC, "No space left on device")

    assert str(caught.value).startswith(f"Cannot write {tmp_path / 'demo' / 'fit'}: No space")


def read_only(monkeypatch, place):
    """Permissions do not bind an administrator, so they are simulated."""
    monkeypatch.setattr(os, "access", lambda path, mode: Path(path) != place.resolve())


def test_a_read_only_result_is_refused_before_the_work(earlier, monkeypatch):
    read_only(monkeypatch, earlier)
    with pytest.raises(InputError, match="read-only"):
        check_folder(earlier, force=True)
    with pytest.raises(InputError, match="read-only"):
        check_folder(earlier / "below")
    read_only(monkeypatch, earlier / "old.csv")
    with pytest.raises(InputError, match="read-only"):
        check_file(earlier / "old.csv", force=True)


def test_an_empty_folder_of_ones_own_in_a_read_only_one_is_filled(tmp_path, monkeypatch):
    (tmp_path / "mine").mkdir()
    read_only(monkeypatch, tmp_path)
    with new_folder(tmp_path / "mine") as folder:
        (folder / "new.csv").touch()

    assert contents(tmp_path) == ["mine", "mine/new.csv"]
    with pytest.raises(InputError, match="new folder inside it"):
        check_folder(tmp_path / "mine", force=True)


@needs_links
def test_a_loop_of_links_is_refused(tmp_path):
    (tmp_path / "loop").symlink_to(tmp_path / "loop")

    with pytest.raises(InputError, match="leads back to itself"):
        check_folder(tmp_path / "loop" / "out")


def test_a_rename_waits_for_a_virus_scanner(tmp_path, monkeypatch):
    replace, refusals = Path.replace, [PermissionError(), PermissionError()]

    def busy(path, target):
        if refusals:
            raise refusals.pop()
        return replace(path, target)

    monkeypatch.setattr("sms.io.writing._PAUSES", (0, 0))
    monkeypatch.setattr(Path, "replace", busy)
    with new_folder(tmp_path / "out") as folder:
        (folder / "new.csv").touch()

    assert contents(tmp_path) == ["out", "out/new.csv"]
