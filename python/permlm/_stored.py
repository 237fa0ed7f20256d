"""The version of pickled state, and the migration of older ones."""

from typing import Any

import numpy as np

VERSION = 2
"""State without a version is of the first, which permlm 0.1.0 wrote."""


class Stored:
    """The base of what users pickle. Its arrays come back read-only, as they were."""

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_version": VERSION}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        version = vars(self).pop("_version", 1)
        if version > VERSION:
            raise ValueError(
                f"this {type(self).__name__} was stored in format {version}, and this permlm reads "
                f"formats up to {VERSION}; upgrade permlm"
            )
        if version == 1:
            vars(self).update(self._from_first_version())
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.setflags(write=False)

    def _from_first_version(self) -> dict[str, Any]:
        """The fields to add or replace. Others that are new must have a default."""
        return {}
