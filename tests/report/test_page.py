"""One page with everything on it, for a sea whose names try to be markup."""

import pkgutil
import shutil
from dataclasses import replace
from functools import partial

import matplotlib as mpl
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import sms
from sms import diagnostics
from sms.diagnostics import adapters
from sms.examples import simulate_sea
from sms.kinds import KINDS
from sms.report import write_report, writing
from sms.report.gather import described, label_paths, narrowed
from sms.report.kinds import CHAPTERS
from sms.report.page import render
from sms.report.parts import Chapter, Finding, Plot, Section, Table, listed
from tests.report.browser import chromium
from tests.report.reading import as_table, downloads, flaws

COD, SEAL = r"=Cod <i>&é $\no$", "_Seal<script>x</script>"


def renamed(run, names):
    def name(old):
        return names.get(old, old)

    species = tuple(replace(own, name=name(own.name)) for own in run.options.species)
    fleets = tuple(replace(own, species=name(own.species)) for own in run.options.fleets)
    columns = dict.fromkeys(("species", "predator", "prey"), names)
    tables = {key: table.replace(columns) for key, table in run.tables.items()}
    return sms.Run(replace(run.options, species=species, fleets=fleets), tables)


@pytest.fixture(scope="module")
def made(command, tmp_path_factory):
    """The folder with the fit and its page, what the command printed, and the figures' flaws."""
    folder = tmp_path_factory.mktemp("report")
    fit = folder / "fit"
    run = renamed(simulate_sea(years=10, species=2).run, {"Cod": COD, "Seal": SEAL})
    sms.Model(run).fit(jobs=1).save(fit)
    diagnostics.retro(fit, 1)
    diagnostics.jitter(fit, 1)
    diagnostics.selftest(fit, 1)
    diagnostics.leave_out(fit, f"diet:{SEAL}")
    found, draw, settings = [], writing.screen_image, dict(mpl.rcParams)

    def inspected(figure):
        image = draw(figure)
        found.extend(flaws(figure, drawn=True))
        return image

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(writing, "screen_image", inspected)
        patch.setitem(diagnostics.profile.__kwdefaults__, "points", 2)
        result = command("report", fit, "-o", folder / "report.html", "--full", "--jobs", 1)
    assert result.exit_code == 0, result.stderr
    assert dict(mpl.rcParams) == settings
    return folder, result.stdout, found


@pytest.fixture(scope="module")
def page(made):
    return (made[0] / "report.html").read_text(encoding="utf-8")


def test_no_figure_has_overlapping_labels_or_an_empty_panel(made):
    assert made[2] == []


def test_full_runs_what_is_missing_and_keeps_the_rest(made, page):
    held = diagnostics.load_diagnostics(made[0] / "fit")

    assert len(held) == 5
    assert len(held["jitter"].runs) == 2
    assert "Not run" not in made[1]
    for anchor in ("retrospective", "jitter", "self-test", "likelihood-profile", "leave-out"):
        assert f'<section id="{anchor}">' in page


def test_full_covers_every_kind_of_fit_that_has_diagnostics():
    groups = {kind: {"label": kind} for kind in KINDS}

    assert set(described(groups)) == {own.name for own in pkgutil.iter_modules(adapters.__path__)}


def test_every_kind_of_result_has_a_chapter():
    assert CHAPTERS.keys() == KINDS.keys()


def test_the_page_opens_with_the_verdict(made, page):
    assert "The fit converged" in made[1]
    assert page.index("The fit converged") < page.index("<figure>")


def test_each_table_is_offered_as_csv_with_every_digit(made, page):
    files, fit = downloads(page), sms.Fit.load(made[0] / "fit")

    assert len(files) == page.count("<figure>") - page.count("<img")
    assert_allclose(as_table(files["natural-mortality-of-all-stocks.csv"])["M"], fit.mortality["M"])


def test_names_stay_text_in_the_csv_files(page):
    meals = downloads(page)["tonnes-eaten-in-a-mean-year.csv"]

    assert meals.startswith("\N{BYTE ORDER MARK}")
    assert f"'{COD}" in as_table(meals).columns
    assert f"'{COD}" in set(as_table(meals)["predator"])
    for text in downloads(page).values():
        assert ",=" not in text
        assert "\n=" not in text


@pytest.mark.slow
def test_a_browser_shows_it_offline_and_follows_its_links(made, tmp_path):
    file = made[0] / "report.html"
    with chromium(tmp_path / "profile") as tab:
        tab.open(file)
        names = tab.value("[...document.querySelectorAll('nav .species a')].map(a => a.innerText)")
        markup = tab.value("document.querySelectorAll('script, i').length")
        widths = tab.value("[...document.images].map(image => image.naturalWidth)")
        # For each link, how far from the top of the window its target lands.
        tops = tab.value("""[...document.querySelectorAll('a[href^="#"]')].map(link => {
            link.click();
            return document.querySelector(":target").getBoundingClientRect().top;
        })""")
        tab.value("document.querySelector('nav .species a').click()")
        heading = tab.value("document.querySelector(':target h3').innerText")
        requests = [sent["request"]["url"] for sent in tab.told("Network.requestWillBeSent")]
        complaints = ("Log.entryAdded", "Runtime.consoleAPICalled", "Runtime.exceptionThrown")
        console = [entry for method in complaints for entry in tab.told(method)]

        saving = {"behavior": "allow", "downloadPath": str(tmp_path), "eventsEnabled": True}
        tab.call("Browser.setDownloadBehavior", **saving)
        tab.value("document.querySelector('a[download]').click()")
        tab.wait_for("Browser.downloadProgress", state="completed")

    assert console == []
    assert [url for url in requests if not url.startswith("data:")] == [file.as_uri()]
    assert (names[0], names[-1], heading, markup) == (COD, SEAL, COD, 0)
    assert len(widths) > 20
    assert min(widths) > 1000
    assert len(tops) > 15
    assert all(-1 < top < 100 for top in tops)
    assert COD in pd.read_csv(tmp_path / "summary-sheet.csv").to_string()


def test_a_result_that_did_not_converge_says_so_at_each_table():
    table = Table("Numbers", pd.DataFrame({"x": [1234567.8, 0.012345, None]}), rows=2)
    findings = [Finding("bad", "It failed."), Finding("good", "Fine."), Finding("look", "Odd.")]

    page = render([Chapter("A fit", findings, [Section("S", [table])], converged=False)], {})

    assert "Not converged.</span> " in page
    assert as_table(downloads(page)["numbers.csv"])["converged"].tolist() == [False] * 3
    assert ">1,234,568<" in page
    assert ">0.01235<" in page
    assert "The first 2 rows are shown. <a" in page
    assert page.index("It failed.") < page.index("Odd.") < page.index("Fine.")


def test_names_that_differ_only_in_accents_get_their_own_links():
    sections = [Section(name, ["text"], species=True) for name in ("Sild", "Síld", "鱈", "鰊")]

    page = render([Chapter("A fit", [], sections)], {})

    for anchor in ("sild", "sild-2", "item", "item-2"):
        assert page.count(f'id="{anchor}"') == page.count(f'href="#{anchor}"') == 1


@pytest.mark.parametrize(
    ("format", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")]
)
def test_figures_are_saved_as_files_too(small_fit, tmp_path, monkeypatch, format, start):
    section = Section("../Cod", [Plot("Summary", partial(Figure, (1, 1)))], species=True)
    monkeypatch.setattr(writing, "gather", lambda *_: [Chapter("A fit", [], [section])])

    fit = sms.Fit.load(small_fit) if format == "png" else small_fit
    write_report(fit, tmp_path / "r.html", figures=tmp_path / "figures", format=format)

    assert (tmp_path / "figures" / f"cod-summary.{format}").read_bytes().startswith(start)


def edit(name, old, new):
    def damage(fit):
        (fit / name).write_bytes((fit / name).read_bytes().replace(old.encode(), new.encode(), 1))

    return damage


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (edit("fit.json", '"format_version": 1', '"format_version": 9'), "Upgrade"),
        (edit("fit.json", "{", ""), "cannot be read"),
        (edit("fit.json", '"kind": "sms"', '"kind": "later"'), "cannot report on"),
        (edit("summary.csv", "ssb,", "x,"), "lacks the columns ssb"),
        (lambda fit: (fit / "diets.csv").unlink(), "diets.csv"),
        (lambda fit: (fit / "retro").mkdir(), "sms retro again"),
        (shutil.rmtree, "does not exist"),
    ],
)
def test_a_damaged_or_newer_fit_gets_a_message(command, small_fit, tmp_path, damage, message):
    damage(shutil.copytree(small_fit, tmp_path / "fit"))

    result = command("report", tmp_path / "fit", "-o", tmp_path / "r.html")

    assert result.exit_code == 2
    assert message in result.stderr
    assert not (tmp_path / "r.html").exists()


def test_nothing_is_overwritten(command, small_fit, tmp_path):
    fit = shutil.copytree(small_fit, tmp_path / "fit")
    (tmp_path / "r.html").write_text("mine")

    for arguments in (
        ["-o", tmp_path / "r.html"],
        ["-o", fit / "summary.csv", "--force"],
        ["-o", tmp_path / "new.html", "--figures", fit, "--force"],
        ["-o", tmp_path / "new.html", "--format", "bmp"],
    ):
        assert command("report", fit, *arguments).exit_code == 2

    assert (tmp_path / "r.html").read_text(encoding="utf-8") == "mine"
    assert sms.Fit.load(fit).converged


def test_results_are_named_by_what_tells_their_paths_apart(tmp_path):
    paths = [tmp_path / "new" / "fit", tmp_path / "old" / "fit", tmp_path / "other"]

    assert list(label_paths(paths)) == ["new/fit", "old/fit", "other"]
    with pytest.raises(sms.InputError, match="twice"):
        label_paths([paths[0], paths[0] / ".." / "fit"])


def test_a_page_of_one_species_says_so():
    own = [Section(name, ["text"], species=True) for name in ("Cod", "Sprat")]
    whole = Chapter("A fit", [], [Section("Diets", ["text"]), *own])

    (chapter,) = narrowed([whole], ["Cod"])

    assert [section.title for section in chapter.sections] == ["Diets", "Cod"]
    assert "only these have sections of their own: Cod" in chapter.findings[0].text
    with pytest.raises(sms.InputError, match="Sprat"):
        narrowed([whole], ["Spratt"])


def test_lists_in_sentences():
    assert listed(["a"]) == "a"
    assert listed("abcd", 3) == "a, b, c and d"
    assert listed("abcde", 3) == "a, b, c and 2 more"
    assert listed(["a[1, 2]", "b", "c"]) == "a[1, 2]; b and c"
