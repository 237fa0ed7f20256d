"""Reruns Storm's size studies and rewrites the tables of docs/choosing-a-test.md."""

import itertools
from functools import partial

import numpy as np
import pandas as pd

import designs
import permlm
from common import Array, keep_cells, percent, publish, pvalues, seed_of, span

METHODS = (
    "freedman_lane",
    "manly",
    "ter_braak",
    "draper_stoneman",
    "dekker",
    "huh_jhun",
    "kennedy",
    "levin_robbins",
)
LAWS = ("normal", "uniform", "exponential", "t")
SIZES = {"n_datasets": 2000, "n_resamples": 199}


def two_way(a: int, b: int, replicates: int) -> permlm.Model:
    data = pd.DataFrame(
        itertools.product(range(a), range(b), range(replicates)), columns=["a", "b", "y"]
    )
    return permlm.fit("y ~ C(a, contr.sum) * C(b, contr.sum)", data)


def summary(name: str, frame: pd.DataFrame, across: str) -> pd.DataFrame:
    spans = keep_cells(name, frame).groupby(["method", across], sort=False)["size"].agg(span)
    return spans.unstack(sort=False).reset_index()


def anova() -> pd.DataFrame:
    records = []
    for layout, law, term in itertools.product(
        [(2, 2, 2), (2, 2, 3), (2, 3, 2), (2, 3, 3)], LAWS, ("a", "a:b")
    ):
        model = two_way(*layout)
        # Factor b has an effect; so has a when the interaction is tested.
        params = [float(":" not in name) for name in model.names]
        run = partial(
            pvalues,
            seed_of(layout, law, term),
            model,
            term,
            params=params,
            sigma=1,
            innovations=law,
        )
        cell = (" x ".join(map(str, layout)), law, {"a": "main effect", "a:b": "interaction"}[term])
        records += [
            (*cell, method, percent(run(method=method, **SIZES)))
            for method in (*METHODS, "edgington")
        ]
        records.append((*cell, "F test", percent(run(test=permlm.f_test, n_datasets=2000))))
    return summary(
        "anova",
        pd.DataFrame(records, columns=["layout", "innovations", "term", "method", "size"]),
        "term",
    )


def uniform_design(rows: int, rng: np.random.Generator) -> Array:
    return np.column_stack([np.ones(rows), rng.uniform(0, 3, size=(rows, 4))])


def regression() -> pd.DataFrame:
    records = []
    for rows, law in itertools.product((8, 12, 24), LAWS):
        run = partial(
            pvalues,
            seed_of(rows, law),
            partial(uniform_design, rows),
            [3, 4],
            params=1,
            innovations=law,
        )
        records += [
            (f"n = {rows}", law, method, percent(run(method=method, **SIZES))) for method in METHODS
        ]
        records.append(
            (f"n = {rows}", law, "F test", percent(run(test=permlm.f_test, n_datasets=2000)))
        )
    return summary(
        "regression", pd.DataFrame(records, columns=["n", "innovations", "method", "size"]), "n"
    )


def gaussian_huh_jhun() -> pd.DataFrame:
    run = partial(pvalues, terms=[3, 4], method="huh_jhun", n_datasets=20_000, n_resamples=199)
    return pd.DataFrame(
        [{f"n = {n}": percent(run(seed_of(n), partial(uniform_design, n))) for n in (8, 12, 24)}]
    )


def small_group_noisier(rng: np.random.Generator, size: int) -> Array:
    return rng.normal(size=size) * np.where(np.arange(size) < 10, 3, 1)


def unequal_variances() -> pd.DataFrame:
    X = np.column_stack([np.ones(50), np.arange(50) < 10])
    run = partial(
        pvalues,
        seed_of(10, 40),
        X,
        1,
        innovations=small_group_noisier,
        n_datasets=10_000,
        n_resamples=999,
    )
    return pd.DataFrame([{"plain": percent(run()), "`robust=True`": percent(run(robust=True))}])


if __name__ == "__main__":
    studies = (anova, regression, gaussian_huh_jhun, unequal_variances)
    studies += (designs.panels, designs.panel_cost, designs.groups)
    publish("choosing-a-test.md", {study.__name__: study for study in studies})
