"""How mail gets from the tasks that sent it to the tasks of a later step, on a cluster.

Mail for the sender's own worker stays in the sender's outcome. Dask moves only whole results, so
a second task packs the rest. With two workers, or one receiver, the receivers depend on those
tasks directly. Otherwise all meet at a barrier. Light mail passes through the barrier itself, and
heavy mail goes from worker to worker in Dask's shuffle. The packing task chooses, by the size that
it finds, so a graph can be made before any of its mail exists.
"""

from collections import Counter
from typing import Any

from daskgraph._engine.backends.shuffle import Exchange, Packed, barrier_task
from daskgraph._engine.tasks.batches import Batch
from daskgraph._engine.tasks.graph import DelayedGraph
from daskgraph._engine.tasks.task import Outcome

# Moving this many bytes in all, some in vain, costs less than the tasks that would pack them.
_SPARE_BYTES = 2**23
# Every receiver fetches all that passes through the barrier. This bounds those bytes together.
_BARRIER_BYTES = 2**21


def route(graph: DelayedGraph, name: str, senders: list[Any], batches: list[Batch]) -> list[Any]:
    """Return for each batch the tasks from which it takes its mail."""
    tasks = Counter(x.worker for x in senders), Counter(x.worker for x in batches)
    alone = {x.worker: x for x in batches if tasks[0][x.worker] == tasks[1][x.worker] == 1}
    sources: dict[Batch, list[Any]] = {batch: [] for batch in batches}
    exchange, packed = None, []
    if len(batches) > 1 and max(len(senders), len(batches)) > 2:
        light = _BARRIER_BYTES // (len(senders) * len(batches))
        exchange = Exchange.between(batches, light, spills=not all(x.is_whole for x in batches))
    for number, sender in enumerate(senders):
        if own := alone.get(sender.worker):
            sources[own].append(sender.source)
        if not (others := [batch for batch in batches if batch is not own]):
            continue
        leaving = sender.source
        if exchange or sender.nbytes * len(senders) > _SPARE_BYTES:
            key, kept = (f"send_{name}", number), own.partitions if own else range(0)
            leaving = graph.add(key, _pack, leaving, kept, exchange, number, worker=sender.worker)
        packed.append(leaving)
        for batch in () if exchange else others:
            sources[batch].append(leaving)
    if exchange:
        barrier = graph.add_task(barrier_task(exchange, packed))
        for batch in batches:
            sources[batch].append(barrier)
    return list(sources.values())


def _pack(outcome: Outcome, kept: range, exchange: Exchange | None, sender: int) -> Packed:
    if outcome.parcel is None:
        return Packed(None)
    leaving = outcome.parcel.without(kept)
    if exchange is None or leaving.mail_bytes <= exchange.light_bytes:
        return Packed(leaving.packed())
    return Packed(leaving.to(range(0)).packed(), exchange.send(leaving, sender))
