"""The size and power of any test, by simulation."""

import inspect
import itertools
import math
import threading
from collections.abc import Callable, Mapping
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from . import _checks
from ._checks import Floats
from ._display import Report, Result
from ._hypothesis import Contrast, Terms, make_hypothesis, per_column
from ._model.automatic import AutoAR, Request, check_request, spacing_for
from ._model.data import Data, data_without_response
from ._model.error_model import ErrorModel
from ._model.errors import Errors, as_given, describe, is_estimated
from ._model.fitting import fit_data
from ._model.model import Model, data_of, fitted_errors, requested_errors
from ._model.timeline import Spacing
from ._permutation.coefficients import permutation_test
from ._permutation.result import sampling_error
from ._running import Reporter, Rng, Runner, Stop, finishing, make_seed, raise_if_stopped

Law = Callable[[np.random.Generator, int], ArrayLike]
Regressors = Callable[[np.random.Generator], ArrayLike]


@dataclass(frozen=True, repr=False, eq=False)
class SimulationResult(Result):
    """The outcome of `simulate`."""

    rate: float
    """The share of data sets with p at most `alpha`: the size under the null, else the power."""
    low: float
    high: float
    """With `low`, Wilson's 95% interval for the rate."""
    mc_error: float
    alpha: float
    n_datasets: int
    pvalues: Floats
    seed: int
    _test: str
    _notes: tuple[str, ...]

    def _report(self) -> Report:
        return Report(
            f"Rejection rate at alpha = {self.alpha:g}",
            ("test", "rate", "95% low", "95% high"),
            [(self._test, self.rate, self.low, self.high)],
            [f"{self.n_datasets:,} data sets, seed {self.seed}.", *self._notes],
        )


def simulate(
    design: Model | ArrayLike | Regressors,
    terms: Terms | None = None,
    *,
    test: Callable[..., Any] = permutation_test,
    effect: ArrayLike = 0,
    params: ArrayLike | None = None,
    errors: Errors | Literal["model"] = "model",
    fit_errors: Request | Literal["model"] = "model",
    innovations: str | Law = "normal",
    df: float = 4,
    sigma: float | None = None,
    time: Any = None,
    panel: Any = None,
    n_datasets: int = 1000,
    alpha: float = 0.05,
    rng: Rng = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
    **options: Any,
) -> SimulationResult:
    """How often a test rejects on data like yours: its size, or with an `effect` its power.

    Parameters
    ----------
    design
        A fitted model, a matrix of regressors, or a function from a generator to such a matrix.
    terms, effect
        What is tested, and its true coefficients. Leave `terms` out for a test that takes none.
    test, **options
        Called as `test(model, terms, **options)` on each data set. It returns a p-value or a result
        with `pvalue`. If it takes `rng`, it gets a seed.
    params, sigma
        The true coefficients of the other columns, and the standard deviation of the innovations:
        by default the model's, or else 0 and 1.
    errors
        The true process, with its parameters: by default the model's fitted one, or independent.
        A model's weights, groups and random intercept stay as fitted.
    fit_errors
        What is fitted to each data set: by default what the model was asked to fit or, for a
        matrix, `errors` as known. `AR1()` or "auto" simulates the refitted test.
    innovations, df
        "normal", "uniform", "exponential" or "t" with `df` degrees of freedom, each with mean 0 and
        variance 1; or a function of a generator and a size.
    time, panel
        For a matrix, as in `fit_arrays`.
    rng, workers, executor, progress
        As in `permutation_test`. Data set i depends on the seed and i alone.

    Examples
    --------
    >>> import numpy as np, permlm
    >>> trend = np.c_[np.ones(20), np.arange(20)]
    >>> truth = dict(errors=permlm.AR1(0.9), fit_errors=permlm.AR1(), n_datasets=300, rng=0)
    >>> permlm.simulate(trend, 1, test=permlm.f_test, **truth).low > 0.05
    True
    """
    model = design if isinstance(design, Model) else None
    if model is not None and (time is not None or panel is not None):
        raise ValueError("a model has its own time and panel; give them only with a matrix")
    own = model.errors if model else None
    true = own if errors == "model" else check_request(errors)
    if isinstance(true, AutoAR) or is_estimated(true):
        raise ValueError(
            "errors is the true process, so it needs parameters, as in AR1(0.5); pass "
            f"{true!r} as fit_errors"
        )
    true = as_given(true)
    truth = fitted_errors(model).under(true) if model else ErrorModel(true)
    if truth.layers.strata and not callable(innovations):
        raise ValueError(
            "a model with Error() does not say how much the subjects differ; give innovations as a "
            "function that draws all the errors"
        )
    fitted = (
        (requested_errors(model) if model else true)
        if fit_errors == "model"
        else check_request(fit_errors, "fit_errors")
    )
    if not callable(test):
        raise TypeError(f"test must be a function such as permlm.f_test, not {test!r}")
    if not callable(innovations):
        _checks.choice("innovations", innovations, ("normal", "uniform", "exponential", "t"))
    alpha = _checks.number("alpha", alpha, 0, 1)
    n_datasets = _checks.integer("n_datasets", n_datasets, 1, 10**8)

    regressors: Any = design
    spacing = "any" if spacing_for(true) == "any" else spacing_for(fitted)
    study = _Study(
        data_of(model)
        if model
        else design
        if callable(design)
        else data_without_response(regressors, None, time, panel, spacing),
        time,
        panel,
        spacing,
        terms,
        effect,
        (model.params if model else 0) if params is None else params,
        _checks.number("sigma", (model.sigma if model else 1) if sigma is None else sigma, 0),
        truth,
        fitted if isinstance(fitted, AutoAR) else as_given(fitted),
        innovations,
        _checks.number("df", df, 2),
        test,
        _quiet_options(test) | options,
        make_seed(rng),
    )
    runner = Runner(workers, executor, progress)
    with (
        runner.progress_bar(n_datasets, "data sets") as report,
        runner.spreading(study, report) as spread,
    ):
        shards = (
            spread(range, n_datasets)
            if spread
            else [study(range(n_datasets), runner.threads, report)]
        )
    pvalues, warned = np.concatenate(shards).T
    told = (
        "automatic"
        if isinstance(fitted, AutoAR)
        else describe(fitted) + ", estimated" * is_estimated(fitted)
    )
    notes = [f"True errors: {truth}. Fitted: {told}."]
    if warned.any():
        notes.append(
            f"{int(warned.sum()):,} data sets gave a warning, such as of an estimate at the "
            "boundary or of correlation that is left; they count too."
        )
    rate = float(np.mean(pvalues <= alpha))
    return SimulationResult(
        rate,
        *_wilson(rate, n_datasets),
        sampling_error(rate, n_datasets),
        alpha,
        n_datasets,
        _checks.read_only(pvalues.copy()),
        study.seed,
        getattr(test, "__name__", "test"),
        tuple(notes),
    )


def _wilson(rate: float, count: int) -> tuple[float, float]:
    pull = 1.959963984540054**2 / count
    half = math.sqrt(pull * (rate * (1 - rate) + pull / 4))
    return max((rate + pull / 2 - half) / (1 + pull), 0), min(
        (rate + pull / 2 + half) / (1 + pull), 1
    )


def _quiet_options(test: Callable[..., Any]) -> dict[str, Any]:
    """Threads and the progress bar belong to the data sets, not to each test."""
    takes = inspect.signature(test).parameters
    return {
        name: value
        for name, value in {"workers": 1, "progress": False, "rng": None}.items()
        if name in takes
    }


@dataclass(frozen=True, eq=False)
class _Study:
    data: Data | Regressors
    time: Any
    panel: Any
    spacing: Spacing
    terms: Terms | None
    effect: ArrayLike
    params: ArrayLike
    sigma: float
    errors: ErrorModel
    fit_errors: Errors | AutoAR
    law: str | Law
    df: float
    test: Callable[..., Any]
    options: Mapping[str, Any]
    seed: int

    def __call__(self, indices: range, threads: int = 1, report: Reporter = None) -> Floats:
        """A row for each data set: its p-value, and whether it gave a warning."""
        outcomes, done = np.empty((len(indices), 2)), itertools.count(1)
        places = iter(range(len(indices)))

        def work(_: None) -> None:
            for place in places:
                raise_if_stopped()
                outcomes[place] = self._run(indices[place])
                if report is not None:
                    with reporting:
                        report(next(done), len(indices))

        reporting = threading.Lock()
        if threads == 1:
            work(None)
            return outcomes
        with ThreadPoolExecutor(threads) as pool, Stop() as stop:
            list(finishing(pool.submit(stop.call, work, None) for _ in range(threads)))
        return outcomes

    def _run(self, index: int) -> tuple[float, bool]:
        # NumPy ignores a trailing 0, which would replay the default_rng(index) behind a user's X.
        rng = np.random.default_rng([index, self.seed or 2**64])
        data = (
            self.data
            if isinstance(self.data, Data)
            else data_without_response(self.data(rng), None, self.time, self.panel, self.spacing)
        )
        params = per_column("params", self.params, data.design.names)
        if self.terms is not None:
            truth = make_hypothesis(data.design, self.terms, self.effect, value_name="effect")
            if isinstance(self.terms, Contrast):
                weights = self.terms.matrix
                params += np.linalg.lstsq(weights, truth.values - weights @ params)[0]
            else:
                params[list(truth.columns)] = truth.values
        elif np.any(self.effect):
            raise ValueError(
                "effect needs terms, to say which coefficients it sets; or give params"
            )
        noise = self.errors.made().recolour(data.bare(self._innovations(rng, len(data.y))))

        options = dict(self.options)
        if "rng" in options:
            options["rng"] = make_seed(rng)
        with _checks.collecting_warnings() as warnings:
            model = fit_data(
                replace(data, y=data.design.times(params) + self.sigma * noise), self.fit_errors
            )
            result = self.test(model, *([] if self.terms is None else [self.terms]), **options)
        pvalue = getattr(result, "pvalue", result)
        if not (isinstance(pvalue, float | int | np.floating) and 0 <= pvalue <= 1):
            raise ValueError(
                f"test must return a p-value or a result with one, but data set {index} "
                f"gave {pvalue!r}"
            )
        return float(pvalue), bool(warnings)

    def _innovations(self, rng: np.random.Generator, size: int) -> Floats:
        if callable(self.law):
            values = _checks.floats("innovations", self.law(rng, size))
            if values.shape != (size,):
                raise ValueError(
                    f"innovations(rng, {size}) must return {size} values, not shape {values.shape}"
                )
            return _checks.finite("innovations", values)
        if self.law == "uniform":
            return rng.uniform(-math.sqrt(3), math.sqrt(3), size)
        if self.law == "exponential":
            return rng.standard_exponential(size) - 1
        if self.law == "t":
            return rng.standard_t(self.df, size) * math.sqrt(1 - 2 / self.df)
        return rng.standard_normal(size)
