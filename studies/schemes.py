"""Rewrites the tables of docs/choosing-a-test.md."""

from functools import partial

import numpy as np
import pandas as pd

import designs
import storm
from common import Array, percent, publish, pvalues, seed_of


def gaussian_huh_jhun() -> pd.DataFrame:
    run = partial(pvalues, terms=[2, 3], method="huh_jhun", n_datasets=20_000, n_resamples=199)
    return pd.DataFrame(
        [
            {
                f"n = {n}": percent(run(seed_of(n), partial(storm.uniform_design, n)))
                for n in (8, 12, 24)
            }
        ]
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
    studies = (storm.anova, storm.regression, storm.power, gaussian_huh_jhun, unequal_variances)
    studies += (designs.panels, designs.panel_cost, designs.groups)
    publish("choosing-a-test.md", {study.__name__: study for study in studies})
