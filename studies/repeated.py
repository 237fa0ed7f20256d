"""The sizes and powers of tests of repeated measures."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import ndimage

import permlm
from common import Array, percent, pool, publish, seed_of
from permlm._common import checks

DATA_SETS = 2000
TIMES = 100
DRAWS = {"n_resamples": 199, "workers": 1}
TESTS = {"cluster mass": permlm.cluster_mass_test, "TFCE": permlm.tfce_test}
ONE_WAY = "~ cond + Error(subject / cond)"
MIXED = "~ group * cond + Error(subject / cond)"


def each_data_set(work: Callable[[np.random.Generator], Any], name: str, count: int = 0) -> Array:
    seeds = [[seed_of(name), index] for index in range(count or DATA_SETS)]
    return np.array(list(pool().map(work, map(np.random.default_rng, seeds), chunksize=50)))


def outcome(call: Callable[[], float]) -> tuple[float, bool]:
    """A p-value, and whether it came with a warning."""
    with checks.collecting_warnings() as said:
        return float(call()), bool(said)


def shown(found: Array) -> str:
    """The percentage rejected, and in brackets that of the data sets with a warning."""
    return f"{percent(found[:, 0]):.1f} ({100 * found[:, 1].mean():.1f})"


def smooth(rng: np.random.Generator, rows: int, sd: float, skewed: bool = False) -> Array:
    """With unit variance at every time."""
    shape = (rows, TIMES + 80)
    noise = rng.exponential(size=shape) - 1 if skewed else rng.normal(size=shape)
    kernel = ndimage.gaussian_filter1d(np.eye(81)[40], sd)
    return np.asarray(ndimage.gaussian_filter1d(noise, sd)[:, 40:-40] / np.linalg.norm(kernel))


def signals(
    rng: np.random.Generator,
    own: float = 3,
    noise: float = 3,
    conditions: tuple[float, ...] = (1, 1),
    noisier: float = 1,
    whole: float = 1,
    skewed: bool = False,
) -> tuple[Array, dict[str, Any]]:
    """Twenty subjects, each with twice a map of their own. The first seven are one group, whose
    noise is `noisier` and whose whole maps are `whole` times as large."""
    subject, cond = np.divmod(np.arange(20 * len(conditions)), len(conditions))
    scales = np.array(conditions)[cond] * np.where(subject < 7, noisier, 1)
    Y = 2 * smooth(rng, 20, own, skewed)[subject] + scales[:, None] * smooth(
        rng, len(cond), noise, skewed
    )
    table = {"subject": subject, "cond": np.array([*"ABC"])[cond], "group": subject < 7}
    return Y * np.where(subject < 7, whole, 1)[:, None], table


def map_tests(
    design: dict[str, Any], term: str, options: dict[str, Any], rng: np.random.Generator
) -> list[tuple[float, bool]]:
    Y, table = signals(rng, **design)
    given = {"data": table, "rng": rng, **DRAWS, **options}
    formula = MIXED if "group" in term else ONE_WAY
    return [
        outcome(lambda test=test: test(Y, formula, term, **given).pvalue_fwer.min())
        for test in TESTS.values()
    ]


def maps() -> pd.DataFrame:
    rough, three = {"own": 1, "noise": 6}, {"conditions": (1, 1, 3)}
    noisier, larger, robust = {"noisier": 1.5}, {"whole": 1.5}, {"robust": True}
    records = []
    for name, design, term, options in (
        ("own maps rougher than the noise", rough, "cond", {}),
        ("own maps smoother", {"own": 10, "noise": 1}, "cond", {}),
        ("skewed", {"skewed": True}, "group:cond", {}),
        ("three conditions, one with 3 times the noise", three, "cond", {}),
        ("three conditions, one with 3 times the noise", three, "cond", robust),
        ("7 of the subjects with 1.5 times the noise", noisier, "group:cond", {}),
        ("7 of the subjects with 1.5 times the noise", noisier, "group:cond", robust),
        ("groups alike", {}, "group", {}),
        ("7 of the subjects 1.5 times as variable", larger, "group", {}),
        ("7 of the subjects 1.5 times as variable", larger, "group", robust),
    ):
        found = each_data_set(partial(map_tests, design, term, options), name)
        cells = {test: shown(found[:, k]) for k, test in enumerate(TESTS)}
        how = "`robust=True`" if options else "default"
        records.append({"data": name, "term": f"`{term}`", "test": how} | cells)
    return pd.DataFrame(records)


def both_ways(design: dict[str, Any], size: float, rng: np.random.Generator) -> list[float]:
    Y, table = signals(rng, **design)
    Y[1::2, 40:60] += size
    calls = [(Y, ONE_WAY, "cond", {"data": table}), (Y[1::2] - Y[::2], np.ones(20), 0, {})]
    return [
        float(test(*arguments, **given, rng=rng, **DRAWS).pvalue_fwer.min())
        for test in TESTS.values()
        for *arguments, given in calls
    ]


def power() -> pd.DataFrame:
    records = []
    for name, design, size in (
        ("own maps rougher than the noise", {"own": 1, "noise": 6}, 0.7),
        ("own maps smoother", {"own": 10, "noise": 1}, 0.5),
    ):
        found = each_data_set(partial(both_ways, design, size), name)
        headings = [f"{test}, {way}" for test in TESTS for way in ("`Error()`", "differences")]
        records.append({"data": name} | dict(zip(headings, map(percent, found.T), strict=True)))
    return pd.DataFrame(records)


def trials(rng: np.random.Generator, varying: float, empty: int) -> pd.DataFrame:
    """Groups of 10 and 16, with 2 x 3 cells of 6 to 10 trials."""
    subject, a, b = np.unravel_index(np.arange(26 * 6), (26, 2, 3))
    means = 50 * rng.normal(size=26)[subject] + varying * rng.normal(size=(26, 2))[subject, a]
    counts = rng.integers(6, 11, len(subject))
    counts[rng.choice(len(counts), empty, replace=False)] = 0
    cells = pd.DataFrame({"subject": subject, "group": subject < 10, "a": a == 1, "y": means})
    rows = cells.assign(b=np.array([*"pqr"])[b]).loc[np.repeat(cells.index, counts)]
    return rows.assign(y=rows.y + 72 * rng.normal(size=len(rows))).reset_index(drop=True)


def test_of_a(
    errors: str, averaged: bool, varying: float, empty: int, rng: np.random.Generator
) -> tuple[float, bool]:
    data = trials(rng, varying, empty)
    if averaged:
        data = data.groupby(["subject", "group", "a", "b"], as_index=False).mean()
    options = {} if errors else {"clusters": "subject"}

    def pvalue() -> float:
        model = permlm.fit(f"y ~ group * a * b{errors}", data)
        return permlm.anova(model, rng=rng, n_resamples=39, workers=1, **options)["a"].pvalue

    return outcome(pvalue)


def cells() -> pd.DataFrame:
    units = " + (1 | subject)"
    records = []
    for name, errors, averaged, varying, empty in (
        ("`Error()`, with no cell empty", " + Error(subject / (a * b))", False, 20, 0),
        ("`clusters=` on the trials", "", False, 20, 4),
        ("`clusters=` on the cell means", "", True, 20, 4),
        ("a random intercept on the trials", units, False, 20, 4),
        ("a random intercept on the cell means", units, True, 20, 4),
        ("a random intercept on the trials, if the effect does not vary", units, False, 0, 4),
        ("a random intercept on the cell means, likewise", units, True, 0, 4),
    ):
        found = each_data_set(partial(test_of_a, errors, averaged, varying, empty), name)
        records.append({"analysis": name, "size (warned)": shown(found)})
    return pd.DataFrame(records)


def unit_level_tests(count: int, rows: int, rng: np.random.Generator) -> list[float]:
    unit = np.repeat(np.arange(count), rows)
    X = np.column_stack([np.ones(len(unit)), unit % 2, rng.normal(size=len(unit))])
    y = rng.normal(size=count)[unit] + rng.normal(size=len(unit))
    with checks.collecting_warnings():
        model = permlm.fit_arrays(y, X, panel=unit, random_intercept=True)
        return [permlm.f_test(model, column).pvalue for column in range(3)]


def units() -> pd.DataFrame:
    records = []
    for count, rows in ((5, 4), (5, 24), (10, 4), (30, 4)):
        found = each_data_set(partial(unit_level_tests, count, rows), f"{count} {rows}", 5000)
        terms = ("intercept", "between the units", "within them")
        sizes = dict(zip(terms, map(percent, found.T), strict=True))
        records.append({"units x rows": f"{count} x {rows}"} | sizes)
    return pd.DataFrame(records)


TABLES = {"cells": cells, "units": units, "subject_maps": maps, "subject_power": power}

if __name__ == "__main__":
    publish(TABLES)
