from sms import read_run, write_run
from tests.model.inputs.editing import assert_same
from tests.model.toy_sea import toy_sea


def test_each_conversion_gives_the_other_format(command, tmp_path):
    run = toy_sea()
    write_run(run, tmp_path / "a", format="sms")
    assert command("convert", tmp_path / "a", tmp_path / "b").exit_code == 0
    assert command("convert", tmp_path / "b", tmp_path / "c").exit_code == 0
    assert (tmp_path / "b" / "options.toml").is_file()
    assert (tmp_path / "c" / "SMS.dat").is_file()
    assert_same(read_run(tmp_path / "c"), run)

    options = ("--to", "sms", "--sms-version", 2019, "--force")
    assert command("convert", tmp_path / "a", tmp_path / "b", *options).exit_code == 0
    assert_same(read_run(tmp_path / "b"), run.with_options(sms_version=2019))


def test_the_source_is_never_replaced(command, tmp_path):
    write_run(toy_sea(), tmp_path / "a", format="sms")
    result = command("convert", tmp_path / "a", tmp_path / "a", "--force")
    assert result.exit_code == 2
    assert (tmp_path / "a" / "SMS.dat").is_file()
