"""Whatever is done to a file, the result is a run that the model can evaluate, or a refusal."""

import os
import random
import re
import warnings

import numpy as np
import pytest

from sms import Model
from sms.errors import InputError, InputWarning

# SMS_MUTATIONS=5000 makes a long search.
MUTATIONS = int(os.environ.get("SMS_MUTATIONS", "24"))
WORDS = ["0", "1", "2", "3", "-1", "0.5", "99", "2003", "-999", "1e9", "1e300", "nan", "x", ""]
SETTINGS = ("SMS.dat", "fleet_info.dat", "stom_struc_at_length.in", "options.toml")


def mutate(text, rng):
    numbers = list(re.finditer(r"(?<![\w.])-?\d[\d.e+-]*", re.sub("#.*", blank, text)))
    lines = text.splitlines(keepends=True)
    line = rng.randrange(len(lines))
    kind = rng.random()
    if numbers and kind < 0.75:
        start, end = rng.choice(numbers).span()
        kept = text[start:end] + " " if kind < 0.1 else ""
        return text[:start] + kept + rng.choice(WORDS) + text[end:]
    if kind < 0.92:
        return "".join(
            lines[:line] + lines[line : line + 1] * rng.choice([0, 2]) + lines[line + 1 :]
        )
    return text[: rng.randrange(len(text))] + rng.choice(["", "\0", '"', "\xe9"])


def blank(match):
    return " " * len(match[0])


def outcome(folder):
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", RuntimeWarning)
            warnings.simplefilter("ignore", InputWarning)
            model = Model(folder.read())
    except InputError as error:
        assert error.faults
        return "refused"
    start = model.parameters["value"]
    assert np.isfinite(start).all()
    assert model.objective(start)[1].shape == start.shape
    return "ran"


@pytest.mark.parametrize("form", ["folder", "tidy"])
@pytest.mark.slow
def test_a_mutated_run_is_run_or_refused(request, form):
    folder = request.getfixturevalue(form)
    paths = sorted(folder.path.iterdir())
    weights = [10 if path.name in SETTINGS else 1 for path in paths]
    outcomes = set()
    for seed in range(MUTATIONS):
        rng = random.Random(seed)
        (path,) = rng.choices(paths, weights)
        original = path.read_text(encoding="utf-8")
        path.write_text(mutate(original, rng), encoding="utf-8")
        try:
            outcomes.add(outcome(folder))
        except Exception as error:
            error.add_note(f"seed {seed}, {path.name}")
            raise
        path.write_text(original, encoding="utf-8")
    assert outcomes == {"ran", "refused"}
