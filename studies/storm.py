"""The size and power studies of Storm (2012), on her designs."""

import itertools
import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import permlm
from common import Array, keep_cells, seed_of, span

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
TESTS = {method: {"method": method, "n_resamples": 199} for method in METHODS}
TESTS["F test"] = {"test": permlm.f_test}
LAYOUTS = ((2, 2, 2), (2, 2, 3), (2, 3, 2), (2, 3, 3))
LAWS = ("normal", "uniform", "exponential", "t")

# Each cell has so many draws of the regressors, and so many data sets for each.
DESIGNS, DATA_SETS = 10, 200


def two_way(a: int, b: int, replicates: int) -> permlm.Model:
    data = pd.DataFrame(
        itertools.product(range(a), range(b), range(replicates)), columns=["a", "b", "y"]
    )
    return permlm.fit("y ~ C(a, contr.sum) * C(b, contr.sum)", data)


def rejected(rows: int, seed: int, **options: Any) -> float:
    rates = [
        permlm.simulate(
            uniform_design(rows, np.random.default_rng(seed_of(seed, k))),
            [2, 3],
            rng=seed_of(k, seed),
            n_datasets=DATA_SETS,
            workers=1,
            **options,
        ).rate
        for k in range(DESIGNS)
    ]
    return round(100 * float(np.mean(rates)), 2)


def summary(name: str, frame: pd.DataFrame, across: str, value: str = "size") -> pd.DataFrame:
    spans = keep_cells(name, frame).groupby(["method", across], sort=False)[value].agg(span)
    return spans.unstack(sort=False).reset_index()


ERRORS: dict[str, Callable[[np.random.Generator, int], Array]] = {
    "normal": lambda rng, size: rng.normal(size=size),
    "uniform": lambda rng, size: rng.uniform(-4, 4, size),
    "exponential": lambda rng, size: rng.exponential(size=size) - 1,
    "t": lambda rng, size: rng.standard_t(4, size),
}


def with_effects(
    layout: tuple[int, int, int], law: str, row_effects: bool, rng: np.random.Generator, size: int
) -> Array:
    """Errors, with row effects from U(-50, 50) and column effects from U(-20, 20) that sum to 0."""
    rows, columns = (
        rng.uniform(-half, half, n - 1) for half, n in zip((50, 20), layout, strict=False)
    )
    cells = np.add.outer(
        row_effects * np.append(rows, -rows.sum()), np.append(columns, -columns.sum())
    )
    return np.repeat(cells, layout[2]) + ERRORS[law](rng, size)


def anova() -> pd.DataFrame:
    """The interaction, as in the dissertation; and the main effect, with no row effects."""
    tests = TESTS | {"edgington": {"method": "edgington", "n_resamples": 199}}
    terms = {"interaction": "a:b", "main effect": "a"}
    records = []
    for layout, law, name, method in itertools.product(LAYOUTS, LAWS, terms, tests):
        result = permlm.simulate(
            two_way(*layout),
            terms[name],
            params=0,
            sigma=1,
            innovations=partial(with_effects, layout, law, name == "interaction"),
            n_datasets=DESIGNS * DATA_SETS,
            rng=seed_of(layout, law, name),
            workers=1,
            **tests[method],
        )
        records.append(
            (" x ".join(map(str, layout)), law, name, method, round(100 * result.rate, 2))
        )
    columns = ["layout", "innovations", "term", "method", "size"]
    return summary("anova", pd.DataFrame(records, columns=columns), "term")


def uniform_design(rows: int, rng: np.random.Generator) -> Array:
    """No intercept, and four regressors with mean 1 and variances 2, 3, 5 and 6."""
    halves = np.sqrt(3 * np.array([2, 3, 5, 6]))
    return 1 + rng.uniform(-halves, halves, size=(rows, 4))


def regression_cells(nuisances: list[float], effects: list[tuple[float, float]]) -> pd.DataFrame:
    records = [
        (
            f"n = {rows}",
            law,
            nuisance,
            f"{effect[0]}, {effect[1]}",
            method,
            rejected(
                rows,
                seed_of(rows, law, nuisance, effect),
                params=nuisance,
                effect=effect,
                innovations=law,
                sigma=math.sqrt(2) if law == "t" else 1,
                **options,
            ),
        )
        for rows, law, nuisance, effect, (method, options) in itertools.product(
            (8, 12, 24), LAWS, nuisances, effects, TESTS.items()
        )
    ]
    columns = ["n", "innovations", "nuisance", "effect", "method", "rejected"]
    return pd.DataFrame(records, columns=columns)


def regression() -> pd.DataFrame:
    return summary("regression", regression_cells([1, 2.4], [(0, 0)]), "n", "rejected")


def power() -> pd.DataFrame:
    cells = keep_cells("power", regression_cells([1, 2.4], [(0.1, 0.1), (0.1, 0.12), (0.1, 0.3)]))
    table = cells.pivot_table("rejected", "method", ["effect", "n"], sort=False).round(1)
    table = table[sorted(table, key=lambda column: (column[0], int(column[1][4:])))]
    table.columns = [f"{effect[5:]}, {rows}" for effect, rows in table.columns]
    return table.reset_index()
