"""Graphs made in parallel on the workers.

The ids are 0 to n - 1. The same arguments give the same graph at any partition count.
"""

from collections.abc import Callable
from functools import partial
from numbers import Real

from daskgraph._arguments import integer, partition_count, random_seed
from daskgraph._engine import Each, Output, Run
from daskgraph._engine.kernels import MAX_VERTICES, numbers
from daskgraph._graph import Graph
from daskgraph._partitioned import synthetic
from daskgraph._partitioned.block import Block, Survey
from daskgraph._partitioned.build import build_graph
from daskgraph._partitioned.spans import block_count, spans

__all__ = ["gnm", "grid", "path", "rmat", "star"]

_MOST_DRAWN = 2**40


def rmat(
    scale: int,
    num_edges: int,
    *,
    seed: int = 0,
    a: float = 0.57,
    b: float = 0.19,
    c: float = 0.19,
    npartitions: int | None = None,
) -> Graph:
    """A random graph with skewed degrees: R-MAT, with the defaults of Graph500.

    Parameters
    ----------
    scale : int
        The graph has ``2**scale`` vertices. Those that no edge was drawn for are isolated. The
        ids are shuffled, so an id says nothing about a degree.
    num_edges : int
        Edges drawn; Graph500 draws ``16 * 2**scale``. The graph has fewer, since repeats are
        merged and loops dropped.
    seed : int
    a, b, c : float
        The chances that an edge falls in the upper left, upper right and lower left quarter of
        the adjacency matrix, at every level. The lower right quarter has the rest.
    npartitions : int, optional
        By default it follows the graph's size and the workers.

    Examples
    --------
    >>> import daskgraph as dg
    >>> dg.generate.rmat(10, 16 * 2**10).num_vertices
    1024
    """
    scale = integer("scale", scale, 0, MAX_VERTICES.bit_length() - 1)
    num_edges = integer("num_edges", num_edges, 0, _MOST_DRAWN)
    if any(isinstance(chance, bool) or not isinstance(chance, Real) for chance in (a, b, c)):
        raise TypeError(f"a, b and c must be numbers, not {a!r}, {b!r} and {c!r}")
    if not (min(a, b, c) >= 0 and a + b + c <= 1 + 1e-12):
        raise ValueError(f"a, b and c must be chances that sum to at most 1, not {a}, {b} and {c}")
    edges = partial(synthetic.rmat_edges, scale=scale, seed=random_seed(seed), a=a, b=b, c=c)
    call = f"rmat({scale}, {num_edges}, seed={seed}, a={a}, b={b}, c={c})"
    return _generate(call, edges, num_edges, 2**scale, npartitions)


def gnm(n: int, m: int, *, seed: int = 0, npartitions: int | None = None) -> Graph:
    """A random graph with exactly n vertices and m edges, like NetworkX's ``gnm_random_graph``.

    Parameters
    ----------
    n : int
    m : int
        At most ``n * (n - 1) // 2``, which gives the complete graph.
    seed : int
    npartitions : int, optional

    Examples
    --------
    >>> import daskgraph as dg
    >>> graph = dg.generate.gnm(100, 300, seed=1)
    >>> graph.num_vertices, graph.num_edges
    (100, 300)
    """
    n = integer("n", n, 0, MAX_VERTICES)
    m = integer("m", m, 0, min(n * (n - 1) // 2, _MOST_DRAWN))
    edges = partial(synthetic.gnm_edges, n=n, seed=random_seed(seed))
    return _generate(f"gnm({n}, {m}, seed={seed})", edges, m, n, npartitions)


def star(n: int, *, npartitions: int | None = None) -> Graph:
    """The hub 0 joined to the leaves 1 to n, like NetworkX's ``star_graph``.

    Parameters
    ----------
    n : int
        The number of leaves, so there are ``n + 1`` vertices.
    npartitions : int, optional

    Examples
    --------
    >>> import daskgraph as dg
    >>> dg.generate.star(3).to_pandas().values.tolist()
    [[0, 1], [0, 2], [0, 3]]
    """
    n = integer("n", n, 0, MAX_VERTICES - 1)
    return _generate(f"star({n})", synthetic.star_edges, n, n + 1, npartitions)


def path(n: int, *, shuffle: bool = False, seed: int = 0, npartitions: int | None = None) -> Graph:
    """A path through n vertices, like NetworkX's ``path_graph``.

    Parameters
    ----------
    n : int
        The number of vertices, so there are ``n - 1`` edges.
    shuffle : bool
        Visit the vertices in a random order instead of an ascending one.
    seed : int
        Fixes that order.
    npartitions : int, optional

    Examples
    --------
    >>> import daskgraph as dg
    >>> dg.generate.path(4).to_pandas().values.tolist()
    [[0, 1], [1, 2], [2, 3]]
    """
    n, order = integer("n", n, 0, MAX_VERTICES), random_seed(seed)
    edges = partial(synthetic.path_edges, n=n, seed=order if shuffle else None)
    call = f"path({n}, shuffle=True, seed={seed})" if shuffle else f"path({n})"
    return _generate(call, edges, max(n - 1, 0), n, npartitions)


def grid(rows: int, cols: int, *, npartitions: int | None = None) -> Graph:
    """A rectangular lattice, like NetworkX's ``grid_2d_graph``.

    Parameters
    ----------
    rows, cols : int
        The vertex in row r and column c has the id ``r * cols + c``.
    npartitions : int, optional

    Examples
    --------
    >>> import daskgraph as dg
    >>> dg.generate.grid(2, 2).to_pandas().values.tolist()
    [[0, 1], [0, 2], [1, 3], [2, 3]]
    """
    rows, cols = integer("rows", rows, 0, MAX_VERTICES), integer("cols", cols, 0, MAX_VERTICES)
    n = integer("rows * cols", rows * cols, 0, MAX_VERTICES)
    edges = partial(synthetic.grid_edges, n=n, width=cols)
    return _generate(f"grid({rows}, {cols})", edges, 2 * n, n, npartitions)


def _generate(
    call: str, edges: Callable[[range], synthetic.Ends], rows: int, n: int, npartitions: int | None
) -> Graph:
    npartitions = partition_count(npartitions)
    with Run("generate") as run:
        count = block_count(max(rows, n), run.scheduler)
        block_bytes = 16 * max(rows, n) / count
        drawn, listed = Each(spans(rows, count), [block_bytes] * count), Each(spans(n, count))
        made = run.step("draw", _block, edges, drawn.each, listed.each)
        return Graph(build_graph(run, made.state, npartitions, {"made by": call}, made.reports))


def _block(
    edges: Callable[[range], synthetic.Ends], rows: range, vertices: range
) -> Output[Block, tuple[()], Survey]:
    block = Block.of(*edges(rows), numbers(vertices))
    return Output(block, report=block.survey())
