"""Build a graph from blocks, with no table of all ids in one place.

Ids are sorted across the partitions, which numbers them. Each edge then goes to the owner of its
end of lower degree, so a hub's edges are spread over its neighbours' partitions, and the ranges
of owned vertices are cut to hold equal shares of the edges.
"""

from dataclasses import replace
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from daskgraph._engine import Each, Inbox, Outbox, Output, Owners, Run, Shards
from daskgraph._engine.kernels import (
    MAX_VERTICES,
    Array,
    Degrees,
    EdgeList,
    Edges,
    Indices,
    Keys,
    Offsets,
    Vertices,
    ahead,
    high_half,
    if_small,
    join,
    kernel,
    low_half,
    pack,
    prefetch,
)
from daskgraph._engine.steps.run import Census
from daskgraph._engine.steps.sampling import quantiles, sample_positions, sample_size
from daskgraph._errors import InputError
from daskgraph._partitioned import ids, weights
from daskgraph._partitioned.block import FIRST_EDGES, Block, Survey
from daskgraph._partitioned.graph import PartitionedGraph
from daskgraph._partitioned.id_types import cast
from daskgraph._partitioned.sizing import default_partitions
from daskgraph._partitioned.weights import WeightedEdges


class _Offer(NamedTuple):
    id: pa.Array
    mentions: Degrees


class _Numbered(NamedTuple):
    position: Indices  # among the ids that the sender numbers
    degree_class: NDArray[np.uint8]


class _Weighted(NamedTuple):
    key: Keys
    weight: Array

    @property
    def num_edges(self) -> int:
        return len(self.key)


class OwnedIds(NamedTuple):
    id: pa.Array


def build_graph(
    run: Run,
    blocks: Shards[Block],
    npartitions: int | None,
    origin: dict[str, str] | None = None,
    surveys: list[Survey] | None = None,
) -> PartitionedGraph:
    """Use up ``blocks``. ``origin`` says how the input was understood, for the summary.

    A step that made the blocks can report their ``surveys``, which saves reading them once more.
    """
    surveys = surveys or run.collect("survey", Block.survey, blocks.each)
    id_type = ids.common_type([survey.sample for survey in surveys])
    weight_type = _weight_type(surveys)
    rows = run.active_edges = sum(survey.rows for survey in surveys)
    size = rows + sum(survey.lone_ids for survey in surveys)
    count = npartitions or default_partitions(size, run.scheduler)
    digest = Each(survey.digest for survey in surveys).each

    samples = [(_splitters(survey.sample, id_type), survey.num_ids) for survey in surveys]
    splitters = quantiles(samples, count).tolist() or [0] * (count - 1)
    offers = run.send("offer ids", _offer_ids, blocks.each, digest, id_type, splitters)
    numbered = run.step("number ids", _number_ids, offers.inbox)
    firsts = np.cumsum([0, *numbered.reports])
    if firsts[-1] > MAX_VERTICES:
        raise InputError(f"the graph has {firsts[-1]:,} vertices; the limit is {MAX_VERTICES:,}")

    size = sample_size(count, len(blocks))
    ranked = run.step("orient", _rank_ends, blocks.each, digest, numbered.mail.inbox, firsts, size)
    owners = balanced_owners(ranked.reports, int(firsts[-1]), count)
    routed = run.step(
        "route", _route, blocks.spent, digest, ranked.state.spent, owners, weight_type
    )
    first = Each(firsts[:-1].tolist()).each
    edges = run.step(
        "assemble", _assemble, routed.mail.inbox, owners.ranges, numbered.state.spent, first, owners
    )
    run.active_edges = edges.state.num_edges
    owned_ids = run.map("keep ids", keep_ids, edges.mail.inbox)

    loops = sum(routed.reports)
    merged = rows - loops - sum(edges.reports)
    read = origin or {}, _first_edges(surveys, id_type)
    built = PartitionedGraph(
        edges.state, owned_ids, owners, edges.reports, id_type, merged, loops, *read
    )
    built = replace(built, keeps_npartitions=npartitions is not None)
    if weight_type is None:
        return built
    parts = edges.state.view(attrgetter("edges")), edges.state.view(attrgetter("weights"))
    return replace(built, edges=parts[0], weights=parts[1], weight_type=weight_type)


def _weight_type(surveys: list[Survey]) -> Any:
    """Blocks with no edges have a say only if all are so."""
    weighed = [survey for survey in surveys if survey.weight_type is not None]
    if weighed and any(survey.rows and survey.weight_type is None for survey in surveys):
        raise InputError(
            "some edges have weights and others have none; a saved graph with weights needs "
            "weight= for the files beside it, and one without them cannot take it"
        )
    types = [survey.weight_type for survey in [s for s in weighed if s.rows] or weighed]
    return weights.common_type(types) if types else None


def _splitters(sample: pa.Array, id_type: pa.DataType) -> Array:
    return np.array(ids.as_python(ids.comparable(cast(sample, id_type))), object)


def _first_edges(surveys: list[Survey], id_type: pa.DataType) -> list[tuple[Any, Any]]:
    edges: list[tuple[Any, Any]] = []
    for survey in surveys:
        if survey.rows and len(edges) < FIRST_EDGES:
            edges += zip(*(ids.as_python(cast(ends, id_type)) for ends in survey.first_edges))
    return edges[:FIRST_EDGES]


def check_unchanged(block: Block, digest: int) -> None:
    if block.digest != digest:
        raise InputError(
            "a lost part of the input was read again and has changed; read the graph again from "
            "a source that stays the same, such as a Parquet copy"
        )


def _offer_ids(
    block: Block, digest: int, id_type: pa.DataType, splitters: list[Any]
) -> Outbox[_Offer]:
    check_unchanged(block, digest)
    offered = cast(block.ids, id_type)
    return Outbox(_Offer(offered, block.mentions), np.array(ids.cut_points(offered, splitters)))


def _number_ids(offers: Inbox[_Offer]) -> Output[pa.Array, _Numbered, Census]:
    distinct, position = ids.merge(offers.rows.id, offers.cuts)
    degree = np.bincount(position, offers.rows.mentions, len(distinct))
    # A byte orders degrees well enough, and leaves room to pack it with the number and the owner.
    degree_class = np.minimum(np.log2(degree + 1.0) * 6, 255).astype(np.uint8)
    outbox = offers.reply(_Numbered(position, degree_class[position]))
    return Output(distinct, outbox, Census(len(distinct)))


def _rank_ends(
    block: Block, digest: int, replies: Inbox[_Numbered], firsts: Offsets, samples: int
) -> Output[Keys, tuple[()], tuple[Vertices, int]]:
    """Key each id by (degree class, number). An edge's tail is its end with the smaller key.

    The 16 bits between the two are left for the owner, which ascends with the number.
    """
    check_unchanged(block, digest)
    number = replies.rows.position + firsts[:-1].astype(np.uint32).repeat(np.diff(replies.cuts))
    rank = join(replies.rows.degree_class.astype(np.uint32) << np.uint32(16), number)
    rows = sample_positions(block.num_edges, samples)
    tails = np.minimum(rank[block.sources[rows]], rank[block.targets[rows]]).astype(np.uint32)
    return Output(rank, report=(tails, block.num_edges))


def balanced_owners(tails: list[tuple[Vertices, int]], num_vertices: int, count: int) -> Owners:
    # Vertices weigh a little too, or those that own no edge could pile up in one partition.
    vertices = sample_positions(num_vertices, sample_size(count, 1)).astype(np.uint32)
    inner = quantiles([*tails, (vertices, num_vertices / 8)], count)
    return Owners(np.array([0, *inner, *[num_vertices] * (count - len(inner))], np.int64))


def _route(
    block: Block, digest: int, rank: Keys, owners: Owners, weight_type: Any
) -> Output[None, EdgeList | _Weighted, int]:
    """Reports the loops."""
    check_unchanged(block, digest)
    owner = owners.of(rank.astype(np.uint32))  # the block's ids are sorted
    rank = rank | owner.astype(np.uint64) << np.uint64(32)
    given = np.empty(0, weight_type) if block.weights is None else block.weights
    others = () if weight_type is None else (weights.exactly(given, weight_type),)
    cuts, *routed = _by_owner(block.sources, block.targets, rank, len(owners), *others)
    rows = _Weighted(*routed) if others else EdgeList(*routed)
    return Output(None, Outbox(rows, cuts), block.num_edges - len(rows.key))


def _assemble(
    routed: Inbox[EdgeList | _Weighted],
    owned: range,
    numbered: pa.Array,
    first: int,
    owners: Owners,
) -> Output[Any, OwnedIds, int]:
    """Build the partition's edges, and pass the ids that were numbered here to their owners."""
    rows = routed.rows
    state: Edges | WeightedEdges
    if isinstance(rows, _Weighted):
        edges = Edges.from_keys(rows.key.copy(), owned)
        state = WeightedEdges(edges, weights.heaviest_of(edges, owned, *rows))
    else:
        state = Edges.from_keys(rows.key, owned)
    return Output(state, send_ids(numbered, first, owners), state.num_edges)


def send_ids(numbered: pa.Array, first: int, owners: Owners) -> Outbox[OwnedIds]:
    """Address to their owners the ids of consecutive vertices, from the number ``first`` on."""
    return Outbox(OwnedIds(numbered), np.clip(owners.bounds - first, 0, len(numbered)))


def keep_ids(inbox: Inbox[OwnedIds]) -> pa.Array:
    return ids.detached(inbox.rows.id)


def _by_owner_small(
    sources: Indices, targets: Indices, rank: Keys, count: int, *others: Array
) -> tuple[Array, ...]:
    u, v = sources[sources != targets], targets[sources != targets]
    tails, heads = np.where(rank[u] < rank[v], [u, v], [v, u])
    keys = join(rank[tails].astype(np.uint32), rank[heads])
    owners = (rank[tails] >> np.uint64(32)).astype(np.uint16)
    cuts = np.append(0, np.cumsum(np.bincount(owners, minlength=count)))
    order = np.argsort(owners, kind="stable")
    return cuts, keys[order], *(other[sources != targets][order] for other in others)


@if_small(_by_owner_small)
def _by_owner(
    sources: Indices, targets: Indices, rank: Keys, count: int, *others: Array
) -> tuple[Array, ...]:
    """The cuts, and the keys and other columns of all edges but loops, by their tails' owners."""
    keys, receivers = np.empty(len(sources), np.uint64), np.empty(len(sources), np.uint16)
    cuts = np.zeros(count + 1, np.int64)
    size = _orient(sources, targets, rank, keys, receivers, cuts[1:])
    np.cumsum(cuts, out=cuts)
    columns = [keys[:size], *(x if size == len(x) else x[sources != targets] for x in others)]
    routed = [np.empty_like(column) for column in columns]
    for column, out in zip(columns, routed):
        bits = f"u{column.itemsize}"
        _scatter(column.view(bits), receivers, cuts.copy(), out.view(bits))
    return cuts, *routed


@kernel(writes="keys owners counts")
def _orient(
    sources: Indices,
    targets: Indices,
    rank: Keys,
    keys: Keys,
    owners: Array,
    counts: Offsets,
) -> int:
    size = 0
    for i in range(len(sources)):
        prefetch(rank, ahead(sources, i, 24))
        prefetch(rank, ahead(targets, i, 24))
        u, v = rank[sources[i]], rank[targets[i]]
        keys[np.uint64(size)] = pack(low_half(min(u, v)), low_half(max(u, v)))
        owners[np.uint64(size)] = np.uint16(high_half(min(u, v)))
        size += u != v
    for receiver in owners[:size]:
        counts[receiver] += 1
    return size


@kernel(writes="cursors routed")
def _scatter(keys: Keys, owners: Array, cursors: Offsets, routed: Keys) -> None:
    for i in range(len(keys)):
        routed[np.uint64(cursors[owners[i]])] = keys[i]
        cursors[owners[i]] += 1
