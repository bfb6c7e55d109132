"""A small simulated stock, written as the files that SAM users have."""

import warnings

import numpy as np
import pandas as pd

from sms.assessment import read_stock

YEARS, AGES = np.arange(2000, 2020), np.arange(1, 5)
M = np.array([0.6, 0.4, 0.2, 0.2])
WEIGHT, MATURITY = np.array([0.3, 1.0, 2.5, 5.0]), np.array([0.0, 0.3, 0.8, 1.0])


def lowestoft(values, years=YEARS, ages=AGES):
    values = np.broadcast_to(values, (len(years), len(ages)))
    header = f"Toy\n1 1\n{years[0]} {years[-1]}\n{ages[0]} {ages[-1]}\n1\n"
    return header + "".join(" ".join(f"{x:.6g}" for x in row) + "\n" for row in values)


def survey(name, values, time, years=YEARS, ages=AGES):
    header = f"{name}\n{years[0]} {years[-1]}\n1 1 {time} {time}\n{ages[0]} {ages[-1]}\n"
    return header + "".join("1 " + " ".join(f"{x:.6g}" for x in row) + "\n" for row in values)


def population(seed):
    """True N and F, over (year, age), and the generator for further noise."""
    rng = np.random.default_rng(seed)
    steps = rng.normal(0, 0.12, (len(YEARS), 1)) + rng.normal(0, 0.08, (len(YEARS), 3))
    f = (np.array([0.2, 0.5, 0.6]) * np.exp(steps.cumsum(axis=0)))[:, [0, 1, 2, 2]]
    n = np.empty_like(f)
    n[0] = 1e5 * np.array([1, 0.45, 0.2, 0.15])
    for y in range(1, len(YEARS)):
        left = n[y - 1] * np.exp(-f[y - 1] - M)
        n[y] = [n[y - 1, 0], left[0], left[1], left[2] + left[3]]
        n[y] *= rng.lognormal(0, [0.3, 0.15, 0.15, 0.15])
    return n, f, rng


def toy_files(seed=1):
    """Catches to 2018, a survey to 2019, a later one of ages 1-2, and an index of SSB."""
    n, f, rng = population(seed)
    z = f + M

    def seen(values):
        return values * rng.lognormal(0, 0.2, values.shape)

    ssb = (n * WEIGHT * MATURITY).sum(axis=1, keepdims=True)
    surveys = [
        survey("Spring", seen(0.01 * n * np.exp(-0.25 * z)), 0.25),
        survey("Autumn", seen(0.02 * n * np.exp(-0.75 * z))[5:-1, :2], 0.75, YEARS[5:-1], AGES[:2]),
        survey("Eggs", seen(0.5 * ssb), 0, ages=[-1]),
    ]
    return {
        "cn.dat": lowestoft(seen(n * f / z * (1 - np.exp(-z)))[:-1], YEARS[:-1]),
        "cw.dat": lowestoft(1.1 * WEIGHT, YEARS[:-1]),
        "sw.dat": lowestoft(WEIGHT),
        "mo.dat": lowestoft(MATURITY),
        "nm.dat": lowestoft(M),
        "survey.dat": "Toy surveys\n103\n" + "".join(surveys),
        "model.cfg": "$fbarRange\n2 3\n",
    }


def write(folder, files):
    """A file that is None is left out."""
    folder.mkdir(exist_ok=True)
    for name, text in files.items():
        if text is not None:
            (folder / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return folder


def read(folder, files=None, **options):
    """The toy stock with some files replaced, read without its notices as warnings."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return read_stock(write(folder, toy_files() | (files or {})), **options)


def substock_files(seeds=(1, 2)):
    """Two substocks, east and west, each with its own catches and surveys."""
    own = [toy_files(seed) for seed in seeds]
    surveys = [
        files["survey.dat"].split("\n", 2)[2].partition("Autumn")[0].replace("Spring", name)
        for files, name in zip(own, ("East", "West"), strict=True)
    ]
    return {
        "cn.dat": None,
        "cn_east.dat": own[0]["cn.dat"],
        "cn_west.dat": own[1]["cn.dat"],
        "survey.dat": "Toy\n102\n" + "".join(surveys),
        "fleet_stock.csv": "fleet,east,west\n1,1,0\n2,0,1\n3,1,0\n4,0,1\n",
    }


def reference_parameters(case):
    """A reference case's estimates, under our names."""
    table = pd.read_csv(case / "reference" / "parameters.csv")
    stock = table["stock"].map(lambda s: "" if s == "all" else f"{s},") if "stock" in table else ""
    name = table["name"] + "[" + stock + table["index"].astype(str) + "]"
    return pd.DataFrame({"name": name, "value": table["estimate"], "se": table["se"]})
