"""The options that the permutation tests share, as the core takes them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _checks, _core
from .._checks import Integers
from .._engine import Recipe
from .._model.data import Data
from .._model.errors import Errors, core_errors, describe, is_estimate, is_estimated
from .._model.labels import (
    as_labels,
    codes_of,
    fingerprints,
    index_of,
    require_agreement,
    require_present,
)

# Every accepted name, and the scheme that it stands for.
METHODS = {method.name: method.name for method in _core.Method} | {
    "minsan": "freedman_lane",
    "still_white": "freedman_lane",
    "tantawanich": "ter_braak",
    "jung": "huh_jhun",
    "kherad_pajouh_renaud": "huh_jhun",
}


@dataclass(frozen=True)
class Options:
    errors: Errors
    """Refitted in each draw if they have no parameters."""
    method: str = "freedman_lane"
    n_resamples: int = 9999
    shuffle: str = "auto"
    blocks: Any = None
    whole_blocks: bool = False
    robust: bool = False
    instruction_set: str = ""

    def __post_init__(self) -> None:
        object.__setattr__(self, "method", METHODS[_checks.choice("method", self.method, METHODS)])
        _checks.integer("n_resamples", self.n_resamples)
        _checks.choice("shuffle", self.shuffle, _core.Shuffle.__members__)
        _checks.flag("robust", self.robust)
        _checks.flag("whole_blocks", self.whole_blocks)

    def core(self, data: Data, *, sum_coded: bool = False) -> dict[str, Recipe[Any]]:
        """The arguments that every analysis of coefficients takes."""
        options = Recipe(
            _core.TestOptions,
            method=_core.Method[self.method],
            n_resamples=self.n_resamples,
            shuffle=_core.Shuffle[self.shuffle],
            blocks=block_codes(self.blocks, data),
            whole_blocks=self.whole_blocks,
            robust=self.robust,
            instruction_set=self.instruction_set,
        )
        errors = core_errors(self.errors)
        return {"design": data.core(sum_coded=sum_coded), "errors": errors, "options": options}

    def described(self, shuffle: str) -> dict[str, Any]:
        """The fields of a result that the core does not give, with notes on what is assumed."""
        notes = {
            "Whole blocks are shuffled.": self.whole_blocks,
            "Rows stay within blocks.": self.blocks is not None and not self.whole_blocks,
            f"The {describe(self.errors)} errors are estimated anew in each draw.": is_estimated(
                self.errors
            ),
            "The estimated errors are taken as known, which rejects too often in short series.": (
                is_estimate(self.errors)
            ),
            "Signs alone are flipped, to allow for unequal variances.": (
                self.robust and is_estimated(self.errors)
            ),
            "Sign flips assume symmetric innovations.": shuffle != "permute",
        }
        return {"method": self.method, "_notes": tuple(note for note in notes if notes[note])}


def block_codes(blocks: Any, data: Data) -> Integers:
    """A number for each row in time order, from a column's name or labels in the caller's order."""
    source, timeline = data.source, data.timeline
    if blocks is None:
        return np.zeros(0, dtype=np.int64)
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
