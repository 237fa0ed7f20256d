"""Tables, labels and arguments that would change the question in silence."""

import pickle
import pydoc
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import permlm
from permlm import AR1, ARMA, PermlmWarning, fit, fit_arrays, permutation_test
from problems import ICECREAM, icecream

ICE, LIZARDS = permlm.datasets.icecream(), permlm.datasets.lizards()
X = ICE[["temp"]].assign(one=1.0)
DATED = ICE.set_index(pd.date_range("2020", periods=30, freq="MS", name="month"))
FEW = {"n_resamples": 99, "rng": 0}


def test_an_enum_keeps_its_order():
    order = ["low", "mid", "high"]
    data = pl.DataFrame({"y": [1, 2, 4, 2, 3, 5], "g": pl.Series(order * 2, dtype=pl.Enum(order))})
    model = fit("y ~ g", data)
    assert model.names == ("Intercept", "g[T.mid]", "g[T.high]")
    assert fit("y ~ C(g, contr.poly)", data).params[1] == pytest.approx(3 / np.sqrt(2))


@pytest.mark.parametrize(
    ("formula", "data"),
    [
        ("cons ~ temp", pl.from_pandas(ICE).with_columns(both=pl.struct("cons", "temp"))),
        ("cons ~ temp", pa.Table.from_pandas(ICE)),
        ("cons ~ temp", ICE.assign(temp=ICE.temp.map(Decimal))),
        ("cons ~ temp", pl.from_pandas(ICE).cast({"temp": pl.Decimal(10, 2)})),
        ("cons ~ temp", ICE.astype({"temp": "Sparse[float]", "cons": "Float64"})),
        ("cons ~ temp", pd.concat([ICE, ICE.price], axis=1)),
        ("cons ~ temp", {**ICE.to_dict("list"), "title": "Ice cream", "few": [1, 2]}),
        ("`0` ~ .", pd.DataFrame(ICE[["cons", "temp"]].to_numpy())),
    ],
)
def test_tables_are_read(formula, data):
    assert fit(formula, data).params[1] == pytest.approx(0.00310736, rel=1e-5)


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (ICE.assign(temp=1j), "column 'temp' cannot be read: complex"),
        (ICE.assign(temp=[[1]] * 30), "column 'temp' cannot be read: it holds lists"),
        (pl.from_pandas(ICE).with_columns(temp=pl.struct("price")), "column 'temp' holds Struct"),
        (pl.from_pandas(ICE).lazy(), "collect it"),
        (ICE.to_numpy(), "use fit_arrays"),
    ],
)
def test_what_cannot_be_read_is_explained(data, words):
    with pytest.raises(TypeError, match=words):
        fit("cons ~ temp", data)


def test_long_identifiers_stay_apart():
    data = pl.DataFrame({"y": [1, 2, 4, 8, 3], "id": [2**60, 2**60, 2**60 + 1, 2**60 + 1, None]})
    with pytest.warns(PermlmWarning, match="dropped"):
        assert fit("y ~ factor(id)", data).params == pytest.approx([1.5, 4.5])


@pytest.mark.parametrize("library", [pl.from_pandas, pa.array, pd.DatetimeIndex])
def test_days_stay_days_when_summer_time_starts(library):
    days = pd.Series(pd.date_range("2021-03-15", periods=30, tz="Europe/Paris"))
    assert "time step 1 day." in fit_arrays(ICE.cons, X, time=library(days)).summary()


@pytest.mark.parametrize("library", [pl.from_pandas, pa.Table.from_pandas])
def test_arrays_may_be_any_table(library):
    assert fit_arrays(ICE.cons, library(X)).names == ("temp", "one")
    assert permlm.pca_test(library(ICE), **FEW).names == tuple(ICE)


SORTED = ICE.sort_values("cons")


@pytest.mark.parametrize(
    "call",
    [
        lambda: fit_arrays(SORTED.cons, X),
        lambda: fit_arrays(ICE.cons[1:], X[:-1]),
        lambda: fit_arrays(ICE.cons, X, time=SORTED.period),
        lambda: fit_arrays(ICE.cons.to_numpy(), X, panel=SORTED.period % 2),
        lambda: fit("cons ~ temp", {"cons": SORTED.cons, "temp": ICE.temp}),
        lambda: permutation_test(icecream(), "temp", blocks=SORTED.period % 2),
        lambda: permutation_test(fit_arrays(ICE.cons, X), "temp", blocks=SORTED.period % 2),
        lambda: permlm.mass_permutation_test(SORTED[["cons"]], X, "temp"),
        lambda: permlm.pca_test({"cons": SORTED.cons, "temp": ICE.temp}),
        lambda: AR1(0.5).whiten(SORTED.cons, time=ICE.period),
    ],
)
def test_indexes_that_conflict_are_refused(call):
    with pytest.raises(ValueError, match=r"index of .* conflicts"):
        call()


def test_indexes_that_agree_or_share_no_label_go_by_position():
    for y, regressors in [(SORTED.cons, X.loc[SORTED.index]), (DATED.cons, X)]:
        assert round(fit_arrays(y, regressors).params[0], 5) == 0.00311


def test_labels_of_columns_in_another_order_are_refused():
    values = pd.Series({"temp": 0.003, "price": -1})
    with pytest.raises(ValueError, match="value is labelled 'temp', 'price'"):
        permlm.f_test(icecream(), ["price", "temp"], value=values)
    with pytest.raises(ValueError, match="names is labelled 'one', 'temp'"):
        fit_arrays(ICE.cons, X, names=["one", "temp"])


@pytest.mark.parametrize("argument", ["panel", "time", "blocks", "y"])
@pytest.mark.parametrize(
    "values",
    [
        [1, 2, 3, np.nan],
        [1, 2, 3, None],
        [1, 2, 3, pd.NA],
        pd.array([1, 2, 3, None]),
        pd.Categorical([1, 2, 3, None]),
        np.ma.array([1, 2, 3, 4], mask=[0, 0, 0, 1]),
        pl.Series([1, 2, 3, None]),
        pa.array([1, 2, 3, None]),
    ],
)
def test_a_missing_value_is_seen_in_every_argument(argument, values):
    given = {"y": [1, 3, 2, 6], "panel": None, "time": None, "blocks": None, argument: values}
    blocks = given.pop("blocks")
    with pytest.raises(ValueError, match=f"{argument} is (missing|nan) in row 3"):
        permutation_test(fit_arrays(X=np.ones(4), **given), 0, blocks=blocks)


def test_a_missing_label_among_text_is_no_label():
    with pytest.raises(ValueError, match="panel is missing in row 3"):
        fit_arrays([1, 3, 2, 6], np.ones(4), panel=["a", "a", "a", np.nan])
    with pytest.raises(ValueError, match="blocks is missing in row 3"):
        permutation_test(fit("cons ~ temp", ICE.assign(b=[*"aab", None, *"b" * 26])), 1, blocks="b")


def test_time_may_name_the_index():
    model = fit(ICECREAM, DATED.sample(frac=1, random_state=0), errors=AR1(), time="month")
    np.testing.assert_allclose(model.params, icecream(AR1()).params)


@pytest.mark.parametrize(
    "call",
    [
        lambda data: fit(ICECREAM, data, errors=AR1(0.5)),
        lambda data: fit(
            ICECREAM, data.to_period("M").assign(a=1).set_index("a", append=True), errors=AR1(0.5)
        ),
        lambda data: fit_arrays(data.cons, np.ones(30), errors=AR1(0.5)),
        lambda data: permlm.durbin_watson(fit(ICECREAM, data)),
        lambda data: permlm.mass_permutation_test(data, np.ones(30), 0, errors=AR1(0.5), **FEW),
    ],
)
@pytest.mark.filterwarnings("ignore:the errors are more correlated")
def test_dates_out_of_order_in_the_index_are_warned_of(call):
    call(DATED)
    with pytest.warns(PermlmWarning, match="dates of their index are out of order"):
        call(DATED.sort_values("cons"))


@pytest.mark.parametrize("terms", [[1, -1, 0], [0, 1, -1, 0], [0, 0.5, 0.5, -1], [[0, 1, 0, 0]]])
def test_weights_are_not_taken_for_columns(terms):
    with pytest.raises(ValueError, match="Contrast"):
        permutation_test(icecream(), terms)


@pytest.mark.parametrize("errors", [AR1(), ARMA(2, 0)])
def test_an_estimate_passed_back_is_not_taken_as_known_in_silence(errors):
    estimate = pickle.loads(pickle.dumps(icecream(errors))).errors
    with pytest.warns(PermlmWarning, match="a fitted model's estimate"):
        model = icecream(estimate)
    with pytest.warns(PermlmWarning, match="a fitted model's estimate"):
        many = permlm.mass_permutation_test(ICE.cons, X, 0, errors=estimate, **FEW)
    tests = [test(model, 1, **FEW) for test in (permutation_test, permlm.conf_int)]
    for result in (model, many, permlm.f_test(model, 1), *tests):
        assert "too often in short series" in str(result)
    assert "too often" not in str(icecream(ARMA(ar=estimate.ar)))
    assert "warning" not in str(permlm.simulate(X, 0, errors=estimate, n_datasets=2, **FEW))


@pytest.mark.parametrize("test", [permutation_test, permlm.f_test, permlm.conf_int])
def test_a_main_effect_beside_its_interaction_is_warned_of(test):
    with pytest.warns(PermlmWarning, match="only where month is 'august'; .* use anova"):
        test(fit("ants ~ size * month", LIZARDS), "size")
    with pytest.warns(PermlmWarning, match="only where temp is 0"):
        test(fit("cons ~ price * temp", ICE), "price")


def test_no_such_warning_where_the_test_is_the_main_effects():
    summed = fit("ants ~ size * C(month, contr.sum)", LIZARDS)
    assert round(permlm.f_test(summed, "size").statistic, 2) == 4.47
    assert permlm.f_test(fit("cons ~ price * scale(temp)", ICE), "price").df == (1, 26)
    assert permlm.f_test(fit("ants ~ size * month", LIZARDS), ["size", "size:month"]).df == (4, 16)


def test_a_pickle_holds_no_value_that_the_model_does_not_use():
    names = [f"patient {k}" for k in range(30)]
    data = ICE.assign(name=names, ward=["oncology", "cardiology"] * 15).set_axis(names)
    model = fit(ICECREAM, data)
    content = pickle.dumps(model)
    assert not any(word in content for word in (b"patient", b"oncology"))
    expected = permutation_test(model, 1, blocks=np.arange(30) % 2, **FEW).pvalue
    data["ward"] = "closed"
    for kept in (model, pickle.loads(content)):
        assert permutation_test(kept, 1, blocks="ward", **FEW).pvalue == expected
    with pytest.raises(ValueError, match="a stored model knows only the columns that group"):
        permutation_test(pickle.loads(content), 1, blocks="name")


@pytest.mark.parametrize(
    "name",
    [
        "permutation_test",
        "anova",
        "coefficients",
        "pairwise",
        "conf_int",
        "mass_permutation_test",
        "tfce_test",
    ],
)
def test_help_shows_each_option_and_no_other_is_taken(name):
    function = getattr(permlm, name)
    shown = pydoc.render_doc(function, renderer=pydoc.plaintext)
    for keyword in ("refit=None", "n_resamples=9999", "shuffle='auto'", "Whether each draw"):
        assert keyword in shown
    assert ("stop_after=None" in shown) == (name not in ("conf_int", "tfce_test"))
    with pytest.raises(TypeError, match=f"{name}.. got an unexpected keyword argument 'draws'"):
        function(draws=9)
