"""The table of coefficients, pairwise differences, and their family-wise p-values."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats
from statsmodels.stats.multitest import multipletests

import permlm
from cases import each_group_case, expected, table
from permlm import AR1, Contrast, coefficients, fit, pairwise, permutation_test, reference
from problems import METHODS, groups, icecream, quietly, regression

FEW = {"n_resamples": 99, "rng": 3}
LIZARDS = permlm.datasets.lizards()


def trial(rows=90, seed=0):
    rng = np.random.default_rng(seed)
    data = pd.DataFrame(
        {
            "a": rng.choice(list("pqrs"), rows),
            "b": rng.choice(list("uvw"), rows, p=[0.5, 0.3, 0.2]),
            "x": rng.uniform(1, 5, rows),
            "unit": np.arange(rows) % 15,
        }
    )
    return data.assign(y=rng.exponential(size=rows) + (data.a == "q") + 0.3 * data.x)


@pytest.mark.parametrize(
    ("errors", "options"),
    [
        *((AR1(0.5), {"method": method}) for method in METHODS),
        (None, {"robust": True}),
        (None, {"shuffle": "flip", "alternative": "greater", "value": 0.001}),
        (None, {"blocks": np.arange(30) % 3}),
        (None, {"blocks": np.arange(30) // 6, "whole_blocks": True, "n_resamples": 200}),
        (None, {"clusters": np.arange(30) // 2}),
        (None, {"stop_after": 5}),
        (AR1(), {}),
        (AR1(method="cochrane-orcutt"), {"refit": False}),
    ],
)
def test_each_row_is_the_test_of_its_coefficient(errors, options):
    model, options = icecream(errors), FEW | options
    for family_wise in {False, "stop_after" not in options}:
        found = quietly(coefficients, model, family_wise=family_wise, **options)
        np.testing.assert_array_equal(
            [found.estimate, found.std_error], [model.params, model.std_errors]
        )
        for name, pvalue in zip(model.names, found.pvalue, strict=True):
            alone = quietly(permutation_test, model, name, **options)
            assert (pvalue, found[name].shuffle) == (alone.pvalue, alone.shuffle)
            np.testing.assert_allclose(
                found[name].null_distribution, alone.null_distribution, atol=1e-9
            )


@pytest.mark.parametrize("columns", [2, 7, 8, 9, 20])
def test_a_shared_shuffle_serves_any_number_of_columns(columns):
    model = permlm.fit_arrays(*regression(40, columns))
    alone = [permutation_test(model, k, **FEW).pvalue for k in range(columns)]
    assert coefficients(model, **FEW).pvalue.tolist() == alone


def assert_rows_are_single_tests(model, contrasts, **options):
    found = coefficients(model, Contrast(contrasts), family_wise=True, **options)
    alone = [permutation_test(model, Contrast([row]), **options) for row in contrasts]
    assert found.pvalue.tolist() == [test.pvalue for test in alone]
    assert [row.shuffle for row in found.values()] == [test.shuffle for test in alone]
    np.testing.assert_allclose(found.statistic, [test.statistic for test in alone], rtol=1e-7)
    return found, alone


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"alternative": "less", "value": 0.01},
        {"shuffle": "both", "alternative": "greater"},
        {"shuffle": "permute", "blocks": np.arange(130) % 2},
        {"method": "ter_braak"},
    ],
)
@pytest.mark.parametrize("kind", ["coefficients", "differences", "dense"])
@pytest.mark.filterwarnings("ignore:.*constant within each block")
def test_bounds_and_combinations_give_the_counts_of_the_single_tests(kind, options):
    y, X = regression(130, 11, rho=0.3)
    unit, rng = np.eye(11), np.random.default_rng(0)
    contrasts = {
        "coefficients": unit,
        "differences": [unit[i] - unit[j] for i in range(1, 7) for j in range(i + 1, 7)],
        # Two of them are so close that the others are no stable combinations.
        "dense": np.vstack(
            [unit[1], unit[1] + 1e-6 * unit[2], rng.normal(size=(12, 3)) @ unit[:3]]
        ),
    }[kind]
    model = permlm.fit_arrays(y + X[:, 3] + 90 * X[:, 4], X, errors=AR1(0.3))
    found, alone = assert_rows_are_single_tests(model, contrasts, n_resamples=999, rng=0, **options)
    null = [test.null_distribution for test in alone]
    np.testing.assert_allclose([row.null_distribution for row in found.values()], null, atol=1e-9)

    size = {"less": np.negative, "greater": np.asarray}.get(options.get("alternative"), np.abs)
    order = np.argsort(size(found.statistic))
    maxima = np.maximum.accumulate(size(null)[order])
    steps = (1 + (maxima >= size(found.statistic)[order, None]).sum(axis=1)) / 1000
    np.testing.assert_allclose(found.pvalue_fwer[order], np.maximum.accumulate(steps[::-1])[::-1])


def test_ties_count_in_a_table_as_they_do_alone():
    g = np.arange(120) % 6
    X, y = np.eye(6)[g], (np.random.default_rng(0).random(120) < 0.3) + 1000.0
    pairs = [np.eye(6)[i] - np.eye(6)[j] for i in range(6) for j in range(i + 1, 6)]
    model = permlm.fit_arrays(y, X)
    for contrasts in (pairs, pairs[:5]):
        found = coefficients(model, Contrast(contrasts), n_resamples=999, rng=0)
        alone = [permutation_test(model, Contrast([c]), n_resamples=999, rng=0) for c in contrasts]
        assert found.pvalue.tolist() == [test.pvalue for test in alone]


def test_null_values_that_are_most_of_the_response_keep_their_digits():
    y, X = regression(40, 4)
    model = permlm.fit_arrays(y + 1e9 * X[:, 1:].sum(axis=1), X)
    assert_rows_are_single_tests(model, np.eye(4)[1:], value=1e9, **FEW)


def test_null_distributions_outlast_the_executor_and_are_pickled():
    model = icecream()
    with ThreadPoolExecutor(1) as pool:
        found = coefficients(model, executor=pool, **FEW)
    wanted = permutation_test(model, "price", **FEW).null_distribution
    for each in (pickle.loads(pickle.dumps(found)), found):
        np.testing.assert_allclose(each["price"].null_distribution, wanted, atol=1e-9)
    assert not hasattr(found["price"], "null")


@pytest.mark.parametrize(
    ("errors", "twin"),
    [
        (AR1(0.5), {"cov": reference.covariance(30, ar=[0.5])}),
        (AR1(), {"test": reference.refitted_test, "order": (1, 0)}),
    ],
)
def test_family_wise_p_values_equal_the_reference(errors, twin):
    y, X = regression(30, 4, rho=0.5)
    y, weights = y + 0.2 * X[:, 1], [[0, 1, 0, 0], [0, 0, 1, 0], [0, 1, 0, -1]]
    model, options = permlm.fit_arrays(y, X, errors=errors), {"n_resamples": 9, "rng": 0}
    draws = permlm.validate(model, 1, **options)
    slow = reference.coefficients(y, X, weights, draws.permutations, draws.signs, **twin)
    fast = coefficients(model, Contrast(weights), family_wise=True, **options)
    np.testing.assert_allclose([fast.pvalue, fast.pvalue_fwer], [slow.pvalue, slow.pvalue_fwer])
    assert (fast.pvalue_fwer > fast.pvalue).any()


def test_tests_that_cannot_share_their_draws_get_holms_bound():
    found = coefficients(icecream(), family_wise=True, method="dekker", **FEW)
    assert found.pvalue_fwer == pytest.approx(multipletests(found.pvalue, method="holm")[1])
    assert "Holm" in str(found)


def test_intervals_executors_and_pickles():
    model = icecream(AR1(0.3))
    found = coefficients(model, ["price", "income - temp"], conf_int=0.9, family_wise=True, **FEW)
    wanted = permlm.conf_int(model, "income - temp", level=0.9, **FEW)
    assert (found.estimate[1], found.low[1], found.high[1]) == pytest.approx(
        (wanted.estimate, *wanted)
    )
    with ThreadPoolExecutor(2) as pool:
        again = coefficients(
            model,
            ["price", "income - temp"],
            conf_int=0.9,
            family_wise=True,
            executor=pool,
            workers=3,
            **FEW,
        )
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(again)).to_pandas(), found.to_pandas())


@each_group_case("emmeans")
def test_it_matches_emmeans(case):
    options, values = case["options"], expected(case)
    fitting = {"errors": AR1(), "time": "t", "panel": "id"} if "fit" in options else {}
    model = fit(case["formula"], table(case["data"]), **fitting)
    for kind, control in (("pairwise", None), ("against_control", options["control"])):
        asked = {"control": control, "by": options.get("by"), "average": options["weights"]}
        found = quietly(pairwise, model, options["factor"], refit=False, rng=0, **asked)
        wanted = values[kind]
        assert list(found.names) == wanted["contrast"]
        for ours, theirs in (("estimate", "estimate"), ("std_error", "se"), ("statistic", "t")):
            np.testing.assert_allclose(getattr(found, ours), wanted[theirs], rtol=1e-6)
        assert dict(zip(found.levels, found.mean, strict=True)) == pytest.approx(
            values["mean"], 1e-6
        )
        assert found.mean_std_error == pytest.approx(list(values["se"].values()), rel=1e-6)
        if "p_max_t" in wanted:
            assert found.pvalue_fwer.min() == pytest.approx(min(wanted["p_max_t"]), abs=0.02)


@pytest.mark.parametrize(
    "formula",
    [
        "y ~ a * b + x",
        "y ~ 0 + a + b:x",
        "y ~ a * np.log(x) + I(x**2) + C(unit)",
        "y ~ C(a, Sum) * bs(x, df=3) + C(b, Helmert)",
        "y ~ C(unit) + a * b",
    ],
)
@pytest.mark.parametrize("average", ["equal", "proportional"])
def test_marginal_means_are_averages_of_predictions(formula, average):
    data = trial(150)
    peer = smf.ols(formula, data).fit()
    grid = data[["b", "unit"]]
    if average == "equal":
        grid = grid[["b"]].drop_duplicates().merge(grid[["unit"]].drop_duplicates(), how="cross")
    means = [peer.predict(grid.assign(a=level, x=data.x.mean())).mean() for level in "pqrs"]
    found = pairwise(fit(formula, data), "a", average=average, **FEW)
    assert found.mean == pytest.approx(means)
    assert found.estimate == pytest.approx(
        [means[i] - means[j] for i in range(4) for j in range(i + 1, 4)]
    )


def test_a_factor_of_many_levels_has_tukeys_statistics():
    data = trial(150)
    found = pairwise(fit("y ~ C(unit)", data), "unit", n_resamples=999, rng=0)
    samples = [rows.y for _, rows in data.groupby("unit")]
    tukey = stats.studentized_range.sf(2**0.5 * abs(found.statistic).max(), 15, 135)
    assert found.names[:2] == ("0 - 1", "0 - 2")
    assert found.estimate[14] == pytest.approx(samples[1].mean() - samples[2].mean())
    assert found.pvalue_fwer.min() == pytest.approx(tukey, abs=0.06)


def test_each_level_of_by_is_a_family_and_equals_the_reference():
    data = trial()
    model = fit("y ~ 0 + a:b", data)
    found = pairwise(model, "a", by="b", **FEW)
    X = np.column_stack([(data.a == a) & (data.b == b) for b in "uvw" for a in "pqrs"]).astype(
        float
    )
    draws = permlm.validate(model, Contrast([1, -1] + [0] * 10), **FEW).permutations
    assert found.names[6] == "p - q | v"
    slow = [reference.pairwise(data.y, X, np.eye(12)[k : k + 4], draws) for k in (0, 4, 8)]
    np.testing.assert_allclose(found.pvalue_fwer, np.concatenate([s.pvalue_fwer for s in slow]))


def test_small_designs_are_enumerated_and_two_levels_need_no_adjustment():
    three = pairwise(groups([17, 8], [19, 25], [24, 17, 15]), "g")
    assert (three["g0 - g1"].exact, three["g0 - g1"].n_resamples) == (True, 210)
    two = pairwise(groups([1, 2, 3], [11, 12, 14]), "g", control="g1", alternative="less")
    assert (two.names, two.pvalue[0], two.pvalue_fwer[0]) == (("g0 - g1",), 1 / 20, 1 / 20)


def test_repeated_measures_use_their_stratum():
    data = table("rm_one.csv")
    subject, within = data.columns[:2]
    found = pairwise(fit(f"y ~ {within} + Error({subject}/{within})", data), within, **FEW)
    fixed = pairwise(fit(f"y ~ {within} + C({subject})", data), within, **FEW)
    np.testing.assert_allclose(
        [found.std_error, found.statistic], [fixed.std_error, fixed.statistic]
    )


@pytest.mark.parametrize("shift", [0, 30])
def test_the_family_wise_error_holds_when_another_group_is_far_off(shift):
    g = np.repeat(list("abcd"), [4, 6, 10, 20])
    rng, rejected = np.random.default_rng(shift), []
    means = np.array([[1, 0, 0, 0], [1, 1, 0, 0], [1, 0, 1, 0], [1, 0, 0, 1]])
    pairs = Contrast([means[i] - means[j] for i in range(4) for j in range(i + 1, 4)])
    X, true = means[np.unique(g, return_inverse=True)[1]], [0, 1, 3] if shift else range(6)
    for _ in range(600):
        model = permlm.fit_arrays(rng.exponential(size=40) + shift * (g == "d"), X)
        found = coefficients(model, pairs, family_wise=True, n_resamples=99, rng=rng, workers=1)
        rejected.append(found.pvalue_fwer[true].min() <= 0.05)
    assert 0.025 < np.mean(rejected) < 0.075


@pytest.mark.parametrize(
    ("formula", "arguments", "words"),
    [
        ("y ~ a + x", {"factor": "x"}, r"write C\(x\)"),
        ("y ~ a + x", {"factor": "b"}, "'b', which is not a factor of the model; choose from 'a'"),
        ("y ~ a + x", {"factor": "a", "control": "z"}, "'z', which is not a level of 'a'"),
        ("y ~ a + b", {"factor": "a", "by": "a"}, "named twice"),
        ("y ~ a + I(x * (a == 'p'))", {"factor": "a"}, "cannot change alone"),
        ("y ~ a * C(unit)", {"factor": "a"}, "'p - q', .* cannot be estimated"),
        (
            "y ~ I(unit > 6) + C(unit)",
            {"factor": "I(unit > 6)"},
            "'False - True' cannot be estimated",
        ),
    ],
)
def test_what_cannot_be_compared_is_named(formula, arguments, words):
    with pytest.raises(ValueError, match=words):
        pairwise(quietly(fit, formula, trial()), **arguments)


def test_an_empty_cell_leaves_the_other_comparisons():
    data = trial().query("not (a == 'p' and b == 'u')")
    cells = data.assign(c=data.a.isin(["q", "r"]) & (data.x > 3))
    found = pairwise(quietly(fit, "y ~ a * b + c", cells), "c", **FEW)
    peer = smf.ols("y ~ cell + c", cells.assign(cell=cells.a + cells.b)).fit()
    assert found.estimate[0] == pytest.approx(-peer.params["c[T.True]"])
    assert np.isnan(found.mean).all()
    assert "cannot be estimated" in str(found)


def test_partial_eta_squared():
    found = permlm.anova(fit("ants ~ size * month", LIZARDS), **FEW)
    for row in found.values():
        assert row.partial_eta_squared == pytest.approx(
            row.sum_sq / (row.sum_sq + found.residual_sum_sq)
        )


def test_still_white_is_edgington_for_main_effects_and_freedman_lane_for_the_rest():
    model = fit("y ~ a * b + x", trial())
    found = permlm.anova(model, method="still_white", **FEW)
    for term, method in {"a": "edgington", "a:b": "freedman_lane", "x": "freedman_lane"}.items():
        wanted = permlm.anova(model, method=method, **FEW)[term]
        assert found[term].method == method
        np.testing.assert_allclose(found[term].null_distribution, wanted.null_distribution)
    assert permlm.validate(
        fit("y ~ a + b", trial()), "a", method="still_white", n_resamples=5
    ).passed
    refitted = permutation_test(
        fit("y ~ a", trial(), errors=AR1()), "a", method="still_white", **FEW
    )
    assert refitted.method == "freedman_lane"
