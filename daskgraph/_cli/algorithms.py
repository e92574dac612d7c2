"""The commands that run one algorithm each."""

from typing import Any

import click

import daskgraph as dg
from daskgraph._cli import options
from daskgraph._cli.pipeline import run_algorithm


def _thresholds(ctx: click.Context, param: click.Parameter, values: tuple[str, ...]) -> Any:
    texts = [text.strip() for value in values for text in value.split(",")]
    try:
        numbers = [int(text) if text.lstrip("-").isdigit() else float(text) for text in texts]
    except ValueError:
        raise click.BadParameter("give a number, or several, as in 0.5,0.9") from None
    return numbers if len(numbers) > 1 else next(iter(numbers), None)


@click.command()
@click.option(
    "--min-weight",
    metavar="W[,W...]",
    multiple=True,
    callback=_thresholds,
    help="Use the edges whose --weight is at least W. Several thresholds give a table of them all.",
)
@click.option(
    "--method",
    type=click.Choice(["union-find", "leader"]),
    default="union-find",
    show_default=True,
    help="leader is plain coin-flip contraction: the same answer in more rounds.",
)
@options.algorithm
def components(min_weight: Any, method: str, **shared: Any) -> None:
    """Label each vertex with the smallest id in its component."""
    run_algorithm(dg.connected_components, shared, method=method, min_weight=min_weight)


@click.command()
@click.option(
    "--method",
    type=click.Choice(["luby", "pairwise", "counter", "tournament"]),
    help="By default luby; pairwise with --trials; counter with --priorities.",
)
@options.seed
@click.option(
    "--trials",
    metavar="N",
    type=click.IntRange(1, 256),
    default=1,
    help="For pairwise: the choices of random numbers that a phase tries.",
)
@options.priorities("lowest")
@options.algorithm
def mis(method: str | None, seed: int, trials: int, **shared: Any) -> None:
    """Find a maximal independent set."""
    prioritised = shared["priorities"] is not None
    method = method or ("counter" if prioritised else "pairwise" if trials > 1 else "luby")
    if trials > 1 and method != "pairwise":
        raise click.UsageError(f"--trials belongs to --method pairwise, not {method}")
    if prioritised and method not in ("counter", "tournament"):
        raise click.UsageError(
            f"--priorities belongs to --method counter or tournament, not {method}"
        )
    run_algorithm(dg.maximal_independent_set, shared, method=method, seed=seed, trials=trials)


@click.command()
@click.option("-k", metavar="K", type=click.IntRange(0), help="Give the edges of the K-core.")
@click.option("--densest", is_flag=True, help="Give the edges of the densest core, and its k.")
@options.algorithm
def cores(k: int | None, densest: bool, **shared: Any) -> None:
    """Give each vertex its core number, or find one k-core."""
    if densest and k is not None:
        raise click.UsageError("give -k or --densest, not both")
    if k is None and not densest:
        run_algorithm(dg.core_number, shared, levels=("core", "vertices"))
    else:
        run_algorithm(dg.k_core, shared, k=k)


@click.command()
@options.algorithm
def degree(**shared: Any) -> None:
    """Count each vertex's neighbours."""
    run_algorithm(dg.degree, shared, levels=("degree", "vertices"))


@click.command()
@options.algorithm
def triangles(**shared: Any) -> None:
    """Count the triangles at each vertex."""
    run_algorithm(dg.triangles, shared)


@click.command()
@options.algorithm
def clustering(**shared: Any) -> None:
    """Give each vertex its clustering coefficient."""
    run_algorithm(dg.clustering, shared)


@click.command()
@options.algorithm
def forest(**shared: Any) -> None:
    """Find a spanning tree of each component."""
    run_algorithm(dg.spanning_forest, shared)


@click.command()
@options.seed
@options.algorithm
def matching(seed: int, **shared: Any) -> None:
    """Find a maximal matching."""
    run_algorithm(dg.maximal_matching, shared, seed=seed)


@click.command()
@options.seed
@options.priorities("highest")
@options.algorithm
def color(seed: int, **shared: Any) -> None:
    """Colour the vertices greedily, so that neighbours differ."""
    run_algorithm(dg.greedy_color, shared, seed=seed)
