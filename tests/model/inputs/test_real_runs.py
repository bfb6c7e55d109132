"""The key runs through both formats and in the layouts of older programs."""

import shutil

import pytest

from sms import Model, read_run, write_run
from tests.model.inputs.editing import Folder, assert_same

OBJECTIVES = {"NorthSeaKeyRun_2023": -6439.22735731834, "Baltic-2022-keyRun": -1646.49887470681}


@pytest.fixture(params=OBJECTIVES)
def key_run(request, reference_data):
    return reference_data / "wgsam" / request.param


def assert_published_objective(run, key_run, par=None):
    model = Model(run)
    objective, _ = model.objective(model.read_par(par or key_run / "sms.par")["value"])
    assert objective == pytest.approx(OBJECTIVES[key_run.name], abs=1e-7, rel=0)


@pytest.mark.filterwarnings("error::sms.errors.InputWarning")
def test_a_key_run_goes_through_the_tidy_format_and_back(key_run, tmp_path):
    original = read_run(key_run)
    write_run(original, tmp_path / "tidy", format="tidy")
    write_run(read_run(tmp_path / "tidy"), tmp_path / "sms", format="sms")
    back = read_run(tmp_path / "sms")
    assert back.options == original.options
    assert all(table.equals(original.tables[name]) for name, table in back.tables.items())
    assert_published_objective(back, key_run)


def without_blocks(par, target, *names):
    blocks = par.read_text().split("\n# ")
    target.write_text("\n# ".join(block for block in blocks if not block.startswith(names)))
    return target


def test_a_key_run_in_each_older_layout_is_recognised(key_run, tmp_path):
    original = read_run(key_run)
    assert original.options.sms_version == int(key_run.name.replace("-keyRun", "")[-4:])
    for name in original.checksums:
        shutil.copyfile(key_run / name, tmp_path / name)
    folder, predators = Folder(tmp_path), len(original.options.predators)
    folder.remove("other_pred_n_noise.dat", "other_catch.in")
    folder.write("cons_multiplier_options.in", ["0.01 2 -1"] * predators)
    absent = ["creep", "other_pred_noise"]
    run = folder.read()
    assert run.options.sms_version == 2020
    assert_published_objective(
        run, key_run, without_blocks(key_run / "sms.par", tmp_path / "a.par", *absent)
    )

    folder.remove("cons_multiplier_options.in")
    folder.replace("fleet_info.dat", "-999", "")
    assert folder.read().options.sms_version == 2017
    # The North Sea has a closed season between open ones, which was fished before 2020.
    run = folder.read(sms_version=2020 if predators > 1 else None)
    par = without_blocks(key_run / "sms.par", tmp_path / "b.par", *absent, "cons_multiplier")
    assert_published_objective(run, key_run, par)


def test_the_sandeel_assessment_goes_through_both_formats(reference_data, tmp_path):
    original = read_run(reference_data / "single-species" / "sandeel-1r-2019")
    assert original.options.sms_version == 2017
    for form in ("tidy", "sms"):
        write_run(original, tmp_path / form, format=form)
        assert_same(read_run(tmp_path / form), original)
