"""Panels, clusters and absorbed effects."""

import inspect
import warnings
from collections.abc import Iterator
from functools import partial
from itertools import chain

import numpy as np
import pandas as pd
import pyfixest
from wildboottest.wildboottest import WildboottestCL

import permlm
import release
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


SETUP = "import numpy as np, pandas as pd, permlm\nfrom permlm import AR1, CAR1\n"
SETUP += inspect.getsource(panel)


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
        ("auto, a fifth missing", TWO_WAY, holed, {"errors": "auto"}, 1000),
        ("auto, no fixed effects", "y ~ treated", data, {"errors": "auto"}, 1000),
        ("random intercept", "y ~ treated + (1 | unit)", data, {}, 2000),
        ("CAR(1)", "y ~ treated", data, {"errors": CAR1()}, 1000),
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


def against_release() -> Iterator[Row]:
    for name, formula, missing, errors in [
        ("auto, two-way effects", TWO_WAY, 0.1, "'auto'"),
        ("CAR(1), two-way effects", TWO_WAY, 0.1, "CAR1()"),
        ("AR(1), two-way effects", TWO_WAY, 0.1, "AR1()"),
        ("CAR(1), no fixed effects", "y ~ treated", 0.1, "CAR1()"),
    ]:
        ours, theirs = release.both(
            f"{SETUP}\ndata = panel(50, 21, {missing})\n"
            f"model = permlm.fit({formula!r}, data, errors={errors}, **{WHEN})",
            "permlm.permutation_test(model, 'treated', n_resamples=999, rng=0, workers=1, "
            "progress=False).pvalue",
            999,
        )
        yield speedup(name, ours, release.NAME, theirs)


def whole_call(draws: int, model: dict[str, object], **test: str) -> str:
    return (
        f"permlm.permutation_test(permlm.fit({TWO_WAY!r}, data, **{model}), 'treated', "
        f"n_resamples={draws}, rng=0, workers=1, progress=False, **{test})"
    )


def on_panel(call: str, *shape: float) -> Timed:
    return Timed(partial(eval, call, globals() | {"data": panel(*shape)}))


def memory_on_panel(call: str, *shape: float) -> float:
    return extra_memory(f"{SETUP}\ndata = panel(*{shape})", call)


def many_units() -> Iterator[Row]:
    for name, call in {
        "independent": whole_call(199, {}),
        "clusters": whole_call(199, {}, clusters="unit"),
        "AR(1)": whole_call(199, {"errors": AR1(), **WHEN}),
        "auto": whole_call(199, {"errors": "auto", **WHEN}),
    }.items():
        used = memory_on_panel(call, 1500, 67)
        yield memory_row(name, used, "the dummies alone", 8 * 100_000 * (1500 + 67))


def unbalanced() -> Iterator[Row]:
    for name, errors in {"AR(1)": AR1(), "auto": "auto"}.items():
        call, case = whole_call(199, {"errors": errors, **WHEN}), f"{name}, 1,500 x 84"
        shapes = (1500, 84, 0.2), (1500, 67)
        holed, whole = (on_panel(call, *shape) for shape in shapes)
        yield cost(f"{case}: time", holed, "balanced, 1,500 x 67", whole, rounds=3)
        more, less = (memory_on_panel(call, *shape) for shape in shapes)
        yield memory_row(f"{case}: memory", more, "balanced, 1,500 x 67", less)
    call = whole_call(99, {"errors": "auto", **WHEN})
    for years in (20, 50, 100, 200):
        holed, whole = on_panel(call, 20, years, 0.1), on_panel(call, 20, years)
        yield cost(f"auto, 20 x {years}", holed, "balanced", whole)
    call = whole_call(99, {"errors": AR1(), **WHEN})
    for large, small in [((20, 50_000), (20, 5000)), ((50_000, 20), (5000, 20))]:
        case, base = ("{:,} x {:,}".format(*shape) for shape in (large, small))
        more, less = (on_panel(call, *shape, 0.1) for shape in (large, small))
        yield cost(f"AR(1), {case}: time", more, base, less, rounds=1)
        used = (memory_on_panel(call, *shape, 0.1) for shape in (large, small))
        yield memory_row(f"AR(1), {case}: memory", next(used), base, next(used))


def threads() -> Iterator[Row]:
    for name, errors in {"auto": "auto", "CAR(1)": CAR1()}.items():
        model = permlm.fit(TWO_WAY, panel(50, 21, 0.1), errors=errors, **WHEN)
        two, one = (timed_test(model, 4000, "treated", workers=count) for count in (2, 1))
        yield speedup(f"two threads, {name}, two-way effects", two, "one thread", one)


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
        "The rise in a fresh process's peak resident size, for a fit and a test with 199 draws on "
        "100,000 rows with 1,500 unit effects and 67 year effects.",
        lambda: quiet(many_units()),
    ),
    Section(
        "Draws for unbalanced panels",
        "50 units x 21 years with a tenth of the rows missing. Each time includes its share of the "
        "set-up, and the two releases give the same p-values.",
        lambda: quiet(chain(against_release(), threads())),
    ),
    Section(
        "Large unbalanced panels",
        "A fit and a test with two-way effects, for so many units x years. The panels of 1,500 "
        "units have 100,000 rows, a fifth being missing, and 199 draws. The others lack a tenth, "
        "and have 99 draws.",
        lambda: quiet(unbalanced()),
    ),
]
