"""Undo compression and foreign encodings, a chunk at a time."""

import codecs
import lzma
import re
from collections.abc import Iterable, Iterator
from typing import Any

import pyarrow as pa

from daskgraph._errors import InputError

CHUNK = 2**20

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
            yield from _xz_chunks(raw)
            return
        # Arrow's codecs work without the GIL, and do not pass over a damaged later stream.
        stream = raw if compression is None else pa.CompressedInputStream(raw, compression)
        size = CHUNK // 16  # often only the head is wanted
        while chunk := stream.read(size):
            yield chunk
            size = min(2 * size, CHUNK)
    except (OSError, EOFError, lzma.LZMAError, pa.ArrowException) as error:
        if compression is None:
            raise
        raise InputError(
            f"{name}: the {compression} data is truncated or damaged ({error}); "
            "download or compress the file again"
        ) from None


def _xz_chunks(raw: Any) -> Iterator[bytes]:
    """Unlike ``lzma.open``, which takes a damaged later stream for the end of the file."""
    pending = b""
    while pending or (pending := raw.read(CHUNK)):
        if not (pending := pending.lstrip(b"\0")):  # padding between streams
            continue
        decoder = lzma.LZMADecompressor(lzma.FORMAT_XZ)
        while not decoder.eof:
            if decoder.needs_input and not (pending := pending or raw.read(CHUNK)):
                raise EOFError("it ends too soon")
            yield decoder.decompress(pending, CHUNK)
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
