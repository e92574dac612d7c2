"""Tell a file's compression, encoding and format: from its content first, and its name second."""

import re
from dataclasses import replace

from daskgraph._engine import Run
from daskgraph._errors import InputError
from daskgraph._io import decoding
from daskgraph._io.files import File
from daskgraph._io.formats import dimacs, gra, ligra, matrix_market, metis
from daskgraph._io.pieces import Options
from daskgraph._io.text import Lines, Span, Text
from daskgraph._io.unpacking import Stream, unpack

FORMATS = ("edgelist", "adjlist", "parquet", "mtx", "metis", "dimacs", "ligra", "gra")
ALIASES = {"csv": "edgelist", "tsv": "edgelist", "matrixmarket": "mtx", "matrix_market": "mtx"}

_MAGIC_BYTES = 2**10
_HEAD_BYTES = (2**15, 2**18, 2**22)
_DATA_LINE = re.compile(rb"(?:^(?:\xef\xbb\xbf)?+|[\r\n])[ \t]*(?:[^\s#%c]|c\S)")
_SUFFIXES = {
    **dict.fromkeys(("graph", "metis", "chaco"), "metis"),
    **dict.fromkeys(("mtx", "mmio", "mm"), "mtx"),
    **dict.fromkeys(("col", "clq", "gr", "dimacs"), "dimacs"),
    **dict.fromkeys(("parquet", "parq", "pq"), "parquet"),
    "adjlist": "adjlist",
    "gra": "gra",
}
_CONVERT = "load it with NetworkX or pandas and use from_networkx or from_edges"
_EXPORT = "export it as Parquet or CSV"
_FOREIGN_BYTES = {
    rb"\x1f\x9d": "compressed with Unix compress (.Z); unpack it with gzip -d",
    rb"\x02\x21\x4c\x18": "compressed in lz4's legacy format; unpack it with lz4 -d",
    rb"\xff\x06\0\0sNaPpY": "compressed with Snappy; unpack it with snzip -d",
    rb"\x89LZO\0": "compressed with LZO; unpack it with lzop -d",
    rb"LZIP\x01": "compressed with lzip; unpack it with lzip -d",
    rb"\x5d\0\0(?s:..)\xff{8}": "compressed in the old lzma format; unpack it with xz -d",
    rb"7z\xbc\xaf\x27\x1c|Rar!\x1a\x07": "a 7z or RAR archive; unpack it",
    rb"ORC(?s:.{,8})\0": f"an ORC file; {_EXPORT}",
    rb"Obj\x01(?s:.*)avro\.": f"an Avro file; {_EXPORT}",
    rb"SEQ\x06": f"a Hadoop sequence file; {_EXPORT}",
    rb"SQLite format 3\0|(?s:.{8})DUCK(?s:.{,8})\0": f"a database; {_EXPORT}",
    rb"PK\x03\x04": "a zip archive or an Excel workbook; unpack it, or save the sheet as CSV",
    rb"\xd0\xcf\x11\xe0": "an Excel workbook; save the sheet as CSV",
    rb"(?s:.{257})ustar[\0 ][0 ]": "a tar archive; unpack it",
    rb"\x93NUMPY": "a NumPy array; load it and use from_edges",
    rb"ARROW1\0": "an Arrow file; load it and use from_edges",
    rb"\x80[\x02-\x05]": f"a pickle; if you trust it, {_CONVERT}",
    rb"%PDF-": "a PDF document; find the data itself",
    rb"version https://git-lfs": "a Git LFS pointer; fetch the data with git lfs pull",
}
# These have no magic bytes.
_PACKED_BY_NAME = {
    "snappy": "compressed with Hadoop's Snappy codec; unpack it with hadoop fs -text",
    "lz4": "compressed with Hadoop's LZ4 codec; unpack it with hadoop fs -text",
    "lzo_deflate": "compressed with Hadoop's LZO codec; unpack it with hadoop fs -text",
    "br": "compressed with Brotli; unpack it with brotli -d",
}
_FOREIGN_TEXT = {
    rb"<(!doctype html|html)\b": "a web page; download the raw file instead",
    rb"<(\?xml|graphml|gexf)\b": f"XML, such as GraphML or GEXF; {_CONVERT}",
    rb'(creator\s+"[^\n]*\s+)?(version\s.*\s+)?graph\s*\[': f"GML; {_CONVERT}",
    rb'(strict\s+)?(di)?graph\s*(\w+|"[^"]*")?\s*\{(?![\'}])': f"Graphviz DOT; {_CONVERT}",
    rb"\*(vertices|network)\s": f"Pajek; {_CONVERT}",
    rb"nodedef>": f"GDF; {_CONVERT}",
    rb"dl[\s,]+n\s*=": f"UCINET DL; {_CONVERT}",
    rb'\{\s*"|\[\s*[\[{]': f"JSON; {_CONVERT}",
}


def identify(run: Run, files: list[File], options: Options) -> list[tuple[Text, str | None]]:
    """Each file's content, measured, and its format if that is a binary one."""
    found = [_identify(file, options) for file in files]
    unknown = [i for i, (text, _) in enumerate(found) if text.size < 0]
    streams = [Stream(found[i][0], has_lines=found[i][1] is None) for i in unknown]
    for i, text in zip(unknown, unpack(run, streams, options.blocksize)):
        found[i] = text, found[i][1]
    return found


def peek(file: File, options: Options) -> Lines | None:
    """The first lines of a text that has yet to be unpacked, as if they were all."""
    text, binary = _identify(file, options)
    if binary or text.size >= 0:
        return None
    size = sum(map(len, text.chunks(0, _HEAD_BYTES[1])))
    return read_head(replace(text, size=size))


def read_head(text: Text) -> Lines:
    """The first lines, with enough of them after any comments to judge by."""
    for size in _HEAD_BYTES:
        head = Span(text, 0, min(size, text.size)).read()
        data_lines = _DATA_LINE.finditer(head.data.data, 0, head.size)
        if head.reaches_end or len(list(zip(range(4), data_lines))) == 4:
            break
    return head


def text_format(head: Lines, options: Options) -> str:
    raw, by_name = head.tobytes(), _format_by_name(head.text.name)
    if matrix_market.BANNER.match(raw):
        return "mtx"
    if ligra.NAME.match(raw):
        return "ligra"
    if dimacs.looks_like(head) or (by_name == "dimacs" and re.search(rb"(?m)^[ea] \d+ \d", raw)):
        return "dimacs"
    opening = re.sub(rb"\A(\xef\xbb\xbf)?(\s+|(#|%|//).*)*", b"", raw[: 2**12])
    _refuse_foreign(head.text, opening, _FOREIGN_TEXT, re.IGNORECASE)
    if by_name in ("mtx", "metis", "dimacs") and head.reaches_end and not _DATA_LINE.search(raw):
        return by_name  # to say that the header is missing
    if by_name == "adjlist":
        return by_name
    if options.stated.needs_columns or options.header is not None:
        return "edgelist"
    if metis.looks_like(head, by_name == "metis"):
        return "metis"
    return "mtx" if matrix_market.lacks_only_banner(head, by_name == "mtx") else "edgelist"


def _identify(file: File, options: Options) -> tuple[Text, str | None]:
    if file.delta:
        if options.format not in (None, "parquet"):
            raise InputError(f"{file.name} belongs to a Delta table; leave out format=")
        return Text(file, size=file.size or 0), "parquet"
    text = Text(file, seekable=False)
    magic = _first_bytes(text)
    is_gra = options.format in (None, "gra") and gra.has_exact_size(magic, file.size)
    if not is_gra and (compression := _compression(file, magic)):
        text = replace(text, compression=compression)
        magic = _first_bytes(text)
    binary = "gra" if is_gra else _binary_format(text, magic, options)
    if binary == "parquet" and text.compression:
        raise text.error(f"Parquet cannot be read inside {text.compression}; decompress the file")
    if not binary:
        text = replace(text, encoding=_encoding(magic, options.encoding))
    if not text.compression and decoding.keeps_ascii(text.encoding) and _has_ranges(file):
        text = replace(text, seekable=True, size=file.size or 0)
    if binary == "parquet" and not text.seekable:
        raise text.error("Parquet needs a server that serves ranges; download the file first")
    return text, binary


def _compression(file: File, magic: bytes) -> str | None:
    if file.path.endswith((".deflate", ".zz")) and magic.startswith((b"x\x01", b"x^")):
        return "deflate"  # at the low levels, whose first bytes could begin a line
    return decoding.compression_of(magic)


def _binary_format(text: Text, magic: bytes, options: Options) -> str | None:
    if options.format in ("gra", "parquet"):
        return options.format
    if re.match(rb"PAR1[^\t-\r -~]", magic):
        return "parquet"
    _refuse_foreign(text, magic, _FOREIGN_BYTES)
    packed = None if text.compression else _PACKED_BY_NAME.get(text.name.rpartition(".")[2])
    if packed and re.search(rb"[\0\x02-\x08\x0e-\x1b]", magic) and not decoding.encoding_of(magic):
        raise text.error(f"this is {packed}")
    by_name = _format_by_name(text.name)
    if by_name == "parquet" and b"PAR1".startswith(magic):
        return by_name  # an unfinished write must not pass for an empty list
    if b"\0" not in magic or options.encoding:
        return None
    if by_name == "gra" or options.offsets:
        return "gra"
    if decoding.encoding_of(magic):
        return None
    if magic[8:12] == bytes(4) and any(magic[:4]):
        return "gra"
    raise text.error(
        "this is binary data in no format that can be read; if it is text, it is damaged or "
        "needs encoding="
    )


def _encoding(magic: bytes, given: str | None) -> str | None:
    marked = decoding.encoding_of(magic)
    if given in ("utf-16", "utf-32") and marked and marked.startswith(given):
        return marked
    return given or marked


def _has_ranges(file: File) -> bool:
    """Whether a task can start in the middle, which not every web server allows."""
    if file.size is None or "http" not in file.fs.protocol:
        return file.size is not None
    with file.open(cache_type="none") as raw:
        try:
            raw.seek(1)
            return len(raw.read(1)) == 1
        except ValueError:
            return False


def _first_bytes(text: Text) -> bytes:
    return b"".join(text.chunks(0, _MAGIC_BYTES))


def _format_by_name(name: str) -> str | None:
    bare = re.sub(r"\.(gz|bz2|xz|zstd?|lz4|deflate)$", "", name.lower())
    return _SUFFIXES.get(bare.rpartition(".")[2])


def _refuse_foreign(text: Text, opening: bytes, kinds: dict[bytes, str], flags: int = 0) -> None:
    for pattern, kind in kinds.items():
        if re.match(pattern, opening, flags):
            raise text.error(f"this is {kind}")
