"""The one place that sets Numba's options, and the bit operations that kernels share."""

import functools
import inspect
import multiprocessing
import sys
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numba
import numpy as np
from numba.core import event

from daskgraph._engine.kernels.arrays import Ranks, Vertices

F = TypeVar("F", bound=Callable[..., Any])

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}
_NOT_FROM_PYTHON: dict[str, Any] = {"no_cpython_wrapper": True}  # quicker to compile


def kernel(*, writes: str = "", allocates: bool = False) -> Callable[[F], F]:
    """Compile a function that Python calls: cached on disk, and run without the GIL.

    Every array is passed read-only, alone or in a named tuple, unless ``writes`` names the
    argument. So the compiler proves that a task leaves its inputs alone, and arrays that crossed
    the network, which can be read-only, need no second compilation.

    Only a kernel that ``allocates`` may make arrays. The others need not count references to
    theirs, which Numba would do with an atomic operation whenever one is sliced or passed on.
    """
    options = {**_OPTIONS, "nogil": True, "_nrt": allocates}

    def compile_lazily(function: Any) -> Any:
        try:
            compiled = numba.njit(cache=True, **options)(function)
        except RuntimeError:  # neither the installation nor the home folder can hold a cache
            compiled = numba.njit(**options)(function)
        writable = [name in writes.split() for name in inspect.signature(function).parameters]

        @functools.wraps(function)
        def call(*values: Any) -> Any:
            values = tuple([x if w else _frozen(x) for x, w in zip(values, writable, strict=True)])
            try:
                return compiled(*values)
            except (AttributeError, ImportError):
                # An older version's cache names a tuple that is gone, and Numba reads that first.
                compiled.recompile()  # which empties the cache
                return compiled(*values)

        return call

    return compile_lazily


def helper(function: Callable[..., Any]) -> Any:
    """Compile a function that only kernels call."""
    return numba.njit(**_OPTIONS, **_NOT_FROM_PYTHON)(function)


class _Span(NamedTuple):
    """A slice as a kernel receives it. Numba is slow to find the type of a real one."""

    start: int
    stop: int


def _frozen(argument: Any) -> Any:
    if isinstance(argument, slice):
        return _Span(argument.start, argument.stop)
    if not isinstance(argument, np.ndarray):
        return type(argument)(*map(_frozen, argument)) if isinstance(argument, tuple) else argument
    flags = argument.flags
    view = argument.view() if flags.c_contiguous and flags.aligned else argument.copy()
    view.setflags(write=False)
    return view


def _say_above_progress(line: str) -> None:
    if sys.stderr is None:
        return
    if multiprocessing.parent_process() and sys.stderr.isatty():
        # A local worker shares the client's terminal. The client draws its line again, below.
        sys.stderr.write(f"\r\x1b[K{line}\n")
    elif "tqdm" in sys.modules:
        from tqdm import tqdm

        tqdm.write(line, sys.stderr)
    else:
        print(line, file=sys.stderr)


class _CompileNotice(event.Listener):
    """Explains the pause of a first run, once."""

    given = False

    def on_start(self, started: Any) -> None:
        module = started.data["dispatcher"].py_func.__module__ or ""
        if not self.given and module.startswith("daskgraph."):
            self.given = True
            _say_above_progress("daskgraph: compiling kernels; later runs reuse them")

    def on_end(self, ended: Any) -> None:
        """Nothing to add."""


event.register("numba:compile", _CompileNotice())


@helper
def mix(value: Any) -> Any:
    """SplitMix64's finaliser: a bijection of 64-bit words that looks random."""
    word = np.uint64(value)
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


@helper
def draw(seed: Any, iteration: Any, item: Any) -> Any:
    """64 random bits that any partition can work out. Within an iteration no two items tie."""
    return draw_from(stream_of(seed, iteration), item)


@helper
def stream_of(seed: Any, iteration: Any) -> Any:
    return mix(mix(np.uint64(seed) + _GOLDEN) + np.uint64(iteration) * _GOLDEN)


@helper
def draw_from(stream: Any, item: Any) -> Any:
    return mix(stream + np.uint64(item) * _GOLDEN)


@kernel(allocates=True)
def shuffled(vertices: Vertices, seed: int, iteration: int) -> Ranks:
    """A random uint32 for each vertex number, the same in any partition. No two vertices tie."""
    key = draw(seed, iteration, 0)
    values = np.empty(len(vertices), np.uint32)
    for i in range(len(vertices)):
        word = np.uint32((vertices[i] ^ low_half(key)) * np.uint32(0x9E3779B1))
        word = np.uint32(
            ((word ^ (word >> np.uint32(16))) + high_half(key)) * np.uint32(0x7FEB352D)
        )
        word = np.uint32((word ^ (word >> np.uint32(15))) * np.uint32(0x846CA68B))
        values[i] = word ^ (word >> np.uint32(16))
    return values


@helper
def pack(high: Any, low: Any) -> Any:
    """Two 32-bit numbers as one key that sorts by the first, then the second."""
    return (np.uint64(high) << np.uint64(32)) | np.uint64(low)


@helper
def high_half(key: Any) -> Any:
    return np.uint32(key >> np.uint64(32))


@helper
def low_half(key: Any) -> Any:
    return np.uint32(key)
