"""One job on one input: our time beside each peer's, once their answers agree."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace

from tests.benchmarks.inputs import rmat
from tests.benchmarks.measure import Skip, check_agreement
from tests.benchmarks.report import NO_TARGET, Line, Target


@dataclass(frozen=True)
class Peer:
    name: str
    time: Callable  # of the options and the input
    target: Target = NO_TARGET


class Contest:
    """Called with the options, it is a row: the job on R-MAT, held against the peers' targets."""

    def __init__(self, job, ours, *peers, smaller_by=0):
        self._job, self._ours, self._peers, self._smaller_by = job, ours, peers, smaller_by

    def __call__(self, bench):
        return self._lines(bench, rmat(bench, bench.scale - self._smaller_by), self._peers)

    def on(self, bench, source, target=NO_TARGET):
        """The job on another graph, beside the first peer, whose own target is for R-MAT only."""
        return self._lines(bench, source, [replace(self._peers[0], target=target)])

    def _lines(self, bench, source, peers):
        job = f"{self._job.format(k=bench.k)}, {source.name}"
        ours = functools.cache(lambda: self._ours(bench, source))
        for peer in peers:
            try:
                theirs = peer.time(bench, source)
            except Skip as reason:
                yield Line(job, against=peer.name, target=peer.target, absent=f"skipped: {reason}")
                continue
            theirs = theirs if isinstance(theirs, tuple) else (theirs,)
            check_agreement(*ours(), *theirs)
            yield Line(job, figures(ours()), peer.name, figures(theirs), peer.target)


def figures(timings):
    return tuple(timing.figure for timing in timings)
