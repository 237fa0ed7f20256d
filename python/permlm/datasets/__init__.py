"""Small published data sets, for examples. Each function returns a new pandas frame."""

from __future__ import annotations

from pathlib import Path as _Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["icecream", "lake_huron", "lizards", "nile"]


def _load(name: str) -> pd.DataFrame:
    import pandas as pd

    return pd.read_csv(_Path(__file__).with_name(f"{name}.csv"))


def icecream() -> pd.DataFrame:
    """US ice cream consumption in 30 four-week periods, 1951-53.

    Returns
    -------
    pandas.DataFrame
        With the columns period, cons, income, price and temp.

    References
    ----------
    Hildreth and Lu (1960), Michigan State Agricultural Experiment Station Technical Bulletin 276,
    by way of the R package Ecdat.

    Examples
    --------
    >>> import permlm
    >>> permlm.datasets.icecream().shape
    (30, 5)
    """
    return _load("icecream")


def lake_huron() -> pd.DataFrame:
    """The yearly level of Lake Huron in feet, 1875-1972.

    Returns
    -------
    pandas.DataFrame
        With the columns year and level.

    References
    ----------
    Brockwell and Davis (1991), Time Series: Theory and Methods, by way of R's datasets package.

    Examples
    --------
    >>> import permlm
    >>> permlm.datasets.lake_huron().shape
    (98, 2)
    """
    return _load("lake_huron")


def lizards() -> pd.DataFrame:
    """Ants eaten by small and large lizards in four months, three lizards to a cell.

    Returns
    -------
    pandas.DataFrame
        With the columns month, size and ants.

    References
    ----------
    Manly (1997), Randomization, Bootstrap and Monte Carlo Methods in Biology, by way of Storm
    (2012).

    Examples
    --------
    >>> import permlm
    >>> permlm.datasets.lizards().shape
    (24, 3)
    """
    return _load("lizards")


def nile() -> pd.DataFrame:
    """The yearly flow of the Nile at Aswan in hundreds of millions of cubic metres, 1871-1970.

    Returns
    -------
    pandas.DataFrame
        With the columns year and flow.

    References
    ----------
    Cobb (1978), Biometrika 65, by way of statsmodels.

    Examples
    --------
    >>> import permlm
    >>> permlm.datasets.nile().shape
    (100, 2)
    """
    return _load("nile")
