import re
import shlex
import subprocess
import sys
import warnings
from concurrent.futures import BrokenExecutor
from pathlib import Path

import pandas as pd
import pytest
import typer
from typer.testing import CliRunner

import sms
from sms.cli.common import as_command, parse_span, reported
from tests.interface import commands

COMMANDS = dict(commands())
del COMMANDS[""]


@pytest.mark.parametrize("name", COMMANDS)
def test_every_help_has_an_example_that_the_command_accepts(command, name):
    result = command(*name.split(), "--help")
    (example,) = re.findall(rf"Example: sms {name}\b(.*)", result.stdout)

    assert result.exit_code == 0
    COMMANDS[name].make_context(name, shlex.split(example))  # raises at a wrong or missing flag


def test_the_help_describes_each_command_whole_on_one_line(command):
    lines = command("--help").stdout.splitlines()

    for name in {name.split()[0] for name in COMMANDS}:
        (line,) = (line for line in lines if line.startswith(f"  {name}  "))
        assert re.search(r"\w\.$", line)
        assert len(line) < 80


def test_the_selectivity_example_is_a_stock_that_can_be_read(command, tmp_path):
    folder = tmp_path / "my stock"

    printed = command("example", "selectivity", "-o", folder).stdout

    inputs = sms.assessment.selectivity.read_inputs(folder)
    assert list(pd.read_csv(folder / "truth.csv")["year"])[:20] == list(inputs.catch_years)
    assert shlex.split(printed.splitlines()[-1])[:3] == ["sms", "selectivity", str(folder)]


@pytest.mark.parametrize(
    ("platform", "path", "expected"),
    [
        ("linux", "my $ea", "'my $ea'"),
        ("win32", "my sea", '"my sea"'),
        ("win32", "R&D", '"R&D"'),
        ("win32", r"C:\prøve\run-1", r"C:\prøve\run-1"),
    ],
)
def test_a_printed_command_can_be_pasted(monkeypatch, platform, path, expected):
    words = "fit", Path(path), "-o", "out"
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", platform)
        line = as_command(*words)

    assert line == f"sms fit {expected} -o out"


def test_ctrl_c_while_the_commands_are_imported_gives_no_traceback():
    script = """
import sys
from sms.__main__ import main
class Interrupting:
    def find_spec(self, *_):
        raise KeyboardInterrupt
sys.meta_path.insert(0, Interrupting())
main()
"""
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)

    assert (result.returncode, result.stderr) == (130, "")


def test_help_imports_no_heavy_library():
    result = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "sms", "--help"], capture_output=True, text=True
    )
    imported = {line.split("|")[-1].strip() for line in result.stderr.splitlines()}

    assert result.returncode == 0
    assert "typer" in imported
    assert not imported & {"numpy", "pandas", "scipy", "matplotlib", "casadi"}


def test_every_public_name_exists(command):
    assert [name for name in sms.__all__ if not hasattr(sms, name)] == []
    assert sms.mortality.__name__ == "sms.mortality"
    assert not hasattr(sms, "absent")
    assert command("--version").stdout == f"sms {sms.__version__}\n"


def run_reported(function):
    app = typer.Typer()
    app.command()(reported(function))
    return CliRunner().invoke(app, [], catch_exceptions=False)


@pytest.mark.parametrize(
    ("error", "status", "message"),
    [
        (sms.InputError("first [b]", "second"), 2, "Error: first [b]\nsecond\n"),
        (PermissionError(13, "Permission denied", "a.in"), 2, "Error: a.in: Permission denied.\n"),
        (BrokenExecutor("A worker died."), 2, "Error: A worker died.\nNothing was written"),
        (KeyboardInterrupt(), 130, "Interrupted."),
    ],
)
def test_a_failure_has_a_message_and_a_status(error, status, message):
    def fail():
        raise error

    result = run_reported(fail)

    assert (result.exit_code, result.stdout) == (status, "")
    assert result.stderr.startswith(message)


def test_a_warning_is_shown_once_without_source_code():
    def warn():
        for _ in range(2):
            warnings.warn("Look at this.", sms.InputWarning, stacklevel=1)

    assert run_reported(warn).stderr == "Warning: Look at this.\n"


def test_spans_include_both_ends():
    assert parse_span("1-3", "--ages") == parse_span(" 1:3", "--ages") == range(1, 4)
    assert parse_span("0", "--ages") == range(1)


@pytest.mark.parametrize("text", ["3-1", "1-", "", "1,3", "1.5", "1-99999999999"])
def test_a_bad_span_is_refused(text):
    with pytest.raises(sms.InputError, match="--ages"):
        parse_span(text, "--ages")
