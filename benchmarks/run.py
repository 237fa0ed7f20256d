"""Runs every comparison and rewrites docs/benchmarks.md. With titles, just those tables."""

import argparse
import platform
import re
import textwrap
from importlib.metadata import version
from pathlib import Path

from threadpoolctl import threadpool_info, threadpool_limits

import designs
import growth
import known
import many
import maps
import questions
import reading
import refitted
import serial
import series
from harness import Section, table
from permlm import _engine

SECTIONS = [
    *known.SECTIONS,
    *refitted.SECTIONS,
    *questions.SECTIONS,
    *designs.SECTIONS,
    *many.SECTIONS,
    *maps.SECTIONS,
    *series.SECTIONS,
    *serial.SECTIONS,
    *growth.SECTIONS,
    *reading.SECTIONS,
]
PEERS = (
    "numpy",
    "scipy",
    "pandas",
    "statsmodels",
    "nilearn",
    "mne",
    "tfce",
    "pymannkendall",
    "pyfixest",
    "wildboottest",
)
PAGE = Path(__file__).parents[1] / "docs" / "benchmarks.md"


def introduction() -> str:
    cpu = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    blas = {pool.get("architecture") for pool in threadpool_info() if pool["user_api"] == "blas"}
    packages = ", ".join(f"{name} {version(name)}" for name in PEERS)
    paragraphs = [
        "Rivals take turns within one run, on one thread each unless a row says otherwise. Times "
        "and ratios are medians over up to 31 rounds. The run stops if two sides disagree on a "
        "result. On a shared machine the times drift more than the ratios do.",
        f"Hardware: {cpu[1] if cpu else platform.machine()}, {_engine.available_cpus()} CPUs, with "
        f"the {_engine.default_instruction_set()} kernels (available: "
        f"{', '.join(_engine.instruction_sets())}). "
        f"Software: Python {platform.python_version()}, {packages}; BLAS kernels: "
        f"{', '.join(map(str, blas))}.",
    ]
    command = (
        'This page is written by\n\n```sh\npip install ".[bench]" && python benchmarks/run.py\n```'
    )
    return "\n\n".join(
        ["# Benchmarks", command, *(textwrap.fill(text, 100) for text in paragraphs)]
    )


def render(section: Section) -> str:
    method = textwrap.fill(section.method, 100, break_on_hyphens=False)
    text = f"## {section.title}\n\n{method}\n\n{table(section.rows())}"
    print(text, end="\n\n", flush=True)
    return text


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("titles", nargs="*", help=", ".join(repr(s.title) for s in SECTIONS))
    titles = parser.parse_args().titles
    if unknown := set(titles) - {section.title for section in SECTIONS}:
        parser.error(f"no table is called {unknown.pop()!r}")
    tables = {part.split("\n")[0]: f"## {part.strip()}" for part in PAGE.read_text().split("\n## ")}
    with threadpool_limits(1):
        for section in SECTIONS:
            if section.title in titles or not titles:
                tables[section.title] = render(section)
                parts = [tables[each.title] for each in SECTIONS if each.title in tables]
                PAGE.write_text("\n\n".join([introduction(), *parts]) + "\n")


if __name__ == "__main__":
    main()
