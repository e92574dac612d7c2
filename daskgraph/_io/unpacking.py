"""Pass once through the files that cannot be entered in the middle, and keep what fits.

Each thread takes some of the files, and unpacks about a block of them in each step.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import accumulate, groupby
from typing import NamedTuple

import numpy as np

from daskgraph._engine import Each, Output, Run, Shards
from daskgraph._engine.kernels import Sized
from daskgraph._engine.steps.record import Shard
from daskgraph._errors import InputError
from daskgraph._io.pieces import ask_workers
from daskgraph._io.portions import Kept, Portion
from daskgraph._io.text import OVERREAD, Remark, Text

_KEPT_SHARE = 1 / 4  # of a worker's memory
_LEAST_PORTION = 2**20  # bytes, below which a step costs more than its work
_LINE_END = re.compile(rb"[\r\n]")


class Stream(NamedTuple):
    text: Text
    has_lines: bool


class _Cursor:
    """A stream that has been read some way."""

    def __init__(self, stream: Stream) -> None:
        self.chunks: Iterator[bytes] = stream.text.checked_chunks(stream.has_lines)
        self.held: list[bytes] = []  # the last bytes that were read
        self.position = 0

    def advance(self) -> bytes:
        chunk = next(filter(None, self.chunks), b"")
        self.held.append(chunk)
        self.position += len(chunk)
        return chunk

    def cut(self, start: int, stop: int, has_lines: bool) -> tuple[int, bytes]:
        """A range with its margins, and their offset. A later call must begin at ``stop``."""
        offset = max(start - 1, 0)
        while self.position < offset and self.advance():
            del self.held[:-1]
        while self.position < stop + OVERREAD and self.advance():
            pass
        if has_lines and self.position >= stop:
            searched = self._last(self.position - stop + 1)
            while not _LINE_END.search(searched) and (searched := self.advance()):
                pass
            if _LINE_END.match(searched, len(searched) - 1):  # a CR may belong to a CRLF
                self.advance()
        data = self._last(self.position - offset)
        self.held = [data[stop - 1 - offset :]]
        return offset, data

    def _last(self, size: int) -> bytes:
        parts: list[memoryview] = []
        for chunk in reversed(self.held):
            parts.append(memoryview(chunk)[max(len(chunk) - size, 0) :])
            size -= len(parts[-1])
        return b"".join(reversed(parts))


class _Relay(list[_Cursor]):
    """Hands a cursor to the next task, once. Any other taker opens the file again."""

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return _Relay, ()


@dataclass
class _Unpacked(Sized):
    portions: list[Portion] = field(default_factory=list)
    relay: _Relay = field(default_factory=_Relay)


class _Progress(NamedTuple):
    """In one stream."""

    start: int
    stop: int  # of what was kept
    size: int | None  # if the end was reached


class _Order(NamedTuple):
    streams: list[Stream]
    start: int  # in the first
    room: float


@dataclass
class _Lane:
    """The streams that are left to one thread, by their positions among all."""

    left: list[int]
    room: float = 0
    start: int = 0


def unpack(run: Run, streams: list[Stream], blocksize: int) -> list[Text]:
    """The texts, measured and checked."""
    texts = [replace(stream.text, kept=Kept()) for stream in streams]
    lanes, size = _lanes(run, streams), blocksize * math.ceil(_LEAST_PORTION / blocksize)
    states = Shards.of([_Unpacked()] * len(lanes))
    while any(lane.left for lane in lanes):
        orders = [_order(lane, streams, size) for lane in lanes]
        weights = [math.inf if lane.left else 0 for lane in lanes]
        step = run.step("unpack", _unpack, states.each, Each(orders, weights).each, size)
        states = step.state
        for lane, shard, report in zip(lanes, states.shards, step.reports):
            _record(lane, shard, report, texts)
    unknown = [i for i, text in enumerate(texts) if text.size < 0]
    for i, measured in zip(
        unknown, ask_workers(run, "measure", _measure, [streams[i] for i in unknown])
    ):
        texts[i] = replace(texts[i], size=measured)
    return texts


def _lanes(run: Run, streams: list[Stream]) -> list[_Lane]:
    """Runs of about equal weight, which share the room of the workers that they prefer."""
    if not streams:
        return []
    threads, memory = run.scheduler.capacity()
    sizes = [stream.text.file.size or 1 for stream in streams]
    ends = list(accumulate(sizes))
    runs = groupby(range(len(sizes)), lambda i: (2 * ends[i] - sizes[i]) * threads // ends[-1] // 2)
    lanes = [_Lane(list(mine)) for _, mine in runs]
    for home in run.scheduler.homes(len(lanes)):
        room = _KEPT_SHARE * memory * (home.threads if run.scheduler.client else threads)
        for i in home.partitions:
            lanes[i].room = room / len(home.partitions)
    return lanes


def _order(lane: _Lane, streams: list[Stream], size: int) -> _Order:
    """As many streams as one step could get through."""
    mine, packed = [], 0
    for i in lane.left:
        mine.append(streams[i])
        if (packed := packed + (streams[i].text.file.size or 0)) >= size:
            break
    return _Order(mine, lane.start, lane.room)


def _record(lane: _Lane, shard: Shard, report: list[_Progress] | None, texts: list[Text]) -> None:
    lane.room -= shard.facts.nbytes
    for start, stop, size in report or ():
        text = texts[lane.left[0]]
        if stop > start:
            text.kept.places.append((start, shard))
            text.kept.size = lane.start = stop
        if size is not None:
            texts[lane.left.pop(0)], lane.start = replace(text, size=size), 0
            if stop < size:  # the room has run out
                lane.left = []
    if report is None:  # measuring finds the fault again, after those of any earlier files
        lane.left = []


def _unpack(
    last: _Unpacked, order: _Order, size: int
) -> Output[_Unpacked, tuple[()], list[_Progress] | None]:
    state, report, start, kept = _Unpacked(), [], order.start, 0
    try:
        for stream in order.streams:
            cursor = _resumed(last.relay) or _Cursor(stream)
            offset, data = cursor.cut(start, start + size, stream.has_lines)
            stop = min(start + size, cursor.position)
            if (kept := kept + len(data)) > order.room:
                report.append(
                    _Progress(start, start, cursor.position + sum(map(len, cursor.chunks)))
                )
                break
            state.portions.append(Portion(stream.text.key, offset, np.frombuffer(data, np.uint8)))
            report.append(_Progress(start, stop, stop if stop == cursor.position else None))
            if stop < cursor.position:
                stream.text.file.check_unchanged()  # which otherwise waits for the file's end
                state.relay.append(cursor)
            if state.relay or 2 * kept > size:
                break
            start = 0
    except (Remark, InputError, OSError):
        return Output(_Unpacked(), report=None)
    return Output(state, report=report)


def _resumed(relay: _Relay) -> _Cursor | None:
    try:
        return relay.pop()
    except IndexError:
        return None


def _measure(stream: Stream) -> int:
    return sum(map(len, stream.text.checked_chunks(stream.has_lines)))
