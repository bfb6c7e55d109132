import os

import pytest

from sms.errors import InputError
from sms.io import text
from sms.io.tokens import Tokens


@pytest.mark.parametrize("blank", [" ", "\t", "\N{NO-BREAK SPACE}"])
def test_words_know_their_lines_and_comments_are_skipped(blank):
    tokens = Tokens(f"# 9 9\n1{blank}2e1 # 9\n\n{blank}-0.5#9\n", "a.in")
    assert tokens.values.tolist() == [1, 20, -0.5]
    assert tokens.lines.tolist() == [2, 2, 4]
    assert (tokens.integers(2, "ages"), tokens.place()) == ([1, 20], "a.in, line 2")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1\n2,5", "line 2: '2,5' is not a number .ages.. Use a decimal point"),
        ("1 inf", "'inf' is not a number"),
        ("1 1_0", "'1_0' is not a number"),
        ("1 2.5", "ages must be a whole number"),
        ("1 1e12", "ages must be a whole number"),
        ("1", "ends after 1 of the 2 values of ages"),
        ("# nothing", "ends after 0"),
    ],
)
def test_faults_are_named(content, message):
    with pytest.raises(InputError, match=message):
        Tokens(content, "a.in").integers(2, "ages")


def test_a_file_is_found_in_any_case_unless_two_could_be_meant(tmp_path):
    (tmp_path / "CANUM.in").write_text("1")
    assert text.find_file(tmp_path, "canum.IN").name == "CANUM.in"
    assert text.find_file(tmp_path, "weca.in") is None
    (tmp_path / "canum.in").write_text("2")
    if len(list(tmp_path.iterdir())) == 2:  # only some file systems can hold both
        with pytest.raises(InputError, match="either could be meant"):
            text.find_file(tmp_path, "canum.in")


def test_a_file_beyond_the_limit_is_not_read(tmp_path):
    (tmp_path / "big.in").touch()
    os.truncate(tmp_path / "big.in", text.MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="limit of 256 MB"):
        text.read_text(tmp_path / "big.in")
