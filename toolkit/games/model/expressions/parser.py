"""Text to tree, with Python's precedence, and each mistake shown at its place."""

import math
import re
from typing import NamedTuple, NoReturn, cast

from stackelberg.common.errors import InputError, did_you_mean
from stackelberg.games.model.expressions.tree import (
    FOLDS,
    FUNCTIONS,
    Call,
    Multiplication,
    Name,
    Node,
    Number,
    ParsedComparison,
    Power,
    Sense,
    Sum,
)

MAX_LENGTH = 20_000_000
MAX_NESTING = 64
RESERVED = frozenset({"pi", *FUNCTIONS, *FOLDS})
NAME = re.compile(r"[^\W\d]\w*")

_DIGITS = r"[0-9]+(?:_[0-9]+)*"
_TOKEN = re.compile(
    rf"(?P<number>(?:{_DIGITS}(?:\.(?:{_DIGITS})?)?|\.{_DIGITS})(?:[eE][+-]?[0-9]+)?)"
    rf"|(?P<name>{NAME.pattern})|(?P<quoted>`(?:[^`\n]|``)+`)"
    r"|(?P<symbol>\*\*|<=|>=|==|=<|=>|!=|//|\S)"
)
# Nearly every term of a large model is like "+ 2.5*x", and is read in one step.
_PLAIN_TERM = re.compile(
    rf"\s*([+-])\s*(?:([0-9]{{1,30}}(?:\.[0-9]+)?)\*)?({NAME.pattern})(?=\s*(?:[-+<>=)]|\Z))"
)
_SENSES = ("<=", ">=", "==")
_ADVICE = {
    "^": "write ** for a power",
    "=": "write == for an equality",
    "<": "write <=, as strict inequalities are not supported",
    ">": "write >=, as strict inequalities are not supported",
    "=<": "write <=",
    "=>": "write >=",
    "\u2264": "write <=",
    "\u2265": "write >=",
    "\u2212": "write the plain hyphen - for a minus",
    "[": "use round brackets, and plain names such as x1 for variables",
    ",": "decimals take a point, and only min and max take several arguments",
}


class _Token(NamedTuple):
    kind: str
    text: str
    offset: int


class Formula(str):
    """Text that keeps its tree, so that a large problem is parsed once."""

    __slots__ = ("tree",)
    tree: Node | ParsedComparison

    def __new__(cls, text: str, tree: Node | ParsedComparison) -> "Formula":
        formula = super().__new__(cls, text)
        formula.tree = tree
        return formula

    def __reduce__(self) -> tuple[type["Formula"], tuple[str, Node | ParsedComparison]]:
        return Formula, (str(self), self.tree)

    def __deepcopy__(self, memo: object) -> "Formula":
        return self


def parse_expression(text: str) -> Node:
    if isinstance(text, Formula) and not isinstance(text.tree, ParsedComparison):
        return text.tree
    parser = _Parser(text)
    tree = parser.sum()
    if parser.token.text in _SENSES:
        parser.fail("an objective cannot hold a comparison; list it under constraints")
    parser.finish()
    return tree


def parse_comparison(text: str) -> ParsedComparison:
    if isinstance(text, Formula) and isinstance(text.tree, ParsedComparison):
        return text.tree
    parser = _Parser(text)
    left = parser.sum()
    if parser.token.text not in _SENSES:
        parser.finish()
        parser.fail("a constraint needs one of <=, >= and ==")
    sense = cast(Sense, parser.take().text)
    right = parser.sum()
    if parser.token.text in _SENSES:
        parser.fail("a constraint takes one comparison; write this as two constraints")
    parser.finish()
    return ParsedComparison(left, sense, right)


def is_plain(name: str) -> bool:
    return name not in RESERVED and NAME.fullmatch(name) is not None


def spelled(name: str) -> str:
    """A name as an expression must write it: in backquotes, unless it is plain."""
    return name if is_plain(name) else f"`{name.replace('`', '``')}`"


def locate(text: str, offset: int, cause: str) -> str:
    """``cause``, then the text around ``offset`` with a caret under it."""
    start, end = max(0, offset - 40), offset + 30
    before, after = "..." * (start > 0), "..." * (end < len(text))
    excerpt = "".join(letter if letter.isprintable() else " " for letter in text[start:end])
    caret = " " * (len(before) + offset - start) + "^"
    return f"column {offset + 1}: {cause}\n    {before}{excerpt}{after}\n    {caret}"


class _Parser:
    def __init__(self, text: str) -> None:
        if len(text) > MAX_LENGTH:
            raise InputError(f"has {len(text):,} characters; the limit is {MAX_LENGTH:,}")
        self.text = text
        self.depth = 0
        self.matches = _TOKEN.finditer(text)
        self.token = self._read()

    def take(self) -> _Token:
        taken, self.token = self.token, self._read()
        return taken

    def fail(self, cause: str, token: _Token | None = None) -> NoReturn:
        raise InputError(locate(self.text, (token or self.token).offset, cause))

    def finish(self) -> None:
        if self.token.kind != "end":
            self._unexpected_after_value()

    def sum(self) -> Node:
        terms, signs = [self._product()], [1]
        while self.token.text in ("+", "-"):
            if not self._plain_terms(terms, signs):
                signs.append(1 if self.take().text == "+" else -1)
                terms.append(self._product())
        return Sum(tuple(terms), tuple(signs)) if len(terms) > 1 else terms[0]

    def _plain_terms(self, terms: list[Node], signs: list[int]) -> bool:
        end = start = self.token.offset
        while (match := _PLAIN_TERM.match(self.text, end)) and match[3] not in RESERVED:
            name, end = Name(match[3], match.start(3)), match.end()
            terms.append(
                Multiplication((Number(float(match[2])), name), (1, 1)) if match[2] else name
            )
            signs.append(1 if match[1] == "+" else -1)
        if end > start:
            self.matches = _TOKEN.finditer(self.text, end)
            self.token = self._read()
        return end > start

    def _product(self) -> Node:
        factors, powers = [self._factor()], [1]
        while self.token.text in ("*", "/"):
            powers.append(1 if self.take().text == "*" else -1)
            factors.append(self._factor())
        return Multiplication(tuple(factors), tuple(powers)) if len(factors) > 1 else factors[0]

    def _factor(self) -> Node:
        if self.depth > MAX_NESTING:
            self.fail(f"brackets and powers are nested more than {MAX_NESTING} deep")
        self.depth += 1
        negative = False
        while self.token.text in ("+", "-"):
            negative ^= self.take().text == "-"
        node = self._value()
        if self.token.text == "**":
            self.take()
            node = Power(node, self._factor())
        self.depth -= 1
        if not negative:
            return node
        return Number(-node.value) if isinstance(node, Number) else Sum((node,), (-1,))

    def _value(self) -> Node:
        token = self.take()
        if token.kind == "number":
            if math.isinf(float(token.text)):
                self.fail("this number is too large", token)
            return Number(float(token.text))
        if token.kind == "name":
            if self.token.text == "(":
                return self._call(token)
            if token.text == "pi":
                return Number(math.pi)
            if token.text in RESERVED:
                self.fail(f"{token.text} is a function; write {token.text}(...)", token)
            return Name(token.text, token.offset)
        if token.kind == "quoted":
            return Name(token.text[1:-1].replace("``", "`"), token.offset)
        if token.text != "(":
            found = "the end" if token.kind == "end" else repr(token.text)
            self.fail(f"expected a number, a name or '(', not {found}{_advice(token)}", token)
        inner = self.sum()
        self._close(token)
        return inner

    def _call(self, name: _Token) -> Node:
        known = (*FUNCTIONS, *FOLDS)
        if name.text not in known:
            hint = did_you_mean(name.text[:40], known) or f"; the functions are {', '.join(known)}"
            self.fail(f"unknown function '{name.text[:40]}'{hint}", name)
        opening = self.take()
        arguments = [self.sum()]
        while self.token.text == ",":
            self.take()
            arguments.append(self.sum())
        self._close(opening)
        if name.text in FOLDS and len(arguments) < 2:
            self.fail(f"{name.text} takes two or more arguments", name)
        if name.text in FUNCTIONS and len(arguments) > 1:
            self.fail(f"{name.text} takes one argument, not {len(arguments)}", name)
        return Call(name.text, tuple(arguments))

    def _close(self, opening: _Token) -> None:
        if self.token.kind == "end" or self.token.text in _SENSES:
            self.fail("this bracket is never closed", opening)
        if self.token.text != ")":
            self._unexpected_after_value()
        self.take()

    def _unexpected_after_value(self) -> NoReturn:
        if self.token.text == ")":
            self.fail("this bracket was never opened")
        if self.token.kind != "symbol" or self.token.text == "(":
            self.fail(
                f"an operator is missing before '{self.token.text[:40]}'; write * to multiply"
            )
        self.fail(f"{self.token.text!r} is not allowed here{_advice(self.token)}")

    def _read(self) -> _Token:
        match = next(self.matches, None)
        if match is None:
            return _Token("end", "", len(self.text.rstrip()))
        return _Token(str(match.lastgroup), match.group(), match.start())


def _advice(token: _Token) -> str:
    return f"; {_ADVICE[token.text]}" if token.text in _ADVICE else ""
