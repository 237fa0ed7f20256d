"""Names, the order of rows, unused columns and the table's library change no result."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import permlm
from problems import quietly

AWKWARD = [
    *["C", "I", "Q", "np", "log", "pi", "T", "TRUE", "contr", "contr.sum", "sum", "poly", "offset"],
    *["class", "lambda", "None", "Intercept", "(Intercept)", "Sepal.Length", "np.pi", "a:b", "a b"],
    *["log(x)", "x[1]", "g[T.b]", "1", "0.5", "~", "a`b", "it's", "{x}", "_permlm_factor_0", "."],
    *["µg", "μg", "ﬁ", "fi", "温度", "कीमत", "__other__", "term", "residual", "x", "g"],
]
FORMULAS = [
    "{y} ~ {x} * {g} + {flag}",
    "log({y} + 9) - {x} ~ C({g}, contr.sum) * I({x} > 0) + {when}",
    "{y} ~ poly({x}, 2, raw=TRUE) + {g}:{flag} + offset(sin({x}))",
    "{y} ~ {g} / {x} + factor({count}) + np.log({count}):{flag} - 1",
]
ROLES = {name: name for name in ["y", "x", "g", "flag", "count", "when", "unit"]}
SEEDS = range(12)


def problem(seed):
    rng = np.random.default_rng(seed)
    data = pd.DataFrame(
        {
            "y": rng.normal(size=60),
            "x": np.where(np.arange(60) == 7, np.nan, rng.normal(size=60)),
            "g": pd.Categorical(rng.choice(["low", "mid", "high"], 60), ["low", "mid", "high"]),
            "flag": rng.random(60) < 0.5,
            "count": rng.integers(1, 4, 60),
            "when": pd.date_range("2021-03-15", periods=30, tz="Europe/Paris").repeat(2),
            "unit": ["b", "a"] * 30,
        }
    )
    return rng, FORMULAS[seed % len(FORMULAS)], data


def analysis(formula, data, names=ROLES):
    quoted = {role: "`" + name.replace("`", "\\`") + "`" for role, name in names.items()}
    spelt = {role: name if name.isidentifier() else quoted[role] for role, name in names.items()}
    where = {"time": names["when"], "panel": names["unit"]}
    model = quietly(permlm.fit, formula.format(**spelt), data, errors=permlm.AR1(), **where)
    tables = [
        quietly(permlm.anova, model, type=kind, n_resamples=19, blocks=names["count"], rng=0)
        for kind in (2, 3)
    ]
    assert len(set(model.names)) == len(model.names)
    numbers = [tables[k][term].pvalue for k in (0, 1) for term in tables[k]]
    numbers += [row.f_statistic for table in tables for row in table.values()]
    return model, [model.errors.rho, model.sigma, *np.sort(model.residuals), *numbers]


def assert_same(one, other, coefficients=True):
    np.testing.assert_allclose(one[1], other[1], rtol=1e-5, atol=1e-7)
    if coefficients:
        np.testing.assert_allclose(one[0].params, other[0].params, rtol=1e-6)


@pytest.mark.parametrize("seed", range(40))
def test_renaming_columns(seed):
    rng, formula, data = problem(seed)
    names = dict(zip(ROLES, rng.choice(AWKWARD, len(ROLES), replace=False).tolist(), strict=True))
    assert_same(analysis(formula, data.rename(columns=names), names), analysis(formula, data))


@pytest.mark.parametrize("seed", SEEDS)
def test_renaming_levels(seed):
    rng, formula, data = problem(seed)
    renamed = data.g.cat.rename_categories(rng.choice(AWKWARD, 3, replace=False)).astype(str)
    assert_same(analysis(formula, data.assign(g=renamed)), analysis(formula, data), False)


@pytest.mark.parametrize("seed", SEEDS)
def test_reordering_rows(seed):
    _, formula, data = problem(seed)
    assert_same(analysis(formula, data.sample(frac=1, random_state=seed)), analysis(formula, data))


@pytest.mark.parametrize("seed", SEEDS)
def test_adding_unused_columns(seed):
    rng, formula, data = problem(seed)
    kinds = [np.nan, 1j, [[1, 2]] * 60, [{"a": 1}] * 60, [1, "a"] * 30, pd.NaT, b"x"]
    unused = {name: kinds[rng.integers(len(kinds))] for name in AWKWARD if name not in ROLES}
    assert_same(analysis(formula, data.assign(**unused)), analysis(formula, data))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    "convert",
    [
        lambda data: pl.from_pandas(data).cast({"g": pl.Enum(["low", "mid", "high"])}),
        pa.Table.from_pandas,
        lambda data: pa.concat_tables(map(pa.Table.from_pandas, (data[:5], data[5:]))),
        lambda data: pa.Table.from_pandas(data).to_pandas(types_mapper=pd.ArrowDtype),
        lambda data: {name: pa.array(values) for name, values in data.items()},
        lambda data: data.convert_dtypes(),
        lambda data: data.set_index(["unit", "when"]),
    ],
)
def test_changing_the_library(convert, seed):
    _, formula, data = problem(seed)
    theirs, ours = analysis(formula, convert(data)), analysis(formula, data)
    assert_same(theirs, ours)
    assert theirs[0].summary() == ours[0].summary()


@pytest.mark.parametrize("term", ["size * month", "C(size) + month", "Q('size'):month"])
@pytest.mark.parametrize("name", ["Intercept", "size:month", "month[T.july]", "C(size)", "C"])
def test_a_column_named_as_another_is_still_its_own(term, name):
    data = permlm.datasets.lizards().assign(**{name: np.arange(24) ** 2})
    model = permlm.fit(f"ants ~ `{name}` + {term}", data)
    plain = permlm.fit(f"ants ~ z + {term}", data.rename(columns={name: "z"}))
    assert permlm.f_test(model, f"`{name}`").pvalue == permlm.f_test(plain, "z").pvalue
    assert len(set(model.names)) == len(plain.names)


@pytest.mark.parametrize(
    ("term", "name"),
    [("log(Sepal.Length)", "Sepal.Length"), ("log(`class`)", "class"), ("log(µg)", "μg")],
)
def test_names_inside_calls(term, name):
    data = permlm.datasets.icecream()
    model = permlm.fit(f"cons ~ {term}", data.rename(columns={"temp": name}))
    assert model.params[1] == pytest.approx(np.polyfit(np.log(data.temp), data.cons, 1)[0])
