"""A profile: found, read, merged with overrides and Dask's configuration, and checked."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import dask.config
import yaml

from daskgraph._cluster import jobqueue, values  # noqa: F401  (gives dask.config its defaults)
from daskgraph._cluster.builtin import KINDS, builtin_path

# Dask gives a task up when its workers have died three times. Over a long run that happens to
# innocent tasks, but one that itself kills every worker must still end in an error.
_ALLOWED_FAILURES = 25


class _Key(NamedTuple):
    check: Callable[[str, Any], Any]
    default: Any = None


_COMMON = {
    "jobs": _Key(values.count, 1),
    "cores": _Key(values.count),
    "memory": _Key(values.size),
    "processes": _Key(values.count, 1),
    "local-directory": _Key(values.line),
    "dashboard-address": _Key(values.loopback),
    "scheduler-options": _Key(values.scheduler_options, {}),
    "timeout": _Key(values.seconds, "30 minutes"),
}
_BATCH = _COMMON | {
    "name": _Key(values.directive),
    "queue": _Key(values.directive),
    "account": _Key(values.directive),
    "walltime": _Key(values.line),
    "interface": _Key(values.line),
    "python": _Key(values.line),
    "shebang": _Key(values.line),
    "nanny": _Key(values.flag, True),
    "death-timeout": _Key(values.seconds),
    "log-directory": _Key(values.folder, "daskgraph-logs"),
    "shared-temp-directory": _Key(values.folder, "~/.cache/daskgraph"),
    "worker-command": _Key(values.line),
    "worker-extra-args": _Key(values.arguments, []),
    "job-script-prologue": _Key(values.shell, []),
    "job-extra-directives": _Key(values.lines, []),
    "job-directives-skip": _Key(values.lines, []),
    "security": _Key(values.security, True),
    "min-jobs": _Key(values.count),
    "connect-timeout": _Key(values.seconds, "5 minutes"),
    "listing-lag": _Key(values.seconds, "10 minutes"),
    "lifetime": _Key(values.seconds),
}
_KEYS = {
    "local": _COMMON | {"security": _Key(values.security, False)},
    "slurm": _BATCH | {"job-cpu": _Key(values.count), "job-mem": _Key(values.directive)},
    "pbs": _BATCH | {"resource-spec": _Key(values.directive)},
}

# What LocalCluster, and dask-jobqueue's constructors and older versions, call the same things.
_ALIASES = {
    "n-workers": "jobs",
    "threads-per-worker": "cores",
    "memory-limit": "memory",
    "job-name": "name",
    "project": "account",
    "extra": "worker-extra-args",
    "env-extra": "job-script-prologue",
    "job-extra": "job-extra-directives",
    "header-skip": "job-directives-skip",
}


@dataclass(frozen=True)
class Profile:
    kind: str
    settings: Mapping[str, Any]  # every key of the kind, checked; None where unset

    def __getitem__(self, key: str) -> Any:
        return self.settings[key]


class _Loader(yaml.SafeLoader):
    """Keeps 12:00:00 and 0123 as written, which YAML would read in base 60 and base 8."""

    def plain_number(self, node: yaml.ScalarNode) -> int | str:
        text = node.value
        return int(text) if text.isdecimal() and text == str(int(text)) else text


_Loader.add_constructor("tag:yaml.org,2002:int", _Loader.plain_number)


def parse_yaml(text: str | bytes, source: str) -> Any:
    try:
        return yaml.load(text, _Loader)
    except yaml.YAMLError as error:
        raise ValueError(f"{source} is not valid YAML: {error}") from None


def load_profile(profile: str | os.PathLike[str], overrides: Mapping[str, Any]) -> Profile:
    """A key comes from the overrides, else the file, else ``jobqueue.`` in ``dask.config``."""
    path = _find(profile)
    kind, section = _section(parse_yaml(path.read_bytes(), str(path)), path)
    from_file = _known(section, kind, f"in {path}")
    given = _known(overrides, kind, f"for a {kind} cluster")
    settings = {}
    for key, (check, default) in _KEYS[kind].items():
        configured = dask.config.get(f"jobqueue.{kind}.{key}", None)
        choices = (given.get(key), from_file.get(key), configured, default)
        value = next((choice for choice in choices if choice is not None), None)
        settings[key] = None if value is None else check(key, value)
    _settle_scheduler_options(settings)
    _check_together(kind, settings, path)
    return Profile(kind, settings)


def _find(profile: Any) -> Path:
    if not isinstance(profile, str | os.PathLike):
        raise TypeError(f"a profile is a built-in name or a YAML file's path, not {profile!r}")
    if profile in KINDS:
        return builtin_path(str(profile))
    path = Path(profile).expanduser()
    if not path.exists():
        raise FileNotFoundError(
            f"{str(profile)!r} is neither a file nor a built-in profile: "
            + values.suggestion(path.stem.lower(), KINDS)
        )
    return path


def _section(document: Any, path: Path) -> tuple[str, Mapping[Any, Any]]:
    shape = (
        f"{path} must hold 'jobqueue:' and, under it, the keys of exactly one of "
        f"{', '.join(KINDS)}; `daskgraph cluster profile slurm` prints an example"
    )
    if not isinstance(document, dict) or list(document) != ["jobqueue"]:
        raise ValueError(shape)
    if not isinstance(document["jobqueue"], dict) or len(document["jobqueue"]) != 1:
        raise ValueError(shape)
    ((kind, section),) = document["jobqueue"].items()
    if kind not in KINDS:
        hint = values.suggestion(str(kind).lower(), KINDS)
        raise ValueError(f"unknown kind of cluster {kind!r} in {path}: {hint}")
    if not isinstance(section, dict | None):
        raise ValueError(shape)
    return kind, section or {}


def _known(given: Mapping[Any, Any], kind: str, where: str) -> dict[str, Any]:
    known = {}
    for written, value in given.items():
        key = str(written).replace("_", "-")
        key = _ALIASES.get(key, key)
        if key not in _KEYS[kind]:
            owners = " and ".join(other for other in KINDS if key in _KEYS[other])
            hint = f"it is for {owners} only" if owners else values.suggestion(key, _KEYS[kind])
            raise ValueError(f"unknown key {written!r} {where}: {hint}")
        if value is not None:
            if key in known:
                raise ValueError(f"{key} is given twice {where}, once as {written!r}")
            known[key] = value
    return known


def _settle_scheduler_options(settings: dict[str, Any]) -> None:
    options = settings["scheduler-options"]
    choices = (settings["dashboard-address"], options.get("dashboard_address"), 8787)
    address = next(choice for choice in choices if choice is not None)
    options["dashboard_address"] = values.loopback("dashboard_address", address)
    configured = dask.config.get("distributed.scheduler.allowed-failures")
    options.setdefault("allowed_failures", max(configured, _ALLOWED_FAILURES))


def _check_together(kind: str, settings: dict[str, Any], path: Path) -> None:
    if settings["cores"] and settings["processes"] > settings["cores"]:
        raise ValueError(f"{settings['processes']} processes need at least as many cores")
    if kind == "local":
        if settings["scheduler-options"].keys() & {"host", "interface"}:
            raise ValueError("a local cluster listens on loopback: it takes no host or interface")
    elif not (settings["cores"] and settings["memory"]):
        raise ValueError(f"{path} must give the cores and the memory of a job")
