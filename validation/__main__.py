"""``python -m validation [TOPIC ...]``: print the tables of every topic, or of the named ones."""

import os
import sys
import warnings
from collections.abc import Callable
from pathlib import Path

import sms
from validation import diets, north_sea, selectivity

TOPICS: dict[str, Callable[[Path], str]] = {
    "optima": north_sea.optima,
    "quirks": north_sea.quirks,
    "retro": north_sea.retro,
    "selftest": north_sea.selftest,
    "diets": diets.agreement,
    "selectivity": selectivity.cod,
}


def main(names: list[str]) -> None:
    """Run the topics. Those of the North Sea share one fit."""
    if unknown := [name for name in names if name not in TOPICS]:
        sys.exit(f"No topic is named {', '.join(unknown)}. Choose from {', '.join(TOPICS)}.")
    data = os.environ.get("SMS_REFERENCE_DATA")
    if not data or not Path(data).is_dir():
        sys.exit("Set SMS_REFERENCE_DATA to the folder of reference data; see docs/validation.md.")
    warnings.simplefilter("ignore", sms.InputWarning)  # the commands list the data's oddities
    for name in names or TOPICS:
        print(f"### {name}\n\n{TOPICS[name](Path(data))}\n", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
