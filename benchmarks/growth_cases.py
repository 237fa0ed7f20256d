"""The analyses whose growth is measured. Given the rows, each makes its data and its call."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import permlm
from permlm import AR1, ARMA, CAR1

Call = Callable[[], object]
Case = Callable[[int], Call]
Table = Callable[[int], pd.DataFrame]

DRAWS: dict[str, Any] = {"n_resamples": 15, "rng": 0, "workers": 1, "progress": False}
INVERTED = DRAWS | {"n_resamples": 99}
NOISE = ARMA(ar=[0.5], ma=[0.3])


def panel(rows: int, units: int) -> pd.DataFrame:
    rng = np.random.default_rng(0)
    unit, t = np.divmod(np.arange(rows), rows // units)
    return pd.DataFrame(
        {
            "y": NOISE.recolour(rng.normal(size=rows)) + rng.normal(size=units)[unit],
            "x": rng.normal(size=rows),
            "z": rng.normal(size=rows),
            "g": pd.Categorical.from_codes(rng.integers(4, size=rows), list("abcd")),
            "arm": pd.Categorical.from_codes(unit % 2, ["control", "drug"]),
            "unit": unit,
            "t": t,
            "when": t + rng.uniform(0, 0.9, size=rows),
        }
    )


def series(rows: int) -> pd.DataFrame:
    return panel(rows, 1)


def gappy(rows: int) -> pd.DataFrame:
    return series(rows).sample(frac=0.9, random_state=0).sort_index()


def more_units(rows: int) -> pd.DataFrame:
    return panel(rows, rows // 20)


def more_periods(rows: int) -> pd.DataFrame:
    return panel(rows, 20)


def more_subjects(rows: int) -> pd.DataFrame:
    return panel(rows, rows // 4).astype({"t": "category"})


def more_trials(rows: int) -> pd.DataFrame:
    return more_periods(rows).assign(t=lambda data: (data.t % 4).astype("category"))


def fitting(table: Table, formula: str, **options: Any) -> Case:
    return lambda rows: partial(permlm.fit, formula, table(rows), **options)


def of_model(fit: Case, analysis: Callable[..., object], *arguments: Any, **options: Any) -> Case:
    return lambda rows: partial(analysis, fit(rows)(), *arguments, **options)


def permuting(fit: Case, term: str = "x", **options: Any) -> Case:
    return of_model(fit, permlm.permutation_test, term, **DRAWS | options)


def of_arrays(errors: Any) -> Case:
    def case(rows: int) -> Call:
        X = np.random.default_rng(0).normal(size=(rows, 7))
        return partial(permlm.fit_arrays, NOISE.recolour(X[:, 0]), X[:, 1:].copy(), errors=errors)

    return case


def least_squares(rows: int) -> Call:
    X = np.random.default_rng(0).normal(size=(rows, 7))
    return partial(np.linalg.lstsq, X[:, 1:], X[:, 0])


def shuffles(rows: int) -> Call:
    rng = np.random.default_rng(0)
    return partial(rng.permuted, rng.normal(size=(rows, 15)), axis=0)


def steps_ahead(time: str, errors: Any) -> Case:
    def case(rows: int) -> Call:
        data = series(rows + 200)
        model = permlm.fit("y ~ x", data[:200], errors=errors, time=time)
        return partial(model.predict, data[200:])

    return case


def last_rows(fit: Case, table: Table) -> Case:
    """A forecast of the two periods after each series."""

    def case(rows: int) -> Call:
        later = table(rows).groupby("unit").tail(2).assign(t=lambda data: data.t + 2)
        return partial(fit(rows)().predict, later)

    return case


def asking(question: Callable[..., object], *columns: str, **options: Any) -> Case:
    return lambda rows: partial(question, *columns, data=series(rows), time="t", **DRAWS | options)


def interruption(rows: int) -> Call:
    return asking(permlm.interrupted_series, "y", at=rows // 2, **INVERTED)(rows)


def of_matrix(
    analysis: Callable[..., object], shape: Callable[[int], tuple[int, int]], **options: Any
) -> Case:
    def case(size: int) -> Call:
        Y = np.random.default_rng(0).normal(size=shape(size))
        X = np.column_stack([np.ones(len(Y)), np.arange(len(Y)) % 2])
        data = [Y] if analysis is permlm.pca_test else [Y, X, 1]
        return partial(analysis, *data, **DRAWS | options)

    return case


def tall(rows: int) -> tuple[int, int]:
    return rows, 8


def wide(points: int) -> tuple[int, int]:
    return 12, points


def cases() -> dict[str, Case]:
    plain = fitting(series, "y ~ x + g")
    one = partial(fitting, series, "y ~ x + z", time="t")
    fits = {
        "independent errors": plain,
        "known AR(1)": one(errors=AR1(0.5)),
        "AR(1)": one(errors=AR1()),
        "ARMA(1, 1)": one(errors=ARMA(1, 1)),
        "CAR(1)": fitting(series, "y ~ x", errors=CAR1(), time="when"),
        "variance groups": fitting(series, "y ~ x", variance_groups="g"),
        '`"auto"`': one(errors="auto"),
        '`"auto"`, `ols`': one(errors="auto", ols=True),
        '`"auto"` with gaps': fitting(gappy, "y ~ x", errors="auto", time="t"),
    }
    found: dict[str, Case] = {
        "for comparison, NumPy's `lstsq`": least_squares,
        "for comparison, 15 of NumPy's shuffles": shuffles,
        "fit, AR(1) from arrays": of_arrays(AR1()),
    }
    for how, table in {"more units": more_units, "more periods": more_periods}.items():
        over = partial(fitting, table, time="t", panel="unit")
        two_way = "y ~ x + factor(unit) + factor(t)"
        fits |= {
            f"random intercept, {how}": fitting(table, "y ~ x + (1 | unit)"),
            f"two-way effects, {how}": fitting(table, two_way),
            f"two-way effects, AR(1), {how}": over(two_way, errors=AR1()),
            f'two-way effects, `"auto"`, `ols`, {how}': over(two_way, errors="auto", ols=True),
            f'panel, `"auto"`, {how}': over("y ~ x", errors="auto"),
        }
        found |= {
            f"test, clusters, {how}": permuting(fits[f"two-way effects, {how}"], clusters="unit"),
            f"test, blocks, {how}": permuting(fitting(table, "y ~ x"), blocks="unit"),
            f"test, whole blocks, {how}": permuting(
                fitting(table, "y ~ arm"), "arm", blocks="unit", whole_blocks=True
            ),
            f"forecast, {how}": last_rows(over("y ~ x + factor(unit)", errors=AR1()), table),
        }
    for name, fit in fits.items():
        found |= {f"fit, {name}": fit, f"test, {name}": permuting(fit)}
    for how, table in {"more subjects": more_subjects, "more trials": more_trials}.items():
        fit = fitting(table, "y ~ arm * t + Error(unit / t)")
        found[f"fit, `Error()`, {how}"] = fit
        found[f"`anova`, `Error()`, {how}"] = of_model(fit, permlm.anova, **DRAWS)
    return found | {
        "test, robust": permuting(plain, robust=True),
        "`anova`": of_model(plain, permlm.anova, **DRAWS),
        "`coefficients`": of_model(plain, permlm.coefficients, **DRAWS),
        "`pairwise`": of_model(plain, permlm.pairwise, "g", **DRAWS),
        "`means`": of_model(plain, permlm.means, "g"),
        "`conf_int`": of_model(plain, permlm.conf_int, "x", **INVERTED),
        "`conf_int`, AR(1)": of_model(fits["AR(1)"], permlm.conf_int, "x", **INVERTED),
        "forecast, AR(1), more steps": steps_ahead("t", AR1()),
        'forecast, `"auto"`, more steps': steps_ahead("t", "auto"),
        "forecast, CAR(1), more steps": steps_ahead("when", CAR1()),
        "`durbin_watson`": of_model(fitting(series, "y ~ x"), permlm.durbin_watson),
        "`point_optimal_test`": of_model(fitting(series, "y ~ x"), permlm.point_optimal_test),
        "`trend_test`": asking(permlm.trend_test, "y", **INVERTED),
        "`trend_test`, ranks": asking(permlm.trend_test, "y", ranks=True, **INVERTED),
        "`interrupted_series`": interruption,
        "`changepoint_test`": asking(permlm.changepoint_test, "y"),
        "`correlation_test`": asking(permlm.correlation_test, "x", "y", lags=2),
        "`correlation_test`, ranks": asking(permlm.correlation_test, "x", "y", ranks=True),
        "`pca_test`": of_matrix(permlm.pca_test, tall),
        "`pca_test`, more columns": of_matrix(permlm.pca_test, wide),
        "many responses, more rows": of_matrix(permlm.mass_permutation_test, tall),
        "many responses, more of them": of_matrix(permlm.mass_permutation_test, wide),
        "cluster mass, more points": of_matrix(permlm.cluster_mass_test, wide),
        "TFCE, more points": of_matrix(permlm.tfce_test, wide),
    }


FEWER_ROWS = {
    "test, ARMA(1, 1)": 100_000,
    "test, CAR(1)": 100_000,
    'fit, `"auto"` with gaps': 100_000,
    'test, `"auto"` with gaps': 100_000,
    "`conf_int`": 100_000,
    "`conf_int`, AR(1)": 100_000,
    "`trend_test`": 100_000,
    "`trend_test`, ranks": 20_000,
    "`interrupted_series`": 100_000,
    "`changepoint_test`": 100_000,
    "`correlation_test`": 100_000,
    "`correlation_test`, ranks": 100_000,
}
"""Each of these takes several seconds or more on a million rows."""


def levels(count: int) -> Table:
    return lambda rows: more_units(rows).assign(
        g=np.random.default_rng(1).permutation(rows) % count
    )


def square(rows: int) -> pd.DataFrame:
    return panel(rows, round(rows**0.5))


def pca(**options: Any) -> Case:
    return of_matrix(permlm.pca_test, lambda size: (size, size), **options)


_WIDE = "y ~ x + factor(g)"
_TWO_WAY = "y ~ x + factor(unit) + factor(t)"
LARGE: dict[str, Callable[[], Call]] = {
    "`pca_test`, 2,000 x 2,000": partial(pca(), 2_000),
    "the same, sequential": partial(pca(strategy="sequential", n_components=2), 2_000),
    "fit, AR(1), 2,000 levels in 20,000 rows": partial(
        fitting(levels(2_000), _WIDE, errors=AR1()), 20_000
    ),
    "robust test of 300 levels in 20,000 rows": partial(
        permuting(fitting(levels(300), _WIDE), "factor(g)", robust=True), 20_000
    ),
    "test of 200 levels with 1,000 clusters": partial(
        permuting(fitting(levels(200), _WIDE), "factor(g)", clusters="unit"), 20_000
    ),
    "robust test, two-way effects, 1,000 x 1,000": partial(
        permuting(fitting(square, _TWO_WAY), robust=True), 1_000_000
    ),
    "fit, ARMA(2, 2) with gaps, 1,000,000 rows": partial(
        fitting(gappy, "y ~ x", errors=ARMA(2, 2), time="t"), 1_000_000
    ),
    "`correlation_test`, 201 lags of 100,000 rows": partial(
        asking(permlm.correlation_test, "x", "y", lags=100), 100_000
    ),
}
"""Analyses whose set-up or single draws are long."""
