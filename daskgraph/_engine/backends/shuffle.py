"""Heavy mail goes straight from worker to worker, as a run of Dask's peer-to-peer shuffle.

Dask carries the bytes, buffers them on disk if asked to, and starts the shuffle again when one of
its workers is lost. A sender returns only when its mail has arrived, so the barrier has nothing to
flush, and troubles the scheduler only if the senders belong to different runs.
"""

import asyncio
import mmap
import os
import pickle
import uuid
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from dask.task_spec import Task
from distributed import Reschedule, get_worker
from distributed.protocol import to_serialize

from daskgraph import _internals as dasks
from daskgraph._engine.kernels.arrays import Array, Sized
from daskgraph._engine.tasks.batches import Batch
from daskgraph._engine.tasks.graph import reference
from daskgraph._engine.tasks.parcels import Parcel

MARK = "daskgraph-"  # The ids of our shuffles begin with this.
_HANDLER = "daskgraph_mail"
# A sender copies this many bytes before it waits for them to arrive; fewer if memory is short.
_COPIED, _COPIED_IF_SHORT = 2**26, 2**24

_Spec: Any = dasks.shuffle_spec()
_Run: Any = dasks.shuffle_run()
_Frames = list[Array]  # a pickle, and the buffers that it refers to


class Ticket(NamedTuple):
    """Where mail was sent."""

    id: str
    run_id: int
    holders: dict[int, str]  # for each batch that has heavy mail, by its first partition


@dataclass(frozen=True)
class Packed(Sized):
    """Mail that has left its workers: the light part itself, and a ticket for the heavy part."""

    parcel: Parcel | None
    ticket: Ticket | None = None

    def parcels_for(self, receivers: range) -> list[Parcel]:
        light = [] if self.parcel is None else [self.parcel.to(receivers)]
        if self.ticket is None or receivers.start not in self.ticket.holders:
            return light
        return light + _collect(self.ticket, receivers.start)


@dataclass(frozen=True)
class Exchange(_Spec):
    id: str
    disk: bool
    light_bytes: int  # A sender with more than this uses the shuffle.
    workers: dict[int, str]  # that the batches prefer, by their first partitions
    stops: list[int]

    @classmethod
    def between(cls, batches: list[Batch], light_bytes: int, spills: bool) -> "Exchange":
        workers = {batch.partitions.start: batch.worker for batch in batches}
        stops = [batch.partitions.stop for batch in batches]
        return cls(MARK + uuid.uuid4().hex, spills, light_bytes, workers, stops)

    def send(self, parcel: Parcel, sender: int) -> Ticket:
        """Return once the workers of all the receivers have their parts of the parcel."""
        with dasks.transfer_errors()(self.id):
            run = dasks.start_shuffle(dasks.shuffle_plugin()())(self.id)
            batches = list(zip(self.workers, self.stops))
            turn = sender % len(batches)  # Senders begin with different ones, to share the network.
            shards, held, holders = defaultdict(list), 0, {}
            for start, stop in batches[turn:] + batches[:turn]:
                if size := (part := parcel.to(range(start, stop))).mail_bytes:
                    holders[start] = run.worker_for[start]
                    shards[holders[start]].append((sender, start, _frames(part)))
                    held += size
                if held > (_COPIED_IF_SHORT if self.disk else _COPIED):
                    dasks.run_on_loop(get_worker(), partial(run.send_all, shards))
                    shards, held = defaultdict(list), 0
            dasks.run_on_loop(get_worker(), partial(run.send_all, shards))
        return Ticket(self.id, run.run_id, holders)

    # Dask's scheduler and workers call the rest.

    @property
    def output_partitions(self) -> Iterator[int]:
        return iter(self.workers)

    def pick_worker(self, partition: int, workers: Sequence[str]) -> str:
        if (preferred := self.workers[partition]) in workers:
            return preferred
        return sorted(workers)[list(self.workers).index(partition) % len(workers)]

    def create_run_on_worker(
        self, run_id: int, span_id: str | None, worker_for: dict[int, str], plugin: Any
    ) -> "_Arrivals":
        async def hand_over(id: str, run_id: int, batch: int) -> Any:
            return to_serialize(await _frames_here(plugin, id, run_id, batch))

        worker = plugin.worker
        dasks.worker_handlers(worker)[_HANDLER] = hand_over
        folder = os.path.join(worker.local_directory, f"shuffle-{self.id}-{run_id}")
        named = {"id": self.id, "run_id": run_id, "span_id": span_id, "disk": self.disk}
        run = _Arrivals(directory=folder, **named, **dasks.shuffle_surroundings(plugin))
        run.worker_for, run.is_on_disk, run.arrived = worker_for, self.disk, defaultdict(dict)
        return run


class _Arrivals(_Run):
    """The mail that has reached one worker. It stays until all the receivers have finished."""

    worker_for: dict[int, str]
    is_on_disk: bool
    arrived: dict[int, dict[int, _Frames | None]]  # by batch and sender; None if it is on disk

    async def send_all(self, shards: dict[str, list[Any]]) -> None:
        here = shards.pop(self.local_address, [])
        replies = await asyncio.gather(*(self.send(*each) for each in shards.items()))
        for reply in replies:
            dasks.raise_if_refused(reply)
        await self._receive(here)

    async def _receive(self, data: list[tuple[int, int, _Frames]]) -> None:
        self.raise_if_closed()
        for sender, batch, frames in data:
            if sender not in self.arrived[batch]:  # Dask sends again if it hears no reply.
                self.arrived[batch][sender] = None if self.is_on_disk else frames
                if self.is_on_disk:
                    await self._write_to_disk({(batch,): frames})

    async def frames_for(self, batch: int) -> list[Any]:
        if not self.is_on_disk:
            return list(self.arrived[batch].values())
        await self.flush_receive()
        return list(self._read_from_disk((batch,)))

    def read(self, path: Path) -> tuple[list[_Frames], int]:
        with path.open("r+b") as file:
            buffer = memoryview(mmap.mmap(file.fileno(), 0))
        return list(dasks.unpickle_stream()(buffer)), buffer.nbytes

    async def close(self) -> None:
        await super().close()
        self.arrived.clear()  # A run is part of reference cycles, and may linger.

    # These serve Dask's own tasks for sending and receiving, which are not used.
    _get_assigned_worker = _shard_partition = _get_output_partition = deserialize = None


def barrier_task(exchange: Exchange, packed: list[Any]) -> Task:
    key = dasks.barrier_key()(exchange.id)
    task: Task = dasks.barrier_task()(key, _pool, *map(reference, packed), spec=exchange)
    return task


def _pool(*packed: Packed) -> Packed:
    parcels = [each.parcel for each in packed if each.parcel]
    parcel = Parcel.joined(parcels).packed() if parcels else None
    if not (tickets := [each.ticket for each in packed if each.ticket]):
        return Packed(parcel)
    id, run_ids = tickets[0].id, [ticket.run_id for ticket in tickets]
    with dasks.transfer_errors()(id):
        # This also makes the scheduler start again if the barrier's own worker is lost.
        run = dasks.start_shuffle(dasks.shuffle_plugin()())(id)
        if set(run_ids) != {run.run_id}:
            dasks.run_on_loop(get_worker(), partial(run.barrier, run_ids))  # which starts again
            raise Reschedule
    holders = {batch: holder for ticket in tickets for batch, holder in ticket.holders.items()}
    return Packed(parcel, Ticket(id, run.run_id, holders))


def _collect(ticket: Ticket, batch: int) -> list[Parcel]:
    """Return a batch's heavy mail. Dask may have put its task on a worker that does not hold it."""
    worker, holder = get_worker(), ticket.holders[batch]
    where: Any = {"id": ticket.id, "run_id": ticket.run_id, "batch": batch}
    if holder == worker.address:
        fetch = partial(_frames_here, dasks.shuffle_plugin()(), **where)
    else:
        fetch = partial(_frames_there, worker, holder, **where)
    with dasks.unpack_errors()(ticket.id):
        pickles = dasks.run_on_loop(worker, fetch)
    return [pickle.loads(first, buffers=buffers) for first, *buffers in pickles]


async def _frames_here(plugin: Any, id: str, run_id: int, batch: int) -> list[_Frames]:
    run: _Arrivals = await dasks.find_shuffle(plugin)(id, run_id)
    frames = await run.frames_for(batch)
    run.raise_if_closed()  # A run that has been closed would seem to have no mail.
    return frames


async def _frames_there(worker: Any, holder: str, **where: Any) -> list[_Frames]:
    try:
        return list(await getattr(dasks.worker_rpc(worker)(holder), _HANDLER)(**where))
    except OSError:  # The holder is lost, and the scheduler will start the shuffle again.
        raise Reschedule from None


def _frames(parcel: Parcel) -> _Frames:
    buffers: list[pickle.PickleBuffer] = []
    first = dasks.dumps()(parcel.packed(), buffer_callback=buffers.append)
    return [np.frombuffer(each, np.uint8) for each in (first, *(x.raw() for x in buffers))]
