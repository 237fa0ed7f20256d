"""Panels, clusters and absorbed effects."""

import inspect
import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
import pyfixest
from wildboottest.wildboottest import WildboottestCL

import permlm
from harness import Row, Section, Timed, cost, extra_memory, memory_row, speedup
from known import timed_test
from permlm import AR1, CAR1

TWO_WAY = "y ~ treated + factor(unit) + factor(year)"
WHEN = {"time": "year", "panel": "unit"}


def panel(units: int, years: int, missing: float = 0) -> pd.DataFrame:
    rng = np.random.default_rng(0)
    unit, year = np.divmod(np.arange(units * years), years)
    y = AR1(0.5).recolour(rng.normal(size=len(unit)), panel=unit)
    treated = 1.0 * ((unit % 3 == 0) & (year >= years // 2))
    table = pd.DataFrame({"y": y, "treated": treated, "unit": unit, "year": year})
    return table.sample(frac=1 - missing, random_state=0).sort_index()


def quiet(rows: Iterator[Row]) -> Iterator[Row]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield from rows


def draws() -> Iterator[Row]:
    data, holed = panel(50, 21), panel(50, 21, 0.2)
    known = timed_test(permlm.fit(TWO_WAY, data, errors=AR1(0.5), **WHEN), 20_000, "treated")
    cases = [
        ("AR(1)", TWO_WAY, data, {"errors": AR1()}, 20_000),
        ("AR(1), a fifth missing", TWO_WAY, holed, {"errors": AR1()}, 5000),
        ("auto", TWO_WAY, data, {"errors": "auto"}, 1000),
        ("auto, a fifth missing", TWO_WAY, holed, {"errors": "auto"}, 104),
        ("auto, no fixed effects", "y ~ treated", data, {"errors": "auto"}, 1000),
        ("random intercept", "y ~ treated + (1 | unit)", data, {}, 2000),
        ("CAR(1)", "y ~ treated", data, {"errors": CAR1()}, 400),
        ("3 variance groups", "y ~ treated", data, {"variance_groups": data.unit % 3}, 2000),
        ("50 variance groups", "y ~ treated", data, {"variance_groups": "unit"}, 104),
    ]
    for name, formula, table, options, count in cases:
        ours = timed_test(permlm.fit(formula, table, **options, **WHEN), count, "treated")
        yield cost(name, ours, "a known-rho draw", known, rounds=3)


def clusters() -> Iterator[Row]:
    for units, years, effects in [(50, 21, True), (50, 200, False), (100, 5, True)]:
        data = panel(units, years)
        formula = TWO_WAY if effects else "y ~ treated"

        def ours(data: pd.DataFrame = data, formula: str = formula) -> permlm.PermutationResult:
            model = permlm.fit(formula, data)
            return permlm.permutation_test(model, "treated", clusters="unit", rng=0, workers=1)

        def fixest(data: pd.DataFrame = data, effects: bool = effects) -> float:
            model = pyfixest.feols("y ~ treated" + " | unit + year" * effects, data)
            found = model.wildboottest(
                9999, cluster="unit", param="treated", seed=0, parallel=False
            )
            return found["Pr(>|t|)"]

        def direct(data: pd.DataFrame = data, effects: bool = effects) -> float:
            factors = [data.unit, data.year] * effects
            dummies = [pd.get_dummies(factor, drop_first=True) for factor in factors]
            X = np.column_stack([data.treated, np.ones(len(data)), *dummies]).astype(float)
            tested = np.eye(X.shape[1])[0]
            test = WildboottestCL(
                X, data.y.to_numpy(), data.unit.to_numpy(), tested, 9999, seed=0, parallel=False
            )
            test.get_scores(bootstrap_type="11", impose_null=True)
            test.get_weights(weights_type="rademacher")
            for step in ("numer", "denom", "tboot", "vcov", "tstat", "pvalue"):
                getattr(test, f"get_{step}")()
            return test.pvalue

        name = f"{units} x {years}" + ", two-way effects" * effects
        for peer_name, peer in {"wildboottest": direct, "pyfixest": fixest}.items():
            assert abs(peer() - ours().pvalue) < 0.03
            yield speedup(name, Timed(ours), peer_name, Timed(peer), rounds=3)


def many_units() -> Iterator[Row]:
    setup = (
        "import numpy as np, pandas as pd, permlm\nfrom permlm import AR1\n"
        + inspect.getsource(panel)
    )
    calls = {
        "independent": ({}, {}, 0),
        "clusters": ({}, {"clusters": "unit"}, 0),
        "AR(1)": ({"errors": AR1(), **WHEN}, {}, 0),
        "auto": ({"errors": "auto", **WHEN}, {}, 0),
        "AR(1), a fifth missing": ({"errors": AR1(), **WHEN}, {}, 0.2),
    }
    for name, (model, test, missing) in calls.items():
        call = (
            f"permlm.permutation_test(permlm.fit({TWO_WAY!r}, data, **{model}), 'treated', "
            f"n_resamples=199, workers=1, progress=False, **{test})"
        )
        years = round(67 / (1 - missing))
        small, large = (
            Timed(partial(eval, call, globals() | {"data": panel(units, years, missing)}))
            for units in (375, 1500)
        )
        yield cost(f"{name}: time", large, "375 units", small, rounds=1 if missing else 3)
        used = extra_memory(f"{setup}\ndata = panel(1500, {years}, {missing})", call)
        yield memory_row(f"{name}: memory", used, "the dummies alone", 8 * 100_000 * (1500 + years))


SECTIONS = [
    Section(
        "Draws for panels",
        "A difference in differences on 50 units x 21 years. The first four rows and the known-rho "
        "draw have unit and year effects.",
        lambda: quiet(draws()),
    ),
    Section(
        "Clusters",
        "A whole call from a table, fit included, with 9,999 draws and the units as clusters. The "
        "peers run the same restricted bootstrap, after compiling; the p-values agree within Monte "
        "Carlo error.",
        lambda: quiet(clusters()),
    ),
    Section(
        "Many fixed effects",
        "A fit and a test with 199 draws, on 100,000 rows with 1,500 unit effects and 67 year "
        "effects, or 84 if a fifth is missing. Linear time gives a ratio of 4. Memory is the "
        "rise in a fresh process's peak resident size.",
        lambda: quiet(many_units()),
    ),
]
