"""The commands and their flags. Once released, each keeps working."""

import argparse
import importlib.metadata
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NoReturn

from .._common.messages import with_code
from .._common.options import DrawOptions, Options, StoppingOptions
from .flags import add_draws, add_file, add_level, add_model, add_output, add_series, add_sides

_POSITIONALS = {
    "FILE": "a data file, - for standard input, or the bundled icecream, lake_huron, lizards, nile",
    "FORMULA": "as in R: 'y ~ x + a * b'. It may run Python code, so use only your own",
    "FACTOR": "the factor of the formula whose levels are compared",
    "FACTORS": "one or more factors of the formula, as in a,b",
    "Y": "a column, or an expression such as 'log(y)'",
    "X": "the other series",
    "SERIES": "a column, or an expression such as 'log(y)'; or several, or a pattern as in y*",
}
_ICECREAM = 'icecream "cons ~ income + price + temp"'
_EXAMPLES = {
    "trend": [
        "lake_huron level --time year --per decade --plot trend.png",
        "gauges.csv 'site*' --time date --ranks --memory 10",
    ],
    "interrupted": ["crashes.csv 'log(deaths)' --time month --at 1983-02 --plot law.pdf"],
    "changepoint": ["nile flow --time year", "lake_huron level --time year --change slope"],
    "correlate": ["icecream temp cons --lags 2"],
    "test": [
        f"{_ICECREAM} --errors ar1",
        f"{_ICECREAM} --terms income price --seed 1 --json",
        'counts.csv "y ~ t * post" --terms "t + t:post = 0" --conf-int 0.95',
        'sales.xlsx "sales ~ price" --time week --panel store --errors auto --conf-int 0.95',
    ],
    "anova": [
        'lizards "ants ~ size * month"',
        'trial.csv "growth ~ C(dose)" --blocks field',
        'visits.csv "score ~ group * visit + Error(subject / visit)"',
    ],
    "pairwise": ['lizards "ants ~ size + month" month', 'trial.csv "y ~ dose * sex" dose --by sex'],
    "means": ['lizards "ants ~ size * month" size,month --plot means.png'],
    "predict": ['lake_huron "level ~ year" --time year --errors ar1 --new future.csv'],
    "many": [
        'eeg.csv "t* ~ group + age" --terms group --correction tfce',
        'grid.csv "cell* ~ year" --terms year --shape 20 20 --errors ar1 --correction cluster',
    ],
    "diagnose": ['lake_huron "level ~ year" --time year --plot residuals.png'],
    "pca": ["survey.csv --plot scree.png", "icecream --columns cons income price temp"],
    "validate": ["--seed 1"],
}


class UsageError(Exception):
    """A mistake in the arguments."""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise UsageError(with_code("bad_usage", f"{message} (see {self.prog} --help)"))


def parse(arguments: Sequence[str] | None) -> argparse.Namespace | None:
    """The options of a command; None if the arguments only asked for help or the like."""
    parser = _parser()
    try:
        options = parser.parse_args(arguments)
    except SystemExit:
        return None
    if options.version:
        print(f"permlm {importlib.metadata.version('permlm')}")
    elif options.cmake_dir:
        print(_cmake_dir())
    elif options.command is None:
        parser.error(f"give a command: {', '.join(_EXAMPLES)}")
    else:
        if len(vars(options).get("names") or ()) == 1:
            options.names = [name.strip() for name in options.names[0].split(",")]
        return options
    return None


def _cmake_dir() -> Path:
    from .._engine import folder

    return folder() / "lib" / "cmake" / "permlm"


def _epilog(examples: dict[str, list[str]]) -> str:
    lines = (f"  permlm {name} {example}" for name in examples for example in examples[name])
    return "\n".join(["examples:", *lines])


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="permlm",
        description="Permutation inference for linear models with serially correlated errors.",
        epilog=_epilog({name: examples[:1] for name, examples in _EXAMPLES.items()}),
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="store_true", help="print the version")
    parser.add_argument(
        "--cmake-dir", action="store_true", help="print where the C and C++ libraries' package is"
    )
    commands = parser.add_subparsers(dest="command", title="commands", metavar="COMMAND")

    def command(name: str, purpose: str, *positionals: str) -> argparse.ArgumentParser:
        subparser = commands.add_parser(
            name,
            help=purpose,
            prog=f"permlm {name}",
            usage=" ".join(["permlm", name, *positionals, "[options]"]),
            description=f"{purpose[0].upper()}{purpose[1:]}.",
            epilog=_epilog({name: _EXAMPLES[name]}),
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        for positional in positionals:
            subparser.add_argument(
                positional.lower(),
                nargs="+" if positional == "SERIES" else None,
                metavar=positional,
                help=_POSITIONALS[positional],
            )
        return subparser

    _add_trend(command("trend", "test a series, or many, for a trend", "FILE", "SERIES"))
    _add_interrupted(command("interrupted", "estimate what an intervention changed", "FILE", "Y"))
    _add_changepoint(command("changepoint", "find a change at an unknown time", "FILE", "Y"))
    _add_correlate(command("correlate", "test the correlation of two series", "FILE", "X", "Y"))
    _add_test(command("test", "test a model's coefficients by permutation", "FILE", "FORMULA"))
    _add_anova(command("anova", "test each term of a model by permutation", "FILE", "FORMULA"))
    _add_pairwise(command("pairwise", "compare a factor's levels", "FILE", "FORMULA", "FACTOR"))
    _add_means(command("means", "give marginal means with intervals", "FILE", "FORMULA", "FACTORS"))
    _add_predict(command("predict", "predict or forecast the response", "FILE", "FORMULA"))
    _add_many(command("many", "test many responses: a list, signal or map", "FILE", "FORMULA"))
    _add_diagnose(
        command("diagnose", "test a model's residuals for serial correlation", "FILE", "FORMULA")
    )
    _add_pca(command("pca", "test principal components by permutation", "FILE"))
    add_output(command("validate", "check the fast code against the NumPy reference"), plot=None)
    return parser


class _TrendDraws(DrawOptions, StoppingOptions, total=False):
    pass


def _add_trend(parser: argparse.ArgumentParser) -> None:
    add = add_series(parser, plot="the series with its trend", draws=_TrendDraws)
    add("--ranks", action="store_true", help="test the ranks, and give Sen's slope")
    add("--shape", type=int, nargs="+", metavar="N", help="of a map; its last axis runs fastest")


def _add_interrupted(parser: argparse.ArgumentParser) -> None:
    add = add_series(parser, plot="the series with its counterfactual")
    add("--at", required=True, metavar="TIME", help="the first time that is affected")
    add("--control", nargs="+", metavar="COLUMN", help="series that were not affected")


def _add_changepoint(parser: argparse.ArgumentParser) -> None:
    add = add_series(parser, plot="the series with its change")
    add("--change", choices=("level", "slope", "both"), default="level", help="(default: level)")
    add(
        "--trim",
        type=float,
        default=0.15,
        metavar="SHARE",
        help="of the rows at either end that is not searched (default: 0.15)",
    )


def _add_correlate(parser: argparse.ArgumentParser) -> None:
    add = add_series(parser, plot="the two series, or the correlation at each lag", slopes=False)
    add("--lags", type=int, default=0, metavar="N", help="try every lag up to N steps either way")
    add("--ranks", action="store_true", help="correlate the ranks")


def _add_means(parser: argparse.ArgumentParser) -> None:
    add_model(parser, errors="none")
    add_level(parser.add_argument_group("means").add_argument)
    add_file(parser, plot="the interaction plot")


def _add_test(parser: argparse.ArgumentParser) -> None:
    add_model(parser, errors="none")
    add = parser.add_argument_group("hypothesis").add_argument
    add(
        "--terms",
        nargs="+",
        metavar="TERM",
        help="test these jointly, and not each column in turn; or equations, as in 'a + b = 0'",
    )
    add("--each", action="store_true", help="give each column or equation of --terms its own test")
    add(
        "--family-wise", action="store_true", help="add p-values that are adjusted for all the rows"
    )
    _add_value(add)
    add_sides(add)
    add_draws(parser, Options)
    add_file(parser, plot="the null distributions")


def _add_pairwise(parser: argparse.ArgumentParser) -> None:
    add_model(parser, errors="none")
    add = parser.add_argument_group("comparisons").add_argument
    add("--control", metavar="LEVEL", help="compare each other level with this one alone")
    add("--by", metavar="FACTOR", help="compare within each level of this factor, or cell of a,b")
    add(
        "--average",
        choices=("equal", "proportional"),
        default="equal",
        help="the weights of the other factors' levels (default: equal)",
    )
    add_sides(add)
    add_draws(parser, Options)
    add_file(parser, plot="the null distributions")


def _add_predict(parser: argparse.ArgumentParser) -> None:
    add_model(parser, errors="none")
    add = parser.add_argument_group("predictions").add_argument
    add("--new", metavar="FILE", help="the rows to predict (default: those that were fitted)")
    add_level(add)
    add("--observation", action="store_true", help="give intervals for new observations")
    add(
        "--forecast",
        action=argparse.BooleanOptionalAction,
        help="whether the rows continue the series (default: if their times come after its last)",
    )
    add("--without", nargs="+", metavar="TERM", help="in the plot, add the fit without these terms")
    add_file(parser, plot="the series with its fit")


def _add_many(parser: argparse.ArgumentParser) -> None:
    add_model(parser, errors="none")
    add = parser.add_argument_group("hypothesis").add_argument
    add("--terms", nargs="+", metavar="TERM", required=True, help="what is tested, jointly")
    _add_value(add)
    add_sides(add, intervals=False)
    about = (
        "on the left of FORMULA: names with +, a pattern as in y*, a range as in y1:y9, or a dot"
    )
    add = parser.add_argument_group("responses", about).add_argument
    add(
        "--correction",
        choices=("max", "cluster", "tfce"),
        default="max",
        help="by the largest statistic (default), cluster mass or TFCE",
    )
    add("--shape", type=int, nargs="+", metavar="N", help="of a map; its last axis runs fastest")
    add("--adjacency", metavar="FILE", help="pairs that touch: names, or numbers in the last axis")
    add("--threshold", type=float, metavar="T", help="of a cluster (default: a point's p is 0.05)")
    add("--threshold-pvalue", type=float, metavar="P", help="a point's own p, in place of that")
    add("--statistic", choices=("F",), help="square t, so that its signs join")
    add("--E", type=float, help="TFCE's power of the extent (default: 0.5)")
    add("--H", type=float, help="TFCE's power of the height (default: 2)")
    add_draws(parser, Options)
    add_file(parser, plot="the signal or map with its significant regions")


def _add_value(add: Callable[..., object]) -> None:
    add(
        "--value",
        type=float,
        default=0.0,
        metavar="B",
        help="the coefficients under the null (default: 0)",
    )


def _add_anova(parser: argparse.ArgumentParser) -> None:
    add_model(parser, errors="none")
    add = parser.add_argument_group("hypothesis").add_argument
    add(
        "--type",
        type=int,
        choices=(1, 2, 3),
        default=2,
        help="adjust a term for: 1, those before it; 2, all that do not contain it (default); "
        "3, all others",
    )
    add_draws(parser, Options)
    add_file(parser, plot="the null distributions")


def _add_diagnose(parser: argparse.ArgumentParser) -> None:
    add_model(parser, errors="ar1", variances=False)
    add = parser.add_argument_group("hypothesis").add_argument
    add(
        "--alternative",
        choices=("positive", "negative", "two-sided"),
        default="positive",
        help="the sign of the autocorrelation (default: positive)",
    )
    add_draws(parser, DrawOptions)
    add_file(parser, plot="the residuals' autocorrelation")


def _add_pca(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("components").add_argument
    add("--columns", nargs="+", metavar="COLUMN", help="(default: every named column of numbers)")
    add(
        "--strategy",
        choices=("concurrent", "sequential"),
        default="concurrent",
        help="test the components (default), or each variable's part in them",
    )
    add(
        "--matrix",
        choices=("correlation", "covariance"),
        default="correlation",
        help="(default: correlation)",
    )
    add(
        "--components",
        type=int,
        metavar="K",
        help="for sequential (default: those that concurrent retains)",
    )
    add(
        "--alpha",
        type=float,
        default=0.05,
        metavar="A",
        help="the level for retaining a component (default: 0.05)",
    )
    add_draws(parser, DrawOptions)
    add_file(parser, plot="a scree plot")
