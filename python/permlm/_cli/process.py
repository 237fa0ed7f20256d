"""The error process that --errors and --estimator describe."""

import re

from .._checks import choice
from .._model.errors import AR1, ARMA, ESTIMATORS, Errors, is_estimated

_ORDERS = re.compile(r"(?:ar(?P<p>\d+)|ma(?P<q>\d+)|arma(?P<both>\d+,\d+))")
_NUMBERS = r"{0}(?:,{0})*".format(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?")
_FIXED = re.compile(
    rf"(?:ar(?P<p>\d*)=(?P<ar>{_NUMBERS}))?[,;]?(?:ma(?P<q>\d*)=(?P<ma>{_NUMBERS}))?"
)


def parse_errors(text: str, estimator: str | None) -> Errors:
    errors = _process(text)
    if estimator is None:
        return errors
    if errors is None or not is_estimated(errors):
        raise ValueError("--estimator needs errors to estimate, as in --errors ar1")
    if isinstance(errors, AR1):
        return AR1(method=choice("--estimator", estimator, ESTIMATORS))
    return ARMA(
        errors.p, errors.q, method=choice("--estimator of ARMA errors", estimator, ("reml", "ml"))
    )


def _process(text: str) -> Errors:
    plain = re.sub(r"[\s()]", "", text.lower())
    if plain == "none":
        return None
    if orders := _ORDERS.fullmatch(plain):
        p, q = map(
            int,
            orders["both"].split(",") if orders["both"] else (orders["p"] or 0, orders["q"] or 0),
        )
        return None if p == q == 0 else AR1() if (p, q) == (1, 0) else ARMA(p, q)
    if plain and (fixed := _FIXED.fullmatch(plain)):
        ar, ma = ([float(c) for c in (fixed[name] or "").split(",") if c] for name in ("ar", "ma"))
        if (
            (ar or ma)
            and int(fixed["p"] or len(ar)) == len(ar)
            and int(fixed["q"] or len(ma)) == len(ma)
        ):
            return AR1(ar[0]) if len(ar) == 1 and not ma else ARMA(ar=ar, ma=ma)
    raise ValueError(
        f"--errors cannot be {text!r}; give none, orders to estimate such as ar1, ma2 or arma1,1, "
        "or coefficients such as ar1=0.5 or 'ar=0.5,0.2 ma=0.3'"
    )
