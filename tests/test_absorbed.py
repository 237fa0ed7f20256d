"""Fixed effects that are absorbed give what their columns give."""

import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import permlm
from permlm import AR1, ARMA, CAR1, fit, permutation_test
from permlm._model.formula import coding

pytestmark = pytest.mark.filterwarnings("ignore:the (errors are more|panels|shocks)")

FEW = {"n_resamples": 15, "rng": 0}
WHEN = {"time": "year", "panel": "unit"}


def panel(units=12, years=10, missing=0.0):
    rng = np.random.default_rng(0)
    unit, year = np.divmod(np.arange(units * years), years)
    data = pd.DataFrame({"unit": unit, "year": 2000 + year, "x": rng.normal(size=len(unit))})
    data = data.assign(group=unit % 3 == 0, late=year >= 5, w=rng.uniform(1, 3, len(unit)))
    noise = AR1(0.5).recolour(rng.normal(size=len(unit)), panel=unit)
    data["y"] = 100 + 3 * np.sin(unit) + np.cos(year) + 0.2 * data.x + noise
    return data.sample(frac=1 - missing, random_state=0)


def both_ways(monkeypatch, *arguments, **options):
    absorbed = fit(*arguments, **options)
    monkeypatch.setattr(coding, "FEWEST_ABSORBED", 10**6)
    built = fit(*arguments, **options)
    assert absorbed._data.design.indicators
    assert not built._data.design.indicators
    return absorbed, built


ERRORS = {
    "independent": {},
    "weights": {"weights": "w"},
    "known ARMA": {"errors": ARMA(ar=[0.5], ma=[0.2]), **WHEN},
    "AR(1)": {"errors": AR1(), **WHEN},
    "AR(1), ML": {"errors": AR1(method="ml"), **WHEN},
    "AR(1), weights": {"errors": AR1(), "weights": "w", **WHEN},
    "Prais-Winsten": {"errors": AR1(method="prais-winsten"), **WHEN},
    "AR(2)": {"errors": ARMA(2, 0), **WHEN},
    "AR(2), ML": {"errors": ARMA(2, 0, method="ml"), **WHEN},
    "known AR(3)": {"errors": ARMA(ar=[0.5, -0.2, 0.3]), "weights": "w", **WHEN},
    "MA(1)": {"errors": ARMA(0, 1), **WHEN},
    "CAR(1)": {"errors": CAR1(), **WHEN},
    "groups": {"variance_groups": "group", **WHEN},
    "groups in time": {"variance_groups": "late", **WHEN},
    "auto": {"errors": "auto", **WHEN},
    "auto, ols": {"errors": "auto", "ols": True, **WHEN},
    "auto, seasonal": {"errors": permlm.AutoAR(period=4), **WHEN},
}


@pytest.mark.parametrize("shape", [(12, 10, 0), (10, 14, 0), (12, 10, 0.2), (10, 55, 0.1)])
@pytest.mark.parametrize("name", ERRORS)
def test_fits_and_draws_are_those_of_the_columns(monkeypatch, name, shape):
    formula = "y ~ factor(unit) + x + factor(year) + I(group & late)"
    absorbed, built = both_ways(monkeypatch, formula, panel(*shape), **ERRORS[name])
    assert (absorbed.names, absorbed.df_resid) == (built.names, built.df_resid)
    assert absorbed.loglik == pytest.approx(built.loglik, abs=1e-8)
    for field in ("params", "std_errors", "residuals", "innovations"):
        np.testing.assert_allclose(getattr(absorbed, field), getattr(built, field), atol=1e-6)
    for options in ({}, {"refit": False}, {"refit": False, "robust": True}):
        ours, theirs = (permutation_test(m, "x", **options, **FEW) for m in (absorbed, built))
        assert (ours.df, ours.pvalue) == (theirs.df, theirs.pvalue)
        np.testing.assert_allclose(ours.null_distribution, theirs.null_distribution, atol=2e-5)


@pytest.mark.filterwarnings("ignore::permlm.PermlmWarning")
@pytest.mark.parametrize("ols", [False, True])
@pytest.mark.parametrize(
    ("effects", "shape"),
    [
        ("factor(unit) + factor(year)", (10, 16)),
        ("factor(unit) + factor(shuffled)", (15, 12)),
        ("0 + factor(shuffled) + factor(unit)", (10, 16)),
        ("factor(shuffled)", (10, 16)),
    ],
)
@pytest.mark.parametrize(
    "errors", [ARMA(ar=[0.5], ma=[0.2]), AR1(1 - 1e-7), CAR1(), "auto", permlm.AutoAR(period=4)]
)
def test_the_periods_of_a_balanced_panel_have_the_errors_of_their_columns(
    monkeypatch, errors, effects, shape, ols
):
    data = panel(*shape).query("year != 2007").assign(shuffled=lambda d: (d.year - 2005) % 17)
    data["y"] += (1 + data.unit % 3) * np.sin(3 * data.year)
    models = both_ways(monkeypatch, f"y ~ x + {effects}", data, errors=errors, ols=ols, **WHEN)
    absorbed, built = models
    np.testing.assert_allclose(absorbed.params, built.params, atol=1e-5)
    scale = np.outer(built.std_errors, built.std_errors)
    np.testing.assert_allclose(absorbed.cov_params / scale, built.cov_params / scale, atol=1e-5)
    np.testing.assert_allclose(*(model.predict().std_error for model in models), rtol=1e-5)


@pytest.mark.parametrize("shape", [(4, 55, 0.1), (25, 11, 0.2)])
@pytest.mark.parametrize("effects", ["factor(year)", "0 + factor(year) + factor(unit % 4)"])
@pytest.mark.parametrize("name", ["AR(1)", "AR(2)", "AR(2), ML", "known AR(3)", "CAR(1)", "auto"])
@pytest.mark.filterwarnings("ignore::permlm.PermlmWarning")
def test_periods_are_absorbed_without_the_units(monkeypatch, name, effects, shape):
    models = both_ways(monkeypatch, f"y ~ x + {effects}", panel(*shape), **ERRORS[name])
    assert models[0].loglik == pytest.approx(models[1].loglik, abs=1e-8)
    np.testing.assert_allclose(*(model.std_errors for model in models), rtol=1e-5)
    draws = (permutation_test(model, "x", **FEW).null_distribution for model in models)
    np.testing.assert_allclose(*draws, atol=2e-5)


def awkward_panel(kind, units):
    data = panel(units, 24, 0.15).sort_index()
    noise = pd.Series(np.random.default_rng(1).normal(size=len(data)), data.index)

    def summed(values):
        return values.groupby(data.unit).cumsum()

    return {
        "staggered": data[(data.year - 2000 - data.unit % 12).between(0, 7 + data.unit % 12)],
        "a unit of one row": data[(data.unit > 0) | (data.index == data.index[0])],
        "biennial but for a year": data[(data.year % 2 == 0) | (data.year == 2011)],
        "uneven times": data.assign(year=data.year + np.sin(data.year) / 3),
        "random walks": data.assign(y=summed(noise)),
        "alternating": data.assign(y=summed(noise) * (-1) ** data.year),
        "smooth": data.assign(y=np.sin(data.year / 3 + data.unit) + 1e-5 * noise),
        "a huge effect": data.assign(y=data.y + 1e4 * data.x),
    }[kind]


@pytest.mark.parametrize(
    ("kind", "errors"),
    [
        ("staggered", AR1()),
        ("staggered", "auto"),
        ("a unit of one row", "auto"),
        ("biennial but for a year", AR1()),
        ("uneven times", CAR1()),
        ("random walks", AR1()),
        ("random walks", "auto"),
        ("random walks", CAR1()),
        ("alternating", AR1()),
        ("smooth", ARMA(2, 0)),
        ("a huge effect", AR1()),
        ("a huge effect", "auto"),
    ],
)
@pytest.mark.filterwarnings("ignore::permlm.PermlmWarning")
def test_awkward_unbalanced_panels_give_what_the_columns_give(monkeypatch, kind, errors):
    formula = "y ~ x + factor(unit) + factor(year)"
    # AR(1) is refitted in another way past a thousand rows.
    data = awkward_panel(kind, 120 if errors == AR1() else 12)
    models = both_ways(monkeypatch, formula, data, errors=errors, **WHEN)
    assert models[0].loglik == pytest.approx(models[1].loglik, abs=1e-4)
    np.testing.assert_allclose(*(model.params[1] for model in models), rtol=1e-4)
    ours, theirs = (permutation_test(m, "x", alternative="less", **FEW) for m in models)
    assert ours.statistic == pytest.approx(theirs.statistic, rel=1e-4, abs=1e-4)
    np.testing.assert_allclose(ours.null_distribution, theirs.null_distribution, atol=1e-3)


def test_clusters_of_an_unbalanced_panel_give_what_the_columns_give(monkeypatch):
    formula = "y ~ x + factor(unit) + factor(year)"
    errors = ARMA(ar=[0.5, 0.2])
    models = both_ways(monkeypatch, formula, panel(30, 12, 0.2), errors=errors, **WHEN)
    ours, theirs = (permutation_test(m, "x", clusters="unit", **FEW) for m in models)
    np.testing.assert_allclose(ours.null_distribution, theirs.null_distribution, atol=1e-9)


def test_the_periods_of_an_unbalanced_panel_are_never_built():
    # As columns, the periods alone would pass the limit of 500,000,000 entries.
    data = panel(12, 7500, 0.05)
    model = fit("y ~ x + factor(unit) + factor(year)", data, errors=AR1(), **WHEN)
    assert model.errors.rho == pytest.approx(0.5, abs=0.02)
    assert model.params[1] == pytest.approx(0.2, abs=4 * model.std_errors[1])
    assert permutation_test(model, "x", **FEW).pvalue == 1 / 16


@pytest.mark.parametrize(
    "formula",
    [
        "y ~ 0 + x + factor(unit) + factor(year)",
        "y ~ 0 + factor(year) + factor(unit) + x",
        "y ~ x + group * late + factor(unit) + factor(year)",
        "y ~ x + factor(year) + (1 | unit)",
        "y ~ x * factor(unit)",
    ],
)
@pytest.mark.filterwarnings("ignore:.*is tested beside its interaction")
def test_tables_and_intervals_are_those_of_the_columns(monkeypatch, formula):
    models = both_ways(monkeypatch, formula, panel(), errors=AR1(0.4), **WHEN)
    np.testing.assert_allclose(*(model.params for model in models), atol=1e-6)
    np.testing.assert_allclose(*(model.std_errors for model in models), atol=1e-6)
    for options in [{"type": 1}, {"type": 2}, {"type": 3}, {"type": 3, "method": "huh_jhun"}]:
        ours, theirs = (permlm.anova(m, refit=False, **FEW, **options).to_pandas() for m in models)
        pd.testing.assert_frame_equal(ours, theirs, atol=1e-6)
    if "x *" not in formula:
        for term in ("x", 0, 3):
            ours, theirs = (
                permlm.conf_int(m, term, refit=False, n_resamples=99, rng=0) for m in models
            )
            np.testing.assert_allclose(list(ours), list(theirs), atol=1e-4)


def test_effects_that_overlap_or_are_aliased_are_found(monkeypatch):
    data = panel(40, 4).assign(region=lambda d: d.unit // 4, trait=lambda d: d.unit**2 + 1e6)
    models = both_ways(monkeypatch, "y ~ x + factor(region) + trait + factor(unit)", data)
    monkeypatch.undo()
    for model in models:
        assert (
            "Absorbed by the fixed effects, and left out: 'factor(region)', 'trait'"
            in model.summary()
        )
    with pytest.raises(ValueError, match=r"'I\(x \+ trait\)' is a combination of"):
        fit("y ~ x + I(x + trait) + factor(unit)", data)


def test_a_fit_matches_statsmodels_and_survives_a_pickle():
    data = panel(30, 12, missing=0.3)
    model = pickle.loads(pickle.dumps(fit("y ~ x + C(unit) + C(year)", data, weights="w")))
    peer = sm.WLS(data.y, model._data.X, weights=data.w).fit()
    np.testing.assert_allclose(model.params, peer.params, atol=1e-10)
    np.testing.assert_allclose(model.std_errors, peer.bse, atol=1e-10)
    assert model.loglik == pytest.approx(peer.llf)


def test_thousands_of_units_are_never_built():
    data = panel(3000, 10)
    tracemalloc.start()
    model = fit("y ~ x + group * late + factor(unit) + factor(year)", data, errors=AR1(), **WHEN)
    assert permutation_test(model, "x", **FEW).pvalue == 1 / 16
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * len(data) * 100
    assert len(model.params) == 3011


def test_a_table_leaves_out_effects_that_are_too_many_to_test():
    model = fit("y ~ x + factor(unit)", panel(8000, 2))
    with pytest.warns(permlm.PermlmWarning, match=r"'factor\(unit\)' is left out of the table"):
        assert list(permlm.anova(model, **FEW)) == ["x"]
