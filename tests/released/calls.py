"""Programs written against version 0.1.0. `record.py` keeps what that version answered."""

import contextlib
import inspect
import io
import json
import shlex
from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd

import permlm
from permlm import AR1, ARMA
from permlm._cli import main

SCHEMES = [
    "freedman_lane",
    "manly",
    "kennedy",
    "levin_robbins",
    "ter_braak",
    "draper_stoneman",
    "dekker",
    "huh_jhun",
    "edgington",
]
KNOWN = {
    "independent": None,
    "AR(1)": AR1(0.6),
    "AR(2)": ARMA(ar=[0.5, 0.2]),
    "ARMA(1, 2)": ARMA(ar=[0.4], ma=[0.3, -0.2]),
}
ESTIMATED = {
    **{
        f"AR(1) by {method}": AR1(method=method)
        for method in ("reml", "ml", "prais-winsten", "two-step", "cochrane-orcutt")
    },
    "AR(2) by reml": ARMA(2, 0),
    "MA(1) by ml": ARMA(0, 1, method="ml"),
    "ARMA(1, 1) by reml": ARMA(1, 1),
}
LAYOUTS = {"series": {}, "gaps": {"time": "day"}, "panels": {"time": "day", "panel": "site"}}
FORMULAS = [
    "y ~ x * a",
    "y ~ a:b",
    "y ~ b + a:b - 1",
    "y ~ a / x + z",
    "y ~ x:a:b + z",
    "y ~ (a + b + x) ** 2",
    "y ~ 0 + a:b:C(dose)",
    "y ~ C(dose) + C(day // 20) + flag",
    "y ~ C(a, contr.sum) * C(b, contr.treatment('v'))",
    "y ~ C(a, Treatment(reference='q')) + C(dose, contr.poly)",
    "y ~ C(a, contr.helmert) + C(dose, Diff, levels=[4, 1, 2])",
    "y ~ C(a, {'pq': [1, -1, 0], 'r': [1, 1, -2]}) + C(flag)",
    "np.log(y + 50) ~ center(x) * scale(z) + standardize(day)",
    "y ~ poly(x, 2):b + poly(z, degree=2, raw=True)",
    "y ~ bs(x, df=4) + cr(z, df=4, constraints='center')",
    "y ~ bs(x, df=5, include_intercept=True) + a",
    "y ~ I(x**2) + {z * 2} + I((x*z) + 1e1) + abs(x)",
    'y ~ `wind speed` + log(Q("wind speed")) + I(`wind speed`**2)',
    'y ~ I(x - x.mean()) + z.clip(0, 1) + I(a == "q") + I((x > 0) & (z > 0))',
    "y ~ C(when.dt.quarter) + I((when - when.min()).dt.days)",
    "y ~ x.where(x > 0, 0) + I(a.isin(('p', 'r'))) + b.str[:1] + I(~flag)",
    "y ~ np.where(x > 0, x, 0) + np.sin(2 * np.pi * day / 7) + I(day % 3)",
    "y ~ . - when - site - day - dose",
]
COMMANDS = [
    "test icecream 'cons ~ income + price + temp' --errors ar1 --conf-int 0.9",
    "test icecream 'cons ~ price + temp' --errors ar1 --estimator cochrane-orcutt --no-refit",
    "test lizards 'ants ~ size + month' --terms month --blocks size --method manly",
    "anova lizards 'ants ~ size * month' --type 3 --robust",
    "diagnose lake_huron 'level ~ year' --time year",
    "pca icecream --strategy sequential --components 2",
]
FEW = {"n_resamples": 39, "rng": 5}


def frame():
    """From integer arithmetic, so that no generator's stream has to stay as it is."""
    rows = np.arange(60)
    x, z, shock, wind = (
        (rows**3 * a + rows * b) % 1009 / 250 - 2 for a, b in [(7, 3), (13, 5), (29, 11), (31, 2)]
    )
    return pd.DataFrame(
        {
            "y": AR1(0.5).recolour(shock) + 0.2 * x,
            "x": x,
            "z": z,
            "wind speed": wind + 3,
            "a": np.array(list("pqr"))[(rows + rows // 7) % 3],
            "b": np.array(list("uv"))[(rows // 2 + rows // 11) % 2],
            "dose": np.array([1, 2, 4])[rows // 4 % 3],
            "flag": rows % 5 < 2,
            "day": rows + rows // 9,
            "when": pd.date_range("2020-01-01", periods=60, freq="7D"),
            "site": rows // 20,
        }
    )


def model(errors=None, formula="y ~ x + z + a", **layout):
    return permlm.fit(formula, frame(), errors=errors, **layout)


def arrays():
    data = frame()
    return data[["y", "z", "wind speed"]].to_numpy(), np.c_[np.ones(60), data.x, data.day]


def permutation(errors, terms, layout="series", **options):
    return permlm.permutation_test(model(errors, **LAYOUTS[layout]), terms, **FEW | options)


def table(errors, **options):
    return permlm.anova(model(errors, "y ~ a * b + x"), **FEW | options)


def interval(errors, **options):
    return permlm.conf_int(model(errors), "x", level=0.9, **FEW | options)


def serial(test, **options):
    return test(model(formula="z ~ x", **LAYOUTS["panels"]), **FEW, **options)


def command(line):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        main([*shlex.split(line), "--draws", "39", "--seed", "5", "--json"])
    found = json.loads(printed.getvalue())
    found.pop("warnings")
    return found


def calls():
    """A name, and a function that gives a model or a result."""
    for formula in FORMULAS:
        yield formula, partial(model, None, formula)
    for line in COMMANDS:
        yield line, partial(command, line)
    for layout, arguments in LAYOUTS.items():
        for name, errors in (KNOWN | ESTIMATED).items():
            yield f"fit: {name}, {layout}", partial(model, errors, **arguments)
            yield f"test: {name}, {layout}", partial(permutation, errors, "x", layout)
        for name, errors in ESTIMATED.items():
            yield (
                f"plug-in: {name}, {layout}",
                partial(permutation, errors, "a", layout, refit=False),
            )
    for method in SCHEMES:
        for name, errors in KNOWN.items():
            yield f"{method}: {name}", partial(permutation, errors, "a", method=method)
        one_sided = {"alternative": "less", "value": 0.3, "shuffle": "both", "method": method}
        yield f"{method}: one-sided", partial(permutation, AR1(0.6), "x", **one_sided)
        yield f"{method}: table", partial(table, None, method=method)
        yield f"{method}: interval", partial(interval, AR1(0.6), method=method)
    for name, options in {
        "robust": {"robust": True},
        "signs": {"shuffle": "flip"},
        "blocks": {"blocks": "dose"},
        "whole blocks": {"blocks": np.arange(60) // 7, "whole_blocks": True, "shuffle": "both"},
        "enumerated": {"blocks": "site", "whole_blocks": True},
    }.items():
        yield name, partial(permutation, None, ["x", "z"], **options)
    yield "refitted, one-sided", partial(permutation, AR1(), "x", alternative="greater", value=0.1)
    dropping = AR1(method="cochrane-orcutt")
    yield (
        "plug-in in blocks",
        partial(permutation, dropping, "x", "panels", refit=False, blocks="b"),
    )
    for name, errors in {"known": AR1(0.6), "refitted": AR1(), "dropping": dropping}.items():
        for kind in (1, 2, 3):
            yield f"type {kind}: {name}", partial(table, errors, type=kind)
        yield f"interval: {name}", partial(interval, errors)
        yield f"F: {name}", lambda errors=errors: permlm.f_test(model(errors), "a", value=[0, 1])
        many = partial(permlm.mass_permutation_test, errors=errors, **FEW)
        yield f"many responses: {name}", lambda many=many: many(*arrays(), 1)
    yield "plug-in table", partial(table, dropping, refit=False)
    for strategy in ("concurrent", "sequential"):
        for matrix in ("correlation", "covariance"):
            pca = partial(permlm.pca_test, strategy=strategy, matrix=matrix, **FEW)
            yield f"PCA: {strategy}, {matrix}", lambda pca=pca: pca(np.hstack(arrays())[:, :3])
    for method in ("exact", "permutation"):
        for side in ("positive", "negative", "two-sided"):
            for test in (permlm.durbin_watson, permlm.point_optimal_test):
                name = f"{test.__name__}: {method}, {side}"
                yield name, partial(serial, test, method=method, alternative=side)
    yield "King's rule", partial(serial, permlm.point_optimal_test, rho="king")
    yield "modified", partial(serial, permlm.durbin_watson, modified=True)
    yield "arrays", lambda: permlm.fit_arrays(frame().y, arrays()[1], errors=AR1())
    yield "chi-squared", lambda: permlm.chi2_test(model(AR1()), "x")
    yield "absolute values", lambda: permlm.absolute_value_test(model(AR1()), hac=True)
    yield "power", lambda: permlm.autocorrelation_power(model(AR1()), test="point_optimal")
    yield "true size", lambda: permlm.ols_test_size(model(AR1()), "a")
    yield "residual variance", lambda: permlm.residual_variance(model(AR1()))
    yield "variance test", lambda: permlm.variance_test(model(AR1()), 2.0)
    yield "quadratic form", lambda: permlm.QuadraticForm([0.6, -0.3], 2, [0, 1])
    yield "simulation", lambda: permlm.simulate(model(AR1()), "x", n_datasets=5, **FEW)


def stored():
    """One or more of everything that a user may have pickled."""
    holed = frame().assign(z=lambda data: data.z.where(data.index != 4))
    empty_cell = frame().query("not (a == 'p' and b == 'u')")
    objects = {
        name: call()
        for name, call in calls()
        if name not in COMMANDS and (":" not in name or name.endswith(("refitted", "two-sided")))
        if name not in FORMULAS
    }
    return objects | {
        "factorial": model(AR1(), "y ~ a * b + x", **LAYOUTS["panels"]),
        "dropping": model(AR1(method="cochrane-orcutt")),
        "ARMA": model(ARMA(1, 1), time="when"),
        "fixed": model(ARMA(ar=[0.4], ma=[0.3])),
        "missing value": permlm.fit("y ~ x + z + a", holed, errors=AR1(0.5)),
        "empty cell": permlm.fit("y ~ a * b + x", empty_cell),
        "summary": model(AR1()).summary(),
        "process": ARMA(2, 1, method="ml"),
        "PCA": permlm.pca_test(arrays()[0], **FEW),
        "exact serial test": serial(permlm.durbin_watson),
        "validation": permlm.validate(model(AR1(0.5)), "x", n_resamples=3),
    }


def attributes(value):
    """All that is public of a value, in JSON's types."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple):
        return [attributes(item) for item in value]
    if isinstance(value, str | int | float | None):
        return value
    rows = {key: attributes(value[key]) for key in value} if isinstance(value, Mapping) else {}
    public = {name: getattr(value, name) for name in dir(value) if not name.startswith("_")}
    return rows | {name: attributes(item) for name, item in public.items() if not callable(item)}


def uses(value):
    """What an object's methods give, and for a model what tests make of it."""
    found = {
        name: getattr(value, name)()
        for name in ("power", "critical_values", "naive_size", "efficiency", "mean")
        if callable(getattr(value, name, None))
    }
    if hasattr(value, "to_pandas"):
        found["table"] = value.to_pandas().select_dtypes("number").to_dict("list")
    if isinstance(value, permlm.Model):
        blocks = {"blocks": "dose"} if "x" in value.names else {}
        found["test"] = permlm.permutation_test(value, 1, **FEW, **blocks)
        found["anova"] = permlm.anova(value, type=3, **FEW)
        found["Durbin-Watson"] = permlm.durbin_watson(value)
    return attributes(found)


def signatures():
    """Each public function's parameters: name, kind and default."""
    return {
        f"{module.__name__}.{name}": [
            [p.name, p.kind.name, "" if callable(p.default) else repr(p.default)]
            for p in inspect.signature(getattr(module, name)).parameters.values()
        ]
        for module in (permlm, permlm.plot, permlm.reference, permlm.datasets)
        for name in module.__all__
        if name not in ("Model", "PermlmWarning")
    }
