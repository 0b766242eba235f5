"""From the text of a formula to a list of operations in postfix order. Nothing here evaluates."""

import re
from collections.abc import Callable, Collection
from typing import NamedTuple

MAX_LENGTH = 20_000
MAX_DEPTH = 60

COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")

_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("−–—‐‑", "-")
    | dict.fromkeys("×·⋅∗", "*")
    | dict.fromkeys("\u200b\u2060\ufeff", " ")
    | {"÷": "/", "∕": "/", "≤": "<=", "≥": ">=", "≠": "!=", "∞": "inf"}
)
_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹"
_FROM_SUPERSCRIPT = str.maketrans(f"{_SUPERSCRIPTS}⁻", "0123456789-")
_NUMBER = re.compile(r"(?:[0-9]+(?:_[0-9]+)*\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
NAME = re.compile(r"[^\W\d]\w*")
_TOKEN = re.compile(rf"{_NUMBER.pattern}|{NAME.pattern}|\*\*|[<>=!]=|\S")

# By the token that was not expected.
_CURES = {
    ",": "Write decimals with a point, as in 0.5, and lists in brackets, as in [1, 2].",
    "=": "Compare with ==.",
    ")": "Check that the parentheses pair up.",
    "[": "Group with ( ).",
    ".": "Functions need no prefix: write sin(x).",
    "√": "Write sqrt(...).",
    **dict.fromkeys(("&", "and"), "Multiply conditions to require both: (x > 0)*(x < 1)."),
    **dict.fromkeys(("|", "or"), "Write abs(a) for a modulus, and maximum(a, b) for either condition."),
    "if": "Write where(condition, a, b).",
}


class Operator(NamedTuple):
    """An operator and the number of its operands. For a chain such as 0 < x <= 1, `symbol` is "< <="."""

    symbol: str
    operands: int


class Call(NamedTuple):
    """A call of a function. `keywords` has the name of each argument, or None where it was given none."""

    name: str
    keywords: tuple[str | None, ...]


Operation = float | str | Operator | Call


def parse(text: str, readings: Collection[str] = ()) -> list[Operation]:
    """The operations of a formula, where a float is a number and a string a name. Raises ValueError.

    One of the `readings` takes any text as its argument, and together they are one name: "density(Ar+)".
    """
    if len(text) > MAX_LENGTH:
        raise ValueError(
            f"the formula has {len(text)} characters, and the limit is {MAX_LENGTH}. "
            "Move parts of it into parameters, or use a callable from Python."
        )
    text = text.translate(_TYPOGRAPHY)
    text = re.sub(f"⁻?[{_SUPERSCRIPTS}]+", lambda power: f"^{power[0].translate(_FROM_SUPERSCRIPT)} ", text)
    spelling = {"^": "**", "π": "pi"}
    return _Parser([spelling.get(token, token) for token in _TOKEN.findall(text)], readings).formula()


def names_in(text: str, readings: Collection[str] = ()) -> frozenset[str]:
    """The variables and constants that a formula uses. Raises ValueError."""
    return frozenset(operation for operation in parse(text, readings) if isinstance(operation, str))


class _Parser:
    """Recursive descent, with one method for each level of precedence, loosest first."""

    def __init__(self, tokens: list[str], readings: Collection[str]) -> None:
        self.readings = readings
        self.tokens = [*tokens, "", ""]  # empty ones mark the end, for `peek` to look ahead at
        self.position = 0
        self.depth = 0
        self.operations: list[Operation] = []

    def formula(self) -> list[Operation]:
        if not self.peek():
            raise ValueError("the formula is empty. Write a number or a formula.")
        self.comparison()
        self.expect("")
        return self.operations

    def comparison(self) -> None:
        self.sum()
        symbols = []
        while self.peek() in COMPARISONS:
            symbols.append(self.take())
            self.sum()
        if symbols:
            self.operations.append(Operator(" ".join(symbols), len(symbols) + 1))

    def sum(self) -> None:
        self.left_associative(("+", "-"), self.product)

    def product(self) -> None:
        self.left_associative(("*", "/"), self.signed_power)

    def left_associative(self, symbols: tuple[str, ...], operand: Callable[[], None]) -> None:
        operand()
        while self.peek() in symbols:
            symbol = self.take()
            operand()
            self.operations.append(Operator(symbol, 2))

    def signed_power(self) -> None:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise ValueError(f"the formula is nested more than {MAX_DEPTH} deep. Flatten it.")
        if self.peek() in ("+", "-"):
            sign = self.take()
            self.signed_power()
            if sign == "-":
                self.operations.append(Operator("negative", 1))
        else:
            self.atom()
            if self.peek() == "**":
                self.take()
                self.signed_power()
                self.operations.append(Operator("**", 2))
        self.depth -= 1

    def atom(self) -> None:
        if _NUMBER.fullmatch(self.peek()):
            self.operations.append(float(self.take()))
        elif self.peek() in self.readings and self.peek(1) == "(":
            self.reading()
        elif NAME.fullmatch(self.peek()):
            name = self.take()
            self.operations.append(Call(name, self.arguments()) if self.peek() == "(" else name)
        elif self.peek() == "(":
            self.take()
            self.comparison()
            self.expect(")")
        else:
            raise self.unexpected("A number, a name or ( belongs there.")

    def reading(self) -> None:
        first = self.position
        while self.peek() not in (")", ""):
            self.take()
        self.expect(")")
        self.operations.append("".join(self.tokens[first : self.position]))

    def arguments(self) -> tuple[str | None, ...]:
        self.take()
        keywords: list[str | None] = []
        while self.peek() != ")":
            keyword = None
            if NAME.fullmatch(self.peek()) and self.peek(1) == "=":
                keyword = self.take()
                self.take()
            keywords.append(keyword)
            self.comparison()
            if self.peek() != ",":
                break
            self.take()
        self.expect(")")
        return tuple(keywords)

    def expect(self, closing: str) -> None:
        token = self.peek()
        if token == closing:
            self.take()
        elif not token:
            raise ValueError("a parenthesis is never closed. Add the missing ).")
        elif token == "(" or _NUMBER.fullmatch(token) or NAME.fullmatch(token):
            raise self.unexpected(f"If this is a product, write {self.peek(-1)}*{token}.")
        else:
            raise self.unexpected("The operators are + - * / ^ and the comparisons.")

    def unexpected(self, cure: str) -> ValueError:
        token = self.peek()
        before = "".join(self.tokens[: self.position])[-24:]
        place = f"after {before!r}" if before else "at the start"
        problem = f"unexpected {token[:24]!r}" if token else "the formula stops short"
        return ValueError(f"{problem} {place}. {_CURES.get(token, cure)}")

    def peek(self, ahead: int = 0) -> str:
        return self.tokens[self.position + ahead]

    def take(self) -> str:
        self.position += 1
        return self.peek(-1)
