"""Draws the figures of the manual: two from the cells of the studies, and those of its examples."""

import contextlib
import re
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from common import CELLS, DOCS

BLUE, ORANGE, GREY = "#0072b2", "#d55e00", "#6b6b6b"


def why() -> None:
    cells = pd.read_csv(CELLS / "unknown.csv")
    tests = {
        "Newey-West": ("Newey-West t-test", ORANGE),
        "cosine HAC": ("cosine HAC t-test", GREY),
        "auto": ('permlm, errors="auto"', BLUE),
    }
    figure, ax = plt.subplots(figsize=(8, 2.6), layout="constrained")
    spread = np.random.default_rng(0).uniform(-0.3, 0.3, len(cells))
    for row, (test, (_, colour)) in enumerate(tests.items()):
        ax.scatter(cells[test], spread - row, s=11, color=colour, alpha=0.65, linewidths=0)
    ax.axvline(5, color="black", linewidth=0.8)
    ax.text(5.4, 0.45, "the 5% that each promises")
    ax.set_yticks(-np.arange(len(tests)), [label for label, _ in tests.values()])
    ax.set(
        xlim=(0, None), ylim=(-2.5, 0.75), xlabel="false findings, % of data sets with no effect"
    )
    ax.set_title(f"Each dot is one of {len(cells)} simulated kinds of time series", loc="left")
    ax.tick_params(left=False)
    ax.spines[["top", "right", "left"]].set_visible(False)
    figure.savefig("why.png")


def calibration() -> None:
    cells = pd.read_csv(CELLS / "rivals.csv")
    cells = cells[
        (cells.errors == "AR(1), normal") & (cells.regressor == "trend") & (cells.n == 50)
    ]
    tests = {
        "Newey-West": ("Newey-West", ORANGE),
        "plug-in": ("plug-in test", GREY),
        "refitted": ("refitted test", BLUE),
    }
    titles = {"size": "False findings: should be 5%", "power": "Power against a true trend"}
    figure, axes = plt.subplots(1, 2, figsize=(8, 3.3), layout="constrained")
    for ax, (measure, title) in zip(axes, titles.items(), strict=True):
        for test, (label, colour) in tests.items():
            own = cells[cells.test == test]
            places = np.arange(len(own))
            ax.plot(places, own[measure], "o-", color=colour, markersize=4)
            ax.text(places[-1] + 0.15, own[measure].iloc[-1], label, color=colour, va="center")
        ax.set_xticks(places, [f"{rho:g}" for rho in own.rho])
        ax.set(
            xlim=(-0.2, 5.7), ylim=(0, 100), xlabel="rho, the correlation of neighbouring errors"
        )
        ax.set_title(title, loc="left")
        ax.spines[["top", "right"]].set_visible(False)
    axes[0].hlines(5, 0, places[-1], "black", ":", linewidth=0.8)
    axes[0].set_ylabel("% of data sets rejected")
    figure.savefig("calibration.png")


def examples() -> None:
    """The guide's examples save their own figures. The README only says how to."""
    for page in [DOCS.parent / "README.md", *sorted((DOCS / "guide").glob("*.md"))]:
        names: dict[str, Any] = {}
        for code in re.findall(r"(?s)```python\n(.*?)```", page.read_text("utf-8")):
            exec(code, names)
        if page.name == "README.md":
            names["result"].plot().figure.savefig("lake.png")


if __name__ == "__main__":
    plt.switch_backend("agg")
    plt.rcParams.update({"savefig.dpi": 110, "figure.figsize": (7, 3.6)})
    with contextlib.chdir(DOCS / "figures"):
        for draw in (why, calibration, examples):
            draw()
