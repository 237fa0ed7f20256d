"""The sizes and powers of the schemes, and of the recipes for panels and clusters."""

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


TABLES = {
    "panels": designs.panels,
    "panel_cost": designs.panel_cost,
    "groups": designs.groups,
    "unequal_variances": unequal_variances,
    "anova": storm.anova,
    "regression": storm.regression,
    "scheme_power": storm.power,
    "gaussian_huh_jhun": gaussian_huh_jhun,
}

if __name__ == "__main__":
    publish(TABLES)
