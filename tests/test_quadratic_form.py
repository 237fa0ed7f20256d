import pickle

import numpy as np
import pytest
import scipy
from numpy.testing import assert_allclose
from scipy import special, stats

from cases import each_case
from permlm import QuadraticForm, reference

TAILS = 10.0 ** -np.array([0.31, 1, 2, 5, 12, 30, 100, 200, 300])


def random_terms(seed):
    rng = np.random.default_rng(seed)
    size = rng.integers(3, 7)
    return rng.normal(size=size), rng.integers(2, 5, size), rng.choice([0, 0, 1.5], size)


@each_case("quadform")
def test_both_tails_match_high_precision_values(case):
    given = case["input"]
    form = QuadraticForm(given["weights"], given["df"], given["noncentrality"])
    assert_allclose(form.sf(given["q"]), case["reference"]["upper"], rtol=1e-11)
    assert_allclose(form.cdf(given["q"]), case["reference"]["lower"], rtol=1e-11)


@pytest.mark.parametrize("df", [0.5, 1, 2, 7, 100, 1e5])
@pytest.mark.parametrize("scale", [1e-3, 3.0, 1e150])
def test_scaled_chi_squared_down_to_1e_300(df, scale):
    form, mirrored, law = QuadraticForm(scale, df), QuadraticForm(-scale, df), stats.chi2(df)
    high, low = law.isf(TAILS), law.ppf(TAILS)
    representable = low > 1e-304
    low = low[representable]
    assert_allclose(form.sf(scale * high), law.sf(high), rtol=1e-10)
    assert_allclose(form.cdf(scale * low), law.cdf(low), rtol=1e-10)
    assert_allclose(form.isf(TAILS), scale * high, rtol=1e-10)
    assert_allclose(form.ppf(TAILS[representable]), scale * low, rtol=1e-10)
    assert_allclose(mirrored.cdf(-scale * high), law.sf(high), rtol=1e-10)
    assert_allclose(mirrored.isf(TAILS[representable]), -scale * low, rtol=1e-10)


def test_log_tails_go_on_where_probabilities_underflow():
    x = 10.0 ** np.array([4, 8, 12, 13, 30, 59, 61, 300])
    assert_allclose(QuadraticForm(1, 2).logsf(x), -x / 2, rtol=1e-10)
    assert_allclose(QuadraticForm(1, 1, 9).logsf(x), special.log_ndtr(3 - x**0.5), rtol=1e-10)
    assert_allclose(QuadraticForm(1, 4).logcdf(1 / x[2:]), -np.log(8) - 2 * np.log(x[2:]))


@pytest.mark.parametrize(("top", "bottom"), [(1, 1), (1, 1e6), (3, 1e9), (1e6, 1), (50, 50)])
@pytest.mark.parametrize("ratio", [1e-3, 1, 30])
def test_a_difference_at_zero_is_an_f_tail(top, bottom, ratio):
    if top + bottom > 1000 and np.lib.NumpyVersion(scipy.__version__) < "1.17.0":
        pytest.skip("this SciPy's F tails are too coarse to compare with")
    form = QuadraticForm([1 / top, -ratio / bottom], [top, bottom])
    assert_allclose(form.sf(0), stats.f.sf(ratio, top, bottom), rtol=1e-10)


@pytest.mark.parametrize("seed", range(8))
def test_agrees_with_the_reference(seed):
    terms = random_terms(seed)
    form = QuadraticForm(*terms)
    for x in form.mean() + form.std() * np.array([-1, 0.2, 2]):
        assert_allclose(form.cdf(x), reference.quadratic_form_cdf(x, *terms), atol=1e-8)


def test_wild_forms_give_monotone_probabilities_that_quantiles_invert():
    rng = np.random.default_rng(0)
    for _ in range(150):
        size = rng.integers(1, 6)
        form = QuadraticForm(
            rng.choice([-1, 1], size) * 10 ** rng.uniform(-8, 0, size),
            np.ceil(10 ** rng.uniform(-4, 7, size)),
            rng.choice([0, 1], size) * 10 ** rng.uniform(-2, 6, size),
        )
        x = form.mean() + form.std() * np.array([-np.inf, -40, -3, -0.1, 0, 0.1, 3, 40, np.inf])
        lower = form.cdf(x)
        assert (lower[0], lower[-1]) == (0, 1)
        assert np.all(np.diff(lower) >= 0)
        assert_allclose(lower + form.sf(x), 1, rtol=1e-14)
        assert_allclose(form.sf(form.isf([0.9, 1e-20])), [0.9, 1e-20], rtol=1e-8)


def test_ends_of_the_support():
    assert QuadraticForm([1, 2]).cdf([-1, 0]).tolist() == [0, 0]
    assert QuadraticForm([1, 2]).ppf([0, 1]).tolist() == [0, np.inf]
    assert QuadraticForm([-1, 0]).isf([0, 1]).tolist() == [0, -np.inf]
    assert QuadraticForm([1, -1]).ppf([0, 1]).tolist() == [-np.inf, np.inf]


def test_cumulants_are_those_of_a_noncentral_chi_squared():
    form = QuadraticForm([2, 2], [1, 4], [3, 0.5])
    mean, var, skew, kurtosis = stats.ncx2(5, 3.5, scale=2).stats("mvsk")
    assert_allclose([form.mean(), form.var(), form.std()], [mean, var, var**0.5])
    assert_allclose([form.cumulant(3), form.cumulant(4)], [skew * var**1.5, kurtosis * var**2])


def test_from_matrices_has_the_moments_of_the_form():
    rng = np.random.default_rng(1)
    A, root = rng.normal(size=(5, 5)), rng.normal(size=(5, 3))
    cov, mean, symmetric = root @ root.T, root @ [1, 2, 3], (A + A.T) / 2
    form = QuadraticForm.from_matrices(A, cov, mean=mean)
    product = symmetric @ cov
    assert_allclose(form.mean(), np.trace(product) + mean @ A @ mean)
    assert_allclose(
        form.var(), 2 * np.trace(product @ product) + 4 * mean @ product @ symmetric @ mean
    )


def test_from_matrices_ignores_rounding_but_not_small_units():
    centred = QuadraticForm.from_matrices(np.eye(6) - 1 / 6)
    assert_allclose(centred.cdf(1e-30), stats.chi2.cdf(1e-30, 5))
    units = np.array([1e-20, 1e20])
    assert_allclose(QuadraticForm.from_matrices(np.diag(1 / units), np.diag(units)).weights, 1)


def test_approximations_match_their_moments():
    form = QuadraticForm([3, 1, 0.2], [1, 2, 5], [0, 1, 0])
    assert_allclose(form.patnaik().stats("mv"), [form.mean(), form.var()])
    t1, t2, t3 = (np.sum(np.array([3, 1, 0.2]) ** power) for power in (1, 2, 3))
    shifted = stats.chi2(t2**3 / t3**2, t1 - t2**2 / t3, t3 / t2)
    assert_allclose(QuadraticForm([3, 1, 0.2]).pearson().sf(9), shifted.sf(9))
    assert_allclose(QuadraticForm([-3, -1, -0.2]).pearson().cdf(-9), shifted.sf(9))


def test_box_and_welch_are_exact_for_equal_weights():
    top, bottom = QuadraticForm(2, 3), QuadraticForm(5, 8)
    assert_allclose(top.box(bottom).sf(0.4), QuadraticForm([2, -0.4 * 5], [3, 8]).sf(0))
    assert_allclose(2 * bottom.welch(4).sf(0.7), QuadraticForm([4, -0.49 * 5], [1, 8]).sf(0))


def test_shapes_printing_and_pickling():
    form = pickle.loads(pickle.dumps(QuadraticForm([1, 1])))
    x = np.asfortranarray(np.arange(6).reshape(2, 3))
    assert_allclose(form.sf(x), np.exp(-x / 2))
    assert isinstance(form.sf(1), float)
    assert repr(form).split()[-4:] == ["Q", "2", "2", "2"]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: QuadraticForm([]), "not zero"),
        (lambda: QuadraticForm([0, 0]), "not zero"),
        (lambda: QuadraticForm([1, np.nan]), "weights is nan"),
        (lambda: QuadraticForm([1, 1e-200]), "negligible"),
        (lambda: QuadraticForm(np.eye(2)), "from_matrices"),
        (lambda: QuadraticForm([1, 2], df=[1, 2, 3]), "df needs one value"),
        (lambda: QuadraticForm(1, df=0), "df must be"),
        (lambda: QuadraticForm(1, noncentrality=-1), "noncentrality must be"),
        (lambda: QuadraticForm(1).cdf(np.nan), "NaN"),
        (lambda: QuadraticForm(1).ppf(1.5), "from 0 to 1"),
        (lambda: QuadraticForm(1).cumulant(0), "order"),
        (lambda: QuadraticForm([1, -1]).patnaik(), "pearson"),
        (lambda: QuadraticForm.from_matrices(np.ones((2, 3))), "square"),
        (lambda: QuadraticForm.from_matrices(np.eye(2), np.eye(3)), "cov must have 2 rows"),
        (lambda: QuadraticForm.from_matrices(np.eye(2), [[1, 2], [2, 1]]), "semidefinite"),
        (lambda: QuadraticForm.from_matrices(np.eye(2), np.ones((2, 2)), mean=[1, 0]), "range"),
        (lambda: QuadraticForm.from_matrices(np.broadcast_to(1.0, (10**6, 10**6))), "limit"),
    ],
)
def test_bad_input_is_refused(call, words):
    with pytest.raises(ValueError, match=words):
        call()
