"""All of a model's errors: the process, and the standard deviations of its groups and levels."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

from .. import _core
from .._engine import Recipe
from .errors import Errors, describe, drops_first_rows, is_estimate, is_estimated
from .layers import NO_LAYERS, Layers


@dataclass
class ErrorModel:
    process: Errors
    layers: Layers = NO_LAYERS
    sds: tuple[float, ...] | None = None
    """Over the innovations': of each group but the first, then of the random intercept."""

    @property
    def groups(self) -> int:
        return len(self.layers.groups.levels) if self.layers.groups else 0

    @property
    def random_intercept(self) -> bool:
        return self.layers.random_intercept or bool(self.process and self.process._adds_intercept)

    @property
    def sd_count(self) -> int:
        return max(self.groups - 1, 0) + self.random_intercept

    @property
    def method(self) -> str:
        return self.process.method if self.process else "reml"

    @property
    def is_request(self) -> bool:
        """Whether anything is yet to be estimated."""
        return is_estimated(self.process) or (self.sds is None and self.sd_count > 0)

    @property
    def is_estimate(self) -> bool:
        return is_estimate(self.process) or bool(self.sds)

    @property
    def is_restricted(self) -> bool:
        """Whether a fit of them reports the restricted likelihood."""
        return self.is_request and self.method == "reml"

    @property
    def is_plain(self) -> bool:
        """Whether they are a stationary series on a regular grid."""
        regular = self.process is None or self.process._spacing == "regular"
        return regular and not (self.layers or self.sds)

    def under(self, process: Errors) -> "ErrorModel":
        """With another process, and those of the standard deviations that still apply."""
        other = replace(self, process=process)
        return replace(other, sds=(*(self.sds or ()), 0.0)[: other.sd_count])

    def __str__(self) -> str:
        parts = [describe(self.process)] * (self.process is not None or not self.sd_count)
        parts += ["grouped"] * bool(self.groups) + ["random-intercept"] * self.random_intercept
        return " and ".join(parts)

    def core(self) -> Recipe[Any]:
        return Recipe(self.made)

    def made(self) -> Any:
        process, groups, level = self.process, self.groups, self.random_intercept
        named = (process._family, process._orders) if process else ("arma", (0, 0))
        family = (*named, groups, level, bool(process and process._is_automatic))
        known = None if is_estimated(process) else process._core_parameters if process else ()
        if known is None or self.is_request:
            return _request(family, self.method, known or None)
        parameters = known + (self.sds or ())
        return _covariance(family, parameters, self.is_estimate, drops_first_rows(process))


# Cached, since making these is a tenth of a small fit's time.
@lru_cache(maxsize=16)
def _request(family: tuple[Any, ...], method: str, known: tuple[float, ...] | None) -> Any:
    return _core.CovarianceModel(
        _core.Family(*family), _core.Estimator[method.replace("-", "_")], known
    )


@lru_cache(maxsize=16)
def _covariance(family: tuple[Any, ...], *fields: Any) -> _core.Covariance:
    return _core.Covariance(_core.Family(*family), *fields)
