"""How everything is timed, and how answers are held against each other."""

import gc
import importlib
import multiprocessing
import statistics
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import dask
import pyarrow as pa
from numba.core import event

from tests.benchmarks.report import Figure

THREADS = 2
_LONG_RUN = 5.0  # seconds, beside which loading kernels and filling caches hardly shows


class Skip(Exception):
    """Something that a measurement needs is not here."""


class Disagreement(Exception):
    """An answer is wrong, so its time means nothing."""


@dataclass(frozen=True)
class Timing:
    seconds: float
    answer: dict  # facts about the answer, by name
    remark: str = ""

    @property
    def figure(self):
        return Figure(self.seconds, "s", self.remark)


@dataclass(frozen=True)
class Bench:
    """The options of a run."""

    scale: int
    k: int
    repeats: int
    budget: float
    folder: Path
    gap: Path | None
    gbbs: Path | None
    pkt: Path | None

    def time(self, call, describe, *, once=False, always_warm=False):
        """The median time of ``call``; ``describe`` turns its value into facts, untimed.

        The first run only warms up, unless it was long and compiled nothing. Runs stop early when
        they have used up the budget. ``once`` is for slow peers that need no warming.
        """
        with event.install_recorder("numba:compile") as compiled:
            first, value = _timed(call)
        answer = describe(value)
        del value
        counts = once or (first > _LONG_RUN and not compiled.buffer and not always_warm)
        samples = [first] if counts else []
        while not samples or (
            len(samples) < self.repeats and sum(samples) < self.budget and not once
        ):
            samples.append(_timed(call)[0])
        few = f"{len(samples)} run{'s' * (len(samples) > 1)}" if len(samples) < self.repeats else ""
        return Timing(statistics.median(samples), answer, few)

    def time_ours(self, call, describe, **options):
        timings = at_both_finishes(lambda: self.time(call, describe, **options))
        check_agreement(*timings)
        return timings


def _timed(call):
    gc.collect()
    started = time.perf_counter()
    value = call()
    return time.perf_counter() - started, value


def at_both_finishes(measure):
    """What ``measure()`` gives at the default ``local-finish``, and at 0."""
    default = measure()
    with dask.config.set({"daskgraph.local-finish": 0}):
        return default, measure()


def check_agreement(first, *others):
    for other in others:
        shared = first.answer.keys() & other.answer.keys()
        if not shared or any(first.answer[fact] != other.answer[fact] for fact in shared):
            raise Disagreement(f"the answers differ: {first.answer} and {other.answer}")


def fastest(timings):
    """Of one peer's ways, by name."""
    check_agreement(*timings.values())
    name, best = min(timings.items(), key=lambda item: item[1].seconds)
    return Timing(best.seconds, best.answer, ", ".join(filter(None, [name, best.remark])))


def need(module):
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise Skip(f"{error}; install daskgraph[bench]") from None


def use_threads(count):
    pa.set_cpu_count(count)
    dask.config.set({"num_workers": count, "daskgraph.progress": False})


def in_fresh_process(function, *arguments):
    finish = dask.config.get("daskgraph.local-finish")
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_configured, finish, function, *arguments).result()


def _configured(finish, function, *arguments):
    use_threads(THREADS)
    with dask.config.set({"daskgraph.local-finish": finish}):
        return function(*arguments)
