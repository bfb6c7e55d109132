import pytest

from sms.errors import InputWarning
from sms.io.text import decode, find_file, read_text


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "text",
    [
        "Rødspætte, Blåhvilling, SKÄRSNULTRA, Weißling",
        "Þorskur ýsa síld guðlax Færøerne",
        "Églefin d’été, « cœur », Côte-d'Opale, baccalà, però",
        "Bacalhau São João, ¿año?",
        "km², 4°C, 10 µm, ±2, 1990–2000, “Q1”, 5\xa0€",
        "1 2 3 # Œled³, in a remark",
    ],
)
def test_western_text_is_read_without_a_word(text):
    assert decode(text.encode("cp1252"), "names.csv") == text


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Śledź", "cp1250"),
        ("Gładzica", "cp1250"),
        ("reņģe", "cp1257"),
        ("Треска", "cp1251"),
        ("Γαύρος", "cp1253"),
        ("Rødspætte", "mac_roman"),
        ("Rødspætte", "cp850"),
        ("マイワシ", "cp932"),
    ],
)
def test_a_name_from_another_code_page_is_questioned_once(name, encoding):
    with pytest.warns(InputWarning, match=r"names\.csv, line 2: .* save it as UTF-8") as caught:
        decode(f"species\r\n{name}\r\n{name}\r\n".encode(encoding), "names.csv")

    assert len(caught) == 1


@pytest.mark.filterwarnings("error")
def test_a_western_line_in_a_utf_8_file_spoils_no_other():
    assert decode("Śledź\n".encode() + "Kuller på\n".encode("cp1252"), "x") == "Śledź\nKuller på\n"


def test_accents_stored_apart_give_the_same_name(tmp_path):
    apart = "Bla\N{COMBINING RING ABOVE}hvilling"
    (tmp_path / f"{apart}.csv").write_text(apart, encoding="utf-8")

    assert read_text(find_file(tmp_path, "blåhvilling.csv")) == "Blåhvilling"
