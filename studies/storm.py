"""The size and power studies of Storm (2012), on her designs."""

import itertools
import math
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

# Each cell has so many draws of the effects or the regressors, and so many data sets for each.
DESIGNS, DATA_SETS = 10, 200


def two_way(a: int, b: int, replicates: int) -> permlm.Model:
    data = pd.DataFrame(
        itertools.product(range(a), range(b), range(replicates)), columns=["a", "b", "y"]
    )
    return permlm.fit("y ~ C(a, contr.sum) * C(b, contr.sum)", data)


def rejected(cell: tuple[Any, ...], setting: Any, **options: Any) -> float:
    """`setting` gives the arguments of `simulate` from a generator."""
    rates = [
        permlm.simulate(
            **setting(np.random.default_rng(seed_of(cell, k))),
            rng=seed_of(k, cell),
            n_datasets=DATA_SETS,
            workers=1,
            progress=False,
            **options,
        ).rate
        for k in range(DESIGNS)
    ]
    return round(100 * float(np.mean(rates)), 2)


def summary(name: str, frame: pd.DataFrame, across: str, value: str = "size") -> pd.DataFrame:
    spans = keep_cells(name, frame).groupby(["method", across], sort=False)[value].agg(span)
    return spans.unstack(sort=False).reset_index()


def large_effects(layout: tuple[int, ...], term: str, rng: np.random.Generator) -> dict[str, Any]:
    """Row effects from U(-50, 50) and column effects from U(-20, 20), each summing to zero."""
    rows, columns = layout[0] - 1, layout[1] - 1
    params = [0, *rng.uniform(-50, 50, rows), *rng.uniform(-20, 20, columns), *[0] * rows * columns]
    return {"design": two_way(*layout), "terms": term, "params": params}


def anova() -> pd.DataFrame:
    """She tests the interaction. The main effect, which she does not, has no row effects."""
    # Her t(4) has variance 2, and her uniform law lies between -4 and 4.
    sigmas = {"normal": 1, "uniform": 4 / math.sqrt(3), "exponential": 1, "t": math.sqrt(2)}
    tests = TESTS | {"edgington": {"method": "edgington", "n_resamples": 199}}
    records = [
        (
            " x ".join(map(str, layout)),
            law,
            name,
            method,
            rejected(
                (layout, law, term),
                partial(large_effects, layout, term),
                innovations=law,
                sigma=sigmas[law],
                **options,
            ),
        )
        for layout, law, (term, name), (method, options) in itertools.product(
            LAYOUTS, LAWS, {"a:b": "interaction", "a": "main effect"}.items(), tests.items()
        )
    ]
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
                (rows, law, nuisance, effect),
                lambda rng, rows=rows: {"design": uniform_design(rows, rng), "terms": [2, 3]},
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
