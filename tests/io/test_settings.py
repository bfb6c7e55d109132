from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pytest

from sms.errors import InputError
from sms.io.settings import conform, read_settings, read_toml, to_toml


@dataclass(frozen=True)
class Gear:
    name: str
    ages: tuple[int, int] = (1, 3)


@dataclass(frozen=True)
class Plan:
    target: float
    rule: Literal["fixed-f", "escapement"] = "fixed-f"
    cap: float | None = None
    years: int | tuple[int, ...] = 3
    banking: bool = False
    gears: tuple[Gear, ...] = ()
    shares: Mapping[str, float] = field(default_factory=dict)


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "plan.toml").write_text(text, encoding=encoding)
    return read_settings(tmp_path / "plan.toml", Plan)


def test_values_take_their_declared_types(tmp_path):
    text = 'target = 1\nrule = "Fixed F"\nyears = [1, 2.0]\n[[gears]]\nname = "Trål"'
    plan = read(tmp_path, text, "utf-16")
    assert plan == Plan(1.0, years=(1, 2), gears=(Gear("Trål"),))
    assert type(plan.target) is float
    assert type(plan.years[1]) is int


def test_all_faults_are_named_together(tmp_path):
    text = 'tagret = 1\nrule = "x"\ncap = nan\nyears = true\nbanking = 1\n'
    with pytest.raises(InputError) as caught:
        read(tmp_path, text + '[[gears]]\nname = "Trawl"\nages = [1]')
    assert caught.value.faults == (
        "plan.toml, line 1: tagret is not a setting. Did you mean 'target'?",
        """plan.toml, line 2: rule is 'x'. Give one of "fixed-f", "escapement".""",
        "plan.toml, line 3: cap is nan. Give a number.",
        "plan.toml, line 4: years is True. Give a whole number or a list in square brackets.",
        "plan.toml, line 5: banking is 1. Give true or false.",
        "plan.toml, line 8: gears[Trawl].ages is [1]. Give a list of 2 values in square brackets.",
        "plan.toml: target is missing. Give a number.",
    )


@pytest.mark.parametrize(
    ("text", "place"),
    [
        (
            '[[gears]]\nname = "a"\n\n# ages = 1\n[[gears]]\nname = "b"\nages = 1',
            "line 8: gears[b]",
        ),
        ('gears = [\n{name = "a"},\n# no\n{name = "b", ages = 1},\n]', "line 5: gears[b]"),
        ('[[gears]]\nname = """\nages = 1\n[x]"""\nages = 1', "line 6: gears["),
        ('[[gears]]\nname = "a"\n[[gears]]\nages = [1, 2]', "line 5: gears[2].name is missing"),
        ('shares.cod = 1\nshares."N. pout" = "x"', "line 3: shares.N. pout"),
        ("\nyears = [\n1,\n2.5\n]", "line 3: years"),
        ("\n\n[share]\ncod = 1", "line 4: share is not a setting"),
    ],
)
def test_a_fault_has_its_line_in_every_way_of_writing_toml(tmp_path, text, place):
    with pytest.raises(InputError) as caught:
        read(tmp_path, "target = 1\n" + text)
    assert str(caught.value).startswith(f"plan.toml, {place}")


def test_a_value_that_overrides_the_file_is_not_blamed_on_a_line(tmp_path):
    (tmp_path / "plan.toml").write_text("target = 1\ncap = true")
    with pytest.raises(InputError) as caught:
        conform(read_toml(tmp_path / "plan.toml") | {"target": "high"}, Plan, "plan")
    assert [fault.partition(" is")[0] for fault in caught.value.faults] == [
        "plan: target",
        "plan, line 2: cap",
    ]


def test_a_syntax_error_has_its_line(tmp_path):
    with pytest.raises(InputError, match=r"plan\.toml: .*line 2"):
        read(tmp_path, "years = 1\ntarget = 0,3")


def test_an_instance_is_checked_too():
    assert conform(Plan(np.float32(2), years=np.arange(2)), Plan, "plan") == Plan(2.0, years=(0, 1))
    with pytest.raises(InputError, match="plan: target is 'high'"):
        conform(Plan("high"), Plan, "plan")


def test_written_settings_come_back_exactly(tmp_path):
    plan = Plan(1 / 3e9, gears=(Gear('a "b"\\\n'), Gear("ø")), shares={"N. sandeel": 0.1})
    text = to_toml(plan, {Plan: {"target": "F", "cap": "tonnes"}})
    assert "# cap = ...  # tonnes" in text
    assert read(tmp_path, text) == plan


@pytest.mark.parametrize(
    ("value", "fault"),
    [
        ({"name": "a", "age": 1}, "plan: age is not a setting. Did you mean 'ages'?"),
        (
            {"east": {"name": "a", "age": 1}},
            "plan: east.age is not a setting. Did you mean 'ages'?",
        ),
        (3, "plan: it is 3. Give a table of settings."),
    ],
)
def test_a_fault_in_one_table_or_in_a_table_of_them_names_its_key(value, fault):
    with pytest.raises(InputError) as caught:
        conform(value, Gear | Mapping[str, Gear], "plan")
    assert caught.value.faults == (fault,)
