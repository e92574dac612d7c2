"""Turn fields into integers or strings, exactly."""

import re
from typing import Any

import numpy as np
import pyarrow as pa

from daskgraph._engine.kernels import Array, if_small, kernel
from daskgraph._engine.kernels.intrinsics import word_at
from daskgraph._errors import shown
from daskgraph._io.delimited.fields import QUOTE, Fields
from daskgraph._io.pieces import AsText, Notes

# What a field holds. ZERO_LED is a number to formats that have only numbers, and text elsewhere.
_NATURAL, _NEGATIVE, _UNSIGNED, _ROUNDED, _ZERO_LED, _TEXT = range(6)

_UTF8_LETTER = re.compile(rb"[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}")
_EXCEL_ROUNDS_FROM = 10**11
_MIXED = "name the encoding with encoding=, or save the file as UTF-8"


def numbers(fields: Fields, picked: Array, what: str, low: int, high: int) -> Array:
    """Fields that must be integers from ``low`` to ``high``."""
    values, kinds = _integers(fields, picked)
    wrong = ((kinds != _NATURAL) & (kinds != _ZERO_LED)) | (values < low) | (values > high)
    if wrong.any():
        field = picked[wrong.argmax()]
        raise fields.at_field(
            field,
            f"{fields.string(field)!r} is not {what} in the declared range, {low:,} to {high:,}; "
            "correct it or the header",
        )
    return values


def ids(
    fields: Fields, columns: list[Array], as_text: AsText, notes: Notes, part: int = 0
) -> list[Any]:
    """Columns of fields as integers if they all are, and otherwise as the text they hold."""
    for picked in columns:
        empty = fields.starts[picked] == fields.stops[picked]
        if empty.any():
            cause = "an id is empty; fill it in or drop the row"
            raise fields.at_field(picked[empty.argmax()], cause)
    # One text id at the top settles it, and saves looking at the rest.
    if part not in as_text and _integer_ids(fields, [x[:1] for x in columns], notes, part):
        integers = _integer_ids(fields, columns, notes, part)
        if integers:
            return integers
    return [strings(fields, picked, notes) for picked in columns]


def strings(fields: Fields, picked: Array, notes: Notes) -> pa.Array:
    starts, stops = fields.starts[picked], fields.stops[picked]
    offsets = np.zeros(len(picked) + 1, np.int64)
    letters = np.empty(int((stops - starts).sum()) + 8, np.uint8)
    _gather(fields.lines.data, starts, stops, fields.syntax.escape, offsets, letters)
    letters, text = letters[: offsets[-1]], fields.lines.text
    if letters.max(initial=0) < 128:
        return _arrow(offsets, letters)
    try:
        if text.code_page:
            return _decoded(offsets, letters, text.code_page)
        try:
            column = _arrow(offsets, letters)
            column.validate(full=True)
            notes.encodings["utf-8"] = fields.at_field(picked[0], "")
            return column
        except pa.ArrowInvalid:
            if text.encoding or _UTF8_LETTER.search(letters.data):
                letters.tobytes().decode()
            column = _decoded(offsets, letters, "cp1252")
    except UnicodeDecodeError as error:
        field = picked[np.searchsorted(offsets, error.start, "right") - 1]
        cause = f"an id is not valid {text.encoding or 'utf-8'}; {_MIXED}"
        raise fields.at_field(field, cause) from None
    row = int(np.searchsorted(offsets, (letters > 127).argmax(), "right")) - 1
    notes.encodings.setdefault(
        "cp1252",
        fields.at_field(
            picked[row],
            f"the file is not UTF-8, so it was read as Windows-1252, which gives "
            f"{shown(column[row].as_py())}; if that is wrong, name the encoding with encoding=",
        ),
    )
    return column


def _arrow(offsets: Array, letters: Array | bytes) -> pa.Array:
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(letters)]
    return pa.Array.from_buffers(pa.large_string(), len(offsets) - 1, buffers)


def _decoded(offsets: Array, letters: Array, code_page: str) -> pa.Array:
    utf8 = letters.tobytes().decode(code_page).encode()
    begins = np.flatnonzero(np.frombuffer(utf8, np.uint8) & 0xC0 != 0x80)
    return _arrow(np.append(begins, len(utf8))[offsets], utf8)


def _integers(fields: Fields, picked: Array) -> tuple[Array, Array]:
    values, kinds = np.empty(len(picked), np.int64), np.empty(len(picked), np.uint8)
    _parse(fields.lines.data, fields.starts[picked], fields.stops[picked], values, kinds)
    return values, kinds


def _integer_ids(
    fields: Fields, columns: list[Array], notes: Notes, part: int
) -> list[Array] | None:
    parsed = [_integers(fields, picked) for picked in columns]

    def first(low: int, high: int) -> int | None:
        masks = ((kinds >= low) & (kinds <= high) for _, kinds in parsed)
        found = [int(picked[mask.argmax()]) for picked, mask in zip(columns, masks) if mask.any()]
        return min(found, default=None)

    text, unsigned = first(_ZERO_LED, _TEXT), first(_UNSIGNED, _UNSIGNED)
    if text is None and unsigned is not None and first(_NEGATIVE, _NEGATIVE) is not None:
        notes.integers_first.add(part)
        cause = "no one 64-bit type holds both this id and the negative ones, so all ids are text"
        notes.first_text[part] = fields.at_field(unsigned, cause)
        return None
    if text is not None:
        if len(columns[0]) > 1:
            notes.integers_first.add(part)
        notes.first_text[part] = fields.at_field(
            text,
            f"{fields.string(text)!r} is not an integer as the ids before it are, so all ids "
            "were read as text; if the line is not meant as data, remove it",
        )
        return None
    if (rounded := first(_ROUNDED, _ROUNDED)) is not None:
        notes.rounded[part] = fields.at_field(
            rounded,
            f"the id {fields.string(rounded)} has been rounded, as by a spreadsheet or a float "
            "column, which can merge vertices; write the ids again as integers or text",
        )
    return [values if unsigned is None else values.view(np.uint64) for values, _ in parsed]


def _gather_small(
    data: Array, starts: Array, stops: Array, escape: int, offsets: Array, letters: Array
) -> Any:
    if (data[starts - 1] == QUOTE).any():
        return NotImplemented
    np.cumsum(stops - starts, out=offsets[1:])
    places = np.repeat(starts - offsets[:-1], stops - starts) + np.arange(offsets[-1])
    letters[: len(places)] = data[places]


@if_small(_gather_small, weighed=slice(1, None))
@kernel(writes="offsets letters")
def _gather(
    data: Array, starts: Array, stops: Array, escape: int, offsets: Array, letters: Array
) -> None:
    size = 0
    for i in range(len(starts)):
        at, stop = starts[i], stops[i]
        if data[at - 1] == QUOTE:
            while at < stop:
                if data[np.uint64(at)] == escape and data[np.uint64(at + 1)] in (QUOTE, escape):
                    at += 1
                letters[np.uint64(size)] = data[np.uint64(at)]
                size, at = size + 1, at + 1
        else:
            for step in range(0, stop - at, 8):  # both arrays have room for the overshoot
                word = word_at(data, at + step)
                for byte in range(8):
                    letters[np.uint64(size + step + byte)] = word >> np.uint64(8 * byte)
            size += stop - at
        offsets[i + 1] = size


def _parse_small(data: Array, starts: Array, stops: Array, values: Array, kinds: Array) -> Any:
    """For fields that are up to 18 digits, or else do not even begin like a number."""
    widths, first = stops - starts, data[starts]
    is_number = (first >= 48) & (first <= 57) & (widths > 0)
    widths[~is_number] = 0
    if (first == 45).any() or widths.max(initial=0) > 18:
        return NotImplemented
    found = np.zeros(len(starts), np.int64)
    for place in range(widths.max(initial=0)):
        digits = np.where(place < widths, data[stops - 1 - np.minimum(place, widths)] - 48, 0)
        if (digits > 9).any():
            return NotImplemented
        found += digits * np.int64(10**place)
    values[:] = found
    kinds[:] = np.select([~is_number, (first == 48) & (widths > 1)], [_TEXT, _ZERO_LED], _NATURAL)


@if_small(_parse_small, weighed=slice(1, None))
@kernel(writes="values kinds")
def _parse(data: Array, starts: Array, stops: Array, values: Array, kinds: Array) -> None:
    """Whole numbers, also in the forms 7.0, 7.000e+00, 1e+05 and 1.0E7, but not 1e5."""
    ten, top = np.uint64(10), np.uint64(2**64 - 1)
    for i in range(len(starts)):
        at, stop = starts[i], stops[i]
        negative = at < stop and data[at] == 45
        at = first = at + negative
        value: Any = np.uint64(0)
        fits = True
        while at < stop and 48 <= data[np.uint64(at)] <= 57:
            digit = np.uint64(data[np.uint64(at)] - 48)
            fits &= at - first < 19 or value <= (top - digit) // ten
            value = value * ten + digit
            at += 1
        zero_led = at > first + 1 and data[first] == 48
        fits &= at > first and not (negative and value == 0 and at == stop)
        rounded = False
        if fits and at < stop:
            point = data[at] == 46
            at += point
            decimals = zeros = exponent = 0
            while at < stop and 48 <= data[at] <= 57:
                decimals, zeros = decimals + 1, zeros + 1
                if data[at] != 48:
                    for _ in range(zeros):
                        fits &= value < top // ten
                        value *= ten
                    value, zeros = value + np.uint64(data[at] - 48), 0
                at += 1
            signed = at + 2 < stop and data[at + 1] == 43
            if at + 1 < stop and data[at] | 32 == 101 and (point or signed):
                at += 1 + signed
                while at < stop and 48 <= data[at] <= 57 and exponent < 30:
                    exponent = 10 * exponent + (data[at] - 48)
                    at += 1
            fits &= at == stop and exponent >= decimals - zeros
            for _ in range(exponent - decimals + zeros):
                fits &= value < top // ten
                value *= ten
            # printf's %g and spreadsheets keep six digits; R writes a short form only if exact.
            shortened = signed and exponent > decimals
            rounded = value >= 2**53 or (
                shortened and (decimals > 3 or value >= _EXCEL_ROUNDS_FROM)
            )
        values[i] = -np.int64(value) if negative else np.int64(value)
        if not fits or (negative and value > np.uint64(2**63)):
            kinds[i] = _TEXT
        elif zero_led or rounded:
            kinds[i] = _ZERO_LED if zero_led else _ROUNDED
        elif negative:
            kinds[i] = _NEGATIVE
        else:
            kinds[i] = _NATURAL if value < np.uint64(2**63) else _UNSIGNED
