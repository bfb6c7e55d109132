"""The README and the docs: their examples run, the names in them exist and their links resolve.

Each page runs in a folder of its own that starts with a small ``sms-demo``. Its blocks run in
order: sh in this process, python in one namespace, and toml is saved as its first line names it.
"""

import ast
import os
import pkgutil
import re
import shlex
import shutil
import tomllib
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import pandas as pd
import pytest
import typer
from matplotlib.figure import Figure

import sms
from keyrun_2023 import compare_corrections, reproduce
from sms.assessment.inputs.writing import write_stock
from sms.cli.examples import EXAMPLES
from sms.examples import datalimited, stomachs
from sms.examples.cod import cod_substocks, one_cod_stock
from tests.interface import commands
from validation.__main__ import TOPICS
from validation.north_sea import bias_tables

ROOT = Path(__file__).parents[1]
PAGES = {path.name: path for path in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))}
FENCED = re.compile(r"^```(\w*)\n(.*?)^```$", re.M | re.S)
NOT_CODE = {"text", "math"}
COMMANDS = {f"sms {name}".strip(): command for name, command in commands()} | {
    f"python keyrun_2023/{Path(script.__file__).name}": typer.main.get_command(script.app)
    for script in (reproduce, compare_corrections)
}

# The blocks that are only checked, by their page and some words in them. Any other block is run.
NOT_RUN = {
    ("README.md", "make demo"): "installs; tests/examples runs the demo",
    ("install.md", "pip install . "): "installs",
    ("install.md", "py -m venv"): "installs, on Windows",
    ("key-run.md", "reproduce.py"): "downloads; tests/keyrun_2023 runs it",
    ("key-run.md", "NorthSeaKeyRun_2023"): "needs the key run",
    ("diets.md", "keyrun_2023/diet.toml"): "needs the North Sea stomachs",
    ("diets.md", "compare_corrections.py"): "needs the North Sea stomachs",
    ("diagnostics.md", "dask scheduler"): "needs a cluster",
    ("data-limited.md", EXAMPLES[0]): "tests/cli/test_datalimited.py runs these lines",
    ("tidy-format.md", "# options.toml"): "has no tables to go with it",
    ("r.md", "jsonlite::"): "R",
    ("r.md", "system2"): "R",
    ("r.md", "write.csv"): "R",
    ("r.md", "reticulate::"): "R",
}
NEEDS_SAMPLER = ("sms sample", "sms selectivity")

# To be quick, the demo's sea has 12 years and 3 stocks, commands get --jobs 1, and the fixture
# `quick` does its part. These options are added to a command, and override its own.
SHORT_CHAINS = "--chains 2 --warmup 20 --draws 20 --target-accept 0.2"
SMALLER_COMMANDS = {
    "sms assess": "--m-draws 2",
    "sms diet": "--replicates 10",
    "sms example diet": "--replicates 0",
    "sms example icelandic-cod": "--replicates 20",
    "sms fmsy": "--years 4 --no-search",
    "sms forecast": "--replicates 4",
    "sms fit": "--start sms-demo/fit",
    "sms jitter": "--starts 1",
    "sms mse": "--replicates 5 --years 12",
    "sms profile": "--points 2",
    "sms refpoints": "--replicates 10 --f-levels 25",
    "sms retro": "--peels 1",
    "sms sample": SHORT_CHAINS,
    "sms selectivity": f"{SHORT_CHAINS} --case flat --years 2006-2020",
    "sms selftest": "--replicates 1 --no-uncertainty",
    "sms spict": "--peels 0 --starts 0",
}
SMALLER_TEXT = {
    "years = [2021, 2030]": "years = [2003, 2012]",  # the small sea ends in 2002
    "years=12, species=3": "years=8, species=1",
    "replicates=500": "replicates=10",
    'blim="lowest"': 'blim="lowest", replicates=10, f_levels=25',
    "years=15)": "years=3, replicates=5)",
    "check_spict(fit)": "check_spict(fit, peels=0, starts=0)",
    "m=0.3)": "m=0.3, max_changes=0)",
}


class Block(NamedTuple):
    page: str
    language: str
    text: str

    @property
    def excuses(self):
        return [key for key in NOT_RUN if key[0] == self.page and key[1] in self.text]


def read(page):
    return PAGES[page].read_text(encoding="utf-8")


def prose(page):
    return FENCED.sub("", read(page))


def blocks(page):
    return [Block(page, *found) for found in FENCED.findall(read(page)) if found[0] not in NOT_CODE]


def lines(block):
    return [words for line in block.text.splitlines() if (words := shlex.split(line, True))]


def command_of(words):
    """The longest known command that the words begin with, and the rest of them."""
    for count in (3, 2, 1):
        if (name := " ".join(words[:count])) in COMMANDS:
            return name, words[count:]
    return None, words


def flags_of(name):
    own = COMMANDS[name].params
    return {"--help", *(flag for each in own for flag in each.opts + each.secondary_opts)}


@pytest.fixture(scope="module")
def demo(small_fit, small_run, tmp_path_factory):
    """What the pages use of the demo's folder, for the sea of `small_fit`."""
    folder, sea = tmp_path_factory.mktemp("docs"), sms.examples.simulate_sea(years=12, species=3)
    shutil.copytree(small_run, folder / "run")
    shutil.copytree(small_fit, folder / "fit")
    sms.assessment.Model(one_cod_stock(sea)).fit().save(folder / "cod")
    (substocks := folder / "cod-substocks" / "inputs").mkdir(parents=True)
    write_stock(cod_substocks(sea, seed=1), substocks)
    return folder


@pytest.fixture(scope="module")
def shared_fit(small_fit):
    return sms.Fit.load(small_fit)


@pytest.fixture
def quick(monkeypatch, shared_fit, undrawn):
    """The demo's fit is read once, the other simulated data are fewer, and nothing is drawn."""
    load = sms.Fit.load

    def load_once(path):
        return shared_fit if Path(path).parts[-2:] == ("sms-demo", "fit") else load(path)

    monkeypatch.setattr(sms.Fit, "load", staticmethod(load_once))
    monkeypatch.setattr(datalimited, "YEARS", datalimited.YEARS[-16:])
    monkeypatch.setattr(stomachs, "simulate_stomachs", partial(stomachs.simulate_stomachs, hauls=8))
    monkeypatch.setattr("sms.report.advice.save_figures", lambda *_: None)
    monkeypatch.setattr(Figure, "savefig", lambda *_, **__: None)


def run_line(words, command):
    if words[0] == "cd":
        os.chdir(words[1])
        return
    name, _ = command_of(words)
    assert words[0] == "sms", f"Cannot run {words}. List its block in NOT_RUN."
    smaller = SMALLER_COMMANDS.get(name, "") + " --jobs 1" * ("--jobs" in flags_of(name))
    result = command(*words[1:], *smaller.split())
    # Short chains do not converge, and nor does what is made of them.
    allowed = (0, 3) if SHORT_CHAINS in smaller or "--parameter-draws" in words else (0,)
    assert result.exit_code in allowed, f"{shlex.join(words)}\n{result.output}"


def run_block(block, command, namespace):
    text = block.text
    for full, small in SMALLER_TEXT.items():
        text = text.replace(full, small)
    if block.language == "sh":
        for words in lines(block):
            run_line(words, command)
    elif block.language == "python":
        exec(compile(text, block.page, "exec"), namespace)
    else:
        assert block.language == "toml", f"Cannot run {block}. List it in NOT_RUN."
        name = re.match(r"# (\S+\.toml)\n", text)[1]
        assert f" {name}" in read(block.page).partition(block.text)[2], f"Nothing reads {name}."
        Path(name).write_text(text, encoding="utf-8")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::sms.InputWarning", "ignore::sms.ConvergenceWarning")
@pytest.mark.usefixtures("quick")
@pytest.mark.parametrize("page", [p for p in PAGES if not all(b.excuses for b in blocks(p))])
def test_the_examples_run(page, command, demo, tmp_path, monkeypatch):
    shutil.copytree(demo, tmp_path / "sms-demo")
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for block in blocks(page):
        if any(name in block.text for name in NEEDS_SAMPLER) and not find_spec("nutpie"):
            pytest.skip("the rest of this page needs the extra mcmc")
        if not block.excuses:
            run_block(block, command, namespace)


def test_no_entry_of_the_tables_above_is_stale():
    code = [block for page in PAGES for block in blocks(page)]
    text = "".join(block.text for block in code if not block.excuses)

    assert sorted(key for block in code for key in block.excuses) == sorted(NOT_RUN)
    assert [key for key in (*SMALLER_COMMANDS, *SMALLER_TEXT) if key not in text] == []
    assert "\n".join(EXAMPLES) in read("data-limited.md")


@pytest.mark.parametrize("page", PAGES)
def test_every_block_parses(page):
    assert not re.search(r"^ {4,}(sms|python) ", prose(page), re.M), "Fence it, so that it runs."
    for block in blocks(page):
        if block.language == "python":
            ast.parse(block.text)
        elif block.language == "toml":
            tomllib.loads(block.text)
        elif block.language == "sh":
            for name, arguments in map(command_of, lines(block)):
                if name:
                    COMMANDS[name].make_context(name, arguments)  # raises at a wrong flag


@pytest.mark.parametrize("page", PAGES)
def test_the_commands_flags_names_and_files_in_the_text_exist(page):
    text, makefile = read(page), (ROOT / "Makefile").read_text(encoding="utf-8")
    any_flag = set().union(*map(flags_of, COMMANDS))
    for words in map(str.split, re.findall(r"`([^`]+)`", prose(page))):
        name, arguments = command_of(words)
        if name or words[0].startswith("--"):
            flags = {word for word in arguments if word.startswith("--")}
            assert flags <= (flags_of(name) if name else any_flag), words
            assert name != "sms" or not arguments or not arguments[0][0].islower(), words
    for name in re.findall(r"(?<![\w/.-])sms(?:\.(?!par\b|std\b|exe\b)\w+)+", text):
        pkgutil.resolve_name(name)
    for target in re.findall(r"(?:^|`)make ([a-z-]+)", text, re.M):
        assert f"\n{target}:" in makefile
    assert set(re.findall(r"python -m validation ([a-z]+)", text)) <= set(TOPICS)
    for path in re.findall(r"(?<![\w/])(?:tests|keyrun_2023|validation)/[\w/.-]*\w", text):
        assert (ROOT / path).exists(), path


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES)
def test_the_links_resolve(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page)):
        target = PAGES[page].parent / (file or page)
        assert target.exists(), file
        assert not anchor or anchor in anchors(target.name), f"{file}#{anchor}"


def test_the_readme_leads_to_every_page():
    table = read("README.md").partition("## Pages")[2]

    assert set(re.findall(r"\(docs/([\w-]+\.md)\)", table)) == set(PAGES) - {"README.md"}


def test_the_self_test_is_tabulated_in_per_cent():
    bias = pd.DataFrame(
        {"species": "Cod", "quantity": "M2", "age": [0, 5], "replicates": 7}
        | {"bias": [-0.012, 0.03], "coverage": [0.9, 0.8]}
    )

    tables = bias_tables(bias)

    assert "| `M2` | 7 | −1.2 to +3.0 | 85 | 80 to 90 |" in tables
    assert "| Cod | −1.2 (90) |  |  |  |" in tables
