"""Join each member of a group to the group's smallest, with no task that has a whole group.

A block sends each of its keys once, with the smallest member that it has for it, to the owner of a
range of keys. Where another block had a smaller one, the owner says which. Memberships never move.
"""

import zlib
from collections import Counter
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from daskgraph._engine import Each, Inbox, Outbox, Output, Run, Shards
from daskgraph._engine.kernels import Flags, Indices, join
from daskgraph._engine.steps.sampling import quantiles, sample_positions
from daskgraph._partitioned import ids
from daskgraph._partitioned.block import Block, Survey
from daskgraph._partitioned.build import check_unchanged as check_unchanged
from daskgraph._partitioned.id_types import cast
from daskgraph._partitioned.sizing import default_partitions
from daskgraph._partitioned.strings import buffers_of

_SAMPLES = 512  # of a block's keys
_SAMPLED_BYTES = 512  # of each, as a key may be a whole document


@dataclass
class GroupSurvey(Survey):
    num_keys: int
    key_sample: list[bytes]
    findings: Counter[Any]


@dataclass(frozen=True, kw_only=True)
class GroupBlock(Block):
    """Its ids have no edges yet, but memberships, which are sorted by key and then by member."""

    keys: pa.Array  # bytes, sorted and distinct
    sizes: Indices  # how many members each has here
    members: Indices  # positions in ids
    findings: Counter[Any]  # of the reader, for the client

    def survey(self) -> GroupSurvey:
        sample = self.keys.take(sample_positions(len(self.keys), _SAMPLES))
        return GroupSurvey(
            **vars(super().survey()),
            num_keys=len(self.keys),
            key_sample=pc.binary_slice(sample, 0, _SAMPLED_BYTES).to_pylist(),
            findings=self.findings,
        )

    @property
    def smallest(self) -> Indices:
        return self.members[np.cumsum(self.sizes, dtype=np.int64) - self.sizes]


class _Offer(NamedTuple):
    key: pa.Array
    id: pa.Array
    position: Indices  # among the sender's keys


class _Smaller(NamedTuple):
    position: Indices
    id: pa.Array


def block_of_keys(
    vertices: pa.Array, columns: list[pa.Array], findings: Counter[Any], left_out: int
) -> GroupBlock:
    """The columns have a key or a null for each of the first vertices, and share no key."""
    distinct, position = ids.merge(vertices)
    keys, codes = ids.encode(*(column.drop_null() for column in columns))
    members = [position[: len(column)][np.asarray(column.is_valid())] for column in columns]
    pairs = join(np.concatenate(codes), np.concatenate(members))
    pairs.sort()
    pairs = np.append(pairs[:1], pairs[1:][pairs[1:] != pairs[:-1]])
    sizes = np.bincount((pairs >> np.uint64(32)).astype(np.int64), minlength=len(keys))
    return GroupBlock(
        ids=distinct,
        mentions=np.zeros(len(distinct), np.uint32),
        sources=np.empty(0, np.uint32),
        targets=np.empty(0, np.uint32),
        digest=zlib.crc32(pairs.data, _checksum(keys, _checksum(distinct))),
        left_out=left_out,
        keys=keys,
        sizes=sizes.astype(np.uint32),
        members=pairs.astype(np.uint32),
        findings=findings,
    )


def block_of_lists(vertices: pa.Array, opens: Flags, left_out: int) -> Block:
    """The first vertices are whole groups, one after another. ``opens`` flags where each begins."""
    distinct, position = ids.merge(vertices)
    members, starts = position[: len(opens)], np.flatnonzero(opens)
    smallest = np.minimum.reduceat(members, starts).repeat(np.diff(starts, append=len(opens)))
    block = _stars(distinct, members, smallest, left_out)
    return replace(block, digest=block.digest ^ _checksum(distinct))


def link(
    run: Run, blocks: Shards[Any], surveys: list[GroupSurvey], id_type: Any, count: int | None
) -> tuple[Shards[Block], list[Survey]]:
    """Use up the blocks, and return blocks of edges. ``count`` partitions own the keys."""
    count = count or default_partitions(sum(s.num_keys for s in surveys), run.scheduler)
    samples = [(np.array(survey.key_sample, object), survey.num_keys) for survey in surveys]
    splitters = quantiles(samples, count).tolist()
    digest = Each(survey.digest for survey in surveys).each
    offers = run.send("offer keys", _offer, blocks.each, digest, id_type, splitters)
    replies = run.send("find smallest", _find_smallest, offers.inbox)
    del offers
    linked = run.step("link members", _link, blocks.spent, digest, replies.inbox, id_type)
    return linked.state, linked.reports


def _offer(block: GroupBlock, digest: int, id_type: Any, splitters: list[bytes]) -> Outbox[_Offer]:
    check_unchanged(block, digest)
    smallest = cast(block.ids, id_type).take(block.smallest)
    offer = _Offer(block.keys, smallest, np.arange(len(block.keys), dtype=np.uint32))
    return Outbox(offer, np.array(ids.cut_points(block.keys, splitters)))


def _find_smallest(offers: Inbox[_Offer]) -> Outbox[_Smaller]:
    keys, key = ids.merge(offers.rows.key)
    shared = np.flatnonzero(np.bincount(key)[key] > 1)  # the others need no answer
    distinct, rank = ids.merge(offers.rows.id.take(shared))
    least = np.full(len(keys), len(distinct), np.uint32)
    np.minimum.at(least, key[shared], rank)
    beaten = shared[least[key[shared]] < rank]
    smaller = _Smaller(offers.rows.position[beaten], distinct.take(least[key[beaten]]))
    return Outbox(smaller, np.searchsorted(beaten, offers.cuts))


def _link(
    block: GroupBlock, digest: int, replies: Inbox[_Smaller], id_type: Any
) -> Output[Block, tuple[()], Survey]:
    check_unchanged(block, digest)
    distinct, members, smallest = cast(block.ids, id_type), block.members, block.smallest
    if len(replies):
        distinct, (moved, smaller) = ids.encode(distinct, replies.rows.id)
        members, smallest = moved[members], moved[smallest]
        smallest[replies.rows.position] = smaller
    linked = _stars(distinct, members, smallest.repeat(block.sizes), block.left_out)
    return Output(linked, report=linked.survey())


def _stars(distinct: pa.Array, members: Indices, smallest: Indices, left_out: int) -> Block:
    """Positions are in the order of their ids, so they can stand in for them."""
    others, every = members != smallest, np.arange(len(distinct), dtype=np.uint32)
    block = Block.of(smallest[others], members[others], every)
    return replace(block, ids=distinct, left_out=left_out)


def _checksum(values: pa.Array, start: int = 0) -> int:
    if pa.types.is_integer(values.type):
        return zlib.crc32(values.to_numpy().data, start)
    ends, data = buffers_of(ids.comparable(values))
    return zlib.crc32(data[: ends[-1]].data, zlib.crc32(ends.data, start))
