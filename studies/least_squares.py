"""`ols=True` on simulated noise: size, power, intervals, and how often the warnings speak."""

import itertools
import time
import warnings
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg

import designs
import permlm
from common import Array, keep_cells, percent, pool, publish, seed_of, span, warned
from permlm import AR1, ARMA, AutoAR

DATA_SETS = 5000
POWER_SETS = 2000
SERIES = 500
DRAWS = 199
REGRESSORS = ("trend", "step", "AR(0.9)")
PROCESSES = {
    "independent": AR1(0),
    "AR(1) 0.6": AR1(0.6),
    "AR(1) 0.9": AR1(0.9),
    "0.6 at lag 4": ARMA(ar=[0, 0, 0, 0.6]),
    "ARMA(0.9, -0.7)": ARMA(ar=[0.9], ma=[-0.7]),
    "seasonal": ARMA(ar=[0.3], seasonal=([0.5], [], 12)),
}
SHORT = ("independent", "AR(1) 0.6", "AR(1) 0.9")


@cache
def root(noise: str, rows: int) -> Array:
    """Times independent values, it gives the errors."""
    if noise == "random walk":
        return np.tri(rows)
    if noise in PROCESSES:
        return PROCESSES[noise].recolour(np.eye(rows))
    lags = np.arange(1, rows)
    return np.linalg.cholesky(
        linalg.toeplitz(np.append(1, np.cumprod((lags - 0.7) / (lags - 0.3))))
    )


def design(regressor: str, rows: int) -> Array:
    t, drifting = (
        np.arange(rows),
        root("AR(1) 0.9", rows) @ np.random.default_rng(rows).normal(size=rows),
    )
    return np.c_[np.ones(rows), {"trend": t, "step": t >= rows // 2}.get(regressor, drifting)]


def rate(
    noise: str,
    regressor: str,
    rows: int,
    *,
    effect: float = 0,
    heavy: bool = False,
    missing: float = 0,
    **fitted: Any,
) -> float:
    """The effect is in standard errors of the generalised estimate with known errors."""
    seed, X, colour = seed_of(noise, regressor, rows), design(regressor, rows), root(noise, rows)
    kept = np.sort(np.random.default_rng(seed).permutation(rows)[round(missing * rows) :])
    whitened = np.linalg.solve(colour, X)

    def errors(rng: np.random.Generator, _: int) -> Array:
        return colour[kept] @ (rng.standard_t(3, rows) if heavy else rng.normal(size=rows))

    found = permlm.simulate(
        X[kept],
        1,
        time=kept,
        innovations=errors,
        effect=effect * np.sqrt(np.linalg.inv(whitened.T @ whitened)[1, 1]),
        n_datasets=POWER_SETS if effect else DATA_SETS,
        n_resamples=DRAWS,
        stop_after=10,
        rng=seed,
        workers=1,
        progress=False,
        **{"fit_errors": "auto", "ols": True} | fitted,
    )
    return round(100 * found.rate, 2)


def sizes() -> pd.DataFrame:
    usual, longer = (30, 50, 100), (50, 100)
    groups: dict[str, tuple[tuple[str, ...], tuple[int, ...], dict[str, Any]]] = {
        "independent; AR(1) 0.6, 0.9; 0.6 at lag 4": ((*SHORT, "0.6 at lag 4"), usual, {}),
        "random walk; ARMA(0.9, -0.7)": (("random walk", "ARMA(0.9, -0.7)"), usual, {}),
        "long memory, d = 0.3": (("long memory",), longer, {}),
        "seasonal, with `period=12`": (("seasonal",), (60, 120), {"fit_errors": AutoAR(period=12)}),
        "AR(1) 0.6, a tenth missing": (("AR(1) 0.6",), usual, {"missing": 0.1}),
        "AR(1) 0.6, t(3) innovations": (("AR(1) 0.6",), usual, {"heavy": True}),
        "`memory=10`, which is true": (
            (*SHORT, "ARMA(0.9, -0.7)"),
            longer,
            {"fit_errors": AutoAR(memory=10)},
        ),
        "`memory=10`, on a random walk": (
            ("random walk",),
            longer,
            {"fit_errors": AutoAR(memory=10)},
        ),
    }
    jobs = {
        (group, *cell): pool().submit(rate, *cell, **options)
        for group, (noises, rows, options) in groups.items()
        for cell in itertools.product(noises, REGRESSORS, rows)
    }
    cells = pd.DataFrame(
        [(*key, job.result()) for key, job in jobs.items()],
        columns=["true errors", "noise", "regressor", "rows", "rejected"],
    )
    keep_cells("least-squares", cells)
    table = cells.pivot_table("rejected", "true errors", "regressor", span, sort=False)
    return table.reset_index()


def power() -> pd.DataFrame:
    cases = [(regressor, 3, None) for regressor in REGRESSORS] + [
        ("trend", 5, None),
        ("trend", 5, 10),
    ]
    columns = {
        f"{name}, n = {rows}": (ols, rows)
        for name, ols in (("`ols=True`", True), ("default", False))
        for rows in (50, 100)
    }
    jobs = {
        (regressor, effect, memory): [
            pool().submit(
                rate,
                "AR(1) 0.6",
                regressor,
                rows,
                effect=effect,
                ols=ols,
                fit_errors=AutoAR(memory=memory),
            )
            for ols, rows in columns.values()
        ]
        for regressor, effect, memory in cases
    }
    records = [
        (
            f"{regressor}, {effect} standard errors" + f", `memory={memory}`" * bool(memory),
            *(round(j.result()) for j in own),
        )
        for (regressor, effect, memory), own in jobs.items()
    ]
    return pd.DataFrame(records, columns=["effect", *columns])


def panel_rate(name: str, shape: tuple[int, int], missing: float) -> float:
    warnings.simplefilter("ignore", permlm.PermlmWarning)
    kind, errors = designs.PANELS[name]
    recipe, found = designs.Recipe("auto", options={"ols": True}), []
    for part in range(10):
        rng = np.random.default_rng(seed := seed_of(name, shape, missing, part))
        layout = designs.panel(rng, kind, shape, missing, **errors)
        Y = layout.root @ rng.normal(size=(layout.root.shape[1], DATA_SETS // 10))
        found.append(recipe.pvalues(layout, Y, 39, seed))
    return percent(np.concatenate(found))


def panels() -> pd.DataFrame:
    jobs = {
        name: [pool().submit(panel_rate, name, shape, 0) for shape in designs.SHAPES]
        + [pool().submit(panel_rate, name, designs.SHAPES[0], 0.1)]
        for name in designs.PANELS
    }
    shapes = [f"{units} x {periods}" for units, periods in designs.SHAPES]
    return pd.DataFrame(
        [(name, *(job.result() for job in own)) for name, own in jobs.items()],
        columns=["design", *shapes, f"{shapes[0]}, a tenth missing"],
    )


def interval_cell(ols: bool, noise: str, regressor: str, rows: int) -> dict[str, float]:
    """The true coefficient is up to 6 standard errors from 0, so that tests go both ways."""
    warnings.simplefilter("ignore", permlm.PermlmWarning)
    rng, X = np.random.default_rng(seed_of(noise, regressor, rows)), design(regressor, rows)
    unit = np.linalg.norm(np.linalg.pinv(X)[1] @ root(noise, rows))

    def trial(seed: int, draws: int) -> tuple[float, ...]:
        truth = rng.uniform(0, 6) * unit
        y = root(noise, rows) @ rng.normal(size=rows) + truth * X[:, 1]
        model = permlm.fit_arrays(y, X, errors="auto", ols=ols)
        options: dict[str, Any] = {
            "n_resamples": draws,
            "rng": seed,
            "workers": 1,
            "progress": False,
        }
        start = time.process_time()
        rejects = permlm.permutation_test(model, 1, **options).pvalue <= 0.05
        between = time.process_time()
        low, high = permlm.conf_int(model, 1, **options)
        cost = (time.process_time() - between) / (between - start)
        return np.isfinite(high - low), rejects != (low <= 0 <= high), low <= truth <= high, cost

    shares = 100 * np.mean([trial(seed, 99)[:3] for seed in range(SERIES)], axis=0)
    cost = np.median([trial(seed, 9999)[3] for seed in range(15 if ols else 3)])
    return dict(
        zip(
            ("finite", "agree with the test", "cover", "cost in tests"),
            (*shares, cost),
            strict=True,
        )
    )


def intervals() -> pd.DataFrame:
    keys = list(
        itertools.product(
            (True, False),
            ("independent", "AR(1) 0.6", "random walk"),
            REGRESSORS[:2],
            (20, 60, 200),
        )
    )
    cells = pd.DataFrame(keys, columns=["ols", "noise", "regressor", "rows"])
    found = pd.DataFrame(pool().map(interval_cell, *zip(*keys, strict=True))).round(1)
    keep_cells("least-squares-intervals", cells.join(found))
    estimator = cells.ols.map({True: "`ols=True`", False: "default"}).rename("estimator")
    return found.groupby(estimator, sort=False).agg(span).reset_index()


def codes_of(y: Array, X: Array) -> set[str]:
    """Of all that a fit, its line and a test warn of."""
    model, codes = warned(lambda: permlm.fit_arrays(y, X, errors="auto"))
    test = partial(permlm.permutation_test, model, 1, n_resamples=1, workers=1)
    return codes | warned(model.predict)[1] | warned(test)[1]


def right_model(noise: str, regressor: str, rows: int) -> Callable[[np.random.Generator], set[str]]:
    X, colour = design(regressor, rows), root(noise, rows)
    unit = np.linalg.norm(np.linalg.pinv(X)[1] @ colour)
    return lambda rng: codes_of(
        colour @ rng.normal(size=rows) + rng.uniform(0, 6) * unit * X[:, 1], X
    )


def wrong_model(code: str) -> Callable[[np.random.Generator], set[str]]:
    t, colour = np.arange(72), root("AR(1) 0.6", 72)

    def codes(rng: np.random.Generator) -> set[str]:
        y, x = colour @ rng.normal(size=72), 1.0 * t
        if code == "contradicts_least_squares":
            y, x = y + (t >= 36) * (t - 36), t >= 36
        elif code == "line_off_the_data":
            y = y + (t / 8) ** 2
        elif code == "lagged_response":
            y, x = y[1:], y[:-1]
        elif code == "outlier":
            y[rng.integers(72)] += 20
        elif code == "growing_spread":
            y = np.exp(t / 36 + 0.2 * y)
        else:
            waves = 3 * np.sin(2 * np.pi * (t / 12 + rng.random((2, 1))))
            y, x = y + waves[0], colour @ rng.normal(size=72) + waves[1]
        return codes_of(y, np.c_[np.ones(len(y)), x])

    return codes


WRONG = {
    "contradicts_least_squares": "a step is fitted to a change of slope",
    "line_off_the_data": "a line is fitted to a parabola",
    "lagged_response": "the regressor is the last response",
    "outlier": "one value is 20 innovations off",
    "growing_spread": "a line is fitted to sevenfold growth with relative errors",
    "shared_season": "two unrelated series have a yearly wave",
}


def warning_rates(make: Callable[..., Callable[..., set[str]]], *cell: Any) -> dict[str, float]:
    rng, codes = np.random.default_rng(seed_of(*cell)), make(*cell)
    found = [codes(rng) for _ in range(1000)]
    return {code: 100 * float(np.mean([code in own for own in found])) for code in WRONG}


def messages() -> pd.DataFrame:
    right = []
    for noises in (SHORT[:2], SHORT[2:], ["random walk"]):
        cells = zip(*itertools.product(noises, REGRESSORS, (30, 100)), strict=True)
        right.append(pd.DataFrame(pool().map(partial(warning_rates, right_model), *cells)))
    wrong = pool().map(partial(warning_rates, wrong_model), WRONG)
    return pd.DataFrame(
        [
            (f"`{code}`", *(span(rates[code]) for rates in right), what, own[code])
            for (code, what), own in zip(WRONG.items(), wrong, strict=True)
        ],
        columns=[
            "warning",
            "independent; AR(1) 0.6",
            "AR(1) 0.9",
            "random walk",
            "a wrong model",
            "warned",
        ],
    )


TABLES = {
    "sizes": sizes,
    "least_squares_panels": panels,
    "power": power,
    "intervals": intervals,
    "warnings": messages,
}

if __name__ == "__main__":
    publish(TABLES)
