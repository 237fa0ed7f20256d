"""R's grammar of expressions, with the attributes, lists and operators that Python adds."""

import ast
import re
from dataclasses import dataclass

_LETTER = r"[^\s!-\-/:-@\[-^`{-~]"  # All but ASCII's punctuation, so that every script has names.
_TOKEN = re.compile(
    rf"""\s*(?:
        (?P<number>(?:\d[\d_]*\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)L?(?!{_LETTER})
      | (?P<text>r?(?:"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'))
      | `(?P<quoted>(?:\\`|[^`])*)`
      | (?:(?:base|stats|splines)::)?(?P<name>{_LETTER}+)
      | (?P<symbol>%(?:in|/)?%|\*\*|//|[<>=!]=|\S)
    )""",
    re.VERBOSE,
)
_LADDER = [
    "|",
    "&",
    "not",
    "< <= > >= == !=",
    "+ -",
    "* / // %",
    "%% %/% %in%",
    ":",
    "sign",
    "^ **",
]
_RANK = {symbol: rank for rank, symbols in enumerate(_LADDER) for symbol in symbols.split()}
_PREFIX = {"!": _RANK["not"], **dict.fromkeys("+-~", _RANK["sign"])}
_COMPARISON, _POWER = _RANK["<"], _RANK["^"]
_CLOSING = {"(": ")", "[": "]", "{": "}"}


@dataclass(frozen=True)
class Node:
    kind: str
    """name, quoted, value, operator, call, keyword, attribute, subscript, slice, (, [ or {."""
    text: str = ""
    parts: tuple["Node", ...] = ()

    @property
    def rank(self) -> int:
        if self.kind != "operator":
            return len(_LADDER)
        return _RANK[self.text] if len(self.parts) == 2 else _PREFIX[self.text]

    def __str__(self) -> str:
        """One spelling for each tree, which is Python's wherever Python has one."""
        parts = [str(part) for part in self.parts]
        match self.kind:
            case "quoted" if not self.text.isidentifier():
                return "`" + self.text.replace("`", "\\`") + "`"
            case "operator" if len(parts) == 1:
                return self.text + self._operand(0)
            case "operator":
                symbol = ":" if self.text == ":" else f" {self.text} "
                return symbol.join([self._operand(0), self._operand(1)])
            case "call" | "subscript":
                return f"{self._operand(0)}{self.text}{', '.join(parts[1:])}{_CLOSING[self.text]}"
            case "attribute":
                return f"{self._operand(0)}.{self.text}"
            case "keyword":
                return f"{self.text}={parts[0]}"
            case "slice":
                return ":".join(parts)
            case "{":
                return f"{{{', '.join(map('{}: {}'.format, parts[::2], parts[1::2]))}}}"
            case "(" | "[":
                return f"{self.kind}{', '.join(parts)}{_CLOSING[self.kind]}"
        return self.text

    def _operand(self, place: int) -> str:
        part = self.parts[place]
        leans_on = int(self.rank == _POWER) if self.rank != _COMPARISON else None
        tied = part.rank == self.rank < len(_LADDER)
        loose = part.rank < self.rank or (tied and place != leans_on)
        # R and Python rank & and | differently, and a reader may expect either.
        unclear = self.text in ("&", "|") and part.rank == _COMPARISON
        return f"({part})" if loose or unclear else str(part)


def parse(formula: str) -> tuple[Node, Node] | None:
    """The two sides, or None if there are not two. Raises SyntaxError."""
    parser = _Parser(formula)
    if parser.takes("~"):
        return None
    left = parser.expression()
    right = parser.expression() if parser.takes("~") else None
    parser.expect("")
    return None if right is None else (left, right)


def names_in(formula: str) -> list[str]:
    """All names that are not called, and so may be columns, even if the formula is faulty."""
    tokens = [(token.lastgroup, token[token.lastgroup or 0]) for token in _TOKEN.finditer(formula)]
    texts = [text for _, text in tokens] + [""]
    return [
        text[1:-1] if kind == "text" else text
        for k, (kind, text) in enumerate(tokens)
        if (kind in ("name", "quoted") and texts[k + 1] not in ("(", "=") and text != ".")
        or (kind == "text" and texts[k - 2 : k] == ["Q", "("])
    ]


class _Parser:
    def __init__(self, text: str) -> None:
        found = [(str(token.lastgroup), token) for token in _TOKEN.finditer(text)]
        self._tokens = [("symbol", ""), *((kind, token[kind]) for kind, token in found[::-1])]

    @property
    def _symbol(self) -> str | None:
        kind, text = self._tokens[-1]
        return text if kind == "symbol" else None

    def takes(self, symbol: str) -> bool:
        return self._symbol == symbol and bool(self._tokens.pop())

    def expect(self, symbol: str) -> None:
        if not self.takes(symbol):
            raise self._unexpected()

    def _unexpected(self) -> SyntaxError:
        if self._symbol == "":
            return SyntaxError("it ends too soon; close its brackets and complete its terms")
        return SyntaxError(
            f"{self._tokens[-1][1]!r} is out of place; write a name that has spaces or symbols in "
            "backticks, as in `air temp`"
        )

    def expression(self, least: int = 0, slicing: bool = False) -> Node:
        if self._symbol in _PREFIX:
            sign = self._tokens.pop()[1]
            left = Node("operator", sign, (self.expression(_PREFIX[sign], slicing),))
        else:
            left = self._with_suffixes(self._atom())
        while (rank := _RANK.get(self._symbol or "", -1)) >= least:
            if slicing and self._symbol == ":":
                break
            symbol = self._tokens.pop()[1]
            right = self.expression(rank + (rank != _POWER), slicing)
            if rank == _COMPARISON == _RANK.get(self._symbol or ""):
                raise SyntaxError("comparisons cannot be chained; join them with &")
            left = Node("operator", symbol, (left, right))
        return left

    def _atom(self) -> Node:
        if self._symbol is not None and self._symbol not in _CLOSING:
            raise self._unexpected()
        kind, text = self._tokens.pop()
        if kind == "number":
            return Node("value", repr(int(text) if text.isdigit() else float(text)))
        if kind == "text":
            return Node("value", repr(ast.literal_eval(text)))
        if kind != "symbol":
            return Node(kind, text.replace("\\`", "`"))
        items = self._items(text)
        if text == "{" and all(item.kind == "slice" for item in items):
            return Node(text, "", tuple(part for item in items for part in item.parts))
        if text == "{" and len(items) == 1:
            return Node("call", "(", (Node("name", "{"), *items))
        return items[0] if text == "(" and len(items) == 1 else Node(text, "", items)

    def _with_suffixes(self, node: Node) -> Node:
        while True:
            kind, text = self._tokens[-1]
            if kind == "name" and text.startswith(".") and len(text) > 1:
                for name in self._tokens.pop()[1].split(".")[1:]:
                    node = Node("attribute", name, (node,))
            elif self._symbol in ("(", "["):
                self._tokens.pop()
                items = self._items(text, slicing=text == "[")
                node = Node("call" if text == "(" else "subscript", text, (node, *items))
            else:
                return node

    def _items(self, opening: str, slicing: bool = False) -> tuple[Node, ...]:
        items: list[Node] = []
        while not self.takes(_CLOSING[opening]):
            items.append(self._slice() if slicing or opening == "{" else self._argument())
            if self._symbol != _CLOSING[opening]:
                self.expect(",")
        return tuple(items)

    def _argument(self) -> Node:
        node = self.expression()
        if node.kind in ("name", "quoted") and self.takes("="):
            return Node("keyword", node.text, (self.expression(),))
        return node

    def _slice(self) -> Node:
        bounds: list[Node] = []
        while not bounds or self.takes(":"):
            empty = self._symbol == ":" or (bool(bounds) and self._symbol in (",", "]"))
            bounds.append(Node("value") if empty else self.expression(slicing=True))
        return bounds[0] if len(bounds) == 1 else Node("slice", "", tuple(bounds))
