"""A seeded set of problems that covers every method and error model."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from .. import _checks, _core
from .._checks import Floats
from .._hypothesis import make_hypothesis
from .._model.errors import AR1, ARMA, ESTIMATORS, Errors
from .._model.fitting import fit_arrays
from .._permutation.job import Job, Options, make_job
from .._serial.specification import SerialTest
from .replay import replay_mass_test, replay_pca, replay_serial, replay_test
from .result import Check

ROWS = 32
KNOWN_DRAWS = 43
REFITTED_DRAWS = 9

_GAPS = {"time": np.cumsum(1 + (np.arange(ROWS) % 5 == 4) * 2)}
_PANELS = {"panel": np.arange(ROWS) // 9}
_BLOCKS = np.arange(ROWS) % 8


def _cases() -> Iterator[tuple[str, Errors, dict[str, Any]]]:
    """A name, the errors, and whatever differs from a two-sided joint Freedman-Lane test."""
    fixed = AR1(0.6)
    one_sided = {"terms": 3, "alternative": "less", "value": 0.1}
    for method in _core.Method.__members__:
        yield method, fixed, {"method": method}
        yield (
            f"{method}, one-sided, signs",
            fixed,
            {"method": method, "shuffle": "both", **one_sided},
        )
    for method in ("freedman_lane", "dekker"):
        yield f"{method}, robust", None, {"method": method, "robust": True}
    yield "within blocks (edgington)", None, {"method": "manly", "blocks": _BLOCKS}
    yield "whole blocks", None, {"blocks": _BLOCKS, "whole_blocks": True, "shuffle": "both"}
    yield "enumerated signs", None, {"blocks": _BLOCKS % 5, "whole_blocks": True, "shuffle": "flip"}
    yield "AR(1), gaps", fixed, _GAPS
    yield "ARMA(2, 2), panels", ARMA(ar=[1.3, -0.39], ma=[0.4, 0.2]), _PANELS
    yield "ARMA(2, 1), gaps", ARMA(ar=[0.5, 0.2], ma=[-0.4]), _GAPS
    for estimator in ESTIMATORS:
        yield f"plug-in AR(1), {estimator}", AR1(method=estimator), {"refit": False}

    few = {"n_resamples": REFITTED_DRAWS}
    yield "refitted AR(1)", AR1(), few
    yield "refitted AR(1), one-sided", AR1(), few | one_sided
    yield "refitted AR(1), gaps and panels", AR1(), few | _GAPS | _PANELS
    yield "refitted MA(1)", ARMA(0, 1), few
    yield "refitted AR(2)", ARMA(2, 0), {"n_resamples": 4}
    yield "refitted ARMA(1, 1)", ARMA(1, 1), {"n_resamples": 4}


def sweep(seed: int) -> Iterator[Check]:
    rng = np.random.default_rng(seed)
    X = np.column_stack([np.ones(ROWS), np.arange(ROWS), rng.normal(size=(ROWS, 2))])
    Y = ARMA(ar=[0.6], ma=[0.3]).recolour(rng.standard_t(5, size=(ROWS, 7))) + X[
        :, 3:
    ] * np.linspace(0, 1, 7)

    def job_of(errors: Errors, settings: dict[str, Any]) -> tuple[Job, Floats]:
        given: dict[str, Any] = {
            "terms": [2, 3],
            "value": 0,
            "alternative": "two-sided",
            "time": None,
            "panel": None,
            "n_resamples": KNOWN_DRAWS,
        } | settings
        with _checks.collecting_warnings():
            model = fit_arrays(
                Y[:, 0], X, errors=errors, time=given.pop("time"), panel=given.pop("panel")
            )
        design = model._data.design
        hypothesis = make_hypothesis(design, *map(given.pop, ("terms", "value", "alternative")))
        return make_job(model, design, hypothesis, Options(**given))

    for name, errors, settings in _cases():
        yield from replay_test(name, *job_of(errors, settings), seed)
    job, y = job_of(AR1(0.6), {"terms": 2})
    yield from replay_test(
        "type II", replace(job, hypothesis=replace(job.hypothesis, later=(3,))), y, seed
    )

    yield from replay_mass_test("many responses", job_of(AR1(0.6), {})[0], Y, seed)
    refitted = job_of(AR1(), {"terms": 3, "n_resamples": 5})[0]
    yield from replay_mass_test("many responses, refitted", refitted, Y[:, :3], seed)
    yield from replay_pca("PCA, concurrent", Y, "correlation", 0, KNOWN_DRAWS, seed)
    yield from replay_pca("PCA, sequential, wide", Y.T, "covariance", 2, REFITTED_DRAWS, seed)

    steps = job_of(None, _GAPS | _PANELS)[0].steps
    yield from replay_serial("Durbin-Watson", SerialTest(X, steps, "two-sided"), y)
    yield from replay_serial("point-optimal", SerialTest(X, steps, "positive", point=(0.5, 0.5)), y)
