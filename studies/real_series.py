"""The four questions on real series with no true effect. docs/appendix/real-data.md says where
the files come from."""

import itertools
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import permlm
from common import Array, percent, pool, publish
from permlm._common import checks
from real import random_pairs, windows_of
from series import BATCH, DRAWS, TESTS


def pettitt(y: Array) -> float:
    n = len(y)
    largest = np.abs(np.cumsum(2 * stats.rankdata(y) - (n + 1))).max()
    return float(2 * np.exp(-6 * largest**2 / (n**3 + n**2)))


def of_windows(test: str, Y: Array, seed: int) -> Array:
    with checks.collecting_warnings():
        return np.asarray(TESTS[test](Y, seed=seed) if test in TESTS else [pettitt(y) for y in Y.T])


def controls(folder: Path) -> pd.DataFrame:
    records = []
    for test in (*TESTS, "Pettitt's test of a change"):
        found = {}
        for rows in (30, 50, 100):
            windows = np.transpose(
                np.random.default_rng(rows).permutation(windows_of(folder, rows))
            )
            batches = np.array_split(windows, -(-windows.shape[1] // BATCH), axis=1)
            each = pool().map(
                of_windows, itertools.repeat(test), batches, itertools.count(0, BATCH)
            )
            found[f"{rows} years"] = np.concatenate(list(each))
        found["all"] = np.concatenate(list(found.values()))
        records.append({"test": test} | {name: percent(own) for name, own in found.items()})
    return pd.DataFrame(records)


def of_a_pair(y: Array, x: Array, period: int, seed: int) -> list[float]:
    with checks.collecting_warnings():
        return [
            permlm.correlation_test(x, y, period=own, rng=seed, **DRAWS).pvalue
            for own in (None, period)
        ]


def pairs(folder: Path) -> pd.DataFrame:
    records = []
    for name, period, chosen in random_pairs(folder):
        each = pool().map(
            of_a_pair,
            *zip(*chosen, strict=True),
            itertools.repeat(period),
            itertools.count(),
            chunksize=20,
        )
        rates = map(percent, np.transpose(list(each)))
        records.append(
            {"series": name}
            | dict(zip(("`correlation_test`", "with `period`"), rates, strict=True))
        )
    return pd.DataFrame(records)


TABLES = {"question_controls": controls, "question_pairs": pairs}

if __name__ == "__main__":
    publish(TABLES, reads="climate_controls.csv.gz and series_library.csv.gz")
