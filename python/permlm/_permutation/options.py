"""The options that the permutation tests share, as the core takes them."""

from dataclasses import dataclass
from typing import Any

from .. import _checks, _core
from .._engine import Recipe
from .._model.adequacy import Allowance
from .._model.data import Data
from .._model.error_model import ErrorModel
from .blocks import Nested, row_codes, tree_of
from .result import PermutationResult

# Every accepted name, and the scheme that it stands for.
METHODS = {method.name: method.name for method in _core.Method} | {
    "minsan": "freedman_lane",
    "tantawanich": "ter_braak",
    "jung": "huh_jhun",
    "kherad_pajouh_renaud": "huh_jhun",
    "Rd_kheradPajouh_renaud": "rd",
    "Rde_kheradPajouh_renaud": "rde",
}
_MEAN_RD = ("freedman_lane", "still_white", "kherad_pajouh_renaud")
_SHUFFLES = dict(_core.Shuffle.__members__)

_GROUPINGS = {
    "panels": "Innovations stay within their panels, which may differ in variance.",
    "periods": "Periods are shuffled as wholes, since the panels may share their shocks.",
    "panels and periods": "Innovations stay within their panels, which may differ in variance; "
    "the shocks that they share are shuffled apart.",
}


@dataclass
class Options:
    data: Data
    errors: ErrorModel
    """Refitted in each draw if they are a request."""
    method: str = "freedman_lane"
    n_resamples: int = 9999
    shuffle: str = "auto"
    blocks: Any = None
    whole_blocks: bool = False
    robust: bool = False
    clusters: Any = None
    instruction_set: str = ""
    stop_after: int | None = None

    def __post_init__(self) -> None:
        given = _checks.choice("method", self.method, METHODS)
        self.method = METHODS[given]
        if self.data.layers.strata and given in _MEAN_RD:
            self.method = "rd"
        _checks.integer("n_resamples", self.n_resamples)
        if self.stop_after is not None:
            _checks.integer("stop_after", self.stop_after, 1, 10**6)
        _checks.choice("shuffle", self.shuffle, _SHUFFLES)
        _checks.flag("robust", self.robust)
        self.tree = tree_of(self.blocks, _checks.flag("whole_blocks", self.whole_blocks), self.data)
        self.cluster_codes = (
            None if self.clusters is None else row_codes("clusters", self.clusters, self.data)
        )

    def _options(self) -> Recipe[_core.TestOptions]:
        return Recipe(
            _core.TestOptions,
            method=_core.Method[self.method],
            n_resamples=self.n_resamples,
            shuffle=_SHUFFLES[self.shuffle],
            levels=self.tree.levels,
            rows_move=self.tree.rows_move,
            robust=self.robust,
            clusters=self.cluster_codes,
            stop_after=self.stop_after or 0,
            instruction_set=self.instruction_set,
        )

    def core(self, *, sum_coded: bool = False) -> dict[str, Recipe[Any]]:
        """The arguments that every analysis of coefficients takes."""
        # Some schemes depend on the coding of a factor, and not on its span alone.
        design = self.data.core(sum_coded=sum_coded, built=self.method != "freedman_lane")
        return {"design": design, "errors": self.errors.core(), "options": self._options()}

    def allowance(self) -> Allowance:
        process, free = self.errors.process, self.blocks is None
        automatic = bool(free and process and process._is_automatic and self.errors.is_request)
        return Allowance(self._options(), automatic)

    def result(self, hypothesis: str, alternative: str, found: dict[str, Any]) -> PermutationResult:
        return PermutationResult(
            hypothesis=hypothesis,
            alternative=alternative,
            refit=self.errors.is_request,
            **self.described(found),
        )

    def described(self, found: dict[str, Any]) -> dict[str, Any]:
        """The fields of a result: the core's, and notes on what is assumed."""
        errors, notes = self.errors, []
        if isinstance(self.blocks, Nested):
            notes.append(str(self.blocks))
        elif self.blocks is not None:
            notes.append(
                "Whole blocks are shuffled." if self.whole_blocks else "Rows stay within blocks."
            )
        if grouping := found.pop("_grouping"):
            notes.append(_GROUPINGS[grouping])
        if self.cluster_codes is not None:
            notes.append(
                f"Each of {self.cluster_codes.max() + 1:,} clusters is flipped as a whole."
            )
        elif errors.is_request:
            notes.append(f"The {errors} errors are estimated anew in each draw.")
            notes += ["Signs alone are flipped, to allow for unequal variances."] * self.robust
        elif errors.is_estimate:
            notes.append(
                "The estimated errors are taken as known, which rejects too often in short series."
            )
        if found["shuffle"] != "permute":
            notes.append("Sign flips assume symmetric innovations.")
        method = found["method"].name if "method" in found else self.method
        return found | {"method": method, "_notes": tuple(notes)}
