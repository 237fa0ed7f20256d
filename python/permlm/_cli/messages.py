"""Errors and warnings as single lines that speak of flags and of the file's lines."""

import sys
from argparse import Namespace
from collections.abc import Callable, Sequence

from .._display import printable
from .._messages import Message, Option, Rows

# The arguments of the API whose flags have another name.
_FLAGS = {"n_resamples": "draws", "rng": "seed", "level": "conf_int", "n_components": "components"}


def worded(
    problem: Exception, options: Namespace, places: Callable[[Sequence[int]], str] | None
) -> str:
    """`places` says where the file has the rows that the API counts from 0."""

    def word(field: object) -> object:
        if isinstance(field, Rows) and places is not None:
            return places(field.numbers)
        if field in (Option("refit", False), Option("forecast", False)):
            return f"--no-{field.name}"
        if field == Option("level") and "level" in options:
            return "--level"
        if isinstance(field, Option) and (flag := _FLAGS.get(field.name, field.name)) in options:
            value = "" if field.value in (..., True) else f" {field.value}"
            return f"--{flag.replace('_', '-')}{value}"
        return field

    message = problem.args[0] if problem.args else None
    return message.worded(word) if isinstance(message, Message) else str(problem)


def say(kind: str, message: str) -> None:
    print(f"permlm: {kind}: {printable(' '.join(message.splitlines()))}", file=sys.stderr)
