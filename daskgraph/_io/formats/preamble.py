"""The opening lines of the formats that begin with a header of numbers."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from daskgraph._io.text import Lines

_MOST_WORDS = 2**16  # more than a head holds, unless it is one very long line
_LINE = re.compile(rb"(?:\xef\xbb\xbf)?([^\r\n]*)(?:\r\n?|\n|\Z)")


@dataclass(frozen=True)
class Line:
    start: int
    stop: int  # where the next line starts
    words: list[bytes]

    @cached_property
    def numbers(self) -> list[int]:
        """The words if they are all integers from 0 up, and otherwise none."""
        plain = all(word.isdigit() and len(word) < 100 for word in self.words)
        return list(map(int, self.words)) if plain else []


def lines_of(head: Lines, comments: bytes = b"%#", blank: bool = False) -> Iterator[Line]:
    """The lines that do not begin with one of ``comments``."""
    for found in _LINE.finditer(head.tobytes()):
        words = found[1].split(None, _MOST_WORDS)[:_MOST_WORDS]
        if words[0][0] not in comments if words else blank and found[0]:
            yield Line(found.start(), found.end(), words)
