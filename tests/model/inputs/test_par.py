import pytest

from sms.errors import InputError
from sms.model.inputs.par import read_par

PAR = """# Number of parameters = 4 Objective function value = -1.5
# log_rec:
 0.5 -1e-2
 3
# creep:

# catch_s2_ini[2]:
0.25
# catch_s2_ini[3]:
0.75
"""


def test_numbered_blocks_are_joined_in_file_order(tmp_path):
    (tmp_path / "sms.par").write_text(PAR, encoding="utf-16")
    blocks = {name: values.tolist() for name, values in read_par(tmp_path / "sms.par").items()}
    assert blocks == {"log_rec": [0.5, -0.01, 3], "creep": [], "catch_s2_ini": [0.25, 0.75]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PAR.replace(" 3", " -nan"), "line 4: '-nan' in log_rec"),
        ("1 2 3", "line 1: values come before any block"),
        ("", "no parameters"),
    ],
)
def test_a_damaged_file_is_refused(tmp_path, text, message):
    (tmp_path / "sms.par").write_text(text)
    with pytest.raises(InputError, match=message):
        read_par(tmp_path / "sms.par")
