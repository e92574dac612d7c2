"""When a worker retires, and when the job that takes over from it is submitted."""

import re
from dataclasses import dataclass

from daskgraph._cluster.profile import Profile


@dataclass(frozen=True)
class Lifetime:
    """A worker retires ``stagger`` seconds either side of ``seconds`` after it started."""

    seconds: float
    stagger: float

    @property
    def successor_due(self) -> float:
        """Early enough for the next job to be there to take the data, if the queue is quick."""
        return self.seconds - max(2 * self.stagger, min(60, self.seconds / 2))


def worker_lifetime(profile: Profile) -> Lifetime | None:
    walltime = profile["walltime"] and walltime_seconds(profile["walltime"], profile.kind)
    if asked := profile["lifetime"]:
        stagger = min(asked / 20, 300)
        if walltime and asked + stagger >= walltime:
            raise ValueError(
                f"a lifetime of {asked:g} s (staggered by {stagger:g} s) does not end "
                f"before the walltime of {walltime} s"
            )
        return Lifetime(asked, stagger)
    if not walltime:
        return None
    stagger = min(walltime / 20, 300)
    return Lifetime(walltime - 2 * stagger, stagger)


def walltime_seconds(text: str, kind: str) -> int:
    """A walltime as the batch system reads it, or 0 if there is no limit."""
    slurm = kind == "slurm"
    if slurm and text.upper() in ("UNLIMITED", "INFINITE"):
        return 0
    match = re.fullmatch(r"(?:(\d+)-)?(\d+(?::\d+){0,2})", text)
    if match is None or (match[1] and not slurm):
        raise ValueError(f"walltime must be written HH:MM:SS, such as '02:00:00', not {text!r}")
    fields = [int(field) for field in match[2].split(":")]
    if match[1]:
        units = [3600, 60, 1]
    elif slurm and len(fields) == 1:
        units = [60]
    else:
        units = [3600, 60, 1][-len(fields) :]
    return 86400 * int(match[1] or 0) + sum(field * unit for field, unit in zip(fields, units))
