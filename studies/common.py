"""What the simulation studies share: designs, a pool of processes, and their place in the docs."""

import argparse
import multiprocessing
import os
import re
import warnings
import zlib
from collections.abc import Callable, Mapping
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

import permlm

Array = NDArray[np.float64]
DOCS = Path(__file__).parents[1] / "docs"
APPENDIX = DOCS / "appendix"
CELLS = APPENDIX / "cells"


@cache
def pool() -> ProcessPoolExecutor:
    """Small problems spend their time in Python, so processes serve better than threads."""
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    return ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn"))


def seed_of(*cell: object) -> int:
    """Each cell has its own data sets, which all its tests share."""
    return zlib.crc32(repr(cell).encode())


def pvalues(seed: int, design: Any, terms: Any = None, **options: Any) -> Array:
    return permlm.simulate(
        design, terms, rng=seed, executor=pool(), progress=False, **options
    ).pvalues


def warned(call: Callable[[], Any]) -> tuple[Any, set[str]]:
    """What a call returns, and the codes of its warnings."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        return call(), {warning.message.args[0].code for warning in caught}


def percent(found: Array, alpha: float = 0.05) -> float:
    return round(100 * float(np.mean(found <= alpha)), 2)


def design(regressor: str, rows: int) -> Array:
    """An intercept, and the regressor to test."""
    time = np.arange(rows)
    x = {
        "trend": time,
        "step": time >= rows // 2,
        "autocorrelated": permlm.AR1(0.8).recolour(np.random.default_rng(rows).normal(size=rows)),
    }[regressor]
    return np.column_stack([np.ones(rows), x])


def span(values: "pd.Series[float]") -> str:
    return (
        f"{values.min():.1f}"
        if values.nunique() == 1
        else f"{values.min():.1f} to {values.max():.1f}"
    )


def markdown(frame: pd.DataFrame) -> str:
    rows = [list(frame.columns), ["---"] * frame.shape[1], *frame.to_numpy(dtype=object).tolist()]
    cells = (
        [f"{cell:.1f}" if isinstance(cell, float) else str(cell) for cell in row] for row in rows
    )
    return "\n".join(f"| {' | '.join(row)} |" for row in cells)


def keep_cells(name: str, frame: pd.DataFrame) -> pd.DataFrame:
    """Saves every cell of a study whose table in the docs is a summary."""
    frame.to_csv(CELLS / f"{name}.csv", index=False)
    return frame


def write_table(name: str, frame: pd.DataFrame) -> None:
    """Replaces the table that follows `<!-- name -->`, on whichever page of the appendix has it."""
    marker, table = f"<!-- {name} -->\n", markdown(frame)
    print(name, table, sep="\n", end="\n\n", flush=True)
    [page] = (page for page in APPENDIX.glob("*.md") if marker in page.read_text("utf-8"))
    before, _, after = page.read_text("utf-8").partition(marker)
    rest = re.sub(r"\A(\|.*\n)*", "", after)
    page.write_text(f"{before}{marker}{table}\n{rest}", "utf-8")


def publish(studies: Mapping[str, Callable[..., pd.DataFrame]], *, reads: str = "") -> None:
    """Runs the studies named on the command line, or all, and rewrites their tables. If they read
    files, they get the folder of those."""
    parser = argparse.ArgumentParser(description="Rewrites tables in docs/appendix.")
    if reads:
        parser.add_argument("folder", type=Path, help=f"with {reads}")
    parser.add_argument("names", nargs="*", help=", ".join(studies))
    given = vars(parser.parse_args())
    names = given.pop("names") or list(studies)
    if unknown := set(names) - set(studies):
        parser.error(f"no study is called {unknown.pop()!r}")
    for name in names:
        write_table(name, studies[name](**given))
    pool().shutdown()
