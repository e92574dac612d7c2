"""The tasks of a join. A key is one ``comparable`` value for a vertex, a label or an edge."""

from bisect import bisect_left, bisect_right
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from daskgraph._engine.kernels import Totals, group
from daskgraph._join import frames
from daskgraph._join.keys import check_type, key_column, level_column
from daskgraph._partitioned.fitting import fitting
from daskgraph._partitioned.id_types import empty, from_parts, part_types, parts_of
from daskgraph._partitioned.ids import as_arrow, comparable, detached, encode
from daskgraph._partitioned.table import Fragment

Bounds = tuple[Any, Any] | None  # the least and the greatest key of a fragment that has rows
Keyed = tuple[pa.Array, Totals]  # the keys of a frame that can match, and their rows
_KEY = " key"  # among the columns of the rows that match


@dataclass(frozen=True)
class Join:
    ours: list[str]  # the result's key: one column, or the two ends of an edge
    id_type: pa.DataType
    on: list[Any]  # the frame's column for each part of those
    added: pa.Schema
    keeps_all: bool
    is_empty: bool  # then the type of the ids may be a mere default
    level: str | None  # an added column that the frame has too, and that must match as well

    def check_types(self, example: Any) -> None:
        """Refuse what can be refused from a frame with no rows."""
        for name, kind in zip(self.on, part_types(self._no_ids().type)):
            if not self.is_empty:
                check_type(frames.column(example, name), kind, name)

    def keys_of_frame(self, frame: Any) -> Keyed:
        if self.is_empty:
            return self._no_keys(), np.empty(0, np.int64)
        kinds = part_types(self.id_type) * len(self.ours)
        parts = [key_column(frames.column(frame, n), k, n) for n, k in zip(self.on, kinds)]
        keys, rows = fitting(from_parts(parts), self._no_ids().type)
        return comparable(_smaller_first(keys) if len(self.ours) == 2 else keys), rows

    def bounds(self, fragment: Fragment) -> Bounds:
        if not fragment.num_rows:
            return None
        if "k" not in fragment.rows:  # so the keys ascend
            fragment = fragment.cut(np.array([0, fragment.num_rows - 1]))
        ends = pc.min_max(self._keys_of(fragment)).as_py()
        return ends["min"], ends["max"]

    def questions(self, keyed: Keyed, bounds: list[Bounds]) -> dict[int, pa.Array]:
        """For each fragment, the distinct keys that lie within its bounds, if any do."""
        keys, _ = encode(keyed[0])
        spans = {
            index: slice(
                bisect_left(keys, ends[0], key=_value), bisect_right(keys, ends[1], key=_value)
            )
            for index, ends in enumerate(bounds)
            if ends
        }
        return {index: detached(keys[x]) for index, x in spans.items() if x.stop > x.start}

    def answers(self, fragment: Fragment, questions: list[pa.Array]) -> list[pa.Table]:
        """For each array of keys, the rows that have them."""
        keys = self._keys_of(fragment)
        asked, rows = _pairs(pa.concat_arrays(questions), keys)
        cuts = np.searchsorted(asked, np.cumsum([len(some) for some in questions[:-1]]))
        return [self._rows(fragment.cut(x), keys.take(x)) for x in np.split(rows, cuts)]

    def all_rows(self, fragment: Fragment, _: None) -> list[pa.Table]:
        fragment = fragment.cut(slice(None))  # which works out a layer's rows just once
        return [self._rows(fragment, self._keys_of(fragment))]

    def attach(self, frame: Any, keyed: Keyed, answers: list[pa.Table], is_lazy: bool) -> Any:
        """A lazy frame's types are fixed before it is known whether all its rows match."""
        none = self.added.empty_table().append_column(_KEY, self._no_keys())
        found = pa.concat_tables([none, *answers])
        asked, at = _pairs(keyed[0], as_arrow(found[_KEY]))
        rows = keyed[1][asked]
        if self.level:
            theirs = level_column(frames.column(frame, self.level), self.level)
            same = np.asarray(
                pc.equal(theirs.take(rows), found[self.level].take(at)).fill_null(False)
            )
            rows, at, found = rows[same], at[same], found.drop_columns(self.level)
        if self.keeps_all:
            matches = np.bincount(rows, minlength=len(frame))
            rows = np.arange(len(frame)).repeat(np.maximum(matches, 1))
            matched, at = at, np.full(len(rows), -1)
            at[matches[rows] > 0] = matched
        nullable = self.keeps_all and (is_lazy or bool((at < 0).any()))
        return frames.extended(frame, rows, found.drop_columns(_KEY), at, nullable)

    def _no_ids(self) -> pa.Array:
        return from_parts(parts_of(empty(self.id_type)) * len(self.ours))

    def _no_keys(self) -> pa.Array:
        return comparable(self._no_ids())

    def _keys_of(self, fragment: Fragment) -> pa.Array:
        if not fragment.names:  # communities have numbers
            return pa.array(fragment.rows[self.ours[0]], self.id_type)
        return comparable(from_parts([x for n in self.ours for x in parts_of(fragment.ids(n))]))

    def _rows(self, fragment: Fragment, keys: pa.Array) -> pa.Table:
        names = {n: ids for n, ids in fragment.names.items() if n not in self.ours}
        rows = Fragment(fragment.rows, names, fragment.leading).to_arrow().select(self.added.names)
        return rows.append_column(_KEY, keys)


def _value(key: pa.Scalar) -> Any:
    return key.as_py()


def _smaller_first(edges: pa.Array) -> pa.Array:
    parts, rows = parts_of(edges), np.arange(len(edges))
    ends = from_parts(parts[: len(parts) // 2]), from_parts(parts[len(parts) // 2 :])
    turned = np.asarray(pc.greater(*map(comparable, ends)))
    both = pa.concat_arrays(ends)
    ends = both.take(rows + len(rows) * turned), both.take(rows + len(rows) * ~turned)
    return from_parts([part for end in ends for part in parts_of(end)])


def _pairs(wanted: pa.Array, known: pa.Array) -> tuple[Totals, Totals]:
    """The positions of all equal pairs, in the order of ``wanted`` and then of ``known``."""
    if len(wanted) == 0 or len(known) == 0:
        return np.empty(0, np.int64), np.empty(0, np.int64)
    distinct, (theirs, ours) = encode(wanted, known)
    offsets, rows = group(ours, len(distinct), np.arange(len(ours)))
    counts = np.diff(offsets)[theirs]
    asked = np.arange(len(theirs)).repeat(counts)
    return asked, rows[np.arange(len(asked)) + (offsets[theirs] + counts - counts.cumsum())[asked]]
