"""Mail in transit. A parcel holds any number of messages, with one index of them all."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from daskgraph._engine.kernels.arrays import Array, Offsets, Sized
from daskgraph._engine.kernels.parallel import concatenated
from daskgraph._engine.tasks.messages import (
    NOTHING,
    Inbox,
    Message,
    Outbox,
    columns_of,
    with_columns,
)

# The rows of an index. A message is the rows START:STOP of its SOURCE.
RECEIVER, SENDER, BYTES, SOURCE, START, STOP = range(6)

_ROWS_A_SLICE = 100  # Gathering this many rows by index takes as long as cutting one slice.
_FEW_SLICES = 32  # Up to this many are not worth looking for neighbours to merge.


@dataclass(frozen=True)
class Parcel(Sized):
    sources: list[Message]  # There is at least one, which shows the types of the columns.
    index: Array  # It has a column for each message, in order of receiver and then of sender.

    @classmethod
    def of(cls, outbox: Outbox[Any], sender: int) -> "Parcel":
        starts, stops = outbox.cuts[:-1], outbox.cuts[1:]
        if outbox.choices is not None:
            starts, stops = starts[outbox.choices], stops[outbox.choices]
            stops[outbox.choices == NOTHING] = 0
        (receivers,) = (stops > starts).nonzero()
        index = np.zeros((6, len(receivers)), np.int64)
        index[RECEIVER], index[SENDER] = receivers, sender
        index[START], index[STOP] = starts[receivers], stops[receivers]
        for column in columns_of(outbox.rows) if len(receivers) else ():
            index[BYTES] += _bytes_between(column, index[START], index[STOP])
        return cls([outbox.rows], index)

    @classmethod
    def joined(cls, parcels: "Sequence[Parcel]") -> "Parcel":
        """Return one parcel for several. Rows are copied only if the messages are short."""
        if len(parcels) == 1:
            return parcels[0]
        sources = [source for parcel in parcels for source in parcel.sources]
        index = np.concatenate([parcel.index for parcel in parcels], axis=1)
        firsts = np.cumsum([0, *(len(parcel.sources) for parcel in parcels[:-1])])
        index[SOURCE] += firsts.repeat([parcel.index.shape[1] for parcel in parcels])
        index = index[:, np.argsort(index[RECEIVER] << 32 | index[SENDER], kind="stable")]
        if index.shape[1] <= _FEW_SLICES:
            return cls(sources, index)
        begins = np.cumsum([0, *(len(columns_of(source)[0]) for source in sources)])
        if begins[-1] >= _ROWS_A_SLICE * index.shape[1]:
            return cls(sources, index)
        packed = _end_to_end(index)
        shifts = index[START] + begins[index[SOURCE]] - packed[START]
        rows = shifts.repeat(index[STOP] - index[START]) + np.arange(packed[STOP, -1])
        columns = [_take(_join(list(parts)), rows) for parts in zip(*map(columns_of, sources))]
        return cls([with_columns(sources[0], columns)], packed)

    @property
    def mail_bytes(self) -> int:
        """The bytes of the messages, which may be only a part of the sources."""
        return int(self.index[BYTES].sum())

    def to(self, receivers: range) -> "Parcel":
        """Return the messages for some receivers, without copying any rows."""
        first, last = self.index[RECEIVER].searchsorted((receivers.start, receivers.stop))
        return Parcel(self.sources, self.index[:, first:last])

    def without(self, receivers: range) -> "Parcel":
        """Return the messages for all other receivers, without copying any rows."""
        first, last = self.index[RECEIVER].searchsorted((receivers.start, receivers.stop))
        return Parcel(self.sources, np.delete(self.index, slice(first, last), axis=1))

    def packed(self) -> "Parcel":
        """Return a copy that holds only the rows of its messages, to cross the network."""
        return Parcel([self._copied_rows()], _end_to_end(self.index))

    def inbox(self, receiver: int, senders: int) -> Inbox[Any]:
        mine = self.to(range(receiver, receiver + 1))
        cuts: Offsets = np.zeros(senders + 1, np.int64)
        cuts[1:][mine.index[SENDER]] = mine.index[STOP] - mine.index[START]
        return Inbox(Parcel._copied_rows(mine), cuts.cumsum(out=cuts))

    def _copied_rows(self) -> Message:
        source, start, stop = self.index[SOURCE:]
        if len(source) > _FEW_SLICES:
            apart = (source[1:] != source[:-1]) | (start[1:] != stop[:-1])
            begins, ends = np.append(True, apart), np.append(apart, True)
            source, start, stop = source[begins], start[begins], stop[ends]
        runs = [(0, 0, 0), *zip(source.tolist(), start.tolist(), stop.tolist())]
        slices = ([column[a:b] for column in columns_of(self.sources[i])] for i, a, b in runs)
        return with_columns(self.sources[0], [_join(list(parts)) for parts in zip(*slices)])


def _end_to_end(index: Array) -> Array:
    """Return the index of the same messages, if they lay one after another in one source."""
    packed, lengths = index.copy(), index[STOP] - index[START]
    packed[SOURCE], packed[STOP] = 0, lengths.cumsum()
    packed[START] = packed[STOP] - lengths
    return packed


def _bytes_between(column: Any, starts: Array, stops: Array) -> Any:
    if isinstance(column, np.ndarray):
        return (stops - starts) * (column.nbytes // len(column))
    if column.type.num_fields:
        return sum(_bytes_between(part, starts, stops) for part in column.flatten())
    if len(buffers := column.buffers()) == 3:
        offsets = np.frombuffer(buffers[1], np.int64)[column.offset :]
        return (stops - starts) * 8 + offsets[stops] - offsets[starts]
    return (stops - starts) * getattr(column, "storage", column).type.bit_width // 8


def _join(parts: list[Any]) -> Any:
    if isinstance(parts[0], np.ndarray):
        return concatenated(parts)
    import pyarrow as pa

    return pa.concat_arrays(parts)


def _take(column: Any, rows: Array) -> Any:
    return column.take(rows, axis=0) if isinstance(column, np.ndarray) else column.take(rows)
