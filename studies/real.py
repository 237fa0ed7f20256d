"""Real series and a real panel in which the true effect is zero. docs/appendix/real-data.md says
where the three files come from."""

import itertools
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import permlm
from common import Array, percent, pool, publish, seed_of, warned
from unknown import sandwich_tests

DRAWS = 199
LAWS = 1000
PAIRS = 1000


def ours(model: permlm.Model, term: Any, seed: int, **options: Any) -> float:
    given = {"n_resamples": DRAWS, "stop_after": 10, "workers": 1, "progress": False} | options
    return permlm.permutation_test(model, term, rng=seed, **given).pvalue


def regression_tests(y: Array, x: Array, seed: int) -> dict[str, float]:
    warnings.simplefilter("ignore", permlm.PermlmWarning)
    X = np.c_[np.ones(len(y)), x]
    return {
        "least squares": stats.linregress(x, y).pvalue,
        "Newey-West": sandwich_tests(y[:, None], X)["Newey-West"][0],
        '`"auto"`': ours(permlm.fit_arrays(y, X, errors="auto"), 1, seed),
        "with `ols=True`": ours(permlm.fit_arrays(y, X, errors="auto", ols=True), 1, seed),
    }


def autocorrelations(y: Array) -> Array:
    centred = y - y.mean()
    return np.correlate(centred, centred, "full")[len(y) :] / (centred @ centred)


def mann_kendall(y: Array, inflation: float = 1) -> float:
    n, score = len(y), np.triu(np.sign(y - y[:, None])).sum()
    variance = n * (n - 1) * (2 * n + 5) / 18 * inflation
    return 2 * stats.norm.sf(max(abs(score) - 1, 0) / np.sqrt(variance))


def rank_tests(y: Array) -> dict[str, float]:
    """Mann-Kendall: plain, as in Hamed and Rao (1998), and prewhitened (von Storch 1995)."""
    n, t = len(y), np.arange(len(y))
    of_ranks = autocorrelations(stats.rankdata(y - stats.theilslopes(y, t).slope * t))
    of_ranks[abs(of_ranks) < 1.96 / np.sqrt(n)] = 0
    left = n - t[1:]
    inflation = 1 + 2 * (left * (left - 1) * (left - 2)) @ of_ranks / (n * (n - 1) * (n - 2))
    return {
        "Mann-Kendall": mann_kendall(y),
        "Hamed-Rao": mann_kendall(y, max(inflation, 1e-6)),
        "prewhitened": mann_kendall(y[1:] - autocorrelations(y)[0] * y[:-1]),
    }


def window_tests(y: Array, regressor: str, seed: int) -> dict[str, float]:
    t = np.arange(len(y))
    if regressor == "step":
        return regression_tests(y, 1.0 * (t >= len(y) // 2), seed)
    return rank_tests(y) | regression_tests(y, t, seed)


def _rejected(pvalues: pd.DataFrame) -> dict[str, Any]:
    shares = {
        name: percent(own.dropna()) if own.notna().any() else "" for name, own in pvalues.items()
    }
    return {"count": len(pvalues)} | shares


def windows_of(folder: Path, rows: int) -> list[Array]:
    """Of the control runs, with no overlap."""
    runs = pd.read_csv(folder / "climate_controls.csv.gz").groupby("run").anomaly
    values = (run.to_numpy() for _, run in runs)
    return [run[k : k + rows] for run in values for k in range(0, len(run) - rows + 1, rows)]


def controls(folder: Path) -> pd.DataFrame:
    cells = {}
    for regressor, rows in itertools.product(("trend", "step"), (30, 50, 100)):
        windows = windows_of(folder, rows)
        tests = pool().map(
            window_tests, windows, itertools.repeat(regressor), itertools.count(), chunksize=20
        )
        cells[f"{regressor}, {rows} years"] = pd.DataFrame(tests)
    every = pd.concat(cells)
    cells = {name: own.reindex(columns=every.columns) for name, own in cells.items()} | {
        "all": every
    }
    return pd.DataFrame([{"windows": name} | _rejected(own) for name, own in cells.items()])


def pair_tests(y: Array, x: Array, months: bool, seed: int) -> dict[str, float]:
    found = regression_tests(y, x, seed)
    data = {"y": y, "x": x, "month": np.arange(len(y)) % 12}
    model = permlm.fit("y ~ x", data, errors="auto", ols=True)
    shared = (
        "shared_season" in warned(lambda: permlm.permutation_test(model, "x", n_resamples=1))[1]
    )
    found |= {"and a factor for the month": np.nan, "warned of a season": 1 - shared}
    if months:
        model = permlm.fit("y ~ x + C(month)", data, errors="auto", ols=True)
        found["and a factor for the month"] = ours(model, "x", seed)
    return found


def random_pairs(folder: Path) -> Iterator[tuple[str, int, list[tuple[Array, Array]]]]:
    """A kind of series, its period, and windows of two different ones."""
    library = pd.read_csv(folder / "series_library.csv.gz")
    for (name, period), rows in itertools.product({"yearly": 1, "monthly": 12}.items(), (50, 100)):
        rng = np.random.default_rng(seed_of(name, rows))
        series = [
            own.to_numpy() for _, own in library[library.period == period].groupby("series").value
        ]
        series, found = [own for own in series if len(own) >= rows], []
        while len(found) < PAIRS:
            chosen = (series[k] for k in rng.choice(len(series), 2, replace=False))
            y, x = (own[rng.integers(len(own) - rows + 1) :][:rows] for own in chosen)
            if np.ptp(x) and np.ptp(y):
                found.append((y, x))
        yield f"{name}, {rows} values", period, found


def pairs(folder: Path) -> pd.DataFrame:
    records = []
    for name, period, chosen in random_pairs(folder):
        jobs = [pool().submit(pair_tests, *pair, period == 12, k) for k, pair in enumerate(chosen)]
        records.append({"series": name} | _rejected(pd.DataFrame(job.result() for job in jobs)))
    return pd.DataFrame(records).drop(columns="count")


def cluster_robust_t(data: pd.DataFrame) -> float:
    """CR1 by state, on one degree of freedom fewer than there are states."""
    states = pd.get_dummies(data.State).to_numpy(float)
    effects = np.c_[states, pd.get_dummies(data.Year, drop_first=True)]
    both = data[["law", "y"]].to_numpy(float)
    x, y = (both - effects @ np.linalg.solve(effects.T @ effects, effects.T @ both)).T
    scores, count = states.T @ (x * (y - x * (x @ y) / (x @ x))), states.shape[1]
    return 2 * stats.t.sf(abs(x @ y) / np.sqrt(scores @ scores * count / (count - 1)), count - 1)


def law_tests(
    panel: pd.DataFrame, treated: int, missing: float, growth: float, seed: int
) -> dict[str, float]:
    """A law for random states from a random year. Its effect grows steadily from 0 to `growth`."""
    warnings.simplefilter("ignore", permlm.PermlmWarning)
    rng = np.random.default_rng(seed_of(treated, missing, seed))
    states, year = (
        rng.choice(panel.State.unique(), treated, replace=False),
        rng.integers(1978, 1993),
    )
    law = panel.State.isin(states) & (panel.Year >= year)
    effect = growth * law * (panel.Year - year) / (panel.Year.max() - year)
    data = panel.assign(law=1.0 * law, y=panel.PacksPerCapita + effect).sample(
        frac=1 - missing, random_state=seed
    )
    found = {"cluster-robust t": cluster_robust_t(data)}
    for name, ols in {'`"auto"`': False, "with `ols=True`": True}.items():
        model, codes = warned(
            partial(
                permlm.fit,
                "y ~ law + State + C(Year)",
                data,
                errors="auto",
                time="Year",
                panel="State",
                ols=ols,
            )
        )
        found[name] = ours(model, "law", seed, **({} if ols else {"n_resamples": 19}))
        found[f"{name} estimate"] = model.params[model.names.index("law")]
        if not ols:
            found["warned"] = 1 - ("contradicts_least_squares" in codes)
    return found


def laws(folder: Path) -> pd.DataFrame:
    panel = pd.read_csv(folder / "cigarettes.csv").query("State != 'California'")
    sd = permlm.fit("PacksPerCapita ~ State + C(Year)", panel).sigma
    cells = [(treated, missing, 0.0) for treated in (1, 5, 19) for missing in (0, 0.1)] + [
        (5, 0, 4 * sd)
    ]
    records = []
    for treated, missing, growth in cells:
        each = map(itertools.repeat, (panel, treated, missing, growth))
        found = pd.DataFrame(pool().map(law_tests, *each, range(LAWS), chunksize=25))
        estimates = found.filter(like="estimate")
        told = (
            f"{treated}"
            + ", a tenth missing" * bool(missing)
            + f", an effect of {growth / 2:.1f} on average" * bool(growth)
        )
        rates = _rejected(found.drop(columns=estimates.columns))
        means = " and ".join(f"{mean:.1f}" for mean in estimates.mean())
        records.append({"treated states": told} | rates | {"their mean estimates": means})
    order = [
        "treated states",
        "cluster-robust t",
        '`"auto"`',
        "with `ols=True`",
        "their mean estimates",
        "warned",
    ]
    return pd.DataFrame(records)[order]


TABLES = {"controls": controls, "pairs": pairs, "laws": laws}

if __name__ == "__main__":
    publish(TABLES, reads="climate_controls.csv.gz, series_library.csv.gz and cigarettes.csv")
