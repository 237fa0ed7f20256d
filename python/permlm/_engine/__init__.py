"""The way to the compiled core, which no other package imports. It takes and gives plain values."""

from pathlib import Path

from .. import _core
from .._core import (
    QuadraticForm,
    aliases,
    autocovariances,
    available_cpus,
    default_instruction_set,
    false_discovery_rate,
    holm_bound,
    instruction_sets,
    is_stationary,
    kings_point,
    max_order,
    method_names,
    pca_arrangements,
    recolour,
    require_full_rank,
    require_memory,
    serial_critical_values,
    serial_exact,
    spacing_of,
    ticks_of,
    whiten,
)
from .analyses import Analysis, Model, pca, serial_draws
from .values import Covariance, Design, Family, Hypothesis, PcaOptions, Request, Scoring, SerialTest

__all__ = [
    "Analysis",
    "Covariance",
    "Design",
    "Family",
    "Hypothesis",
    "Model",
    "PcaOptions",
    "QuadraticForm",
    "Request",
    "Scoring",
    "SerialTest",
    "aliases",
    "autocovariances",
    "available_cpus",
    "default_instruction_set",
    "false_discovery_rate",
    "folder",
    "holm_bound",
    "instruction_sets",
    "is_stationary",
    "kings_point",
    "max_order",
    "method_names",
    "pca",
    "pca_arrangements",
    "recolour",
    "require_full_rank",
    "require_memory",
    "serial_critical_values",
    "serial_draws",
    "serial_exact",
    "spacing_of",
    "ticks_of",
    "whiten",
]


def folder() -> Path:
    """Where the core is installed, with its C and C++ libraries."""
    return Path(_core.__file__).parent
