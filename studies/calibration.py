"""The size and power of the refitted test, under error processes that are known and unknown."""

import itertools
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import permlm
import rivals
import unknown
from common import Array, design, keep_cells, percent, pool, publish, pvalues, seed_of, span
from permlm import AR1, ARMA


def trend() -> pd.DataFrame:
    records = []
    for rows, rho in [(20, 0), (20, 0.6), (20, 0.9), (50, 0.9), (50, 0.98), (100, 0.9)]:
        run = partial(
            pvalues,
            seed_of(rows, rho),
            design("trend", rows),
            1,
            errors=AR1(rho),
            n_datasets=10_000,
        )
        usual = run(test=permlm.f_test, fit_errors=AR1(method="prais-winsten"))
        records.append(
            (rows, str(rho), percent(usual), percent(run(fit_errors=AR1(), n_resamples=199)))
        )
    return pd.DataFrame(records, columns=["n", "rho", "Prais-Winsten t-test", "refitted test"])


def gaps_and_panels() -> pd.DataFrame:
    records = []
    for layout, rows in itertools.product(("a fifth missing", "5 panels", "both"), (50, 100)):
        span_of_time = rows if layout == "5 panels" else rows * 5 // 4
        kept = np.sort(np.random.default_rng(rows).permutation(span_of_time)[:rows])
        length = span_of_time if layout == "a fifth missing" else span_of_time // 5
        when = {"time": kept % length, "panel": kept // length}
        X = np.column_stack([np.ones(rows), when["time"]])
        sizes = [
            percent(
                pvalues(
                    seed_of(layout, rows, rho),
                    X,
                    1,
                    errors=AR1(rho),
                    fit_errors=AR1(),
                    n_resamples=39,
                    n_datasets=5000,
                    **when,
                )
            )
            for rho in (0, 0.6, 0.9)
        ]
        records.append((layout, rows, *sizes))
    return pd.DataFrame(records, columns=["layout", "n", "rho = 0", "rho = 0.6", "rho = 0.9"])


def sizes_by_design(errors: ARMA, fitted: Any, **options: Any) -> dict[str, float]:
    return {
        f"{regressor}, n = {rows}": percent(
            pvalues(
                seed_of(errors, regressor, rows),
                design(regressor, rows),
                1,
                errors=errors,
                fit_errors=fitted,
                n_datasets=3000,
                **options,
            )
        )
        for regressor, rows in itertools.product(("trend", "autocorrelated"), (50, 100))
    }


def named(errors: ARMA) -> str:
    parts = {"ar": errors.ar, "ma": errors.ma}
    return "; ".join(
        f"{name} = {', '.join(f'{v:g}' for v in values)}"
        for name, values in parts.items()
        if values
    )


def arma() -> pd.DataFrame:
    processes = [
        ARMA(ar=[ar], ma=[ma])
        for ar, ma in ((0, 0), (0.5, 0.3), (0.9, 0.3), (0.8, -0.4), (0.9, -0.7))
    ]
    processes += [ARMA(ar=ar) for ar in ([0.5, 0.3], [1.3, -0.39], [0.8, -0.5])]
    return pd.DataFrame(
        {"errors": named(e)} | sizes_by_design(e, ARMA(e.p, e.q), n_resamples=19) for e in processes
    )


def minsans_design(rows: int, rng: np.random.Generator) -> Array:
    return np.column_stack([np.ones(rows), rng.uniform(0, 3, size=(rows, 5))])


def minsan() -> pd.DataFrame:
    tests = {
        method: {"method": method, "n_resamples": 999}
        for method in ("minsan", "freedman_lane", "manly")
    }
    tests |= {"chi-squared": {"test": permlm.chi2_test}, "F": {"test": permlm.f_test}}
    records = []
    for cell in itertools.product(
        (12, 16, 20), (-0.75, -0.5, -0.25, 0.25, 0.5, 0.75), ("normal", "uniform")
    ):
        rows, rho, law = cell
        # Uniform innovations on (-2, 2) have this standard deviation.
        truth = {
            "errors": AR1(rho),
            "innovations": law,
            "sigma": 1 if law == "normal" else 2 / 3**0.5,
            "params": 1,
        }
        for name, options in tests.items():
            found = [
                pvalues(
                    seed_of(*cell),
                    partial(minsans_design, rows),
                    [4, 5],
                    effect=effect,
                    n_datasets=2000,
                    **truth,
                    **options,
                )
                for effect in (0, 1)
            ]
            records.append(
                (*cell, name, *(percent(p, alpha) for p in found for alpha in (0.01, 0.05)))
            )
    rates = ["size at 1%", "size at 5%", "power at 1%", "power at 5%"]
    frame = keep_cells(
        "minsan", pd.DataFrame(records, columns=["n", "rho", "innovations", "test", *rates])
    )
    return frame.groupby("test", sort=False)[rates].agg(span).reset_index()


def misses(model: permlm.Model, term: int, rng: int) -> float:
    """0, as if a rejection, if the interval leaves out the true coefficient of 1."""
    interval = permlm.conf_int(model, term, n_resamples=199, rng=rng, workers=1, progress=False)
    return float(interval.low <= 1 <= interval.high)


def intervals() -> pd.DataFrame:
    truth = {"errors": AR1(0.6), "fit_errors": AR1(), "innovations": "exponential", "effect": 1}
    found = {
        name: pvalues(seed_of(name), design(name, 30), 1, test=misses, n_datasets=4000, **truth)
        for name in rivals.REGRESSORS
    }
    return pd.DataFrame([{name: 100 - percent(p) for name, p in found.items()}])


def smallest_family_wise_p(serial: bool, seed: int) -> float:
    rng = np.random.default_rng([serial, seed])
    Y = (rng.normal(size=(100, 1000)) + np.repeat(rng.normal(size=(100, 10)), 100, axis=1)) / 2**0.5
    if serial:
        Y = np.column_stack(
            [AR1(rho).recolour(y) for rho, y in zip(rng.uniform(0, 0.8, 1000), Y.T, strict=True)]
        )
    result = permlm.mass_permutation_test(
        Y,
        design("trend", 100),
        1,
        errors=AR1() if serial else None,
        n_resamples=99,
        rng=rng,
        workers=1,
        progress=False,
    )
    return result.pvalue_fwer.min()


def first_component_p(seed: int) -> float:
    rng = np.random.default_rng(seed)
    return permlm.pca_test(
        rng.normal(size=(55, 8)), n_resamples=199, rng=rng, workers=1, progress=False
    ).pvalues[0]


def many() -> pd.DataFrame:
    studies = {
        "1,000 responses, independent errors": (partial(smallest_family_wise_p, False), 4000),
        "1,000 responses, each with its own estimated rho": (
            partial(smallest_family_wise_p, True),
            1500,
        ),
        "PCA of 55 x 8 noise": (first_component_p, 10_000),
    }
    records = [
        (name, f"{count:,}", percent(np.array(list(pool().map(run, range(count), chunksize=50)))))
        for name, (run, count) in studies.items()
    ]
    return pd.DataFrame(records, columns=["case", "data sets", "with any false finding"])


TABLES = {
    "unknown_size": unknown.unknown_size,
    "unknown_power": unknown.unknown_power,
    "warning": unknown.warning,
    "trend": trend,
    "rivals": rivals.study,
    "gaps_and_panels": gaps_and_panels,
    "arma": arma,
    "coverage": intervals,
    "many": many,
    "minsan": minsan,
}

if __name__ == "__main__":
    publish(TABLES)
