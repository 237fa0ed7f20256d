"""Every public name. Once released, each keeps working."""

from ._checks import PermlmWarning

__all__ = [
    "PermlmWarning",
]
