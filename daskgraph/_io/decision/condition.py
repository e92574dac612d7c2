"""The language of ``where=``: comparisons of columns with literals. It is never run as code."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, NamedTuple

from daskgraph._errors import shown

_TOKEN = re.compile(
    r"""\s*(?:
      (?P<number>[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?(?![\w.]))
    | (?P<text>'(?:[^'\\]|\\.|'')*'|"(?:[^"\\]|\\.|"")*")
    | (?P<quoted>`(?:[^`]|``)+`)
    | (?P<word>[^\W\d][\w.]*)
    | (?P<sign>[=!<>]=|<>|[=<>()\[\],])
    | (?P<end>\Z)
    | (?P<odd>.)
    )""",
    re.VERBOSE | re.DOTALL,
)
_OPERATORS = {
    "==": "==",
    "=": "==",
    "!=": "!=",
    "<>": "!=",
    **{x: x for x in ("<", "<=", ">", ">=")},
}
_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<="}
_KEYWORDS = ("and", "or", "not", "in", "true", "false")
_HINTS = {
    **dict.fromkeys("'\"`", "this quote is never closed"),
    "&": "write and",
    "|": "write or",
    **dict.fromkeys("~!", "write not"),
}
_DEEPEST = 50

Literal = Decimal | str | bool


@dataclass(frozen=True)
class Comparison:
    column: Any  # its name; once it is found, its position, unless it is in the folders' names
    operator: str  # or "in"
    literals: tuple[Literal, ...]
    at: int


@dataclass(frozen=True)
class Logic:
    word: str  # and, or, not
    operands: tuple["Condition", ...]


Condition = Comparison | Logic


@dataclass
class Malformed(Exception):
    at: int
    cause: str


def comparisons(condition: Condition) -> Iterator[Comparison]:
    if isinstance(condition, Comparison):
        yield condition
    else:
        for operand in condition.operands:
            yield from comparisons(operand)


def mapped(condition: Condition, change: Callable[[Comparison], Comparison]) -> Condition:
    if isinstance(condition, Comparison):
        return change(condition)
    return Logic(condition.word, tuple(mapped(each, change) for each in condition.operands))


def column_names(text: str) -> list[str]:
    """Whatever could be one, even if the text is malformed."""
    return [token.value for token in _tokens(text) if token.kind == "name"]


def parse(text: str, decimal_commas: bool = False) -> Condition:
    parser = _Parser(list(_tokens(text)), decimal_commas)
    condition = parser.either(0)
    parser.expect("end", "and, or, or the end")
    return condition


class _Token(NamedTuple):
    kind: str  # name, literal, end, odd, or else the keyword or sign itself
    value: Any
    at: int
    spelling: str


def _tokens(text: str) -> Iterator[_Token]:
    for match in _TOKEN.finditer(text):
        kind = str(match.lastgroup)
        spelling = value = match[kind]
        at, value = match.start(kind), Decimal(value) if kind == "number" else value
        if kind == "text":
            quote = spelling[0]
            value = re.sub(rf"\\([\\'\"])|{quote}({quote})", r"\1\2", spelling[1:-1])
        elif kind == "quoted":
            value = spelling[1:-1].replace("``", "`")
        elif kind == "sign" or (kind == "word" and spelling.lower() in _KEYWORDS):
            kind = spelling.lower()
        if kind in ("true", "false"):
            value = kind == "true"
        is_literal = kind in ("number", "text", "true", "false")
        kind = "literal" if is_literal else "name" if kind in ("word", "quoted") else kind
        yield _Token(kind, value, at, spelling)
        if kind == "end":
            return


class _Parser:
    def __init__(self, tokens: list[_Token], decimal_commas: bool) -> None:
        self._tokens, self._decimal_commas = tokens[::-1], decimal_commas

    def either(self, depth: int) -> Condition:
        return self._joined("or", lambda: self._joined("and", lambda: self._factor(depth)))

    def expect(self, kind: str, what: str) -> _Token:
        if self._next.kind != kind:
            raise self._unexpected(what)
        return self._tokens.pop()

    @property
    def _next(self) -> _Token:
        return self._tokens[-1]

    def _take(self, *kinds: str) -> _Token | None:
        return self._tokens.pop() if self._next.kind in kinds else None

    def _unexpected(self, what: str) -> Malformed:
        token = self._next
        found = "the end" if token.kind == "end" else shown(token.spelling)
        hint = f" ({_HINTS[token.spelling]})" if token.spelling in _HINTS else ""
        return Malformed(token.at, f"has {found} in place of {what}{hint}")

    def _joined(self, word: str, operand: Callable[[], Condition]) -> Condition:
        operands = [operand()]
        while self._take(word):
            operands.append(operand())
        return Logic(word, tuple(operands)) if len(operands) > 1 else operands[0]

    def _factor(self, depth: int) -> Condition:
        if depth > _DEEPEST:
            raise Malformed(self._next.at, f"is nested more than {_DEEPEST} deep")
        if self._take("not"):
            return Logic("not", (self._factor(depth + 1),))
        if self._take("("):
            inner = self.either(depth + 1)
            self.expect(")", "a closing bracket")
            return inner
        if self._next.kind != "literal":
            return self._comparison(self.expect("name", "a column's name"))
        literal, operator = self._literal(), self._operator()
        name = self.expect("name", "a column's name")
        first = Comparison(name.value, _MIRRORED.get(operator, operator), (literal,), name.at)
        is_chain = self._next.kind in _MIRRORED  # 0.5 <= p < 0.9
        return Logic("and", (first, self._comparison(name))) if is_chain else first

    def _comparison(self, name: _Token) -> Condition:
        if self._next.kind in ("and", "or", ")", "end"):  # a column of true and false
            return Comparison(name.value, "==", (True,), name.at)
        if self._take("not"):
            self.expect("in", "in")
            return Logic("not", (self._members(name),))
        if self._take("in"):
            return self._members(name)
        return Comparison(name.value, self._operator(), (self._literal(),), name.at)

    def _operator(self) -> str:
        if not (token := self._take(*_OPERATORS)):
            raise self._unexpected("a comparison such as >= or ==")
        return _OPERATORS[token.kind]

    def _literal(self) -> Literal:
        whole = self.expect("literal", "a number, or text in quotes")
        if self._decimal_commas and self._next.kind == "," and self._tokens[-2].spelling.isdigit():
            self._tokens.pop()
            if whole.spelling.lstrip("+-").isdigit():
                return Decimal(f"{whole.spelling}.{self._tokens.pop().spelling}")
        return whole.value

    def _members(self, name: _Token) -> Comparison:
        closing = "]" if self._take("[") else self.expect("(", "a list in brackets") and ")"
        literals: list[Literal] = []
        while not self._take(closing):
            token = self.expect("literal", "a number, or text in quotes")
            if literals and type(token.value) is not type(literals[0]):
                raise Malformed(token.at, "lists values of different kinds")
            literals.append(token.value)
            if self._next.kind != closing:
                self.expect(",", "a comma or a closing bracket")
        return Comparison(name.value, "in", tuple(literals), name.at)
