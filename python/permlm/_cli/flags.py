"""The groups of flags that several commands share."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import Any

from .._common.options import DrawOptions, keywords_of

_TIME = (
    "numbers or dates that order the rows, or a date's parts, as in year,month,day (default: the "
    "file's order)"
)
_MEMORY = "for auto: the noise forgets within about N steps (default: no bound)"


def add_sides(add: Callable[..., object], intervals: bool = True) -> None:
    add(
        "--alternative",
        choices=("two-sided", "greater", "less"),
        default="two-sided",
        help="(default: two-sided)",
    )
    if intervals:
        add(
            "--conf-int",
            type=float,
            metavar="LEVEL",
            help="add confidence intervals, as in --conf-int 0.95",
        )


def add_model(parser: argparse.ArgumentParser, errors: str, variances: bool = True) -> None:
    add = parser.add_argument_group("model").add_argument
    add(
        "--errors",
        default=errors,
        metavar="PROCESS",
        help="auto if you do not know it; none; ar1, arma1,1, 'ar1 sar1' (seasonal) or car1 (any "
        f"times) to estimate; ar1=0.5 or 'ar=0.5,0.2 ma=0.3' to fix (default: {errors})",
    )
    add(
        "--ols",
        action="store_true",
        help="keep the least-squares estimates, as for a trend or an intervention; --errors then "
        "shapes only the standard errors and tests",
    )
    add(
        "--memory",
        type=float,
        metavar="N",
        help=_MEMORY,
    )
    add(
        "--period",
        type=int,
        metavar="N",
        help="the length of the season of the errors (auto finds it for months and quarters)",
    )
    add(
        "--estimator",
        metavar="NAME",
        help="reml (default) or ml; for ar1 also prais-winsten, two-step or cochrane-orcutt",
    )
    add(
        "--time",
        metavar="COLUMN",
        help=_TIME,
    )
    add("--panel", metavar="COLUMN", help="labels that tell independent series apart")
    if variances:
        add("--weights", metavar="COLUMN", help="known inverse variances")
        add("--variance-groups", metavar="COLUMN", help="groups that each have their own variance")


def add_draws(parser: argparse.ArgumentParser, options: type) -> None:
    add = parser.add_argument_group("draws").add_argument
    for name, keyword in keywords_of(options).items():
        if not keyword.flag:
            continue
        flag, _, metavar = keyword.flag.partition(" ")
        if keyword.is_switch:
            add(flag, action="store_true", help=keyword.help)
            continue
        kind = int if keyword.limits else str
        shown: dict[str, Any] = {"metavar": metavar} if metavar else {"choices": keyword.choices}
        add(flag, type=kind, default=keyword.default, help=keyword.help, **shown)
        if name == "blocks":
            add(
                "--move",
                nargs="+",
                metavar="LEVEL",
                help="for nested blocks, the levels to shuffle, or rows: --blocks pair/unit "
                "--move unit",
            )


def add_output(parser: argparse.ArgumentParser, plot: str | None) -> None:
    group = parser.add_argument_group("output")
    add, form = group.add_argument, group.add_mutually_exclusive_group().add_argument
    add(
        "--seed", type=int, metavar="N", help="repeat a run (default: a new seed, which is printed)"
    )
    form("--json", action="store_true", help="print JSON, at full precision")
    form("--latex", action="store_true", help="print the tables as LaTeX")
    form("--markdown", action="store_true", help="print the tables as Markdown")
    if plot:
        add("--plot", type=Path, metavar="FILE", help=f"save {plot} as .png, .pdf or .svg")


def add_file(parser: argparse.ArgumentParser, plot: str) -> None:
    add_output(parser, plot)
    add = parser.add_argument_group("file (by default worked out from it)").add_argument
    add("--sheet", metavar="NAME", help="the sheet of a workbook, or the member of a zip archive")
    add("--sep", metavar="SEP", help="one character, or tab, whitespace, aligned or none")
    add("--comment", metavar="MARK", help="what starts a line that is no data; '' if nothing does")
    add("--skip", type=int, metavar="N", help="the number of lines above the header")
    add("--header", type=int, metavar="N", help="the number of lines in the header")
    add("--footer", type=int, metavar="N", help="the number of lines below the data")
    add("--names", nargs="+", metavar="NAME", help="a name for each column, in place of the file's")
    add("--encoding", metavar="NAME", help="such as utf-8, cp1252 or gbk")
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark: . or ,")
    add("--date-format", metavar="FORMAT", help="of dates, such as %%d/%%m/%%Y")
    add(
        "--na",
        action="append",
        metavar="TEXT",
        help="what means missing, such as -999; may be repeated",
    )
    add(
        "--frequency",
        metavar="PERIOD",
        help="the rows to keep if several are stacked: year, half, quarter, month, week or day",
    )
    add("--show-layout", action="store_true", help="print what was worked out, as these flags")


def add_level(add: Callable[..., object]) -> None:
    add(
        "--level",
        type=float,
        default=0.95,
        metavar="LEVEL",
        help="of the intervals (default: 0.95)",
    )


def add_series(
    parser: argparse.ArgumentParser, plot: str, slopes: bool = True, draws: type = DrawOptions
) -> Callable[..., object]:
    """For the four questions about series. Returns what adds a flag to the question's own group."""
    own = parser.add_argument_group("question").add_argument
    own("--time", metavar="COLUMN", help=_TIME)
    if slopes:
        own(
            "--per", metavar="UNIT", help="of slopes, such as day, year or decade (for dates: year)"
        )
        add_level(own)
    add_sides(own, intervals=False)
    add = parser.add_argument_group("noise").add_argument
    add(
        "--period",
        type=float,
        metavar="N",
        help="the steps in a season; 1 for none (default: from the dates)",
    )
    add("--memory", type=float, metavar="N", help=_MEMORY)
    add("--errors", default="auto", metavar="PROCESS", help="auto (default), none, ar1 or the like")
    add("--robust", action="store_true", help="allow for a variance that changes over time")
    add_draws(parser, draws)
    add_file(parser, plot)
    return own
