"""What goes into a job script. dask-jobqueue pastes values in as they are, so quote them here."""

import os
import re
import sys
from collections.abc import Mapping
from pathlib import Path
from shlex import quote
from typing import Any

from daskgraph._cluster.lifetime import worker_lifetime
from daskgraph._cluster.profile import Profile

_PACKAGE = Path(__file__).parents[1]
_QUOTED = ("queue", "account", "resource-spec", "job-mem", "interface", "worker-command")
_PLAIN = ("cores", "memory", "processes", "nanny", "walltime", "shebang", "job-cpu")


def job_arguments(
    profile: Profile, tls: Mapping[str, str], log: Path, last_words: str
) -> dict[str, Any]:
    """The arguments of dask-jobqueue's ``SLURMJob`` or ``PBSJob``."""
    settings = {key: value for key, value in profile.settings.items() if value is not None}
    chosen = {key: settings[key] for key in _PLAIN if key in settings}
    chosen |= {key: quote(settings[key]) for key in _QUOTED if key in settings}
    if "local-directory" in settings:
        chosen["local-directory"] = _node_path(settings["local-directory"])
    if "death-timeout" in settings:
        chosen["death-timeout"] = f"{settings['death-timeout']:g}"
    if profile.kind == "slurm":
        directives = [f"-o {quote(str(log).replace('%', '%%'))}"]
        prologue = []
    else:
        # PBS delivers a job's output only after its end, too late to show why it does not connect.
        directives = ["-j oe", f"-o {quote(f'{log.parent}/')}"]
        prologue = [f"exec >>{quote(str(log))} 2>&1"]
    prologue.append(f"trap 'echo \"{last_words}\"' EXIT")
    if cache := kernel_cache(profile):
        prologue.append(f"export NUMBA_CACHE_DIR={quote(cache)}")
    own_logs = [f"#{prefix} -{stream} " for prefix in ("SBATCH", "PBS") for stream in "eo"]
    return {key.replace("-", "_"): value for key, value in chosen.items()} | {
        "job_name": quote(settings.get("name", "daskgraph")),
        "python": _node_path(settings["python"]) if "python" in settings else quote(sys.executable),
        "job_directives_skip": own_logs + profile["job-directives-skip"],
        "job_extra_directives": directives + profile["job-extra-directives"],
        "job_script_prologue": prologue + profile["job-script-prologue"],
        "worker_extra_args": [quote(word) for word in _worker_options(profile, tls)],
    }


def kernel_cache(profile: Profile) -> str | None:
    """Where all workers keep compiled kernels, unless that is beside the package."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):  # PBS passes no environment on
        return os.path.abspath(chosen)
    if os.access(_PACKAGE, os.W_OK):
        return None
    return os.path.join(profile["shared-temp-directory"], "kernels")


def _worker_options(profile: Profile, tls: Mapping[str, str]) -> list[str]:
    # Even with no dashboard a worker serves HTTP, by default on every interface.
    options = ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    if lifetime := worker_lifetime(profile):
        options += ["--lifetime", f"{lifetime.seconds:.1f}s"]
        options += ["--lifetime-stagger", f"{lifetime.stagger:.1f}s"]
    if tls:
        options += ["--protocol", "tls"]
    for name, path in tls.items():
        options += [f"--tls-{name}", path]
    return options + profile["worker-extra-args"]


def _node_path(path: str) -> str:
    """One shell word in which only ``~``, ``$NAME`` and ``${NAME}`` expand, on the node."""
    path = re.sub(r"^~(?=/|$)", "${HOME}", path)
    pieces = re.split(r"(\$[A-Za-z_]\w*|\$\{[A-Za-z_]\w*\})", path, flags=re.ASCII)
    return "".join(f'"{p}"' if i % 2 else quote(p) for i, p in enumerate(pieces) if p)
