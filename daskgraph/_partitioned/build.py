"""Build a graph from blocks, with no table of all ids in one place.

Ids are sorted across the partitions, which numbers them. Each edge then goes to the owner of its
end of lower degree, so a hub's edges are spread over its neighbours' partitions, and the ranges
of owned vertices are cut to hold equal shares of the edges.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from daskgraph._engine.edges import MAX_VERTICES, Edges
from daskgraph._engine.jit import Array, kernel, low_half, pack
from daskgraph._engine.mail import Inbox, column, reply, slices
from daskgraph._engine.run import Output, Run, indices
from daskgraph._engine.sampling import quantiles, sample_positions, sample_size
from daskgraph._engine.shards import Each, Shards
from daskgraph._errors import InputError
from daskgraph._partitioned import ids
from daskgraph._partitioned.block import Block
from daskgraph._partitioned.graph import PartitionedGraph
from daskgraph._partitioned.sizing import default_partitions


@dataclass
class _Survey:
    id_type: pa.DataType
    rows: int
    num_ids: int
    lone_ids: int  # with no edge in the block
    sample: list[Any]  # from the smallest id to the largest
    digest: int


def build_graph(
    run: Run, blocks: Shards[Block], npartitions: int | None, origin: dict[str, str] | None = None
) -> PartitionedGraph:
    """Use up ``blocks``. ``origin`` says how the input was understood, for the summary."""
    surveys = run.step("survey", _survey, blocks).reports
    id_type = _common_id_type(surveys)
    rows = run.active_edges = sum(survey.rows for survey in surveys)
    size = rows + sum(survey.lone_ids for survey in surveys)
    count = npartitions or default_partitions(size, run.scheduler)
    digests = Each(survey.digest for survey in surveys)

    samples = [(np.array(survey.sample, object), survey.num_ids) for survey in surveys]
    splitters = quantiles(samples, count).tolist()
    offers = run.step("offer ids", _offer_ids, blocks, digests, id_type, splitters, to=count)
    numbered = run.step("number ids", _number_ids, offers.mail, id_type, to=len(blocks))
    firsts = np.cumsum([0, *numbered.reports])
    if firsts[-1] > MAX_VERTICES:
        raise InputError(f"the graph has {firsts[-1]:,} vertices; the limit is {MAX_VERTICES:,}")

    size = sample_size(count, len(blocks))
    ranked = run.step("orient", _rank_ends, blocks, digests, numbered.mail, firsts, size)
    bounds = _balanced_bounds(ranked.reports, int(firsts[-1]), count)
    routed = run.step(
        "route", _route, blocks.last_use(), digests, ranked.state.last_use(), bounds, to=count
    )
    own_ids = numbered.state.last_use()
    edges = run.step(
        "assemble", _assemble, routed.mail, own_ids, indices(count), firsts, bounds, to=count
    )
    owned_ids = run.step("keep ids", _keep_ids, edges.mail, id_type)

    loops = sum(routed.reports)
    merged = rows - loops - sum(edges.reports)
    return PartitionedGraph(
        edges.state, owned_ids.state, bounds, edges.reports, id_type, merged, loops, origin or {}
    )


def _survey(block: Block) -> Output:
    sample = block.ids.take(np.linspace(0, len(block.ids) - 1, min(len(block.ids), 512), dtype=int))
    lone = len(block.ids) - int(np.count_nonzero(block.mentions))
    survey = _Survey(
        block.ids.type, block.num_edges, len(block.ids), lone, sample.to_pylist(), block.digest
    )
    return Output(report=survey)


def _common_id_type(surveys: list[_Survey]) -> pa.DataType:
    filled = [survey for survey in surveys if survey.sample] or surveys[:1]
    types = {survey.id_type for survey in filled}
    if len(types) == 1:
        return types.pop()
    if pa.large_string() in types:
        raise InputError("some ids are integers and others are text; convert them to one kind")
    low, high = min(s.sample[0] for s in filled), max(s.sample[-1] for s in filled)
    if low < 0 and high >= 2**63:
        raise InputError(f"ids {low} and {high} fit no one 64-bit type; convert the ids to text")
    return pa.uint64() if high >= 2**63 else pa.int64()


def _check_unchanged(block: Block, digest: int) -> None:
    if block.digest != digest:
        raise InputError(
            "a lost part of the input was read again and has changed; read the graph again from "
            "a source that stays the same, such as a Parquet copy"
        )


def _offer_ids(block: Block, digest: int, id_type: pa.DataType, splitters: list[Any]) -> Output:
    _check_unchanged(block, digest)
    offers = slices(ids.cut_points(block.ids, splitters), block.ids.cast(id_type), block.mentions)
    return Output(outbox={to: (ids.detached(some), n) for to, (some, n) in offers.items()})


def _number_ids(offers: Inbox, id_type: pa.DataType) -> Output:
    distinct, positions = ids.merge([offer[0] for offer in offers.values()], id_type)
    position = np.concatenate([np.empty(0, np.uint32), *positions])
    degree = np.bincount(position, column(offers, 1, np.uint32), len(distinct))
    # A byte orders degrees well enough, and leaves room to pack it with the number and the owner.
    degree_class = np.minimum(np.log2(degree + 1.0) * 6, 255).astype(np.uint8)
    outbox = reply(offers, position, degree_class[position])
    return Output(distinct, outbox, len(distinct), vertices=len(distinct))


def _rank_ends(block: Block, digest: int, replies: Inbox, firsts: Array, samples: int) -> Output:
    """Key each id by (degree class, number). An edge's tail is its end with the smaller key."""
    _check_unchanged(block, digest)
    rank = np.empty(len(block.ids), np.uint64)
    start = 0
    for owner, (position, degree_class) in replies.items():
        _pack_ranks(position, int(firsts[owner]), degree_class, rank[start : start + len(position)])
        start += len(position)
    rows = sample_positions(block.num_edges, samples)
    tails = np.minimum(rank[block.sources[rows]], rank[block.targets[rows]]).astype(np.uint32)
    return Output(rank, report=(tails, block.num_edges))


def _balanced_bounds(tails: list[tuple[Array, int]], num_vertices: int, count: int) -> Array:
    # Vertices weigh a little too, or those that own no edge could pile up in one partition.
    vertices = sample_positions(num_vertices, sample_size(count, 1)).astype(np.uint32)
    inner = quantiles([*tails, (vertices, num_vertices / 8)], count)
    return np.array([0, *inner, *[num_vertices] * (count - len(inner))], np.int64)


def _route(block: Block, digest: int, rank: Array, bounds: Array) -> Output:
    _check_unchanged(block, digest)
    # The block's ids are sorted, so each owner's are a run of positions.
    runs = np.diff(np.searchsorted(rank.astype(np.uint32), bounds.astype(np.uint32)))
    owner = np.repeat(np.arange(len(runs), dtype=np.uint16), runs)
    keys, owners = np.empty(block.num_edges, np.uint64), np.empty(block.num_edges, np.uint16)
    cuts = np.zeros(len(bounds), np.int64)
    size = _orient(block.sources, block.targets, rank, owner, keys, owners, cuts[1:])
    routed = np.empty(size, np.uint64)
    _scatter(keys[:size], owners, np.cumsum(cuts, out=cuts).copy(), routed)
    return Output(outbox=slices(cuts, routed), report=block.num_edges - size)


def _assemble(
    inbox: Inbox, sorted_ids: pa.Array, index: int, firsts: Array, bounds: Array
) -> Output:
    """Build the partition's edges, and pass the ids that were numbered here to their owners."""
    edges = Edges.from_keys(column(inbox, 0, np.uint64), range(bounds[index], bounds[index + 1]))
    shares = slices(np.clip(bounds - firsts[index], 0, len(sorted_ids)), sorted_ids)
    outbox = {owner: (ids.detached(some),) for owner, (some,) in shares.items()}
    return Output(edges, outbox, edges.num_edges, edges=edges.num_edges)


def _keep_ids(inbox: Inbox, id_type: pa.DataType) -> Output:
    return Output(pa.concat_arrays([pa.array([], id_type), *(m[0] for m in inbox.values())]))


@kernel(writes="rank")
def _pack_ranks(position: Array, first: int, degree_class: Array, rank: Array) -> None:
    for i in range(len(rank)):
        rank[i] = pack(degree_class[i], first + position[i])


@kernel(writes="keys owners counts")
def _orient(
    sources: Array,
    targets: Array,
    rank: Array,
    owner: Array,
    keys: Array,
    owners: Array,
    counts: Array,
) -> int:
    size = 0
    for i in range(len(sources)):
        u, v = sources[i], targets[i]
        keys[size] = pack(low_half(min(rank[u], rank[v])), low_half(max(rank[u], rank[v])))
        owners[size] = owner[u if rank[u] < rank[v] else v]
        size += u != v
    for receiver in owners[:size]:
        counts[receiver] += 1
    return size


@kernel(writes="cursors routed")
def _scatter(keys: Array, owners: Array, cursors: Array, routed: Array) -> None:
    for i in range(len(keys)):
        routed[np.uint64(cursors[owners[i]])] = keys[i]
        cursors[owners[i]] += 1
