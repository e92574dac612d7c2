"""The wait for a batch cluster's first workers, and what to say when they do not come."""

import re
import time
from collections import Counter
from pathlib import Path

from daskgraph._cluster.jobs import LAST_WORDS
from daskgraph._cluster.keeper import Keeper, Watch
from daskgraph._cluster.profile import Profile
from daskgraph._cluster.progress import worker_bar

_BAD_PROFILE = 3  # so many failed jobs with no good one are not down to a bad node
_LOG_LINES = 8
_NOISE = re.compile(rf"\s|$|Traceback |The above exception |During handling |{LAST_WORDS}")


def wait_for_jobs(keeper: Keeper, profile: Profile, scheduler: str) -> None:
    jobs = min(profile["min-jobs"] or profile["jobs"], profile["jobs"])
    needed = jobs * profile["processes"]
    deadline = time.monotonic() + profile["timeout"]
    with worker_bar(needed) as show:
        while True:
            watches = list(keeper.watches.values())
            workers = sum(watch.workers for watch in watches)
            show(min(workers, needed), _states(watches))
            if workers >= needed:
                keeper.launching = False
                return
            refusals = [watch.job.refusal for watch in watches if watch.job.refusal]
            if refusals and profile["jobs"] - len(refusals) < jobs:
                raise RuntimeError(refusals[0])
            failures = sum(watch.failures for watch in watches if not watch.job.refusal)
            connected = f"{workers} of {needed} workers connected"
            if not workers and failures >= min(profile["jobs"], _BAD_PROFILE):
                raise TimeoutError(f"{connected}: {_diagnosis(watches, profile, scheduler)}")
            if time.monotonic() > deadline:
                why = _diagnosis(watches, profile, scheduler)
                raise TimeoutError(f"{connected} in {profile['timeout']:g} s: {why}")
            time.sleep(0.1)


def _states(watches: list[Watch]) -> str:
    states = Counter(
        "failed" if w.failure else f"in the queue ({w.waiting})" if w.waiting else "starting"
        for w in watches
        if not w.complete
    )
    return ", ".join(f"{count} {state}" for state, count in states.items())


def _diagnosis(watches: list[Watch], profile: Profile, scheduler: str) -> str:
    started = [w for w in watches if not (w.complete or w.waiting or w.job.refusal)]
    if not started:
        return (
            f"{_states(watches) or 'the batch system has not answered'}. Raise `timeout`, ask for "
            "less, or set `min-jobs` to begin with some of the jobs.\n"
            f"Jobs that start write their logs in {profile['log-directory']}, and need an "
            f"`interface` that reaches {scheduler}."
        )
    watch = next((w for w in started if w.failure), started[0])
    what = watch.failure or f"job {watch.job.ticket} started, but its worker has not connected"
    return (
        f"{what}.\n{_log_excerpt(watch.job.log)}\n"
        f"The nodes must be able to reach {scheduler}. If they cannot, set `interface` to a "
        "network that they share with this machine, such as ib0 (`ip address` lists them)."
    )


def _log_excerpt(log: Path) -> str:
    try:
        lines = log.read_text("utf-8", errors="replace").splitlines()
    except OSError:
        return f"It left no log, {log}: it never ran, or the nodes do not share `log-directory`."
    # A traceback's frames and repetitions would crowd out its cause.
    lines = list(dict.fromkeys(line for line in lines if not _NOISE.match(line)))
    if not lines:
        return f"Its log, {log}, is empty."
    return "\n    ".join([f"Its log, {log}, ends:", *lines[-_LOG_LINES:]])
