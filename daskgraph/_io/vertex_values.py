"""A file with an id and a number in each row, read whole on the client."""

import io
import os
import re
from dataclasses import replace

import fsspec
import numpy as np
import pandas as pd
from fsspec.utils import infer_compression

from daskgraph._errors import InputError
from daskgraph._io import decoding
from daskgraph._io.decision.names import is_an_id
from daskgraph._io.decision.preview import is_number, is_whole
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


def _merit(sample: Sample) -> tuple[int, int]:
    """Ids may hold any separator, so the right one is that which leaves a number after them."""
    rows = [row for row in sample.rows + sample.tagged if row.width > 1]
    return sum(row.width == 2 and is_number(row.cell(1)) for row in rows), len(rows)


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
    width = int(fields.widths.max())
    if width != 2:
        return pd.DataFrame(columns=range(width))
    firsts, has_value, notes = fields.firsts[rows], fields.widths[rows] == 2, Notes()
    ids = conversion.strings(fields, firsts, notes).to_pandas()
    values = conversion.strings(fields, firsts + has_value, Notes()).to_pandas()
    frame = pd.DataFrame({"id": ids, "value": values.where(has_value, "")})
    if _has_header(frame):
        frame, rows = frame.iloc[1:], rows[1:]
    if (empty := frame["id"] == "").any():
        raise fields.at_row(rows[empty.argmax()], "an id is empty")
    if guess := notes.encodings.get("cp1252"):
        warn(f"{fields.lines.text.name}: {_cause(guess)}; if that is wrong, save it as UTF-8")
    return frame.assign(value=_with_decimal_points(frame["value"], fields.syntax))


def _has_header(frame: pd.DataFrame) -> bool:
    name, value = frame.iloc[0]
    if name == "":  # pandas writes ",0" above a Series with no name
        return True
    if value == "0" and is_an_id(name):  # and "id,0" if only its index has one
        return len(frame) > 1 and all(map(is_whole, frame["id"].iloc[1:]))
    if is_whole(name) and name != "0":  # a vertex, however bad its value
        return False
    return not is_number(value) and bool(pd.isna(pd.to_numeric(value, errors="coerce")))


def _with_decimal_points(values: pd.Series, syntax: Syntax) -> pd.Series:
    commas = values.str.contains(",", regex=False)
    if not commas.any():
        return values
    grouped = values.str.fullmatch(THOUSANDS)
    decimal = commas & values.str.fullmatch(r"[-+]?\d*,\d*([eE][-+]?\d+)?")
    if syntax.sep != ord(";") and not (decimal & ~grouped).any():
        return values  # 1,234 has two readings, so it stays what no number is
    if (points := grouped & ~commas).any():
        raise InputError(
            f"beside decimal commas, the point in {values[points].iloc[0]} may mark thousands"
        )
    return values.mask(decimal, values.str.replace(",", ".", regex=False))


def _cause(remark: Remark) -> str:
    """The message without its advice, whose options apply only to graph files."""
    return remark.message.rsplit("; ", 1)[0]
