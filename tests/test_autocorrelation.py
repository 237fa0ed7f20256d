import itertools
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg

import permlm
from cases import each_case, expected, table
from permlm import AR1, ARMA, QuadraticForm, reference

# A call, the same test for the reference, and the side of the statistic that it rejects on.
TESTS = [
    (permlm.durbin_watson, {}, {}, "less"),
    (permlm.durbin_watson, {"alternative": "negative"}, {}, "greater"),
    (
        permlm.durbin_watson,
        {"modified": True, "alternative": "two-sided"},
        {"modified": True},
        "two-sided",
    ),
    (permlm.point_optimal_test, {}, {"point": (0.5, 0.5)}, "less"),
    (permlm.point_optimal_test, {"alternative": "negative"}, {"point": (-0.5, -0.5)}, "less"),
    (permlm.point_optimal_test, {"rho": 0, "gamma": 0.9}, {"point": (0, 0.9)}, "less"),
    (
        permlm.point_optimal_test,
        {"rho": 0.95, "gamma": -0.3, "alternative": "two-sided"},
        {"point": (0.95, -0.3)},
        "two-sided",
    ),
]
each_test = pytest.mark.parametrize(("test", "options", "twin", "side"), TESTS)
both_tests = pytest.mark.parametrize("test", [permlm.durbin_watson, permlm.point_optimal_test])


def sample(seed, rows=24, columns=3):
    """A trend and noise; odd seeds have gaps and two panels."""
    rng = np.random.default_rng(seed)
    time = np.cumsum(rng.choice([1, 1, 1, 2, 5] if seed % 2 else [1], rows))
    panel = np.arange(rows) >= (rows // 3 if seed % 2 else 0)
    X = np.column_stack([np.ones(rows), time, rng.normal(size=(rows, columns - 2))])
    return rng.normal(size=rows), X, {"time": time, "panel": panel}


def cosines(rows, columns):
    """Eigenvectors of the differencing matrix; the others' eigenvalues are known."""
    return np.cos(np.pi * np.outer(np.arange(rows) + 0.5, range(columns)) / rows)


@each_case("durbin_watson")
def test_durbin_watson_matches_high_precision_values(case):
    model = permlm.fit(case["formula"], table(case["data"]), time=case["time"])
    want = expected(case)
    names = {"positive": "p_greater", "negative": "p_less", "two-sided": "p_two_sided"}
    for alternative, name in names.items():
        result = permlm.durbin_watson(model, alternative=alternative)
        assert_allclose([result.statistic, result.pvalue], [want["dw"], want[name]], rtol=1e-9)


@each_test
@pytest.mark.parametrize(("seed", "rows"), [(0, 12), (1, 12), (2, 40), (3, 40)])
def test_agrees_with_the_reference(test, options, twin, side, seed, rows):
    y, X, layout = sample(seed, rows)
    result = test(permlm.fit_arrays(y, X, **layout), **options)
    want = reference.serial_test(y, X, reference.serial_numerator(X, **twin, **layout), side=side)
    assert_allclose(result.statistic, want.statistic, rtol=1e-9)
    assert_allclose(result.pvalue, want.pvalue, atol=1e-9)


@each_test
def test_far_tails_and_critical_values_agree_with_the_eigenvalues(test, options, twin, side):
    for seed, rows, rho in itertools.product((0, 1), (7, 29, 150), (-0.99, 0.99)):
        noise, X, layout = sample(seed, rows, 4)
        y = AR1(rho).recolour(noise, **layout)
        result = test(permlm.fit_arrays(y, X, **layout), **options)
        N = linalg.null_space(X.T)
        values = np.linalg.eigvalsh(N.T @ reference.serial_numerator(X, **twin, **layout) @ N)
        form = QuadraticForm(values - result.statistic)
        tails = {"less": form.cdf(0), "greater": form.sf(0)}
        assert_allclose(result.pvalue, tails.get(side, 2 * min(tails.values())), rtol=1e-8)

        low, high = result.critical_values(0.02)
        below = QuadraticForm(values - low).cdf(0) if np.isfinite(low) else 0
        above = QuadraticForm(values - high).sf(0) if np.isfinite(high) else 0
        shares = {"less": [0.02, 0], "greater": [0, 0.02], "two-sided": [0.01, 0.01]}
        assert_allclose([below, above], shares[side], rtol=1e-8)


@pytest.mark.parametrize("rho", [-0.01, 0.01, 0.2])
def test_a_long_series_matches_the_known_eigenvalues(rho):
    rows = 20_000
    y = AR1(rho).recolour(np.random.default_rng(0).normal(size=rows))
    result = permlm.durbin_watson(permlm.fit_arrays(y, cosines(rows, 3)))
    values = 2 - 2 * np.cos(np.pi * np.arange(3, rows) / rows)
    assert_allclose(result.pvalue, QuadraticForm(values - result.statistic).cdf(0), rtol=1e-8)


def test_critical_values_match_the_published_upper_bounds():
    # The familiar 5% bound d_U is attained when the regressors are the cosines.
    for rows, regressors, bound in [(15, 1, 1.36), (30, 3, 1.65), (100, 5, 1.78)]:
        power = permlm.autocorrelation_power(cosines(rows, regressors + 1))
        assert power.critical_values == (pytest.approx(bound, abs=0.005), np.inf)


@pytest.mark.parametrize(("column", "pvalue"), [(2, 0), (-1, 1)])
def test_the_extreme_statistics_have_extreme_pvalues(column, pvalue):
    vectors = cosines(12, 12)
    found = permlm.durbin_watson(permlm.fit_arrays(vectors[:, column], vectors[:, :2])).pvalue
    assert 0 <= found <= 1
    assert found == pytest.approx(pvalue, abs=1e-40)


@pytest.mark.parametrize("angle", [0, 1e-9, 1e-7, 1e-5, 1e-3, 0.5])
def test_three_rows_follow_the_arcsine_law_up_to_its_ends(angle):
    # The eigenvalues are 1 and 3, and the residuals' angle between their vectors is uniform.
    vectors = cosines(3, 3)
    y = vectors[:, 1:] @ [np.cos(angle), np.sin(angle)]
    result = permlm.durbin_watson(permlm.fit_arrays(y, vectors[:, 0]))
    assert result.pvalue == pytest.approx(2 * angle / np.pi, abs=2e-7)
    assert result.critical_values(angle + 1e-12)[0] == pytest.approx(2 - np.cos(np.pi * angle))


def test_a_symmetric_design_whose_statistic_is_at_its_mean():
    # Two pairs with a mean each for the first and second rows leave the eigenvalues 0 and 2.
    model = permlm.fit_arrays([1, 0, -1, 0], np.tile(np.eye(2), (2, 1)), panel=[0, 0, 1, 1])
    result = permlm.durbin_watson(model)
    assert_allclose([result.statistic, result.pvalue], [1, 0.5])


@both_tests
def test_a_huge_gap_is_like_a_new_panel(test):
    y, X, _ = sample(0)
    later = np.arange(24) >= 10
    gap = test(permlm.fit_arrays(y, X, time=np.arange(24) + later * (10**9 - 1)))
    panels = test(permlm.fit_arrays(y, X, panel=later))
    assert_allclose([gap.statistic, gap.pvalue], [panels.statistic, panels.pvalue], rtol=1e-12)
    assert gap.statistic != pytest.approx(test(permlm.fit_arrays(y, X)).statistic)


@both_tests
def test_units_row_order_and_the_error_model_do_not_matter(test):
    y, X, layout = sample(1)
    order = np.random.default_rng(0).permutation(len(y))
    moved = {name: values[order] for name, values in layout.items()}
    other = permlm.fit_arrays(1e-90 * y[order], X[order] * [1, 1e9, 1e-9], errors=AR1(0.3), **moved)
    assert_allclose(test(other).pvalue, test(permlm.fit_arrays(y, X, **layout)).pvalue, rtol=1e-10)


@each_test
def test_enumerated_permutations_agree_with_the_reference(test, options, twin, side):
    y, X, layout = sample(1, rows=6, columns=2)
    result = test(permlm.fit_arrays(y, X, **layout), method="permutation", **options)
    numerator = reference.serial_numerator(X, **twin, **layout)
    orders = list(itertools.permutations(range(6)))
    want = reference.serial_test(y, X, numerator, side=side, permutations=orders, exact=True)
    assert (result.exact, result.n_resamples, result.mc_error) == (True, 720, 0)
    assert_allclose(np.sort(result.null_distribution), np.sort(want.null_distribution), rtol=1e-9)
    assert_allclose(result.pvalue, want.pvalue)


@both_tests
def test_sampled_permutations_are_reproducible_and_near_the_gaussian_pvalue(test):
    y, X, _ = sample(2, rows=200)
    model = permlm.fit_arrays(y, X)
    one, three = (test(model, method="permutation", rng=5, workers=count) for count in (1, 3))
    assert np.array_equal(one.null_distribution, three.null_distribution)
    assert one.pvalue == pytest.approx(test(model).pvalue, abs=0.02)
    assert "9,999 permutations, seed 5." in repr(pickle.loads(pickle.dumps(one)))


def test_permutation_keeps_the_level_for_skewed_errors():
    rng = np.random.default_rng(0)
    X = sample(0)[1]
    models = (permlm.fit_arrays(y, X) for y in rng.lognormal(size=(1500, len(X))))
    results = (
        permlm.durbin_watson(m, method="permutation", n_resamples=99, rng=rng) for m in models
    )
    assert np.mean([result.pvalue <= 0.05 for result in results]) == pytest.approx(0.05, abs=0.017)


def test_all_270_powers_of_rahman_and_king():
    found, printed = [], []
    for row in table("rahman_king_power.csv").itertuples():
        half = 0.5 if row.alternative == "positive" else -0.5
        tests = {
            "dw": {},
            "mdw": {"modified": True},
            "poi_ar": {"test": "point_optimal", "rho": half, "gamma": 0},
            "poi_ma": {"test": "point_optimal", "rho": 0, "gamma": half},
            "poi_arma": {"test": "point_optimal"},
        }
        truth = {"errors": ARMA(ar=[row.rho], ma=[row.gamma]), "alternative": row.alternative}
        for name, options in tests.items():
            found.append(permlm.autocorrelation_power(cosines(row.n, 4), **truth, **options).power)
            printed.append(getattr(row, name))
    assert len(found) == 270
    assert_allclose(found, printed, atol=0.001, rtol=0)


@each_test
def test_power_agrees_with_the_reference(test, options, twin, side):
    y, X, layout = sample(1)
    process = {"ar": [0.5, -0.3], "ma": [0.4]}
    model = permlm.fit_arrays(y, X, errors=ARMA(**process), **layout)
    name = test.__name__.removesuffix("_test")
    result = permlm.autocorrelation_power(model, test=name, alpha=0.1, **options)
    numerator = reference.serial_numerator(X, **twin, **layout)
    cov = reference.covariance(**layout, **process)
    want = reference.autocorrelation_power(X, numerator, cov, side=side, alpha=0.1)
    assert_allclose(result.power, want, atol=1e-8)


@pytest.mark.parametrize("alternative", ["positive", "negative", "two-sided"])
def test_kings_rule_gives_a_power_of_065_at_its_own_point(alternative):
    y, X, layout = sample(1, rows=40)
    model = permlm.fit_arrays(y, X, **layout)
    options = {"rho": "king", "alternative": alternative}
    result = permlm.point_optimal_test(model, **options)
    assert result.rho == result.gamma
    assert (result.rho < 0) == (alternative == "negative")
    errors = ARMA(ar=[result.rho], ma=[result.gamma])
    power = permlm.autocorrelation_power(model, errors=errors, test="point_optimal", **options)
    assert_allclose(power.power, 0.65, atol=1e-7)


def test_the_summary_of_a_time_series_shows_the_exact_pvalue():
    lake = permlm.datasets.lake_huron()
    for options in ({"time": "year"}, {"errors": AR1()}):
        assert (
            "0.4395, exact p = 1.019e-22" in permlm.fit("level ~ year", lake, **options).summary()
        )
    assert "Durbin" not in permlm.fit("level ~ year", lake).summary()
    assert "undefined" in permlm.fit("level ~ year", lake[:3], time="year").summary()
    y, X, _ = sample(0, rows=300_000)
    assert "call durbin_watson" in permlm.fit_arrays(y, X, errors=AR1(0.1)).summary()


@both_tests
@pytest.mark.parametrize("method", ["exact", "permutation"])
def test_an_undefined_test_is_refused(test, method):
    y, X, _ = sample(0)
    with pytest.warns(permlm.PermlmWarning):
        perfect = permlm.fit_arrays(X[:, 1], X)
    pairs = np.arange(24) // 2
    for model, words in [
        (perfect, "perfect fit"),
        (permlm.fit_arrays(y[:4], X[:4]), "two more rows"),
        (permlm.fit_arrays(y, np.eye(12)[pairs], panel=pairs), "same for every response"),
        (permlm.fit_arrays(y, X, panel=np.arange(24)), "neighbouring|same for every response"),
    ]:
        with pytest.raises(ValueError, match=words):
            test(model, method=method)


@pytest.mark.parametrize(
    ("function", "options", "words"),
    [
        (permlm.durbin_watson, {"alternative": "greater"}, "'positive', 'negative'"),
        (permlm.durbin_watson, {"method": "normal"}, "'exact', 'permutation'"),
        (permlm.point_optimal_test, {"rho": 1}, "rho must be strictly between"),
        (permlm.point_optimal_test, {"rho": -0.5}, "cancel"),
        (permlm.point_optimal_test, {"rho": -0.8}, "positive rho"),
        (permlm.point_optimal_test, {"rho": "king", "gamma": 0.2}, "picks both"),
        (permlm.point_optimal_test, {"rho": "king"}, "no solution"),
        (permlm.autocorrelation_power, {"rho": 0.5}, "true process"),
        (permlm.autocorrelation_power, {"test": "point_optimal", "modified": True}, "modified"),
        (permlm.autocorrelation_power, {"errors": AR1()}, "no parameters"),
        (permlm.autocorrelation_power, {"alpha": 0}, "alpha"),
    ],
)
def test_bad_options_are_refused(function, options, words):
    y, X, _ = sample(0, rows=6)
    with pytest.raises(ValueError, match=words):
        function(permlm.fit_arrays(y, X), **options)
