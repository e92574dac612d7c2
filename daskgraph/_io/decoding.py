"""Undo compression and foreign encodings, a chunk at a time."""

import bz2
import codecs
import lzma
import re
import zlib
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
_SKIPPABLE = rb"[\x50-\x5f]\x2a\x4d\x18"  # a frame that zstd and lz4 both pass over
_COMPRESSIONS = {
    "gzip": rb"\x1f\x8b",
    "bz2": rb"BZh[1-9](1AY&SY|\x17rE8P\x90)",
    "xz": rb"\xfd7zXZ",
    "zstd": rb"\x28\xb5\x2f\xfd|" + _SKIPPABLE,
    "lz4": rb"\x04\x22\x4d\x18",
    "deflate": rb"x[\x9c\xda]",  # Hadoop's default
}
_ZSTD_FEED = 2**10  # bytes, which can grow to 32 MiB
_MARKS = {
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}


def compression_of(head: bytes) -> str | None:
    at = 0
    while re.match(_SKIPPABLE, head[at : at + 4]):
        at += 8 + int.from_bytes(head[at + 4 : at + 8], "little")
    if re.match(_COMPRESSIONS["lz4"], head[at:]):
        return "lz4"
    found = next((name for name, magic in _COMPRESSIONS.items() if re.match(magic, head)), None)
    if found == "deflate":  # whose two bytes are also letters in some encodings
        try:
            zlib.decompressobj().decompress(head[: 2**10], CHUNK)
        except zlib.error:
            return None
    return found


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
        elif compression == "bz2":
            yield from _streams(raw, bz2.BZ2Decompressor, b"\0")
        elif compression == "deflate":
            yield from _streams(raw, partial(_Inflater, zlib.MAX_WBITS))
        elif compression == "gzip":
            yield from _gzip_chunks(raw)
        elif compression == "zstd":
            yield from _zstd_chunks(raw)
        else:
            yield from _arrow_chunks(raw, compression)
    except (OSError, EOFError, lzma.LZMAError, zlib.error, pa.ArrowException) as error:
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
    """ISA-L is twice as quick. Where it stops, zlib judges the file, as on any other platform."""
    sure = partial(_streams, new_decoder=partial(_Inflater, 16 + zlib.MAX_WBITS), padding=b"\0")
    if not igzip_lib:
        return sure(raw)
    decoder = partial(igzip_lib.IgzipDecompressor, igzip_lib.DECOMP_GZIP)
    quick = partial(_streams, new_decoder=decoder, padding=b"\0")
    return _either(raw, quick, (igzip_lib.IsalError, EOFError), sure)


def _zstd_chunks(raw: Any) -> Iterator[bytes]:
    """Arrow is quicker, but stops at a window above 128 MiB, as ``zstd --long=31`` makes."""
    quick = partial(_arrow_chunks, compression="zstd")
    return _either(raw, quick, (OSError,), partial(_streams, new_decoder=_WideZstd))


def _either(
    raw: Any,
    quick: Callable[[Any], Iterator[bytes]],
    failures: tuple[type[Exception], ...],
    sure: Callable[[Any], Iterator[bytes]],
) -> Iterator[bytes]:
    """What ``quick`` gives, and from where it fails what ``sure`` gives."""
    source, done = _Rewindable(raw), 0
    try:
        for chunk in quick(source):
            done += len(chunk)
            yield chunk
    except failures as error:
        try:
            source.rewind()
        except (OSError, ValueError):  # a web server's stream
            raise EOFError(error) from None
        for chunk in sure(source):
            yield chunk[done:]
            done = max(done - len(chunk), 0)


class _Rewindable:
    """A file that Arrow cannot close, and whose first read can be had again without seeking."""

    closed = False

    def __init__(self, raw: Any) -> None:
        self._raw, self._reads, self._first, self._again = raw, 0, b"", b""

    def read(self, size: int) -> bytes:
        data, self._again = self._again or self._raw.read(size), b""
        self._first = b"" if self._reads else data
        self._reads += 1
        return data

    def rewind(self) -> None:
        self._again = self._first
        if self._reads > 1:
            self._raw.seek(0)

    def close(self) -> None:
        pass


class _Inflater:
    """zlib, with the interface of the other decoders."""

    def __init__(self, window_bits: int) -> None:
        self._decoder = zlib.decompressobj(window_bits)
        self.eof, self.needs_input, self.unused_data = False, True, b""

    def decompress(self, data: bytes, most: int) -> bytes:
        chunk = self._decoder.decompress(data or self._decoder.unconsumed_tail, most)
        self.eof, self.unused_data = self._decoder.eof, self._decoder.unused_data
        self.needs_input = len(chunk) < most and not self._decoder.unconsumed_tail
        return chunk


class _WideZstd:
    """zstandard, likewise. It cannot limit its output, so it is fed in small bites."""

    def __init__(self) -> None:
        import zstandard

        self._decoder = zstandard.ZstdDecompressor(max_window_size=2**31).decompressobj()
        self._error = zstandard.ZstdError
        self.eof, self.needs_input, self.unused_data = False, True, b""

    def decompress(self, data: bytes, most: int) -> bytes:
        data, start, chunk = data or self.unused_data, 0, bytearray()
        while start < len(data) and len(chunk) < most and not self._decoder.eof:
            try:
                chunk += self._decoder.decompress(data[start : start + _ZSTD_FEED])
            except self._error as error:
                raise OSError(error) from None
            start += _ZSTD_FEED
        self.eof, self.unused_data = self._decoder.eof, self._decoder.unused_data + data[start:]
        self.needs_input = not self.unused_data
        return bytes(chunk)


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
