"""What a step sent, as the client knows it, and its route to the tasks of a later step.

Dask moves a task's whole result. So a *carrier* task, on the sender's worker, packs what that
worker has for another, and only that crosses the network, once. Where such parcels would be too
small to be worth a task each, they are pooled at a grid of relays instead, and cross twice.
"""

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any, Generic, cast

from dask.task_spec import Task, TaskRef

from daskgraph._engine.backends.schedulers import Scheduler
from daskgraph._engine.tasks.messages import Inbox, M
from daskgraph._engine.tasks.parcels import Parcel
from daskgraph._engine.tasks.plan import TASK_BYTES, Batch, Plan
from daskgraph._engine.tasks.task import Delivery, forward
from daskgraph._engine.tasks.traffic import Bands

_RELAY_BYTES = 2**22  # more than this is worth sharing among several relays
_WASTE_BYTES = 2**19  # that an exchange may move in vain, to spare its carriers
_FEW_LINKS = 16  # between the tasks of one worker, that are cheaper than a carrier
_SLICE_BYTES = 2**12  # that take as long to copy as a parcel takes to open


@dataclass(frozen=True)
class Posted:
    """A parcel: in this process, or a future or task that holds it."""

    handle: Any
    worker: str
    loads: list[int]  # bytes for each band of receivers
    nbytes: float  # of all that comes along with it
    kept: range = range(0)  # the receivers whose mail goes another way


class Mail(Generic[M]):
    """The messages of one exchange. They are read once."""

    def __init__(self, parcels: list[Posted], bands: Bands, blank: Parcel) -> None:
        self._parcels = [parcel for parcel in parcels if any(parcel.loads)]
        self._bands, self._blank = bands, blank
        self._loads = _added(parcels)

    @property
    def inbox(self) -> Inbox[M]:
        """As an argument of a step, this gives each partition its inbox."""
        return cast(Inbox[M], self)

    def __len__(self) -> int:
        return self._bands.receivers

    def __bool__(self) -> bool:
        """Whether anything was sent."""
        return any(self._loads)

    def reaches(self, receivers: range) -> bool:
        """False only if none of them has mail."""
        return any(self._loads[self._bands.covering(receivers)])

    def weights(self) -> list[float]:
        width = self._bands.width
        return [load / width for load in self._loads for _ in range(width)][: len(self)]

    def link(self, plan: Plan, scheduler: Scheduler) -> list[Delivery]:
        """Add the carriers to the plan. Return what each of its batches receives."""
        parcels, self._parcels = self._parcels, []
        if bool(self) and not parcels:
            raise RuntimeError("mail can be read only once")
        deliveries = []
        for target, arrivals in _Router(plan, scheduler, self._bands).route(parcels):
            for batch in target:
                mine = [x.handle for x in arrivals if _load(x.loads, self._bands, batch.partitions)]
                mine = [batch.fetch(x) if isinstance(x, TaskRef) else x for x in mine]
                deliveries.append(
                    Delivery(mine or [self._blank], self._bands.senders, not scheduler.client)
                )
        return deliveries


_Source = list[Posted]  # on one worker, and small enough for one task to hold
_Target = list[Batch]  # likewise


class _Router:
    def __init__(self, plan: Plan, scheduler: Scheduler, bands: Bands) -> None:
        self._plan, self._bands = plan, bands
        self._in_process = scheduler.client is None
        self._most = scheduler.parcel_bytes()
        self._all_fit = True

    def route(self, parcels: list[Posted]) -> list[tuple[_Target, list[Posted]]]:
        """The parcels that arrive at each group of batches."""
        sources, loads = self._sources(parcels), _added(parcels)
        if self._in_process:  # nothing moves, so carriers only pool small parcels
            return self._deliver(sources, [self._plan.batches])
        targets = self._targets(loads)
        leaving = [self._leaving(source, targets) for source in sources]
        total, ends = sum(sum(_added(source)) for source in leaving), len(sources) + len(targets)
        links = sum(sum(map(bool, _added(s))) for s in leaving) * len(targets) / max(len(loads), 1)
        side = min(math.sqrt(total / _RELAY_BYTES), math.isqrt(len(targets)))
        side = min(math.ceil(max(side, math.sqrt(total / self._most), 1)), len(targets))
        # Relays save tasks, at the price of a second crossing and of waiting for it.
        if (links - 2 * side * ends) * TASK_BYTES <= total:
            return self._deliver(sources, targets)
        arrivals = []
        for column in _shares(targets, side):
            arrivals += self._deliver(self._relay(leaving, column, side), column)
        for source, rest in zip(sources, leaving):
            for target, arrived in arrivals:
                if target[0].partitions.start in rest[0].kept:
                    arrived += self._hop([source], [target], 0)[0]
        return arrivals

    def _leaving(self, source: _Source, targets: list[_Target]) -> _Source:
        """Without the mail for its own worker, if there is too much of that to relay."""
        own = [batch for target in targets for batch in target if batch.worker == source[0].worker]
        kept, width = _receivers(own) if own else range(0), self._bands.width
        if not own or _load(_added(source), self._bands, kept) * len(targets) <= _WASTE_BYTES:
            return source
        whole = range(-(-kept.start // width), kept.stop // width)  # bands
        return [
            replace(x, kept=kept, loads=[n * (band not in whole) for band, n in enumerate(x.loads)])
            for x in source
        ]

    def _deliver(
        self, sources: list[_Source], targets: list[_Target]
    ) -> list[tuple[_Target, list[Posted]]]:
        return list(zip(targets, self._hop(sources, targets, _WASTE_BYTES / len(targets))))

    def _relay(self, sources: list[_Source], column: list[_Target], side: int) -> list[_Source]:
        """Pool the mail for a column of the grid on some of its own workers, one for each row."""
        relays: list[_Source] = []
        receivers = range(_receivers(column[0]).start, _receivers(column[-1]).stop)
        workers = [target[0].worker for target in column]
        for row in (sources[first::side] for first in range(min(side, len(sources)))):
            in_both = (source[0].worker for source in row if source[0].worker in workers)
            relay = Batch(next(in_both, workers[len(relays) % len(workers)]), receivers)
            (pooled,) = self._hop(row, [[relay]], _WASTE_BYTES / side**2)
            relays += [[self._carry(pooled, receivers, relay.worker, 0)]] if pooled else []
        return relays

    def _hop(
        self, sources: list[_Source], targets: list[_Target], spare: float
    ) -> list[list[Posted]]:
        arrivals: list[list[Posted]] = [[] for _ in targets]
        for number, source in enumerate(sources):
            for target, arrived in zip(targets, arrivals):
                receivers = _receivers(target)
                wanted = [x for x in source if _load(x.loads, self._bands, receivers)]
                if wanted and not self._goes_as_it_is(wanted, target, spare / len(sources)):
                    # Source by source, so that one that has been spilled is read back only once.
                    wanted = [self._carry(wanted, receivers, source[0].worker, number)]
                arrived += wanted
        return arrivals

    def _goes_as_it_is(self, parcels: list[Posted], target: _Target, spare: float) -> bool:
        links = len(parcels) * len(target)
        load = sum(_load(x.loads, self._bands, _receivers(target)) for x in parcels)
        if parcels[0].kept:
            return False
        if self._in_process:
            return len(parcels) == 1 or links <= _FEW_LINKS or load >= links * _SLICE_BYTES
        if parcels[0].worker == target[0].worker:
            return links <= _FEW_LINKS and self._all_fit
        return len(parcels) == 1 and parcels[0].nbytes - load <= spare

    def _carry(self, parcels: list[Posted], receivers: range, worker: str, turn: int) -> Posted:
        plan, bands = self._plan, self._bands.covering(receivers)
        key = (f"bundle_{plan.name}", len(plan.carriers))
        handles = [parcel.handle for parcel in parcels]
        plan.tasks[key] = Task(key, forward, receivers, parcels[0].kept, *handles)
        plan.workers[key], plan.carriers[key] = worker, turn
        added = _added(parcels)
        loads = [0] * bands.start + added[bands] + [0] * (len(added) - bands.stop)
        return Posted(TaskRef(key), worker, loads, _load(added, self._bands, receivers))

    def _sources(self, parcels: list[Posted]) -> list[_Source]:
        by_worker = defaultdict(list)
        for parcel in parcels:
            by_worker[parcel.worker].append((parcel, parcel.nbytes))
        sources = [source for sized in by_worker.values() for source in _fill(sized, self._most)]
        self._all_fit = len(sources) == len(by_worker)
        return sources

    def _targets(self, loads: list[int]) -> list[_Target]:
        by_worker = defaultdict(list)
        for batch in self._plan.batches:
            by_worker[batch.worker].append((batch, _load(loads, self._bands, batch.partitions)))
        return [target for sized in by_worker.values() for target in _fill(sized, self._most)]


def _added(parcels: list[Posted]) -> list[int]:
    return list(map(sum, zip(*(parcel.loads for parcel in parcels))))


def _load(loads: list[int], bands: Bands, receivers: range) -> float:
    """About how many bytes some receivers have. It is 0 only if they have none."""
    covering = bands.covering(receivers)
    return sum(loads[covering]) * len(receivers) / ((covering.stop - covering.start) * bands.width)


def _receivers(target: _Target) -> range:
    return range(target[0].partitions.start, target[-1].partitions.stop)


def _fill(sized: list[tuple[Any, float]], most: float) -> list[list[Any]]:
    """Runs of items whose sizes add up to at most ``most``, or else single ones."""
    runs: list[list[Any]] = []
    held = 0.0
    for item, size in sized:
        if not runs or held + size > most:
            runs.append([])
            held = 0.0
        runs[-1].append(item)
        held += size
    return runs


def _shares(items: list[Any], count: int) -> list[list[Any]]:
    size = len(items)
    return [
        share for i in range(count) if (share := items[i * size // count : (i + 1) * size // count])
    ]
