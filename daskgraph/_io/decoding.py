"""Undo compression and foreign encodings, a chunk at a time."""

import codecs
import lzma
import re
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

import pyarrow as pa

from daskgraph._errors import InputError

try:
    import isal.igzip_lib

    igzip_lib: Any = isal.igzip_lib
except ImportError:  # it is built for the common processors only
    igzip_lib = None

CHUNK = 2**20

_PACKED_CHUNK = 2**18  # what is left of it is copied after each of many small streams
_COMPRESSIONS = {
    "gzip": rb"\x1f\x8b",
    "bz2": rb"BZh[1-9](1AY&SY|\x17rE8P\x90)",
    "xz": rb"\xfd7zXZ",
    "zstd": rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18",
}
_MARKS = {
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}


def compression_of(head: bytes) -> str | None:
    return next((name for name, magic in _COMPRESSIONS.items() if re.match(magic, head)), None)


def encoding_of(head: bytes) -> str | None:
    """The encoding that a byte-order mark, or the zero bytes of UTF-16, give away."""
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    even, odd = head[0::2], head[1::2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if 2 * zeros.count(0) > len(zeros) and 20 * letters.count(0) < len(letters):
            return encoding
    return None


def keeps_ascii(encoding: str | None) -> bool:
    """Whether separators can be found in the bytes as they are, starting anywhere."""
    return encoding is None or encoding.startswith(("utf-8", "cp125", "iso8859", "koi8", "mac-"))


def decompressed(raw: Any, compression: str | None, name: str) -> Iterator[bytes]:
    try:
        if compression == "xz":
            yield from _streams(raw, partial(lzma.LZMADecompressor, lzma.FORMAT_XZ), b"\0")
        elif compression == "gzip" and igzip_lib:
            yield from _gzip_chunks(raw)
        else:
            yield from _arrow_chunks(raw, compression)
    except (OSError, EOFError, lzma.LZMAError, pa.ArrowException) as error:
        if compression is None:
            raise
        raise InputError(
            f"{name}: the {compression} data is truncated or damaged ({error}); "
            "download or compress the file again"
        ) from None


def _sizes() -> Iterator[int]:
    """Small at first, as often only the head is wanted."""
    size = CHUNK // 16
    while True:
        yield size
        size = min(2 * size, CHUNK)


def _arrow_chunks(raw: Any, compression: str | None) -> Iterator[bytes]:
    """Arrow's codecs work without the GIL, and do not pass over a damaged later stream."""
    stream = raw if compression is None else pa.CompressedInputStream(raw, compression)
    sizes = _sizes()
    while chunk := stream.read(next(sizes)):
        yield chunk


def _gzip_chunks(raw: Any) -> Iterator[bytes]:
    """ISA-L is twice as quick. Where it stops, Arrow judges the file, as on any other platform."""
    done = 0
    try:
        for chunk in _streams(raw, partial(igzip_lib.IgzipDecompressor, igzip_lib.DECOMP_GZIP)):
            done += len(chunk)
            yield chunk
    except (igzip_lib.IsalError, EOFError) as error:
        try:
            raw.seek(0)
        except (OSError, ValueError):  # a web server's stream
            raise EOFError(error) from None
        for chunk in _arrow_chunks(raw, "gzip"):
            yield chunk[done:]
            done = max(done - len(chunk), 0)


def _streams(raw: Any, new_decoder: Callable[[], Any], padding: bytes = b"") -> Iterator[bytes]:
    """Unlike ``lzma.open``, which takes a damaged later stream for the end of the file."""
    pending, sizes = b"", _sizes()
    while pending or (pending := raw.read(_PACKED_CHUNK)):
        if not (pending := pending.lstrip(padding)):
            continue
        decoder = new_decoder()
        while not decoder.eof:
            if decoder.needs_input and not (pending := pending or raw.read(_PACKED_CHUNK)):
                raise EOFError("it ends too soon")
            yield decoder.decompress(pending, next(sizes))
            pending = b""
        pending = decoder.unused_data


def as_utf8(chunks: Iterable[bytes], encoding: str, name: str) -> Iterator[bytes]:
    try:
        for text in codecs.iterdecode(chunks, encoding):
            yield text.encode()
    except UnicodeError as error:
        raise InputError(
            f"{name} is not valid {encoding} ({getattr(error, 'reason', error)}); "
            "name its encoding with encoding="
        ) from None
