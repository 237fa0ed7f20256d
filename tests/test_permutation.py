"""The test with known errors, under every scheme."""

import itertools
import pickle

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

import permlm
from cases import each_case, table
from permlm import AR1, PermlmWarning, permutation_test, reference
from problems import METHODS, groups, icecream, quietly, random_process, regression, trend


@each_case("perm_regression")
def test_regressions_match_permuco(case):
    values, method = case["values"], case["options"]["method"].replace("terBraak", "ter_braak")
    model = permlm.fit(case["formula"], table(case["data"]))
    sides = {"two-sided": "p_perm", "less": "p_perm_less", "greater": "p_perm_greater"}
    for (alternative, key), name in itertools.product(
        sides.items(), set(values["p_perm"]) - {"(Intercept)"}
    ):
        result = permutation_test(
            model,
            name,
            method=method,
            alternative=alternative,
            shuffle="permute",
            n_resamples=100_000,
            rng=0,
        )
        assert result.statistic == pytest.approx(values["t"][name], rel=1e-9)
        if method != "huh_jhun":
            assert result.pvalue == pytest.approx(
                values[key][name], abs=4 * 2**0.5 * result.mc_error + 2e-5
            )

    first = values.get("first_draws", {"statistic": {}})
    for name, statistics in first["statistic"].items():
        column, draws = [model.names.index(name)], first["permutations_0based"][1:]
        slow = reference.permutation_test(
            model._data.y, model._data.X, column, draws, method=method
        )
        np.testing.assert_allclose(slow.null_distribution, statistics[1:], rtol=1e-8)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", range(6))
def test_fast_equals_reference_on_random_problems(method, seed):
    rng = np.random.default_rng([seed, METHODS.index(method)])
    columns = int(rng.integers(1, 16))
    rows = columns + int(rng.integers(3, 50))
    y, X = regression(rows, columns, seed)
    tested = rng.permutation(columns)[: rng.integers(1, min(columns, 4) + 1)]
    errors = random_process(rng, *rng.integers(3, size=2)) if seed % 2 else None
    model = permlm.fit_arrays(y + 50 * (seed == 2), X, errors=errors)
    options = {
        "shuffle": ["permute", "flip", "both"][seed % 3],
        "value": rng.normal(size=len(tested)),
    }
    if len(tested) == 1:
        options["alternative"] = ["less", "greater"][seed % 2]
    if method != "huh_jhun":
        options |= {
            "robust": seed >= 4,
            "blocks": rng.integers(3, size=rows) if seed in (1, 4) else None,
        }
    assert quietly(
        permlm.validate, model, tested, method=method, n_resamples=21, rng=seed, **options
    )


@pytest.mark.parametrize("formula", ["y ~ a", "y ~ a * b", "y ~ a + b", "y ~ 0 + a"])
@pytest.mark.parametrize("shuffle", ["permute", "both"])
def test_pooling_by_cell_equals_reference(formula, shuffle):
    rng = np.random.default_rng(0)
    data = {
        "y": rng.normal(size=400),
        "a": rng.choice(list("abcdefghijkl"), 400),
        "b": rng.choice(list("xy"), 400),
    }
    for term in ("a", 3):
        assert permlm.validate(permlm.fit(formula, data), term, shuffle=shuffle, n_resamples=9)


@pytest.mark.parametrize(
    ("alias", "method"),
    [
        ("minsan", "freedman_lane"),
        ("still_white", "freedman_lane"),
        ("tantawanich", "ter_braak"),
        ("jung", "huh_jhun"),
        ("kherad_pajouh_renaud", "huh_jhun"),
    ],
)
def test_aliases(alias, method):
    one, other = (
        permutation_test(icecream(), "price", method=name, rng=0) for name in (alias, method)
    )
    assert (one.pvalue, one.method) == (other.pvalue, method)


def test_a_sampled_p_value_is_never_zero():
    y, X = regression()
    result = permutation_test(permlm.fit_arrays(y + 1e9 * X[:, 1], X), 1, n_resamples=1, rng=0)
    assert result.pvalue == 0.5
    assert result.statistic == pytest.approx(
        sm.OLS(y + 1e9 * X[:, 1], X).fit().tvalues[1], rel=1e-5
    )


def test_the_one_way_example_is_exact():
    result = permutation_test(groups([17, 8], [19, 25], [24, 17, 15]), "g")
    assert (result.pvalue, result.n_resamples, result.exact, result.mc_error) == (
        66 / 210,
        210,
        True,
        0,
    )
    assert not permutation_test(groups([17, 8], [19, 25], [24, 17, 15]), "g", n_resamples=209).exact


@pytest.mark.parametrize(
    "method", ["freedman_lane", "manly", "kennedy", "draper_stoneman", "dekker", "edgington"]
)
@pytest.mark.parametrize(
    ("scale", "shift"), [(1, 0), (1e-9, 0), (1, 1e6), (0.1, 1e9), (1e-9, 1e-3)]
)
def test_rounding_does_not_split_ties(method, scale, shift):
    def pvalue(*samples):
        return permutation_test(
            groups(*(np.array(s) * scale + shift for s in samples)), "g", method=method
        ).pvalue

    def difference(a, b):
        return abs(4 * a.sum() - 4 * b.sum())

    assert pvalue([1, 2, 3], [11, 12, 13]) == 0.1
    assert pvalue([1, 2, 6], [2, 3, 4]) == 1
    tied = [1, 2, 4, 5], [3, 4, 6, 7]
    assert pvalue(*tied) == pytest.approx(
        stats.permutation_test(tied, difference, alternative="greater").pvalue
    )


@pytest.mark.parametrize("method", [m for m in METHODS if m not in ("huh_jhun", "ter_braak")])
def test_distinct_arrangements_give_the_p_value_of_all_permutations(method):
    y, X = regression(6)[0], np.c_[np.ones(6), [0, 0, 1, 0, 1, 0], [1, 1, 1, 0, 0, 0]]
    result = permutation_test(permlm.fit_arrays(y, X), 2, method=method, alternative="less")
    every = list(itertools.permutations(range(6)))
    assert result.n_resamples == (20 if method == "draper_stoneman" else 180)
    assert result.pvalue == pytest.approx(
        reference.permutation_test(
            y, X, [2], every, method=method, alternative="less", exact=True
        ).pvalue
    )


def test_sign_flips_of_one_sample_match_scipy():
    y = regression(10)[0] + 0.7
    result = permutation_test(permlm.fit_arrays(y, np.ones(10)), 0)
    assert (result.shuffle, result.n_resamples) == ("both", 1024)
    assert result.pvalue == pytest.approx(
        stats.permutation_test([y], np.mean, permutation_type="samples").pvalue
    )


def test_pairs_as_blocks_match_scipy():
    y = regression(16)[0] + np.arange(16) % 2
    data = {"y": y, "after": np.arange(16) % 2, "pair": np.arange(16) // 2}
    result = permutation_test(permlm.fit("y ~ after + C(pair)", data), "after", blocks="pair")
    peer = stats.permutation_test([y[1::2] - y[::2]], np.mean, permutation_type="samples")
    assert (result.pvalue, result.n_resamples) == (pytest.approx(peer.pvalue), 256)


def test_whole_blocks_match_a_test_of_their_means():
    y, cluster = regression(24)[0], np.arange(24) % 8
    model = permlm.fit("y ~ treated", {"y": y, "treated": cluster < 3})
    result = permutation_test(
        model, "treated", blocks=cluster, whole_blocks=True, alternative="greater"
    )
    means = y.reshape(3, 8).mean(axis=0)
    peer = stats.permutation_test(
        [means[:3], means[3:]], lambda a, _: a.sum(), alternative="greater"
    )
    assert (result.pvalue, result.n_resamples) == (pytest.approx(peer.pvalue), 56)
    with pytest.warns(PermlmWarning, match="constant within each block.*whole_blocks=True"):
        permutation_test(model, "treated", blocks=cluster)


@pytest.mark.filterwarnings("ignore:the errors are more correlated")
def test_blocks_follow_their_rows_through_sorting_and_dropping():
    data = permlm.datasets.icecream().assign(year=np.arange(30) // 13)
    data.loc[4, "temp"] = np.nan
    mixed = data.sample(frac=1, random_state=0)
    models = [quietly(permlm.fit, "cons ~ price + temp", d, time="period") for d in (data, mixed)]
    forms = [(0, "year"), (1, "year"), (1, mixed.year), (1, mixed.dropna().year.astype(str))]
    assert (
        len(
            {
                permutation_test(models[k], "price", blocks=blocks, rng=0).pvalue
                for k, blocks in forms
            }
        )
        == 1
    )


def test_the_robust_statistic_is_welchs_t_and_statsmodels_hc2():
    y, X = regression(30)
    robust = permutation_test(groups(y[:8], y[8:]), "g", robust=True)
    assert robust.statistic == pytest.approx(
        stats.ttest_ind(y[8:], y[:8], equal_var=False).statistic
    )
    peer = sm.OLS(y, X).fit(cov_type="HC2").f_test(np.eye(4)[2:])
    assert permutation_test(
        permlm.fit_arrays(y, X), [2, 3], robust=True
    ).statistic == pytest.approx(peer.fvalue)
    with pytest.raises(ValueError, match="group of one"):
        permutation_test(groups(y[:1], y[1:]), "g", robust=True)


@pytest.mark.filterwarnings("ignore:the errors are more correlated")
def test_signs_are_added_where_the_tested_space_holds_the_constant():
    y = regression(40)[0]
    shuffles = [
        permutation_test(permlm.fit_arrays(y, trend(40), errors=AR1(rho)), 1).shuffle
        for rho in (0, 0.99)
    ]
    assert shuffles == ["permute", "both"]


def test_results_print_and_pickle():
    result = permutation_test(icecream(AR1(0.5)), ["price", "temp"], rng=np.random.default_rng(1))
    copy = pickle.loads(pickle.dumps(result))
    assert str(copy) == str(result)
    assert f"seed {result.seed}" in str(result)
    assert "<td>2, 26</td>" in result._repr_html_()
    again = permutation_test(icecream(AR1(0.5)), ["price", "temp"], rng=result.seed)
    np.testing.assert_array_equal(again.null_distribution, copy.null_distribution)


@pytest.mark.parametrize(
    ("terms", "options", "error", "words"),
    [
        ("tmp", {}, ValueError, "did you mean 'temp'"),
        (4, {}, ValueError, "columns are 0 to 3"),
        ([], {}, ValueError, "terms is empty"),
        (["temp", 3], {}, ValueError, "'temp' twice"),
        (1.5, {}, TypeError, "names or column indices"),
        ([1, 2], {"alternative": "less"}, ValueError, "needs a single column"),
        (1, {"value": [1, 2]}, ValueError, "value must be"),
        (1, {"value": np.nan}, ValueError, "value must be"),
        (1, {"n_resamples": 0}, ValueError, "n_resamples must be at least 1"),
        (1, {"n_resamples": 99.5}, TypeError, "n_resamples must be an integer"),
        (1, {"method": "lane"}, ValueError, "method must be one of"),
        (1, {"shuffle": True}, ValueError, "shuffle must be one of"),
        (1, {"refit": True}, ValueError, "this model's are independent"),
        (1, {"rng": -1}, ValueError, "rng must be at least 0"),
        (1, {"rng": "seed"}, TypeError, "rng must be"),
        (1, {"workers": 0}, ValueError, "workers must be at least 1"),
        (1, {"executor": 4}, TypeError, "executor must be"),
        (1, {"blocks": [1, 2]}, ValueError, "each of 30 rows"),
        (1, {"blocks": "peroid"}, ValueError, "did you mean 'period'"),
        (1, {"whole_blocks": True}, ValueError, "needs blocks"),
        (1, {"method": "huh_jhun", "robust": True}, ValueError, "rotated coordinates"),
    ],
)
def test_bad_arguments_are_explained(terms, options, error, words):
    with pytest.raises(error, match=words):
        permutation_test(icecream(), terms, **options)
