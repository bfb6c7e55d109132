import pandas as pd
import pytest
from numpy.testing import assert_allclose

import sms
from sms.diet import Diet, read_diet
from sms.examples.stomachs import true_diets
from sms.report.diet import chapter, plot_corrections


@pytest.fixture(scope="module")
def example(command, tmp_path_factory):
    folder = tmp_path_factory.mktemp("diet") / "example"
    result = command("example", "diet", "-o", folder, "--replicates", 20)
    assert result.exit_code == 0, result.stderr
    assert "SIMULATED" in result.stdout
    return folder


def test_the_example_recovers_the_true_diets(example):
    tables = Diet.load(example / "diet").table, true_diets(sms.read_run(example / "run"))

    found, true = (t.groupby(["predator", "prey"])["proportion"].sum() for t in tables)

    strata = found.groupby("predator").transform("sum")
    assert_allclose(found / strata, true / strata, atol=0.02)  # a stratum's sd is up to 0.05
    assert (example / "diet.png").read_bytes().startswith(b"\x89PNG")


def test_the_command_gives_the_examples_diets(command, example, tmp_path):
    arguments = "diet", example / "stomachs.csv", "--rules", example / "rules.toml", "-o", tmp_path

    result = command(*arguments, "--replicates", 20, "--seed", 1, "--jobs", 1)

    assert result.exit_code == 0, result.stderr
    assert (tmp_path / "diet.csv").read_bytes() == (example / "diet" / "diet.csv").read_bytes()
    assert "not empty" in command(*arguments).stderr
    refused = command(*arguments, "--force", "--correction", "divide")
    assert (refused.exit_code, "tables.evacuation" in refused.stderr) == (2, True)


@pytest.mark.slow
def test_a_run_with_the_compiled_diets_fits(command, example, tmp_path):
    result = command("replace-diet", example / "run", example / "diet", "-o", tmp_path)

    assert result.exit_code == 0, result.stderr
    run = sms.read_run(tmp_path)
    cod = run.tables["samples"].query("predator == 'Cod'")["precision"]
    assert_allclose(cod, Diet.load(example / "diet").strata.query("predator == 'Cod'")["alpha0"])
    assert sms.Model(run).fit(uncertainty=False).converged


def test_an_edited_diet_is_read_and_a_wrong_edit_is_named(example, tmp_path):
    Diet.load(example / "diet").save(tmp_path)
    table = pd.read_csv(tmp_path / "diet.csv")

    table.assign(alpha0=3.5).to_csv(tmp_path / "diet.csv", sep=";", decimal=",", index=False)
    assert set(read_diet(tmp_path)["alpha0"]) == {3.5}

    table.loc[1, ["prey", "prey_class_mm"]] = "Eel", 61
    table.to_csv(tmp_path / "diet.csv", index=False)
    with pytest.raises(sms.InputError, match=r"(?s)line 3: the prey 'Eel'.*line 3: prey_class_mm"):
        read_diet(tmp_path)


def test_size_ranges_of_a_table_are_written_and_drawn(command, tmp_path):
    rows = [f"Sprat,{kg},{kg / ratio}" for kg in (1, 2, 4) for ratio in (10, 100)]
    (tmp_path / "pairs.csv").write_text("\n".join(["prey,predator_kg,prey_kg", *rows]))

    result = command("size-ranges", tmp_path / "pairs.csv", "-o", tmp_path / "out")

    assert result.exit_code == 0, result.stderr
    found = pd.read_csv(tmp_path / "out" / "size_ranges.csv").iloc[0, 2:].astype(float)
    assert_allclose(found, [2.302585, 0, 4.605170, 0, 6], atol=1e-6)  # ln 10 and ln 100
    assert (tmp_path / "out" / "size_ranges.png").exists()


def test_the_page_has_a_panel_for_each_predator(example):
    figure = chapter(example / "diet").sections[0].items[0].draw()

    assert [panel.get_title("left") for panel in figure.axes] == ["Cod", "Whiting"]


def test_a_comparison_of_corrections_says_if_a_fit_did_not_converge():
    m2 = pd.DataFrame({"correction": ["none", "divide"], "converged": [True, False]})

    figure = plot_corrections(m2.assign(species="Cod", year=2000, age=1, M2=0.4), age=1)

    assert "NOT CONVERGED" in [text.get_text() for text in figure.texts]
