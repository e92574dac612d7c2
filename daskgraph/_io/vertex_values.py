"""A file with an id and a number in each row, read whole on the client."""

import io
import os
import re
from dataclasses import replace

import fsspec
import numpy as np
import pandas as pd
from fsspec.utils import infer_compression

from daskgraph._errors import InputError, shown
from daskgraph._io import decoding
from daskgraph._io.decision.names import SCORES, is_an_id, words
from daskgraph._io.decision.preview import MISSING, ROWS, is_number, is_whole
from daskgraph._io.decision.scores import THOUSANDS
from daskgraph._io.delimited import conversion
from daskgraph._io.delimited.fields import COMMENT, Fields, Syntax, split
from daskgraph._io.delimited.integer_pairs import BLANKS
from daskgraph._io.delimited.sample import Sample
from daskgraph._io.delimited.separator import splits
from daskgraph._io.files import File
from daskgraph._io.pieces import Notes
from daskgraph._io.text import PADDING, Lines, Remark, Text
from daskgraph._io.warning import warn

_HEAD = re.compile(rb"(?s).{0,32768}[^\r\n]*")
_GROUPED = r"[-+]?[1-9]\d{0,2}(?:\.\d{3})+,\d+"  # as in 1.200,5
_VALUE_NAMES = SCORES | {"priority", "rank"}
_FSSPEC_ONLY = ("zip", "lzma", "lz4", "snappy")  # compressions that graph files cannot have


def read_vertex_values(path: str) -> pd.DataFrame:
    """The columns without their header. Those of a text file stay text, with decimal points."""
    file, content = _decompressed(path)
    if content.startswith(b"PAR1") and content.endswith(b"PAR1"):
        return pd.read_parquet(io.BytesIO(content))
    encoding = decoding.encoding_of(content[:1024])
    if encoding and not decoding.keeps_ascii(encoding):
        try:
            content = b"".join(decoding.as_utf8([content], encoding, path))
        except InputError:
            raise InputError(f"it is not valid {encoding}") from None
    try:
        return _table(_fields(Text(file, encoding=encoding, size=len(content)), content))
    except Remark as remark:
        line = len((content[: remark.offset] + b".").splitlines())
        raise InputError(f"line {line}: {_cause(remark)}") from None


def _decompressed(path: str) -> tuple[File, bytes]:
    by_name = infer_compression(path)
    source = fsspec.open(
        os.path.expanduser(path), "rb", compression=by_name if by_name in _FSSPEC_ONLY else None
    )
    with source as stream:
        content = stream.read()
    file = File(source.fs, source.path, path, len(content), ())
    if compression := decoding.compression_of(content):
        content = b"".join(decoding.decompressed(io.BytesIO(content), compression, path))
    return file, content


def _fields(text: Text, content: bytes) -> Fields:
    head = _HEAD.match(content)
    assert head
    sample = max(splits(_lines(text, 0, head[0])), key=_merit)
    start, syntax = sample.head.offset, replace(sample.syntax, tags=True)
    fields = split(_lines(text, start, content[start:]), syntax)
    if (fields.kinds == COMMENT).any():
        fields = split(_lines(text, start, _with_marked_ids(content[start:], syntax)), syntax)
    return fields


def _lines(text: Text, offset: int, content: bytes) -> Lines:
    return Lines(text, offset, np.frombuffer(bytearray(content + b"\n" * PADDING), np.uint8))


def _merit(sample: Sample) -> tuple[int, int, int]:
    """Ids may hold any separator, so the right one is that which leaves a number after them."""
    rows = [list(map(_is_value, x.cells)) for x in sample.rows + sample.tagged if x.width > 1]
    return sum(any(row[1:]) for row in rows), sum(map(any, rows)), len(rows)


def _is_value(cell: str) -> bool:
    return is_number(cell) or cell.lstrip("+-") == "inf" or bool(re.fullmatch(_GROUPED, cell))


def _with_marked_ids(content: bytes, syntax: Syntax) -> bytes:
    """A row such as "# 1 fan,3" only looks like a comment, so its id is put in quotes."""
    sep = re.escape(bytes([syntax.sep]))
    words = b"" if syntax.sep == BLANKS else rb'(?: [^"\r\n%b]*)?' % sep
    number = rb" *[-+]?[.\d][-+.,\deE]* *\r?$"
    return re.sub(rb"(?m)^([#%%]%b)(?=%b%b)" % (words, sep, number), rb'"\1"', content)


def _table(fields: Fields) -> pd.DataFrame:
    rows = np.flatnonzero(fields.widths)
    if not len(rows):
        raise InputError("it holds no rows")
    head = [_cells(fields, row) for row in rows[:ROWS]]
    usual = max(map(len, head[len(head) // 2 :]))
    while len(head[0]) != usual and not any(map(_is_value, head[0])):
        warn(f"{fields.lines.text.name}: {shown(' '.join(head[0]))} was skipped as a title")
        head, rows = head[1:], rows[1:]
    width = int(fields.widths[rows].max())
    if width != usual or not (columns := _id_and_value(fields.lines.text.name, head, width)):
        return pd.DataFrame(columns=range(width))

    def column(position: int, notes: Notes) -> pd.Series:
        is_there = fields.widths[rows] > position
        cells = conversion.strings(fields, fields.firsts[rows] + position * is_there, notes)
        return cells.to_pandas().where(is_there, "")

    ids, values = column(columns[0], notes := Notes()), column(columns[1], Notes())
    frame = pd.DataFrame({"id": ids, "value": values})
    if _has_header(frame):
        frame, rows = frame.iloc[1:], rows[1:]
    if (empty := frame["id"] == "").any():
        raise fields.at_row(rows[empty.argmax()], "an id is empty")
    if guess := notes.encodings.get("cp1252"):
        warn(f"{fields.lines.text.name}: {_cause(guess)}; if that is wrong, save it as UTF-8")
    return frame.assign(value=_with_decimal_points(frame["value"], fields.syntax))


def _cells(fields: Fields, row: int) -> list[str]:
    return [fields.string(fields.firsts[row] + i) for i in range(fields.widths[row])]


def _id_and_value(place: str, head: list[list[str]], width: int) -> tuple[int, int] | None:
    """Return the columns of the ids and of their numbers, unless the table leaves those open."""
    names, *body = [row + [""] * (width - len(row)) for row in head]
    body = body or [names]
    columns = [i for i in range(width) if names[i] or width == 2]
    numeric = [i for i in columns if 2 * sum(_is_value(row[i]) for row in body) > len(body)]
    named = [i for i in columns if is_an_id(names[i]) and names[i] not in {x[i] for x in body}]
    if width == 2:
        is_text = all(re.search(r"[^\W\d]", x[1]) and x[1] not in MISSING for x in body)
        is_text &= not any(_is_value(row[1]) for row in [names, *body])
        is_swapped = 0 in numeric and (named == [1] or (is_text and not named))
        return (1, 0) if is_swapped else (0, 1)
    ids = named or [i for i in columns if i not in numeric] or columns[:1]
    values = [i for i in numeric if i not in ids[:1]]
    values = [i for i in values if _VALUE_NAMES.intersection(words(names[i]))] or values
    if not ids or len(values) != 1:
        return None
    if len(ids) > 1:
        warn(f"{place}: column {ids[0]} was taken as the ids; to be sure, remove the other columns")
    return ids[0], values[0]


def _has_header(frame: pd.DataFrame) -> bool:
    name, value = frame.iloc[0]
    if name == "":  # pandas writes ",0" above a Series with no name
        return True
    if value == "0" and is_an_id(name):  # and "id,0" if only its index has one
        return len(frame) > 1 and all(map(is_whole, frame["id"].iloc[1:]))
    if is_whole(name) and name != "0":  # a vertex, however bad its value
        return False
    return not _is_value(value) and bool(pd.isna(pd.to_numeric(value, errors="coerce")))


def _with_decimal_points(values: pd.Series, syntax: Syntax) -> pd.Series:
    commas = values.str.contains(",", regex=False)
    if not commas.any():
        return values
    both_marks = values.str.fullmatch(_GROUPED)
    values = values.mask(both_marks, values.str.replace(".", "", regex=False))
    grouped = values.str.fullmatch(THOUSANDS)
    decimal = commas & values.str.fullmatch(r"[-+]?\d*,\d*([eE][-+]?\d+)?")
    if syntax.sep != ord(";") and not (both_marks | (decimal & ~grouped)).any():
        return values  # 1,234 has two readings, so it stays what no number is
    if (points := grouped & ~commas).any():
        raise InputError(
            f"beside decimal commas, the point in {values[points].iloc[0]} may mark thousands"
        )
    return values.mask(decimal, values.str.replace(",", ".", regex=False))


def _cause(remark: Remark) -> str:
    """The message without its advice, whose options apply only to graph files."""
    return remark.message.rsplit("; ", 1)[0]
