from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from statsmodels.stats.multitest import multipletests

import permlm
from permlm import AR1, ARMA, PermlmWarning, mass_permutation_test, reference
from problems import quietly, regression, trend

X = regression(24)[1]
FIELDS = ("statistic", "pvalue", "pvalue_fwer", "pvalue_fdr")


def responses(count, seed=0):
    rng = np.random.default_rng(seed)
    return (
        rng.normal(size=(24, count))
        + rng.normal(size=(24, 1))
        + X[:, 1:2] * np.linspace(-1, 1, count)
    )


def assert_same(one, other, columns=slice(None)):
    for name in FIELDS:
        np.testing.assert_allclose(getattr(one, name)[columns], getattr(other, name), rtol=1e-9)


@pytest.mark.parametrize(
    ("tested", "options"),
    [
        ([1], {}),
        ([1], {"alternative": "less", "value": 0.2}),
        ([0], {"alternative": "greater", "shuffle": "flip"}),
        ([1, 3], {"blocks": np.arange(24) % 3, "shuffle": "both"}),
        ([1], {"blocks": np.arange(24) % 4, "whole_blocks": True}),
        ([1], {"stop_after": 3, "alternative": "less"}),
        ([1], {"stop_after": 3, "blocks": np.arange(24) % 4, "whole_blocks": True}),
    ],
)
@pytest.mark.filterwarnings("ignore:whole blocks")
def test_it_equals_reference(tested, options):
    Y = responses(13)
    fast = mass_permutation_test(Y, X, tested, n_resamples=29, rng=0, **options)
    scheme = {key: value for key, value in options.items() if key != "stop_after"}
    draws = permlm.validate(permlm.fit_arrays(Y[:, 0], X), tested, n_resamples=29, **scheme)
    shared = {key: options[key] for key in ("alternative", "value", "stop_after") if key in options}
    assert_same(
        fast,
        reference.mass_permutation_test(
            Y, X, tested, draws.permutations, draws.signs, exact=fast.exact, **shared
        ),
    )


@pytest.mark.parametrize(
    ("errors", "count", "draws"),
    [(None, 1700, 99), (ARMA(ar=[0.5], ma=[0.2]), 5, 70_000), (AR1(), 70, 4200)],
)
def test_blocks_of_responses_and_draws_join_up(errors, count, draws):
    Y, options = responses(count), {"n_resamples": draws, "rng": 5}
    time = np.random.default_rng(0).permutation(24)
    fast = mass_permutation_test(Y, X, 1, errors=errors, time=time, **options)
    single = [
        permlm.permutation_test(
            quietly(permlm.fit_arrays, y, X, errors=errors, time=time), 1, **options
        )
        for y in Y.T
    ]
    np.testing.assert_allclose(fast.statistic, [result.statistic for result in single], atol=1e-12)
    np.testing.assert_array_equal(fast.pvalue, [result.pvalue for result in single])

    order = np.argsort(np.abs(fast.statistic))
    maxima = np.maximum.accumulate(np.abs([single[j].null_distribution for j in order]))
    steps = (1 + (maxima >= np.abs(fast.statistic[order, None])).sum(axis=1)) / (draws + 1)
    np.testing.assert_allclose(fast.pvalue_fwer[order], np.maximum.accumulate(steps[::-1])[::-1])


@pytest.mark.parametrize(
    ("errors", "options"),
    [
        (None, {"stop_after": 1}),
        (AR1(0.5), {"stop_after": 40, "alternative": "greater"}),
        (None, {"stop_after": 7, "robust": True}),
        (AR1(), {"stop_after": 7}),
        (AR1(), {"stop_after": 7, "refit": False}),
    ],
)
def test_each_response_stops_where_it_would_alone(errors, options):
    Y, options = responses(20), options | {"n_resamples": 601, "rng": 2}
    models = [quietly(permlm.fit_arrays, y, X, errors=errors) for y in Y.T]
    alone = [quietly(permlm.permutation_test, model, 1, **options) for model in models]
    assert {test.stopped for test in alone} == {True, False}
    Y = np.c_[Y, np.full(24, np.nan)]
    with ThreadPoolExecutor(2) as pool:
        for where in ({"workers": 1}, {"workers": 3}, {"executor": pool, "workers": 5}):
            found = quietly(mass_permutation_test, Y, X, 1, errors=errors, **options, **where)
            np.testing.assert_array_equal(found.pvalue, [*(test.pvalue for test in alone), np.nan])
    for adjusted, method in ((found.pvalue_fwer, "holm"), (found.pvalue_fdr, "fdr_bh")):
        wanted = multipletests(found.pvalue[:-1], method=method)[1]
        np.testing.assert_allclose(adjusted, [*wanted, np.nan])
    assert found.null_distribution is None
    assert "Holm's" in str(found)


@pytest.mark.parametrize(("rows", "count"), [(1300, 9), (200, 11_000)])
def test_long_series_and_blocks_that_are_read_twice_stop_likewise(rows, count):
    Y, X = np.random.default_rng(0).random((rows, count), np.float32), trend(rows)
    options = {"n_resamples": 45, "rng": 0}
    found = [mass_permutation_test(Y, X, 1, stop_after=own, **options) for own in (None, 5)]
    for j in range(0, count, count // 9):
        model = quietly(permlm.fit_arrays, Y[:, j], X)
        alone = [
            quietly(permlm.permutation_test, model, 1, stop_after=own, **options)
            for own in (None, 5)
        ]
        assert [many.pvalue[j] for many in found] == [test.pvalue for test in alone]


@pytest.mark.parametrize("alternative", ["two-sided", "less"])
def test_ties_survive_the_coarse_products(alternative):
    """Counts in a few cells tie in many draws, each of which rounding could put on either side."""
    cell = np.arange(15) % 4
    X = np.c_[np.ones(15), cell == 1, cell == 2, cell == 3]
    Y = np.random.default_rng(0).permuted(np.tile(np.arange(15) % 3 // 2, (40, 1)), axis=1).T
    options = {"alternative": alternative, "n_resamples": 499, "rng": 0}
    for tested in ([1], [0]):
        alone = [
            quietly(permlm.permutation_test, quietly(permlm.fit_arrays, y, X), tested, **options)
            for y in Y.T
        ]
        found = quietly(mass_permutation_test, Y, X, tested, **options)
        assert found.pvalue.tolist() == [test.pvalue for test in alone]


def test_stopped_p_values_keep_their_level():
    Y = np.random.default_rng(0).exponential(size=(20, 20_000))
    found = mass_permutation_test(Y, trend(20), 1, stop_after=10, n_resamples=999, rng=0)
    for alpha in (0.001, 0.01, 0.05, 0.5):
        assert np.mean(found.pvalue <= alpha) == pytest.approx(alpha, abs=4 * (alpha / 2e4) ** 0.5)
    assert "need at least 399,999 draws" in " ".join(str(found).split())


def test_float32_mapped_strided_and_integer_responses(tmp_path):
    Y = np.round(100 * responses(40))
    np.save(tmp_path / "Y.npy", Y.astype(np.float32))
    plain = mass_permutation_test(Y, X, 1, rng=0)
    mapped = np.load(tmp_path / "Y.npy", mmap_mode="r")
    for form in (
        mapped,
        np.asfortranarray(Y),
        Y[::-1, ::-1].copy()[::-1, ::-1],
        Y.astype(int),
        Y.astype(">f4"),
    ):
        assert_same(mass_permutation_test(form, X, 1, rng=0), plain)


@pytest.mark.parametrize("errors", [None, AR1()])
def test_degenerate_responses_get_nan_and_leave_the_others_unchanged(errors):
    Y, options = responses(5), {"errors": errors, "n_resamples": 199, "rng": 0}
    with pytest.warns(PermlmWarning, match="constant or fitted perfectly.*: 0, 6"):
        result = mass_permutation_test(np.c_[np.zeros(24), Y, X[:, 2]], X, 1, **options)
    assert result.to_pandas().loc[[0, 6]].isna().all(axis=None)
    assert_same(result, mass_permutation_test(Y, X, 1, **options), slice(1, 6))


def test_the_family_wise_error_is_held():
    rng = np.random.default_rng(0)
    noise = (rng.normal(size=(20, 50)) + rng.normal(size=(20, 1)) for _ in range(1000))
    found = [
        mass_permutation_test(Y, trend(20), 1, n_resamples=99, rng=rng).pvalue_fwer.min() <= 0.05
        for Y in noise
    ]
    assert 0.03 < np.mean(found) < 0.07


def test_bad_responses_are_located():
    Y = responses(9)
    Y[3, 7] = np.inf
    with pytest.raises(ValueError, match="column 7, row 3"):
        mass_permutation_test(Y, X, 1, time=np.arange(24)[::-1])
    with pytest.raises(ValueError, match="X's 24 rows"):
        mass_permutation_test(Y.T, X, 1)


@pytest.mark.parametrize(
    ("errors", "options"),
    [
        (permlm.AR1(), {"refit": False}),
        (permlm.AR1(method="cochrane-orcutt"), {"refit": False, "method": "manly"}),
        ("auto", {"refit": False, "robust": True}),
        (permlm.AR1(), {"clusters": np.arange(48) // 4}),
    ],
)
def test_each_response_can_take_its_own_estimate_as_known(errors, options):
    rng, X = np.random.default_rng(0), np.c_[np.ones(48), np.arange(48)]
    each = [permlm.AR1(rho).recolour(rng.normal(size=48)) for rho in (0, 0.5, 0.999, -0.4)]
    Y, options = np.column_stack([*each, np.ones(48)]), options | {"n_resamples": 99, "rng": 1}
    models = [quietly(permlm.fit_arrays, y, X, errors=errors) for y in each]
    alone = [quietly(permlm.permutation_test, model, 1, **options) for model in models]
    many, found = (
        quietly(test, Y, X, 1, errors=errors, **options)
        for test in (permlm.mass_permutation_test, permlm.tfce_test)
    )
    for statistics in (many.statistic, found.statistic):
        np.testing.assert_allclose(statistics, [*(test.statistic for test in alone), np.nan])
    assert many.pvalue[:4].tolist() == [test.pvalue for test in alone]
    assert many.shuffle == min((test.shuffle for test in alone), key=len)
    largest = np.abs([test.null_distribution for test in alone]).max(axis=0)
    np.testing.assert_allclose(np.abs(many.null_distribution), largest)
    assert ("taken as known" in str(many)) == ("clusters" not in options)


def test_plug_in_responses_share_sampled_draws_where_one_alone_would_list_them():
    """Five rows have 120 orders. Only some estimates of rho call for signs as well."""
    y, x, z = np.random.default_rng(1).standard_normal((3, 5)).round(3)
    Y, X, options = np.c_[y, z], x[:, None] + 2, {"refit": False, "n_resamples": 150, "rng": 1}
    many = quietly(lambda: permlm.mass_permutation_test(Y, X, 0, errors=AR1(), **options))
    for response, statistic in zip(Y.T, many.statistic, strict=True):
        model = quietly(lambda y=response: permlm.fit_arrays(y, X, errors=AR1()))
        assert statistic == pytest.approx(model.params[0] / model.std_errors[0])
