"""The commands of advice, and their chapters of the page."""

import json
import shutil

import pandas as pd
import pytest

from sms.advice import Projection, TradeOffs
from sms.report import advice as figures
from sms.report.kinds import load_chapter
from sms.report.parts import Plot
from tests.advice.stocks import stock_table

PLAN = """\
years = 4
replicates = 6
[all]
blim = 50000
assessment_sd = 0.2
[scenarios."$half$ <b>".stocks.cod]
f_multiplier = 0.5
"""


@pytest.fixture
def no_figures(monkeypatch):
    monkeypatch.setattr(figures, "save_figures", lambda result, folder: None)


def titles(folder):
    sections = load_chapter(folder).sections
    return [item.title for section in sections for item in section.items if isinstance(item, Plot)]


@pytest.mark.slow
def test_mse_writes_tables_figures_and_a_chapter(command, small_fit, tmp_path):
    plan, out = tmp_path / "plan.toml", tmp_path / "out"
    plan.write_text(PLAN.replace("\n", "\r\n"), encoding="utf-16")
    result = command("mse", small_fit, "--plan", plan, "-o", out, "--years", 3, "--seed", 7)
    assert result.exit_code == 0, result.stderr
    assert "$half$ <b>" in result.stdout
    saved = Projection.load(out)
    assert (saved.kind, saved.settings["seed"], saved.summary["year"].nunique()) == ("mse", 7, 3)
    assert len(list(out.glob("*.png"))) == len(titles(out)) == 5
    assert "risk to B_lim" in load_chapter(out).findings[0].text
    assert command("mse", small_fit, "-o", out).exit_code == 2
    assert command("mse", small_fit, "-o", small_fit, "--force").exit_code == 2


def test_a_forecast_of_an_unconverged_fit_says_so(command, small_fit, tmp_path, no_figures):
    fit = shutil.copytree(small_fit, tmp_path / "fit")
    manifest = json.loads((fit / "fit.json").read_text())
    manifest["converged"] = manifest["convergence"]["converged"] = False
    (fit / "fit.json").write_text(json.dumps(manifest))
    result = command("forecast", fit, "--deterministic", "--years", 2)
    assert result.exit_code == 3
    assert "NOT converge" in result.stdout
    assert not pd.read_csv(fit / "forecast" / "summary.csv")["converged"].any()
    assert load_chapter(fit / "forecast").findings[0].level == "bad"


def test_a_bad_plan_writes_nothing(command, small_fit, tmp_path):
    (tmp_path / "plan.toml").write_text("[stocks.Hake]\nf = 0.2\n[stocks.Cod]\nf = -1\n")
    result = command("forecast", small_fit, "--plan", tmp_path / "plan.toml", "-o", tmp_path / "x")
    assert result.exit_code == 2
    assert "plan.toml, [stocks]: the fit has no species 'Hake'" in result.stderr
    assert "plan.toml, [stocks.Cod]: f is -1" in result.stderr
    assert not (tmp_path / "x").exists()


def test_fmsy(command, small_fit, tmp_path):
    plan, out = tmp_path / "plan.toml", tmp_path / "out"
    plan.write_text("stocks.Cod.f_grid = [0.2, 0.4]\nstocks.Herring.f_grid = [0.1, 0.2, 0.3]\n")
    flags = "--years", 2, "--deterministic", "--no-search"
    result = command("fmsy", small_fit, "--plan", plan, "-o", out, *flags)
    assert result.exit_code == 0, result.stderr
    assert len(TradeOffs.load(out).grid) == 2 * 3 * 3
    assert titles(out) == ["Total landings", "Trade-offs of Cod", "Trade-offs of Herring"]


def test_refpoints_from_a_table_as_excel_saves_it(command, small_fit, tmp_path):
    table, out = tmp_path / "stock.csv", tmp_path / "out"
    stock_table().to_csv(table, sep=";", decimal=",", index=False, encoding="utf-8-sig")
    flags = "--fbar 2-3 --biology-years 5 --selection-years 2015-2020 --models segmented-fixed"
    flags += " --blim type5 --btrigger 30000 --exclude-years 1995,2001-2002 -n 30 --f-max 2"
    result = command("refpoints", table, "-o", out, *flags.split())
    assert result.exit_code == 0, result.stderr
    points, pairs = json.loads((out / "points.json").read_text()), pd.read_csv(out / "pairs.csv")
    assert pairs["year"][~pairs["used"]].tolist() == [1995, 2001, 2002]
    assert points["blim"] == pytest.approx(pairs["ssb"][pairs["used"]].min())
    assert points["btrigger"] == 30000
    assert points["fmsy_lower"] < points["fmsy"] < points["fmsy_upper"]
    assert json.loads((out / "fit.json").read_text())["settings"]["biology_years"] == [2016, 2020]
    assert {file.name for file in out.glob("*.png")} == {"yield_curves.png", "recruitment.png"}
    assert "F_MSY" in load_chapter(out).findings[0].text
    assert "use sms fmsy" in command("refpoints", small_fit, "-o", tmp_path / "x").stderr


def test_the_icelandic_example_runs_offline(command, tmp_path):
    result = command("example", "icelandic-cod", "-o", tmp_path / "out", "-n", 100)
    assert result.exit_code == 0, result.stderr
    assert "220 kt in 2015: 0.2" in load_chapter(tmp_path / "out").findings[0].text
    assert (tmp_path / "out" / "icelandic_cod.png").is_file()
