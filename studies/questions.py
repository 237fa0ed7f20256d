"""The family-wise error of pairwise differences, and the size of early stopping."""

import itertools
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import permlm
from common import Array, design, percent, publish, pvalues, seed_of
from permlm import AR1

LAWS = {
    "normal": lambda rng, size: rng.normal(size=size),
    "exponential": lambda rng, size: rng.exponential(size=size),
    "lognormal": lambda rng, size: rng.lognormal(size=size),
}
SIZES = ((3, 5, 20), (20, 5, 3), (4, 6, 10, 20), (30, 8, 4, 2), (5, 5, 8, 8, 15, 30))


def noise(law: str, rng: np.random.Generator, size: int) -> Array:
    return LAWS[law](rng, size)


def least_true_pvalue(model: permlm.Model, *, far: str, rng: int, **options: Any) -> float:
    """Among the pairs that do not differ."""
    table = permlm.pairwise(model, "g", n_resamples=199, rng=rng, workers=1, **options)
    return min(p for name, p in zip(table, table.pvalue_fwer, strict=True) if far not in name)


def family_wise() -> pd.DataFrame:
    records = []
    for sizes in SIZES:
        labels = np.repeat(list("abcdef"[: len(sizes)]), sizes)
        model = permlm.fit("y ~ g", {"y": np.sin(np.arange(len(labels))), "g": labels})
        record: dict[str, Any] = {"rows in the groups": ", ".join(map(str, sizes))}
        for law, shift in itertools.product(LAWS, (0, 20)):
            found = pvalues(
                seed_of(sizes, law, shift),
                model,
                test=least_true_pvalue,
                far=labels[-1] if shift else "none",
                params=[0] * (len(sizes) - 1) + [shift],
                sigma=1,
                innovations=partial(noise, law),
                n_datasets=4000,
            )
            record[f"{law}, {'last far off' if shift else 'all equal'}"] = percent(found)
        records.append(record)
    return pd.DataFrame(records)


def stopping() -> pd.DataFrame:
    records = []
    for name, errors in {"known": AR1(0.6), "refitted": AR1()}.items():
        run = partial(
            pvalues,
            seed_of(name),
            design("trend", 30),
            1,
            errors=AR1(0.6),
            fit_errors=errors,
            innovations="exponential",
            n_resamples=999,
            n_datasets=20_000,
        )
        sizes = {f"`stop_after={count}`": percent(run(stop_after=count)) for count in (5, 20, 100)}
        records.append({"errors": name, "all draws": percent(run()), **sizes})
    return pd.DataFrame(records)


TABLES = {"family_wise": family_wise, "stopping": stopping}

if __name__ == "__main__":
    publish(TABLES)
