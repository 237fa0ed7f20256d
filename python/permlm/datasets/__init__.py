"""Small published data sets, for examples. Each function returns a new pandas frame."""

from __future__ import annotations

from pathlib import Path as _Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["icecream", "lake_huron", "lizards"]


def _load(name: str) -> pd.DataFrame:
    import pandas as pd

    return pd.read_csv(_Path(__file__).with_name(f"{name}.csv"))


def icecream() -> pd.DataFrame:
    """US ice cream consumption in 30 four-week periods, 1951-53.

    Columns: period, cons, income, price, temp. From Hildreth and Lu (1960), Michigan State
    Agricultural Experiment Station Technical Bulletin 276, by way of the R package Ecdat.
    """
    return _load("icecream")


def lake_huron() -> pd.DataFrame:
    """The yearly level of Lake Huron in feet, 1875-1972.

    Columns: year, level. From Brockwell and Davis (1991), Time Series: Theory and Methods, by way
    of R's datasets package.
    """
    return _load("lake_huron")


def lizards() -> pd.DataFrame:
    """Ants eaten by small and large lizards in four months, three lizards to a cell.

    Columns: month, size, ants. As analysed by Storm (2012), MSc dissertation, University of
    Pretoria.
    """
    return _load("lizards")
