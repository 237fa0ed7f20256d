"""Small seeded problems that several test files share."""

import warnings

import numpy as np

import permlm

ICECREAM = "cons ~ income + price + temp"
METHODS = [
    "freedman_lane",
    "manly",
    "kennedy",
    "levin_robbins",
    "ter_braak",
    "draper_stoneman",
    "dekker",
    "huh_jhun",
]


def icecream(errors=None, **options):
    return permlm.fit(ICECREAM, permlm.datasets.icecream(), errors=errors, **options)


def regression(rows=20, columns=4, seed=0, rho=0.0):
    """A response that is pure noise, and an intercept with random regressors."""
    rng = np.random.default_rng(seed)
    X = np.column_stack([np.ones(rows), rng.normal(size=(rows, columns - 1))])
    return permlm.AR1(rho).recolour(rng.standard_t(5, size=rows)), X


def trend(rows):
    return np.column_stack([np.ones(rows), np.arange(rows)])


def groups(*samples):
    labels = [f"g{k}" for k, sample in enumerate(samples) for _ in sample]
    return permlm.fit("y ~ g", {"y": np.concatenate(samples), "g": labels})


def quietly(function, *arguments, **options):
    """For random problems, whose estimates may land on a boundary."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", permlm.PermlmWarning)
        return function(*arguments, **options)


def random_process(rng, p, q):
    """Real roots or conjugate pairs, drawn well inside the unit circle."""

    def polynomial(order):
        pairs = rng.integers(order // 2 + 1)
        spiral = rng.uniform(0.2, 0.9, pairs) * np.exp(1j * rng.uniform(0, np.pi, pairs))
        roots = [*spiral, *spiral.conj(), *rng.uniform(-0.9, 0.9, order - 2 * pairs)]
        return np.atleast_1d(np.poly(roots)).real[1:]

    return permlm.ARMA(ar=-polynomial(p), ma=polynomial(q))
