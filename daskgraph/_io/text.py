"""A file's content as bytes that any task can read a range of, cut at the ends of lines."""

import contextlib
import math
import re
from collections.abc import Generator, Iterator
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from daskgraph._engine.kernels import Array, Sized
from daskgraph._engine.steps.record import Shard
from daskgraph._errors import InputError
from daskgraph._io import decoding
from daskgraph._io.files import File
from daskgraph._io.portions import Kept, at_hand

PADDING = 16  # line feeds after the text, which stop every scan and make word loads safe
LONGEST_LINE = 2**26
OVERREAD = 2**14  # past the end of a range, in the hope that its last line ends there

_LINE_END = re.compile(rb"\r\n?|\n")


@dataclass
class Remark(Exception):
    """Something to say about a place in a file. Raised, it is an error.

    Tasks know only byte offsets. The line is counted later, and only if the remark is shown.
    """

    text: "Text"
    offset: int
    message: str
    needs_more: bool = False  # the range ended inside a quoted field

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return Remark, (self.text, self.offset, self.message, self.needs_more)


@dataclass(frozen=True)
class Text:
    """Offsets count the bytes after decompression, and after recoding if the encoding needs it."""

    file: File
    compression: str | None = None
    encoding: str | None = None  # None is UTF-8 unless the bytes say otherwise
    seekable: bool = True
    size: int = -1  # unknown until a stream has been measured
    kept: Kept = field(default_factory=Kept, compare=False, repr=False)

    @property
    def key(self) -> tuple[str, str | None]:
        """Tells it from the other texts of a read."""
        return self.name, self.encoding

    @property
    def name(self) -> str:
        return self.file.name

    @property
    def code_page(self) -> str | None:
        """The one-byte encoding that ids are still in when they have been read, if any."""
        one_byte = decoding.keeps_ascii(self.encoding) and self.encoding != "utf-8"
        return self.encoding if one_byte else None

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.name}: {cause}")

    def chunks(self, start: int = 0, stop: float = math.inf) -> Generator[bytes, None, None]:
        """The bytes from ``start`` to ``stop``. A stream has to be read from its beginning."""
        while start < stop and (held := at_hand(self.key, start)) is not None:
            chunk = held[: int(min(stop - start, decoding.CHUNK))].tobytes()
            yield chunk
            start += len(chunk)
        if start >= stop or start == self.size:
            return
        remote = not self.seekable and "http" in self.file.fs.protocol
        with self.file.open(**({"block_size": 0} if remote else {})) as raw:
            position = raw.seek(start) if self.seekable else 0
            chunks = decoding.decompressed(raw, self.compression, self.name)
            if self.encoding and not decoding.keeps_ascii(self.encoding):
                chunks = decoding.as_utf8(chunks, self.encoding, self.name)
            for chunk in chunks:
                if position + len(chunk) > start:
                    yield chunk[max(start - position, 0) : int(min(stop - position, len(chunk)))]
                position += len(chunk)
                if position >= stop:
                    return

    def read(self, start: int, stop: int, spare: int = 0) -> Array:
        """The bytes of a range that lies within the text, and room for ``spare`` more."""
        data, filled = np.empty(stop - start + spare, np.uint8), 0
        if self.seekable:
            with self.file.open() as raw:
                raw.seek(start)
                while count := raw.readinto(data[filled : stop - start].data):
                    filled += count
        else:
            if (held := at_hand(self.key, start)) is not None:
                filled = min(len(held), stop - start)
                data[:filled] = held[:filled]
            for chunk in self.chunks(start + filled, stop):
                data[filled : filled + len(chunk)] = np.frombuffer(chunk, np.uint8)
                filled += len(chunk)
        if filled != stop - start:
            raise self.error("the file is shorter than its size said; copy it again")
        return data

    def checked_chunks(self, lines: bool) -> Iterator[bytes]:
        """A whole stream. Reading it all checks its checksum and its ``lines``."""
        size = line_start = 0
        for chunk in self.chunks():
            last = chunk.rfind(b"\n") + 1
            if last := max(last, chunk.rfind(b"\r", last) + 1):
                line_start = size + last
            size += len(chunk)
            if lines and size - line_start > LONGEST_LINE:
                raise _too_long(self, line_start)
            yield chunk

    def spans(self, start: int, blocksize: int) -> list["Span"]:
        """Ranges that cover the text from ``start`` on. None lies in two portions."""
        kept = range(blocksize * (start // blocksize + 1), self.kept.size, blocksize)
        rest = range(max(start, self.kept.size), self.size, self.step(blocksize))
        cuts = [*([start] if start < self.kept.size else []), *kept, *rest, self.size]
        return [Span(self, *ends) for ends in pairwise(cuts)]

    def step(self, blocksize: int) -> int:
        """A task's equal share of bytes. Tasks that repeat the work on a stream are fewer."""
        if self.size <= blocksize or self.size == self.kept.size:
            return blocksize
        blocks = self.size / blocksize
        return math.ceil(self.size / math.ceil(blocks if self.seekable else math.sqrt(blocks)))


@dataclass(frozen=True)
class Lines(Sized):
    """Whole lines of a text, followed by ``PADDING``."""

    text: Text
    offset: int
    data: Array

    @property
    def size(self) -> int:
        return len(self.data) - PADDING

    @property
    def reaches_end(self) -> bool:
        return self.offset + self.size >= self.text.size

    def tobytes(self) -> bytes:
        return self.data[: self.size].tobytes()

    def part(self, start: int, stop: int) -> "Lines":
        padding = np.full(PADDING, 10, np.uint8)
        return Lines(self.text, self.offset + start, np.append(self.data[start:stop], padding))

    def remark(self, position: int, message: str) -> Remark:
        return Remark(self.text, self.offset + int(position), message)


@dataclass(frozen=True)
class Span:
    """The lines of a text that begin in a range of its bytes."""

    text: Text
    start: int
    stop: int

    @property
    def size(self) -> int:
        return self.stop - self.start

    @property
    def loans(self) -> list[Shard]:
        """The portions that spare a task from decompressing this."""
        return self.text.kept.holding(self.start, self.stop)

    def read(self) -> Lines:
        text = self.text
        base, top = max(self.start - 1, 0), min(self.stop + OVERREAD, text.size)
        data = text.read(base, top, PADDING)
        held = data[: top - base].data
        first = 0 if self.start == 0 else _next_line(held, 0) or len(held)
        if base + first >= min(self.stop, text.size):
            return Lines(text, base + first, np.full(PADDING, 10, np.uint8))
        end = _next_line(held, self.stop - 1 - base)
        if top < text.size and end in (None, len(held)):  # a CR there may belong to a CRLF
            data = np.concatenate([held, *_rest_of_line(text, held, base), data[-PADDING:]])
            held = data[:-PADDING].data
            end = _next_line(held, self.stop - 1 - base)
        end = end or len(held)
        data[end : end + PADDING] = 10
        for probe in range(first, end - LONGEST_LINE, LONGEST_LINE // 8):
            if not _LINE_END.search(held, probe, probe + LONGEST_LINE):
                raise _too_long(text, base + probe)
        return Lines(text, base + first, data[first : end + PADDING])

    def count_line_ends(self) -> int:
        count, last = 0, b""
        for chunk in self.text.chunks(max(self.start - 1, 0), self.stop):
            if self.start and not last:
                last, chunk = chunk[:1], chunk[1:]
            count += chunk.count(b"\n") + chunk.count(b"\r") - (last + chunk).count(b"\r\n")
            last = chunk[-1:] or last
        return count


def _next_line(data: memoryview, position: int) -> int | None:
    found = _LINE_END.search(data, position)
    return found.end() if found else None


def _rest_of_line(text: Text, held: memoryview, base: int) -> Iterator[Array]:
    """What follows ``held``, until at least one byte after the next line end."""
    begun = held.tobytes()
    line_start = base + max(begun.rfind(b"\n"), begun.rfind(b"\r")) + 1
    position, ended = base + len(begun), begun.endswith((b"\n", b"\r"))
    with contextlib.closing(text.chunks(position)) as chunks:
        for chunk in chunks:
            yield np.frombuffer(chunk, np.uint8)
            if (ended and chunk) or _LINE_END.search(chunk, 0, len(chunk) - 1):
                return
            ended = ended or b"\n" in chunk or b"\r" in chunk
            position += len(chunk)
            if not ended and position - line_start > LONGEST_LINE:
                raise _too_long(text, line_start)


def _too_long(text: Text, offset: int) -> Remark:
    return Remark(
        text,
        offset,
        f"the line is longer than the limit of {LONGEST_LINE >> 20} MiB; check that this is a "
        "graph file, and write such a graph with one edge on each line",
    )
