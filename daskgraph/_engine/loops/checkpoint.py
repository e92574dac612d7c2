"""Checkpoints: an algorithm's progress as named arrays, in any number of parts.

An algorithm saves facts about the graph, not the engine's working state, so it can resume on any
partitioning. It goes on from what it has just saved, which cuts the history of tasks that Dask
would replay after losing a worker. docs/storage.md has the format.
"""

import contextlib
import hashlib
import json
import math
import re
import shutil
import time
import uuid
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from daskgraph._atomic import locate, replacing
from daskgraph._config import setting
from daskgraph._engine.kernels.arrays import Rows, concatenate
from daskgraph._engine.loops.archives import archived, unarchived
from daskgraph._engine.steps.run import Run
from daskgraph._engine.steps.shards import Each, Shards, indices
from daskgraph._errors import InputError

FORMAT_VERSION = 4
_MANIFEST = "manifest.json"
_NAME = re.compile(r"checkpoint-(\d{6,})-[0-9a-f]{8}")


@dataclass
class Saved:
    tables: dict[str, Shards[Rows]]
    values: dict[str, Any] = field(default_factory=dict)  # of JSON's types


class Checkpoints:
    """The checkpoints of one call."""

    def __init__(self, run: Run, folder: Path, call: Any, partitions: int, version: int) -> None:
        self._version = version  # the lowest that can describe the call
        self._run = run
        self._folder = folder
        self._partitions = partitions  # the number of shards to restore into
        self._call = json.loads(json.dumps(call))  # what the checkpoints must be of
        self._good: Path | None = None  # the newest that is known to be whole
        self._started = time.perf_counter()
        self._spent = 0.0
        self._last_cost: float | None = None
        self._share = _share()
        self.saved = self._newest(folder)

    @property
    def answer(self) -> Shards[Rows] | None:
        """The rows of the result, if the call had finished."""
        return self.saved.tables.get("answer") if self.saved else None

    def take_saved(self) -> Saved | None:
        """What there is to resume from."""
        saved, self.saved = self.saved, None
        return saved

    def due(self, restore_seconds: float) -> bool:
        """Whether a checkpoint now would keep their total within their share of the run."""
        if not self._run.rounds:
            return False
        cost = self._last_cost or 2 * self._run.rounds[-1].seconds + restore_seconds
        elapsed = time.perf_counter() - self._started
        # Twice the cost: it is an estimate, and the answer is still to be saved.
        return self._share >= 1 or self._spent + 2 * cost <= self._share * elapsed

    @contextlib.contextmanager
    def counting_cost(self) -> Iterator[None]:
        started = time.perf_counter()
        yield
        self._last_cost = time.perf_counter() - started
        self._spent += self._last_cost

    def save(self, saved: Saved) -> Saved:
        """Store it, and return it as read from the files."""
        return self._load(*self._write(saved))

    def save_answer(self, rows: Shards[Rows]) -> None:
        self._write(Saved({"answer": rows}))

    def _write(self, saved: Saved) -> tuple[Path, Any]:
        earlier = _listed(self._folder)
        serial = _serial(earlier[0]) + 1 if earlier else 1
        path = self._folder / f"checkpoint-{serial:06}-{uuid.uuid4().hex[:8]}"
        path.mkdir()
        manifest: Any = {"call": self._call, "values": saved.values, "tables": {}}
        try:
            for name, rows in saved.tables.items():
                manifest["tables"][name] = self._run.collect(
                    "checkpoint", _write_part, path / name, indices(len(rows)), rows.each
                )
            sealed = {"format_version": self._version, "sha256": _seal(manifest), **manifest}
            with replacing(*locate(path / _MANIFEST)) as file:
                file.write(json.dumps(sealed, indent=1).encode())
        except BaseException:
            shutil.rmtree(path, ignore_errors=True)
            raise
        for old in earlier:
            if old != self._good:  # one stays, in case the new one is damaged
                shutil.rmtree(old, ignore_errors=True)
        self._good = path
        return path, manifest

    def _newest(self, folder: Path) -> Saved | None:
        folder.mkdir(parents=True, exist_ok=True)
        for path in _listed(folder):
            if not (path / _MANIFEST).exists():  # a run died while writing it
                continue
            manifest = _read_manifest(path)
            if manifest is not None:
                self._check_call(manifest["call"])
                parts = Each(
                    (path / name, index, digest)
                    for name, digests in manifest["tables"].items()
                    for index, digest in enumerate(digests)
                )
                if all(self._run.collect("restore", _is_intact, parts.each)):
                    self._good = path
                    return self._load(path, manifest)
            warnings.warn(f"{path} is damaged, and will not be resumed from", stacklevel=6)
        return None

    def _check_call(self, call: Any) -> None:
        for name in self._call | call:
            if call.get(name) != (ours := self._call.get(name)):
                raise InputError(
                    f"{self._folder} holds checkpoints of a different call: its {name} was "
                    f"{call.get(name)}, not {ours}. Give another folder, or empty this one"
                )

    def _load(self, path: Path, manifest: Any) -> Saved:
        count, tables = self._partitions, {}
        for name, digests in manifest["tables"].items():
            size = sum(_size(path / name, index) for index in range(len(digests)))
            share = Each(range(count), [size / count] * count).each
            tables[name] = self._run.map("restore", _read_share, path / name, digests, share, count)
        return Saved(tables, manifest["values"])


def _share() -> float:
    share = setting("checkpoint-share")
    if not isinstance(share, Real) or not 0 <= float(share) <= 1:
        raise ValueError(f"daskgraph.checkpoint-share must be between 0 and 1, not {share!r}")
    return float(share)


def _serial(path: Path) -> int:
    return int(path.name.split("-")[1])


def _listed(folder: Path) -> list[Path]:
    """Newest first."""
    paths = [path for path in folder.iterdir() if _NAME.fullmatch(path.name)]
    return sorted(paths, key=_serial, reverse=True)


def _seal(manifest: Any) -> str:
    return hashlib.sha256(json.dumps(manifest, sort_keys=True).encode()).hexdigest()


def _read_manifest(path: Path) -> Any:
    """None if it is damaged."""
    try:
        manifest = dict(json.loads((path / _MANIFEST).read_bytes()))
        version, seal = int(manifest.pop("format_version")), manifest.pop("sha256", None)
    except (ValueError, TypeError, KeyError):
        return None
    if version > FORMAT_VERSION:
        raise InputError(f"{path} has format version {version}; upgrade daskgraph to resume it")
    return manifest if seal == _seal(manifest) else None


def _part(path: Path, index: int) -> Path:
    return path.with_name(f"{path.name}-{index:05}.npz")


def _size(path: Path, index: int) -> float:
    """A shared file system may be slow to show the client a part that a worker has written."""
    try:
        return _part(path, index).stat().st_size
    except OSError:
        return math.inf


def _write_part(path: Path, index: int, rows: Rows) -> str:
    if not path.parent.is_dir():
        raise InputError(
            f"a worker cannot see {path.parents[1]}; checkpoint to a shared file system"
        )
    content = archived(rows)
    with replacing(*locate(_part(path, index))) as file:
        file.write(content)
    return hashlib.sha256(content).hexdigest()


def _intact(path: Path, index: int, digest: str) -> bytes | None:
    try:
        content = _part(path, index).read_bytes()
    except FileNotFoundError:
        return None
    return content if hashlib.sha256(content).hexdigest() == digest else None


def _is_intact(part: tuple[Path, int, str]) -> bool:
    return _intact(*part) is not None


def _read_share(path: Path, digests: list[str], share: int, shares: int) -> Rows:
    """Whole parts if there are enough to go round, or else a slice of one."""
    if len(digests) >= shares:
        mine = range(share, len(digests), shares)
        return concatenate([_read_part(path, index, digests[index]) for index in mine])
    turn, index = divmod(share, len(digests))
    turns = len(range(index, shares, len(digests)))
    rows = _read_part(path, index, digests[index])
    return {name: np.array_split(rows[name], turns)[turn].copy() for name in rows}


def _read_part(path: Path, index: int, digest: str) -> Rows:
    content = _intact(path, index, digest)
    if content is None:
        raise InputError(f"{_part(path, index)} was changed or removed while in use; run again")
    return unarchived(content)
