"""Messages in transit. A parcel holds any number of them in one array for each column."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from daskgraph._engine.kernels.arrays import Array, Offsets, Sized
from daskgraph._engine.tasks.messages import (
    NOTHING,
    Inbox,
    Message,
    Outbox,
    columns_of,
    cut,
    with_columns,
)

_ROWS_A_SLICE = 100  # that are gathered by index in the time that it takes to cut one slice


@dataclass(frozen=True)
class Parcel(Sized):
    rows: Message
    index: Array  # int64 rows of receivers, senders, starts and stops, ordered by the first two

    @classmethod
    def of(cls, outbox: Outbox[Any], sender: int) -> "Parcel":
        starts, stops = outbox.cuts[:-1], outbox.cuts[1:]
        if outbox.choices is not None:
            starts, stops = starts[outbox.choices], stops[outbox.choices]
            stops[outbox.choices == NOTHING] = 0
        (receivers,) = (stops > starts).nonzero()
        index = np.empty((4, len(receivers)), np.int64)
        index[0], index[1] = receivers, sender
        index[2], index[3] = starts[receivers], stops[receivers]
        return cls(outbox.rows, index)

    def sizes(self) -> Array:
        """The bytes of each message."""
        _, _, starts, stops = self.index
        sizes = np.zeros(len(starts), np.int64)
        for column in columns_of(self.rows) if len(starts) else ():
            if isinstance(column, np.ndarray):
                sizes += (stops - starts) * (column.nbytes // len(column))
                continue
            sizes += _id_bytes(column, starts, stops)
        return sizes


def _id_bytes(ids: Any, starts: Array, stops: Array) -> Any:
    if ids.type.num_fields:
        return sum(_id_bytes(part, starts, stops) for part in ids.flatten())
    if len(buffers := ids.buffers()) == 3:
        offsets = np.frombuffer(buffers[1], np.int64)[ids.offset :]
        return (stops - starts) * 8 + offsets[stops] - offsets[starts]
    return (stops - starts) * getattr(ids, "storage", ids).type.bit_width // 8


def repack(parcels: Sequence[Parcel], receivers: range, but: range = range(0)) -> Parcel:
    """A copy of all that some parcels, at least one, hold for a range of receivers."""
    ends = receivers.start, receivers.stop
    indices = [p.index[:, slice(*p.index[0].searchsorted(ends))] for p in parcels]
    if but:
        indices = [i[:, (i[0] < but.start) | (i[0] >= but.stop)] for i in indices]
    origins = np.arange(len(parcels)).repeat([index.shape[1] for index in indices])
    index = np.concatenate(indices, axis=1)
    if len(parcels) > 1:
        order = np.argsort(index[0] << 32 | index[1], kind="stable")
        index, origins = index[:, order], origins[order]
    lengths = index[3] - index[2]
    stops = lengths.cumsum()
    sources = list(zip(*(columns_of(parcel.rows) for parcel in parcels)))
    if len(stops) <= len(parcels) or stops[-1] >= _ROWS_A_SLICE * (len(stops) - len(parcels)):
        runs = list(zip(origins.tolist(), *index[2:].tolist()))
        columns = [_join([some[0][:0], *(some[i][a:b] for i, a, b in runs)]) for some in sources]
    else:
        # Many short messages: join the stretch of each parcel that has them, and pick rows of that.
        spans = [(i[2].min(), i[3].max()) if i.shape[1] else (0, 0) for i in indices]
        shifts = np.cumsum([b - a for a, b in spans]) - [b for _, b in spans]
        rows = (index[3] + shifts[origins] - stops).repeat(lengths) + np.arange(stops[-1])
        columns = [
            _take(_join([column[a:b] for column, (a, b) in zip(some, spans)]), rows)
            for some in sources
        ]
    index[2], index[3] = stops - lengths, stops
    return Parcel(with_columns(parcels[0].rows, columns), index)


def unpack(parcel: Parcel, receivers: range, senders: int) -> Iterator[Inbox[Any]]:
    """The inbox of each receiver, from a parcel that has been repacked for them."""
    firsts = parcel.index[0].searchsorted(np.arange(receivers.start, receivers.stop + 1))
    lengths, start = parcel.index[3] - parcel.index[2], 0
    for first, last in pairwise(firsts.tolist()):
        cuts: Offsets = np.zeros(senders + 1, np.int64)
        cuts[1:][parcel.index[1, first:last]] = lengths[first:last]
        stop = start + int(cuts.cumsum(out=cuts)[-1])
        yield Inbox(cut(parcel.rows, start, stop), cuts)
        start = stop


def emptied(parcel: Parcel) -> Parcel:
    """No messages, but the same types of column."""
    columns = [_join([column[:0]]) for column in columns_of(parcel.rows)]
    return Parcel(with_columns(parcel.rows, columns), np.empty((4, 0), np.int64))


def _join(parts: list[Any]) -> Any:
    if isinstance(parts[0], np.ndarray):
        return np.concatenate(parts, casting="no")  # or a mix of integers could become floats
    import pyarrow as pa

    return pa.concat_arrays(parts)


def _take(column: Any, rows: Array) -> Any:
    return column.take(rows, axis=0) if isinstance(column, np.ndarray) else column.take(rows)
