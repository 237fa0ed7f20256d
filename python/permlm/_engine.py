"""Calls of the core as plain data, which can be made on any process."""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

Made = TypeVar("Made", covariant=True)


class Recipe(Generic[Made]):
    """Makes an object of the core from named arguments, which may be recipes too."""

    def __init__(self, kind: Callable[..., Made], /, **arguments: Any) -> None:
        self.kind, self.arguments = kind, arguments

    def __call__(self) -> Made:
        return self.kind(**{name: made(value) for name, value in self.arguments.items()})


def made(value: Any) -> Any:
    return value() if type(value) is Recipe else value


def made_each(recipes: list[Recipe[Made]]) -> list[Made]:
    return [recipe() for recipe in recipes]
