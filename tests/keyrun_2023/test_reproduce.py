import hashlib
import itertools
import threading
from contextlib import contextmanager
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler
from types import SimpleNamespace

import pandas as pd
import pytest
from typer.testing import CliRunner

import sms
from keyrun_2023 import reproduce

CHECKSUMS = {"a.in": hashlib.sha256(b"1\n2\n").hexdigest()}


class QuietHandler(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


@pytest.fixture(autouse=True)
def _no_pause_before_a_retry(monkeypatch):
    monkeypatch.setattr("pooch.core.time", SimpleNamespace(sleep=lambda _: None))


def breaking_off(times):
    """A handler whose first answers lack all but one byte of their file."""
    answers = itertools.count()

    class Handler(QuietHandler):
        def copyfile(self, source, target):
            target.write(source.read(1 if next(answers) < times else -1))

    return Handler


@contextmanager
def serving(folder, handler=QuietHandler):
    """The address of a loopback server of `folder`, reached without any proxy."""
    with (
        HTTPServer(("127.0.0.1", 0), partial(handler, directory=folder)) as server,
        pytest.MonkeyPatch.context() as patch,
    ):
        patch.setenv("no_proxy", "127.0.0.1")
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


def script(*arguments):
    return CliRunner().invoke(reproduce.app, [str(a) for a in arguments], catch_exceptions=False)


def test_a_download_mends_the_cache_and_then_needs_no_server(tmp_path):
    cache = tmp_path / "cache"
    cache.mkdir()
    (cache / "a.in").write_bytes(b"damaged")
    (tmp_path / "a.in").write_bytes(b"1\n2\n")

    with serving(tmp_path) as url:
        reproduce.download(CHECKSUMS, url, cache, "")
        (tmp_path / "a.in").unlink()
        reproduce.download(CHECKSUMS, url, cache, "")

    assert (cache / "a.in").read_bytes() == b"1\n2\n"


def test_a_file_with_the_wrong_checksum_is_not_kept(tmp_path):
    (tmp_path / "a.in").write_bytes(b"<html>Please log in</html>")

    with serving(tmp_path) as url, pytest.raises(sms.InputError, match="checksum"):
        reproduce.download(CHECKSUMS, url, tmp_path / "cache", "")

    assert not list((tmp_path / "cache").iterdir())


def test_a_download_that_breaks_off_is_tried_three_times_and_no_part_is_kept(tmp_path):
    cache = tmp_path / "cache"
    (tmp_path / "a.in").write_bytes(b"1\n2\n")

    with serving(tmp_path, breaking_off(3)) as url, pytest.raises(sms.InputError, match="broke"):
        reproduce.download(CHECKSUMS, url, cache, "")
    assert not list(cache.iterdir())

    with serving(tmp_path, breaking_off(2)) as url:
        reproduce.download(CHECKSUMS, url, cache, "")
    assert (cache / "a.in").read_bytes() == b"1\n2\n"


def test_a_cache_that_cannot_be_written_is_not_blamed_on_the_network(tmp_path, monkeypatch):
    def refuse(*_, **__):
        raise PermissionError(13, "Permission denied")

    with serving(tmp_path) as url, monkeypatch.context() as patch:
        patch.setattr("tempfile.NamedTemporaryFile", refuse)
        with pytest.raises(sms.InputError, match="--cache"):
            reproduce.download(CHECKSUMS, url, tmp_path, "")


def test_the_cod_data_are_downloaded_unchanged_and_then_need_no_server(reference_data, tmp_path):
    source = reference_data / "assessment" / "nscod_2015"
    with serving(source) as url:
        folder = reproduce.find_cod(None, url, tmp_path, offline=True)
    with serving(tmp_path / "nothing") as url:
        assert reproduce.find_cod(None, url, tmp_path, offline=True) == folder

    assert {file.name: file.read_bytes() for file in folder.iterdir()} == {
        file.name: file.read_bytes() for file in source.glob("*.dat")
    }


def test_a_failed_cod_download_comes_before_the_fit_and_says_what_to_do(small_run, tmp_path):
    with serving(tmp_path) as url:
        places = "--cache", tmp_path / "cache", "-o", tmp_path / "out"
        result = script("--source", small_run, "--cod-url", url, *places)

    assert result.exit_code == 2
    for part in ("cn.dat", "404", reproduce.COD_COMMIT, "--no-cod"):
        assert part in result.stderr
    assert "Fitting" not in result.stderr


def test_a_failed_download_says_once_how_to_get_the_folder_by_hand(tmp_path):
    with serving(tmp_path) as url:
        mirrors = "--url", url, "--cod-url", url
        result = script(*mirrors, "--cache", tmp_path / "cache", "-o", tmp_path / "out")

    assert result.exit_code == 2
    assert result.stderr.count("Error") == 1
    for part in ("404", reproduce.COMMIT, "--source"):
        assert part in result.stderr
    assert not (tmp_path / "out").exists()


def test_windows_line_ends_are_no_change_but_a_number_is(tmp_path):
    (tmp_path / "A.IN").write_bytes(b"1\r\n2\r\n")
    assert reproduce.changed_files(tmp_path, CHECKSUMS) == []

    (tmp_path / "A.IN").write_bytes(b"1\n3\n")
    assert reproduce.changed_files(tmp_path, CHECKSUMS) == ["a.in"]


def test_a_value_that_is_off_or_absent_does_not_agree():
    published = pd.DataFrame({"species": "Cod", "year": 2000, "age": [0, 1, 2], "M": 1.0})
    ours = published.iloc[:2].assign(M1=0.2, M=[1.0005, 0.9994])

    assert reproduce.compare(ours, published)["agrees"].tolist() == [True, False, False]


@pytest.mark.slow
def test_the_downloaded_inputs_alone_reproduce_table_5_14(reference_data, tmp_path):
    with serving(reference_data) as url:
        places = "--cache", tmp_path / "cache", "-o", tmp_path / "out"
        mirrors = (
            "--url",
            f"{url}/wgsam/{reproduce.RUN}",
            "--cod-url",
            f"{url}/assessment/nscod_2015",
        )
        result = script(*mirrors, *places, "--no-report")

    assert result.exit_code == 0, result.output
    assert "PASS: 3,283 of 3,283" in result.stdout
    assert "differ from the published" not in result.stderr
    assert not list((tmp_path / "cache").rglob("*.par"))
    assert len(list((tmp_path / "out" / "natural-mortality").glob("*.dat"))) == 12
    assert (tmp_path / "out" / "m2.png").exists()
    # No model.cfg was fetched, so the script's own settings give SAM's published likelihood.
    old, new = (sms.load_fit(tmp_path / "out" / f"cod-{m}-m") for m in ("old", "new"))
    assert old.objective == pytest.approx(145.5167, abs=1e-4)
    published = pd.read_csv(reproduce.HERE / "table-5-14.csv").query("species == 'Cod'")
    used = new.states.merge(published, on=["year", "age"])
    assert len(used) > 200
    assert (used["m"] - used["M"]).abs().max() < reproduce.TOLERANCE
    assert "ssb_new" in result.stdout
    assert (tmp_path / "out" / "cod.png").exists()


def test_a_mismatch_fails(small_run, small_fit, tmp_path, monkeypatch, undrawn):
    monkeypatch.setattr(sms.Model, "fit", lambda *_, **__: sms.Fit.load(small_fit))

    result = script("--source", small_run, "-o", tmp_path, "--jobs", 1)

    assert result.exit_code == 1
    assert "differ from the published ones" in result.stderr
    assert "FAIL" in result.stdout
    assert "The food web" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert not pd.read_csv(tmp_path / "comparison.csv")["agrees"].all()
