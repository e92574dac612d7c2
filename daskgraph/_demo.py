"""``make demo``: the three main algorithms on a generated graph, verified."""

import time

import daskgraph as dg
from daskgraph._cli.terminal import say, spelled
from daskgraph._result import headline


def main(scale: int = 18, k: int = 100) -> None:
    algorithms = {
        "Connected components": dg.connected_components,
        "Maximal independent set": dg.maximal_independent_set,
        f"{k}-truss": lambda graph: dg.k_truss(graph, k),
    }
    graph = dg.generate.rmat(scale, 16 * 2**scale)
    say(
        f"An R-MAT graph of {graph.num_vertices:,} vertices and {graph.num_edges:,} edges, "
        f"in {graph.npartitions} partition{'s' * (graph.npartitions != 1)}"
    )
    for title, algorithm in algorithms.items():
        started = time.perf_counter()
        result = algorithm(graph)
        seconds = time.perf_counter() - started
        result.verify()
        say()
        say(f"{title}: {seconds:.2f} s, {len(result.rounds)} rounds, verified")
        for name, value in headline(result).items():
            say(f"  {name:<28}{spelled(value):>12}")
    say()
    say("A first run's times include compiling. For your own graph: daskgraph components FILE")


if __name__ == "__main__":
    main()
