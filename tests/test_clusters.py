"""Clusters, whole blocks and nested blocks."""

import numpy as np
import pandas as pd
import pytest

import permlm
from cases import each_group_case, table
from permlm import AR1, Nested, PermlmWarning, fit, permutation_test

FEW = {"n_resamples": 199, "rng": 0}
DID = "y ~ treated + x + unit + period"


def clustered(sizes, treated, effect=0, seed=0):
    rng = np.random.default_rng(seed)
    unit = np.repeat(np.arange(len(sizes)), sizes)
    x = np.isin(unit, treated)
    y = effect * x + rng.normal(size=len(unit)) + rng.normal(size=len(sizes))[unit]
    trait = rng.normal(size=len(sizes))[unit]
    return pd.DataFrame({"y": y, "x": x, "unit": unit, "pair": unit // 2, "trait": trait})


@each_group_case("cluster_robust")
@pytest.mark.filterwarnings("ignore:.* sets apart just 4")
def test_the_statistic_is_club_sandwichs_cr1(case):
    model = fit(case["formula"], table(case["data"]))
    for term, t in case["values"]["CR1"]["t"].items():
        result = permutation_test(model, term, clusters=case["group"], **FEW)
        assert result.statistic == pytest.approx(t, rel=1e-9)
        assert (result.statistic_name, result.df[1]) == (
            "cluster-robust t",
            case["values"]["clusters"] - 1,
        )


@pytest.mark.parametrize("terms", ["x", ["treated", "x"]])
@pytest.mark.parametrize(
    ("formula", "options"),
    [
        (DID, {}),
        (DID, {"weights": "w"}),
        (DID, {"errors": AR1(), "time": "t", "panel": "unit"}),
        ("y ~ treated + x + factor(cell)", {}),
        ("y ~ treated + x + (1 | unit)", {}),
    ],
)
def test_fast_equals_reference(formula, options, terms):
    data = table("did_unbalanced.csv")
    data = data.assign(
        t=data.period.str[1:].astype(int), w=1 + data.index % 3, cell=data.index % 11
    )
    found = permlm.validate(fit(formula, data, **options), terms, clusters="unit")
    assert found.passed, found


def test_many_clusters_beside_crossed_effects_equal_the_reference():
    data = clustered([2] * 150, range(75))
    data = data.assign(day=np.arange(300) * 7 % 12, u=np.sin(np.arange(300)))
    found = permlm.validate(
        fit("y ~ x + u + factor(day)", data), "u", clusters="unit", n_resamples=9
    )
    assert found.passed, found


def test_clusters_of_any_sizes_are_enumerated_where_whole_blocks_are_few():
    model = fit("y ~ x", clustered([2, 2, 3, 3, *range(4, 12)], range(0, 12, 2), effect=18))
    result = permutation_test(model, "x", clusters="unit")
    assert (result.exact, result.n_resamples, result.shuffle) == (True, 2**12, "flip")
    assert result.pvalue < 0.005
    with pytest.warns(PermlmWarning, match="only 4 arrangements"):
        assert permutation_test(model, "x", blocks="unit", whole_blocks=True).pvalue >= 0.25


@pytest.mark.filterwarnings("ignore:.* sets apart just 4")
def test_every_analysis_takes_clusters():
    data = table("did.csv")
    model, options = fit(DID, data), {"clusters": "unit", **FEW}
    result = permutation_test(model, "treated", **options)
    with pytest.warns(PermlmWarning, match="'unit' is left out of the table"):
        row = permlm.anova(model, **options)["treated"]
    assert (row.pvalue, row.statistic) == (result.pvalue, pytest.approx(result.statistic**2))
    low, high = permlm.conf_int(model, "treated", **options)
    ends = [low + 0.01, high - 0.01, low - 0.01, high + 0.01]
    rejected = [permutation_test(model, "treated", value=v, **options).pvalue <= 0.05 for v in ends]
    assert rejected == [False, False, True, True]
    many = permlm.mass_permutation_test(data.y, model._data.X, 1, clusters=data.unit, **FEW)
    assert many.pvalue[0] == result.pvalue


@pytest.mark.parametrize(
    ("formula", "count", "treated", "message"),
    [
        ("y ~ x", 8, range(4), "there are 8 clusters"),
        ("y ~ x", 12, range(3), "'x' sets apart just 3 of the clusters"),
        ("y ~ x", 30, range(28), "just 2 of the clusters"),
        ("y ~ x + factor(pair)", 12, range(0, 12, 2), "leaves 5 degrees of freedom"),
    ],
)
def test_too_few_clusters_get_a_warning(formula, count, treated, message):
    model = fit(formula, clustered([5] * count, treated))
    with pytest.warns(PermlmWarning, match=message):
        permutation_test(model, "x", clusters="unit", **FEW)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"blocks": "pair"}, "leave out method, shuffle and blocks"),
        ({"shuffle": "permute"}, "leave out method, shuffle and blocks"),
        ({"clusters": "x"}, "no variation between the clusters"),
        ({"clusters": [None] + [1] * 59}, "clusters is missing in row 0"),
    ],
)
def test_a_bad_test_of_clusters_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        permutation_test(
            fit("y ~ x", clustered([5] * 12, range(6))), "x", **{"clusters": "unit"} | options
        )


@pytest.mark.parametrize("years", ["factor(year)", "year"])
def test_whole_blocks_do_not_depend_on_the_order_of_rows(years):
    data = clustered([10] * 10, range(5)).assign(year=np.arange(100) % 10)
    data["treated"] = data.x & (data.year >= 5)
    formula = f"y ~ treated + x + {years}"
    one, other = (
        permutation_test(
            fit(formula, rows), "treated", blocks="unit", whole_blocks=True, shuffle="permute"
        )
        for rows in (data, data.sample(frac=1, random_state=0))
    )
    assert one.n_resamples == other.n_resamples == 252
    np.testing.assert_allclose(
        np.sort(one.null_distribution), np.sort(other.null_distribution), atol=1e-9
    )


@pytest.mark.parametrize(
    ("formula", "term", "message"),
    [
        ("y ~ noise", "noise", "in the order in which they come"),
        ("y ~ x + trait", "x", "other terms that are constant within them"),
        ("y ~ x + factor(pair)", "x", "for matched pairs swap"),
        (
            "y ~ x + factor(visit)",
            "factor(visit)",
            r"same in every block.*Error\(subject / visit\)",
        ),
    ],
)
def test_whole_blocks_warn_where_they_are_off(formula, term, message):
    data = clustered([4] * 12, range(0, 12, 2)).assign(
        visit=np.arange(48) % 4, noise=np.sin(range(48))
    )
    with pytest.warns(PermlmWarning) as caught:
        permutation_test(fit(formula, data), term, blocks="unit", whole_blocks=True, **FEW)
    assert any(pd.Series([str(warning.message) for warning in caught]).str.contains(message))


@pytest.mark.filterwarnings("ignore:whole blocks")
@pytest.mark.parametrize(
    ("move", "shuffle", "count"),
    [
        ("rows", "permute", 8),
        ("pair", "permute", 6),
        (["pair", "rows"], "permute", 48),
        (["pair", "rows"], "both", 384),
    ],
)
def test_nested_blocks_count_as_winkler_and_others_do(move, shuffle, count):
    model = permlm.fit_arrays([1, 4, 2, 8, 5, 7], np.c_[np.ones(6), [0, 1, 3, 7, 12, 20]])
    options = {"blocks": Nested({"pair": np.arange(6) // 2}, move=move), "shuffle": shuffle}
    result = permutation_test(model, 1, **options)
    assert (result.exact, result.n_resamples) == (True, count)
    draws = permlm.validate(model, 1, n_resamples=999, **options)
    assert draws.passed
    assert len(np.unique((draws.permutations + 1) * draws.signs, axis=0)) == count


def test_swaps_within_pairs_are_the_signs_of_their_differences():
    data = clustered([3] * 16, range(0, 16, 2), effect=1).sample(frac=1, random_state=0)
    model = fit("y ~ x + factor(pair)", data)
    result = permutation_test(model, "x", blocks=Nested("pair", "unit", move="unit"))
    differences = data.groupby(["pair", "x"]).y.mean().unstack().diff(axis=1)[True].to_numpy()
    signs = 1 - 2 * (np.arange(256)[:, None] >> np.arange(8) & 1)
    assert result.pvalue == np.mean(np.abs(signs @ differences) >= abs(differences.sum()) - 1e-9)
    assert "unit as wholes within pair" in str(result)


def test_a_bad_nesting_is_refused():
    with pytest.raises(ValueError, match="move must be one of 'pair', 'unit', 'rows'"):
        Nested("pair", "unit", move="units")
    with pytest.raises(TypeError, match="a dict of labels"):
        Nested([0, 0, 1, 1], move="rows")
    model = fit("y ~ x", clustered([2] * 8, range(4)))
    with pytest.raises(ValueError, match="leave out whole_blocks"):
        permutation_test(model, "x", blocks=Nested("pair", move="pair"), whole_blocks=True)
