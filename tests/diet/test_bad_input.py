import gzip
from functools import cache

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from sms import InputError, InputWarning
from sms.diet import compile_diet, group_prey, read_diet, read_stomachs
from tests.diet.toy import RULES, cells, compiled, findings, quietly, sample, stomachs, toy_rules


def clean():
    return stomachs(
        sample(("Herring", 120, 2.5), ("Clupeidae", None, 1.25), ship="Ærø"),
        sample(("Sprat", 70, 0.5), ("Crab", None, 4), rectangle="39E8", n_empty=2),
    )


@cache
def clean_diet():
    return compiled(clean()).table


SAVED = {
    "semicolons": lambda t: t.to_csv(index=False, sep=";", decimal=",").encode("cp1252"),
    "utf-16": lambda t: t.to_csv(index=False, sep="\t", lineterminator="\r\n").encode("utf-16"),
    "gzip": lambda t: gzip.compress(t.to_csv(index=False).encode()),
    "capitals": lambda t: t.to_csv(index=False).upper().encode(),
    "R": lambda t: t.to_csv(na_rep="NA", quoting=2).encode(),
    "no codes": lambda t: t.drop(columns="prey_nodc").to_csv(index=False).encode(),
    **{
        word: lambda t, word=word: t.to_csv(index=False, na_rep=word).encode()
        for word in ("NULL", "-999")
    },
}


@pytest.mark.parametrize("form", SAVED)
def test_how_a_file_was_saved_changes_nothing(tmp_path, form):
    (path := tmp_path / "stomachs.csv").write_bytes(SAVED[form](clean()))

    diet = compiled(read_stomachs(path))

    assert_frame_equal(diet.table, clean_diet(), check_exact=True)


def test_a_dataframe_of_text_is_read_as_a_file_is():
    text = clean().astype(str).rename(columns=str.upper).replace({"2.5": "2,5"})

    assert_frame_equal(compiled(text).table, clean_diet())


def test_an_area_is_the_same_however_its_accents_are_stored():
    diet = compiled(clean().assign(area="A\u030aland"), areas=["åland"])

    assert_frame_equal(diet.table, clean_diet())


def test_the_tenth_digit_of_a_code_counts():
    table = stomachs(sample(("Herring", 120, 1), prey_nodc=8747010200))

    assert cells(quietly(group_prey, table, toy_rules()), "weight") == {("Clupeidae", 100): 1}


def test_faults_in_the_records_are_counted_and_survived():
    table = stomachs(
        sample(("Herring", 120, 1), prey_name=None),
        sample(("Herring", 120, 2), prey_lu=-1),
        sample(("Sprat", 70, 1), n_tot=2),
        sample(("Sprat", 70, 50), n_food=0, n_empty=1),
        sample(("Crab", 9, None), pred_cpue=None),
        sample(("Crab", 9, 4), prey_name="Kraken", prey_nodc=None),
        sample(("Crab", 9, 50), pred_name="Phoca vitulina"),
        sample(("Crab", 9, 50), year=None),
        sample(("Crab", 9, 50), pred_l=-9),
    )

    with pytest.warns(InputWarning, match="Phoca vitulina"):
        diet = compile_diet(table, toy_rules())

    assert cells(diet.table) == pytest.approx(
        {("HER", 100): 3 / 8, ("SPR", 50): 1 / 8, ("OTH", 0): 0.5}
    )
    assert list(findings(diet).values()) == [1] * 11  # the nine above, no weight, and no Clupeidae
    assert diet.account.query("effect == 'dropped'")["weight"].sum() == 200


def test_rules_that_match_nothing_are_named():
    cod = RULES["predators"][0] | {"keep": [{"years": [2001]}, {"years": [1901]}]}
    rules = {"predators": [cod, {"name": "LING"}], "areas": [1, 8]}

    diet = compiled(clean(), edits=[{"action": "delete-cell", "quarters": [3]}], **rules)

    assert set(diet.findings["where"]) == {"LING", "8", "predators[COD].keep[2]", "edits[1]"}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            lambda t: t.drop(columns=["haul", "prey_w"]),
            "(?s)'haul' is missing.*'prey_w' is missing",
        ),
        (lambda t: t.assign(prey_w=[1, -2, 1, 1]), "row 1: prey_w is -2"),
        (lambda t: t.assign(prey_w=[1, "much", 1, 1]), "row 1: prey_w is 'much'"),
        (lambda t: t.assign(quarter=5), "quarter is 5"),
        (lambda t: t.assign(prey_w_meth="p"), "Only r"),
        (lambda t: t.assign(pred_l=[400, 410, 400, 400]), "row 1: pred_l differs"),
        (lambda t: t.replace({"39E8": "3.90E+09"}), "spreadsheet took it for a number"),
        (lambda t: t.assign(prey_nodc=t["prey_nodc"].round(-4)), "all ten digits"),
        (lambda t: t.assign(pred_name="Molva molva"), "no samples are left.*Molva molva"),
        (lambda t: t.drop(columns="pred_cpue"), "has pred_cpue"),
        (lambda t: t.assign(prey_w=0), "No stratum is left.*without food"),
        (lambda t: t.iloc[:0], "has no records"),
    ],
)
def test_unusable_stomachs_are_refused(change, message):
    with pytest.raises(InputError, match=message):
        compiled(change(clean()))


def with_table(**tables):
    return {"tables": RULES["tables"] | tables}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"correction": "devide"}, "Give one of"),
        ({"correction": "divide"}, "need tables.evacuation"),
        ({"edits": [{"action": "delete-cell", "prey": ["HERR"]}]}, "Did you mean 'HER'"),
        ({"edits": [{"action": "delete-stratum", "predators": ["X"]}]}, "unknown predator 'X'"),
        ({"edits": [{"action": "delete-stratum", "prey": ["HER"]}]}, "Use delete-cell"),
        ({"size_classes": [{"bounds": [100, 50]}]}, "not rising"),
        ({"allocation": {"passes": RULES["allocation"]["passes"][::-1]}}, "smaller pools"),
        ({"allocation": {"passes": [{"pool": "area", "groups": ["Cod"]}]}}, "group 'Cod'"),
        (with_table(groups="groups.csv"), "groups.csv, which is not in"),
        (with_table(donors=[{"from_species": "Clupeidae", "to_species": "Eel"}]), "'EEL'"),
        (
            with_table(groups=[{"species_group": n, "first": 1, "last": 9} for n in "ab"]),
            "overlaps",
        ),
        (
            with_table(groups=[{"species_group": "Total", "first": 2e10, "last": 3e10}]),
            "groups in the rules, row 1: a row of totals",
        ),
    ],
)
def test_unusable_rules_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        compiled(clean(), **changes)


def test_a_table_may_be_a_file_or_a_dataframe(tmp_path):
    groups = pd.DataFrame(RULES["tables"]["groups"]).rename(columns=str.title)
    groups.to_csv(tmp_path / "GROUPS.CSV", sep=";", index=False)

    for source in (tmp_path, {"groups.csv": groups}):
        diet = compiled(clean(), source, **with_table(groups="groups.csv"))
        assert_frame_equal(diet.table, clean_diet())


def test_an_empty_name_in_a_folder_of_diets_is_refused_by_its_line(tmp_path):
    files = {
        "diet": "predator,prey,year,quarter,predator_class_mm,n_samples,filled,alpha0,"
        "prey_class_mm,proportion\nCod,Sprat,1991,1,100,5,0,10,50,1\n",
        "size_classes": "year,number,lower_mm,upper_mm\n1991,1,50,100\n1991,2,100,NA\n",
        "species": "role,name,in_run\npredator,Cod,Cod\nprey,,Sprat\n",
    }
    for name, text in files.items():
        (tmp_path / f"{name}.csv").write_text(text, encoding="utf-8")

    with pytest.raises(InputError, match=r"species\.csv, line 3: name is missing"):
        read_diet(tmp_path)
