"""Errors and warnings as codes with fields, so that the API and the command can each word them."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Self


def listed(items: Iterable[object], most: int = 12) -> str:
    """Items quoted and joined for a message, cut short if there are many."""
    quoted = [repr(item) for item in items]
    rest = f" and {len(quoted) - most} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + rest


@dataclass(frozen=True)
class Option:
    """An argument of the API, perhaps with a value; the command has a flag for it."""

    name: str
    value: Any = ...

    def __str__(self) -> str:
        return self.name if self.value is ... else f"{self.name}={self.value!r}"


@dataclass(frozen=True)
class Rows:
    """Rows of the caller's data; the command knows their lines in the file."""

    numbers: Sequence[int]
    noun: str = "row "

    def __str__(self) -> str:
        return f"{self.noun}{listed(self.numbers)} (counting from 0)"


class Message(str):
    """The API's words, as the argument of an exception or warning, and what they were made of."""

    code: str
    template: str
    fields: dict[str, Any]

    def __new__(cls, code: str, template: str, /, **fields: Any) -> Self:
        message = super().__new__(cls, _Fields(fields).fill(template))
        message.code, message.template, message.fields = code, template, fields
        return message

    def __getnewargs_ex__(self) -> tuple[tuple[str, str], dict[str, Any]]:
        return (self.code, self.template), self.fields

    def worded(self, word: Callable[[Any], Any]) -> str:
        """With each field as `word` has it."""
        return _Fields(self.fields, word).fill(self.template)


@dataclass(frozen=True)
class _Fields:
    given: dict[str, Any]
    word: Callable[[Any], Any] = lambda value: value

    def __getitem__(self, key: str) -> Any:
        """A placeholder that is no field is an option, such as {blocks} or {refit=false}."""
        name, _, value = key.partition("=")
        setting = {"": ..., "true": True, "false": False}.get(value, value)
        return self.word(self.given.get(key, Option(name, setting)))

    def fill(self, template: str) -> str:
        return template.format_map(self)
