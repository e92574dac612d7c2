"""Apply ``where=`` and ``weight=`` to the columns of one piece, be they text or typed."""

import contextlib
import math
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cache, reduce
from typing import Any, cast

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from daskgraph._engine.kernels import Array, Flags
from daskgraph._errors import shown
from daskgraph._io.decision.condition import Comparison, Condition, Literal
from daskgraph._io.decision.preview import MISSING
from daskgraph._io.decision.scores import FLAGS, THOUSANDS
from daskgraph._io.decision.stated import Selection
from daskgraph._partitioned.id_types import TEXT, TICKS, UUID, is_varying
from daskgraph._partitioned.ids import as_arrow

_COMPARE = {
    "==": pc.equal,
    "!=": pc.not_equal,
    "<": pc.less,
    "<=": pc.less_equal,
    ">": pc.greater,
    ">=": pc.greater_equal,
}
_DAY_OR_MONTH_FIRST = re.compile(r"\s*\d\d?[-/. ]\d\d?[-/. ]\d")
_NUMBER = r"(?i)^[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|inf|infinity|nan)$"


@dataclass
class BadValue(Exception):
    row: int
    problem: str


def score(
    chosen: Selection, column: Callable[[Any], pa.Array]
) -> tuple[Array | None, Flags | None]:
    """The weights of the rows that pass, and flags for those rows."""
    keep = None
    values = cache(lambda key: _plain(column(key)))
    if chosen.where:
        numbers = cache(lambda key: _numbers(values(key), chosen.has_commas))
        passes = _evaluate(chosen.where, values, numbers)
        keep = passes.fill_null(False).to_numpy(zero_copy_only=False)
    if chosen.weight is None:
        return None, keep
    given = values(chosen.weight)
    try:
        return _weights(given if keep is None else given.filter(keep), chosen.has_commas), keep
    except BadValue as bad:
        row = bad.row if keep is None else int(np.flatnonzero(keep)[bad.row])
        raise BadValue(row, f"the weight {bad.problem}") from None


def _weights(values: pa.Array, has_commas: bool) -> Array:
    numbers = _numbers(values, has_commas)
    if numbers.null_count:
        problem = "is missing or NaN; fill it in, or leave such rows out with where="
        raise BadValue(pc.index(numbers.is_null(), True).as_py(), problem)
    weights = numbers.to_numpy()
    if weights.dtype.kind == "f":
        return weights + weights.dtype.type(0)  # or a repeat's order would choose between 0 and -0
    if weights.max(initial=0) >= 2**63:
        raise BadValue(int(weights.argmax()), f"{weights.max()} is too large for int64")
    return weights.astype(np.int64, copy=False)


def _evaluate(condition: Condition, values: Any, numbers: Any) -> pa.Array:
    """As in SQL: a comparison with a null is null, and so is its opposite."""
    if isinstance(condition, Comparison):
        given = values(condition.column)
        if not isinstance(next(iter(condition.literals), None), Decimal):
            return _compare(given, condition)
        return _compare_exactly(given, numbers(condition.column), condition)
    operands = [_evaluate(each, values, numbers) for each in condition.operands]
    if condition.word == "not":
        return pc.invert(operands[0])
    return reduce(pc.and_kleene if condition.word == "and" else pc.or_kleene, operands)


def _compare_exactly(given: pa.Array, numbers: pa.Array, test: Comparison) -> pa.Array:
    """Decimals and long integers were rounded to floats. That matters only where two then tie."""
    passes, is_text = _compare(numbers, test), given.type == TEXT
    if not pa.types.is_floating(numbers.type) or not (is_text or pa.types.is_decimal(given.type)):
        return passes
    if is_text and all(abs(literal) < 2**53 for literal in cast(list[Decimal], test.literals)):
        return passes
    ties = _compare(numbers, replace(test, operator="in")).fill_null(False)
    if is_text:
        ties = pc.and_kleene(ties, pc.match_substring_regex(given, r"^[-+]?\d+$"))
    tied = given.filter(ties).cast(TEXT).dictionary_encode()
    exact = [_holds(Decimal(value), test) for value in tied.dictionary.to_pylist()]
    return pc.replace_with_mask(passes, ties, pa.array(exact, pa.bool_()).take(tied.indices))


def _holds(value: Decimal, test: Comparison) -> bool:
    if test.operator == "in":
        return value in test.literals
    order = int(value.compare(cast(Decimal, test.literals[0])))
    return bool(_COMPARE[test.operator](order, 0).as_py())


def _compare(values: pa.Array, test: Comparison) -> pa.Array:
    if values.null_count == len(values):
        return pa.nulls(len(values), pa.bool_())
    if test.literals and isinstance(test.literals[0], bool):
        values = _flags(values)
    elif test.literals and pa.types.is_timestamp(values.type):
        test = replace(test, literals=tuple(_ticks(values.type, x) for x in test.literals))
        values = values.cast(pa.int64())
    elif test.literals and isinstance(test.literals[0], str):
        if pa.types.is_integer(values.type) and test.operator[0] in "<>":
            raise BadValue(0, "where= compares text with a column of numbers; leave out the quotes")
        values = values.storage if values.type == UUID else values
        values = values.cast(TEXT) if pa.types.is_integer(values.type) else values
    if test.operator == "in":
        members = [x for each in test.literals if (x := _like(values.type, each, "==")) is not None]
        wanted = [x.as_py() for x in members]
        if pa.types.is_floating(values.type) and 0 in wanted:
            wanted += [0.0, -0.0]  # which a set tells apart
        found = pc.is_in(values, pa.array(wanted, values.type))
        return pc.if_else(values.is_valid(), found, None)
    bound = _like(values.type, test.literals[0], test.operator)
    if bound is not None:
        return _COMPARE[test.operator](values, bound)
    # No value of this type equals it, or it is beyond them all.
    is_above = isinstance(test.literals[0], Decimal) and test.literals[0] > 0
    holds = test.operator == "!=" or test.operator[0] == ("<" if is_above else ">")
    return pc.if_else(values.is_valid(), holds, None)


def _like(kind: pa.DataType, literal: Literal, operator: str) -> pa.Scalar | None:
    """The literal in a column's own type, so that 0.9 equals the float32 written as 0.9."""
    if isinstance(literal, Decimal) and pa.types.is_integer(kind):
        whole = math.ceil(literal) if operator in (">=", "<") else math.floor(literal)
        limits = np.iinfo(kind.to_pandas_dtype())
        is_lost = operator in ("==", "!=") and whole != literal
        return pa.scalar(whole, kind) if limits.min <= whole <= limits.max and not is_lost else None
    if isinstance(literal, Decimal):
        return pa.scalar(float(literal)).cast(kind, safe=False)
    try:
        if isinstance(literal, str) and pa.types.is_fixed_size_binary(kind):
            return pa.scalar(bytes.fromhex(literal.replace("-", "")), kind)
        return pa.scalar(literal).cast(kind)
    except (pa.ArrowException, ValueError):
        raise BadValue(0, f"where= cannot compare {shown(literal)} with a {kind} column") from None


def _ticks(kind: pa.DataType, literal: Literal) -> Decimal:
    """Return a time in a column's unit. It may lie between two of its values, or beyond all."""
    problem = f"where= cannot compare {shown(literal)} with a {kind} column"
    if _DAY_OR_MONTH_FIRST.match(str(literal)):
        raise BadValue(0, f"{problem}; write the year first, as in '2024-02-01'")
    try:
        moment = pd.Timestamp(literal)
        moment = moment if moment.tz else moment.tz_localize(kind.tz)
        return Decimal(int(moment.asm8.view("i8"))) * TICKS[kind.unit] / TICKS[moment.unit]
    except Exception:  # Each of pandas' libraries of time zones has its own errors.
        raise BadValue(0, problem) from None


def _plain(values: Any) -> pa.Array:
    values = as_arrow(values)
    if pa.types.is_dictionary(values.type):
        values = values.dictionary_decode()
    if is_varying(values.type):
        try:
            return values.cast(TEXT)
        except pa.ArrowInvalid:
            return values.cast(pa.large_binary())
    return values


def _flags(values: pa.Array) -> pa.Array:
    if pa.types.is_boolean(values.type):
        return values
    spelled = {**FLAGS, **dict.fromkeys(map(str.lower, MISSING))}
    text = pc.utf8_lower(values.cast(TEXT))
    places = pc.index_in(text, pa.array(list(spelled), TEXT))
    _refuse(values, pc.and_(places.is_null(), text.is_valid()), "is neither true nor false")
    return pa.array(list(spelled.values())).take(places)


def _numbers(values: pa.Array, has_commas: bool) -> pa.Array:
    """Integers or floats, with nulls for NaN."""
    if pa.types.is_decimal(values.type):  # through text, which rounds to the nearest float
        values = values.cast(TEXT)
    if values.type == TEXT:
        values = _parsed(values, has_commas)
    elif pa.types.is_boolean(values.type) or pa.types.is_null(values.type):
        values = values.cast(pa.int64())
    elif pa.types.is_float16(values.type):
        values = values.cast(pa.float32())
    if pa.types.is_floating(values.type):
        is_nan = pc.is_nan(values)
        return pc.if_else(is_nan, None, values) if pc.any(is_nan).as_py() else values
    if not pa.types.is_integer(values.type):
        raise BadValue(0, f"has the type {values.type}, and not a number's")
    return values


def _parsed(text: pa.Array, has_commas: bool) -> pa.Array:
    if not has_commas:
        first = text.drop_null()[:1].to_pylist()
        for kind in [pa.int64()] * all(x.lstrip("-").isdigit() for x in first) + [pa.float64()]:
            with contextlib.suppress(pa.ArrowInvalid):
                return text.cast(kind)
    text = pc.if_else(pc.is_in(text, pa.array(MISSING, TEXT)), None, text)
    other = pc.match_substring(text, "." if has_commas else ",")
    is_grouped = pc.and_(other, pc.match_substring_regex(text, f"^{THOUSANDS}$"))
    _refuse(text, is_grouped, "may have a mark for thousands; write numbers without one")
    plain = pc.replace_substring(text, ",", ".", max_replacements=1)
    _refuse(text, pc.invert(pc.match_substring_regex(plain, _NUMBER)), "is not a number")
    plain = pc.utf8_ltrim(plain, "+")
    with contextlib.suppress(pa.ArrowInvalid):
        return plain.cast(pa.int64())
    return plain.cast(pa.float64())


def _refuse(values: pa.Array, is_bad: pa.Array, problem: str) -> None:
    if (row := pc.index(is_bad, True).as_py()) >= 0:
        raise BadValue(row, f"{shown(values[row].as_py())} {problem}")
