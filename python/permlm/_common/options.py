"""The options of the tests, each declared once: its type, default, limits, flag and explanation.

A function takes a set of them as `**options: Unpack[...]`. The command's parser reads them too, and
so nothing here may import NumPy.
"""

import functools
import inspect
import textwrap
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, ParamSpec, TypedDict, TypeVar, get_args

from .messages import with_code

if TYPE_CHECKING:
    from numpy.random import BitGenerator, Generator, SeedSequence

    Rng = int | Generator | SeedSequence | BitGenerator | None


@dataclass(frozen=True)
class Keyword:
    default: Any
    explanation: str
    flag: str = ""
    """With what stands for its value, as in "--draws N"."""
    help: str = ""
    choices: tuple[str, ...] = ()
    limits: tuple[int, int] | None = None
    """Of an integer."""
    for_core: bool = True
    """Whether it is a member of the core's `TestOptions`."""

    @property
    def destination(self) -> str:
        """Of the flag's value, among the parsed arguments."""
        return self.flag.split()[0].removeprefix("--").replace("-", "_")

    @property
    def is_switch(self) -> bool:
        return isinstance(self.default, bool) or self.flag.startswith("--no-")


class DrawOptions(TypedDict, total=False):
    n_resamples: Annotated[
        int,
        Keyword(
            9999,
            "The number of draws. If there are no more distinct arrangements, all are enumerated.",
            "--draws N",
            "the number of shuffles (default: 9999)",
            limits=(1, 2**62),
        ),
    ]
    rng: Annotated[
        "Rng",
        Keyword(
            None,
            "A seed or a NumPy generator. A seed gives the same draws on any threads, CPU or "
            "executor.",
            for_core=False,
        ),
    ]
    workers: Annotated[
        int | None,
        Keyword(
            None,
            "Threads; by default, one for each CPU that this process may use.",
            "--workers N",
            "threads (default: one for each CPU)",
            limits=(-1, 4096),
            for_core=False,
        ),
    ]
    executor: Annotated[
        Executor | None,
        Keyword(
            None,
            "A `concurrent.futures.Executor` to run ranges of draws on, one for each of `workers`.",
            for_core=False,
        ),
    ]
    progress: Annotated[
        bool | None,
        Keyword(
            None, "Whether to show a bar; by default, on long interactive runs.", for_core=False
        ),
    ]


class SchemeOptions(TypedDict, total=False):
    method: Annotated[
        str,
        Keyword(
            "freedman_lane",
            '"freedman_lane", "manly", "kennedy", "levin_robbins", "ter_braak", "draper_stoneman", '
            '"dekker", "huh_jhun", "edgington" or "still_white". With `Error()`, "rd" (the '
            'default for one response), "rde" or "subjects" (the default for many).',
            "--method NAME",
            "freedman_lane (default), manly, kennedy, levin_robbins, ter_braak, draper_stoneman, "
            "dekker, huh_jhun, edgington or still_white; with Error(), rd, rde or subjects",
        ),
    ]
    refit: Annotated[
        bool | None,
        Keyword(
            None,
            "Whether each draw estimates the errors anew; by default, if there are any to "
            "estimate. False takes the estimate as known, which rejects too often in short series.",
            "--no-refit",
            "take estimated errors as known; this rejects too often in short series",
        ),
    ]
    shuffle: Annotated[
        str,
        Keyword(
            "auto",
            '"permute", "flip" (signs) or "both". "auto" adds signs when refitting, and when the '
            "tested columns are close to constant.",
            "--shuffle",
            "permute rows, flip signs, or both (default: auto)",
            choices=("auto", "permute", "flip", "both"),
        ),
    ]
    blocks: Annotated[
        Any,
        Keyword(
            None,
            "A column name, or a label for each row. Rows are shuffled within these blocks. For "
            "blocks within blocks, give a `Nested`.",
            "--blocks COLUMN",
            "shuffle rows only within these blocks",
            for_core=False,
        ),
    ]
    whole_blocks: Annotated[
        bool,
        Keyword(
            False,
            "Shuffle the blocks as wholes instead, among those of equal size.",
            "--whole-blocks",
            "shuffle the blocks as wholes instead",
            for_core=False,
        ),
    ]
    robust: Annotated[
        bool,
        Keyword(
            False,
            "Allow for unequal variances: by a Wald statistic (HC2) that is studentised in each "
            "draw or, with refitted errors, by flipping signs without permuting. With `Error()` "
            "the subjects' signs are flipped, so that groups and conditions may both differ.",
            "--robust",
            "allow for unequal variances",
        ),
    ]
    clusters: Annotated[
        Any,
        Keyword(
            None,
            "A column name, or a label for each row. The signs of whole clusters are flipped, and "
            "the statistic is cluster-robust (CR1). Estimated errors then serve as they are.",
            "--clusters COLUMN",
            "flip whole clusters, with a cluster-robust statistic",
        ),
    ]


class AllDrawsOptions(SchemeOptions, DrawOptions, total=False):
    """For intervals, cluster mass and TFCE, which need every draw."""


class StoppingOptions(TypedDict, total=False):
    stop_after: Annotated[
        int | None,
        Keyword(
            None,
            "End the draws once so many are as extreme as the data. A small p-value still gets all "
            "the draws. A large one is just as valid, with a relative error of about 1 / "
            "sqrt(`stop_after`). Family-wise p-values are then Holm's.",
            "--stop-after N",
            "stop once N draws are as extreme as the data",
            limits=(1, 10**6),
        ),
    ]


class Options(AllDrawsOptions, StoppingOptions, total=False):
    pass


@functools.cache
def keywords_of(options: type) -> dict[str, Keyword]:
    return {name: hint.__metadata__[0] for name, hint in options.__annotations__.items()}


Arguments = ParamSpec("Arguments")
Outcome = TypeVar("Outcome")


def spelling_out(function: Callable[Arguments, Outcome]) -> Callable[Arguments, Outcome]:
    """Puts each of a function's `**options` in its signature and docstring, and refuses others."""
    *own, options = inspect.signature(function).parameters.values()
    keywords = keywords_of(get_args(options.annotation)[0])
    parameters = [each.replace(annotation=each.empty) for each in own] + [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=keyword.default)
        for name, keyword in keywords.items()
    ]
    known = {each.name for each in parameters}

    @functools.wraps(function)
    def call(*arguments: Arguments.args, **given: Arguments.kwargs) -> Outcome:
        if not known.issuperset(given):
            stray = min(given.keys() - known)
            text = f"{function.__name__}() got an unexpected keyword argument {stray!r}"
            raise TypeError(with_code("unknown_option", text))
        return function(*arguments, **given)

    entries = "".join(
        f"\n{name}\n{textwrap.indent(textwrap.fill(keyword.explanation, 92), '    ')}"
        for name, keyword in keywords.items()
    )
    call.__doc__ = (inspect.getdoc(function) or "").replace("\n\nReturns", f"{entries}\n\nReturns")
    vars(call)["__signature__"] = inspect.Signature(parameters)
    return call
