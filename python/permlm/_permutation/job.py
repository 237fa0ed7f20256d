"""A permutation test as plain data, which the core prepares and an executor can be sent."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .. import _checks, _core
from .._checks import Floats, Integers
from .._hypothesis import Hypothesis
from .._model.data import Data, Design, Source
from .._model.errors import Errors, core_errors, describe, is_estimated
from .._model.labels import (
    as_labels,
    codes_of,
    fingerprints,
    index_of,
    require_agreement,
    require_present,
)
from .._model.model import Model
from .._model.timeline import Timeline, make_timeline

# Every accepted name, and the scheme that it stands for.
METHODS = {method.name: method.name for method in _core.Method} | {
    "edgington": "edgington",
    "minsan": "freedman_lane",
    "still_white": "freedman_lane",
    "tantawanich": "ter_braak",
    "jung": "huh_jhun",
    "kherad_pajouh_renaud": "huh_jhun",
}


@dataclass(frozen=True)
class Options:
    method: str = "freedman_lane"
    n_resamples: int = 9999
    shuffle: str = "auto"
    blocks: Any = None
    """As the caller gave them; in a job, a number for each row in time order."""
    whole_blocks: bool = False
    robust: bool = False
    refit: bool | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "method", METHODS[_checks.choice("method", self.method, METHODS)])
        _checks.integer("n_resamples", self.n_resamples)
        _checks.choice("shuffle", self.shuffle, _core.Shuffle.__members__)
        _checks.flag("robust", self.robust)
        if self.refit is not None:
            _checks.flag("refit", self.refit)
        if _checks.flag("whole_blocks", self.whole_blocks) and self.blocks is None:
            raise ValueError("whole_blocks=True needs blocks: a label for each row")


@dataclass(frozen=True, eq=False)
class Job:
    X: Floats
    steps: Integers
    hypothesis: Hypothesis
    errors: Errors
    """Refitted in each draw if they have no parameters."""
    options: Options
    instruction_set: str = ""

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "plan"}

    @cached_property
    def plan(self) -> _core.Plan:
        options = self.options
        method = _core.Method["manly" if options.method == "edgington" else options.method]
        blocks = [] if options.blocks is None else options.blocks.tolist()
        shuffle = _core.Shuffle[options.shuffle]
        core_options = _core.TestOptions(
            method, options.n_resamples, shuffle, blocks, options.whole_blocks, options.robust
        )
        errors = core_errors(self.errors)
        return _core.Plan(
            self.X, self.steps, self.hypothesis.core(), errors, core_options, self.instruction_set
        )

    @property
    def refitted(self) -> bool:
        return is_estimated(self.errors)

    @property
    def statistic_name(self) -> str:
        if self.refitted:
            return "LR" if self.hypothesis.alternative == "two-sided" else "signed root LR"
        name = "t" if len(self.hypothesis.columns) == 1 else "F"
        return f"robust {name}" if self.options.robust else name

    def warn_if_powerless(self) -> None:
        shuffler, blocks = self.plan.shuffler, self.options.blocks
        if (
            blocks is not None
            and not self.options.whole_blocks
            and shuffler.shuffle.name == "permute"
        ):
            tested = self.X[:, self.hypothesis.columns]
            _, first, block = np.unique(blocks, return_index=True, return_inverse=True)
            if (tested == tested[first[block]]).all():
                _checks.warn(
                    f"{self.hypothesis.label!r} is constant within each block, so shuffling within "
                    "blocks cannot test it; pass whole_blocks=True"
                )
                return
        if shuffler.exact and shuffler.draws == 1:
            _checks.warn(
                "no shuffle changes these data, so p is 1; blocks exchange only with blocks of "
                "their size, and shuffle='flip' gives signs instead"
            )


def make_job(
    model: Model, design: Design, hypothesis: Hypothesis, options: Options
) -> tuple[Job, Floats]:
    """The job of testing a model, and its response. `design` may recode the model's own."""
    data = model._data
    blocks = block_codes(options.blocks, data.timeline, data.source)
    if options.method == "edgington":
        blocks = _edgington_blocks(data, design, hypothesis, options, blocks)

    y, X, steps = data.y, design.X, data.steps
    errors = model._requested if _refits(model, options) else model.errors
    if not is_estimated(errors) and not isinstance(model._whitened_rows, slice):
        y, X, errors = model._whiten(y), model._whiten(X), None
        steps = make_timeline(len(y)).steps
        blocks = None if blocks is None else blocks[model._whitened_rows]
    options = options if blocks is None else replace(options, blocks=blocks)
    return Job(X, steps, hypothesis, errors, options), y


def _refits(model: Model, options: Options) -> bool:
    if options.refit and not model._estimated:
        raise ValueError(
            "refit=True estimates the errors anew in each draw, but this model's are "
            f"{'independent' if model.errors is None else 'fixed'}; fit it with "
            "errors=AR1() or ARMA(p, q)"
        )
    refit = model._estimated if options.refit is None else options.refit
    if refit and (options.robust or options.method != "freedman_lane"):
        what = "robust=True" if options.robust else f"method={options.method!r}"
        raise ValueError(
            f"{what} has no refitted form: refitting recolours the reduced model's innovations and "
            "compares likelihoods, which only plain freedman_lane does. Pass refit=False to take "
            f"the estimated {describe(model.errors)} errors as known, which rejects too often in "
            "short series"
        )
    return bool(refit)


def block_codes(blocks: Any, timeline: Timeline, source: Source | None = None) -> Integers | None:
    """A number for each row in time order, from a column's name or labels in the caller's order."""
    if blocks is None:
        return None
    if isinstance(blocks, str) and source is not None:
        codes = source.table.codes(blocks, "blocks")
        require_present("blocks", codes < 0, source.kept)
        return np.asarray(codes[timeline.order], dtype=np.int64)
    rows, kept = len(timeline.order), None
    if source is not None and np.shape(blocks) == (len(source.table),):
        rows, kept = len(source.table), source.kept
    labels = as_labels("blocks", blocks, rows, kept)
    if timeline.labels is not None and (index := index_of(blocks)) is not None:
        theirs = fingerprints(index if kept is None else index[kept])
        require_agreement("the model's data", timeline.labels, "blocks", theirs)
    return codes_of(labels)[timeline.order]


def _edgington_blocks(
    data: Data, design: Design, hypothesis: Hypothesis, options: Options, blocks: Integers | None
) -> Integers | None:
    """A main effect is shuffled within the levels of the other factors; an interaction freely."""
    if data.source is None or options.whole_blocks:
        raise ValueError(
            "method='edgington' shuffles rows within the levels of a formula's factors; with "
            "arrays or whole blocks, use method='manly' and give the blocks"
        )
    tested = [term.factors for term in design.terms if set(term.columns) & set(hypothesis.columns)]
    if any(len(factors) > 1 for factors in tested):
        return blocks
    strata = [codes for name, codes in data.source.levels.items() if {name} not in tested]
    strata += [] if blocks is None else [blocks]
    return (
        np.unique(np.column_stack(strata), axis=0, return_inverse=True)[1].ravel()
        if strata
        else None
    )
