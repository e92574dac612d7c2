"""The course of an algorithm's command: check, read, solve, verify, write and summarise."""

import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from daskgraph._cli.messages import in_options
from daskgraph._cli.outputs import STANDARD_OUTPUT, check_outputs, write_frame
from daskgraph._cli.session import Options, read_graph, workers
from daskgraph._cli.terminal import print_figures, print_table, say, table_stream

if TYPE_CHECKING:
    from daskgraph._result import Result

_MOST_LEVELS = 20  # rows of a histogram, beyond which neighbouring values share a row
_WITH_SIZES = ("connected_components", "truss_groups", "truss_communities")


def run_algorithm(
    algorithm: Callable[..., "Result"],
    options: Options,
    *,
    levels: tuple[str, str] | None = None,
    **arguments: Any,
) -> None:
    """``levels`` names a column whose values the summary counts, and what it counts."""
    from daskgraph._cli.priorities import indexed_by_ids, read_priorities
    from daskgraph._graph import partitioned
    from daskgraph._io.writing.tables import write_csv
    from daskgraph._result import solution_of

    check_outputs(options, getattr(algorithm, "__name__", "") in _WITH_SIZES)
    priorities = options.get("priorities")
    if priorities not in (None, "degree"):
        priorities = read_priorities(priorities)
    safe = options["spreadsheet_safe"]
    with workers(options):
        started = time.perf_counter()
        graph = read_graph(options)
        read = time.perf_counter()
        if priorities is not None:
            arguments["priorities"] = indexed_by_ids(priorities, partitioned(graph).id_type)
        result = algorithm(graph, checkpoint=options["checkpoint"], **arguments)
        timing = f"{read - started:.2f} to read, {time.perf_counter() - read:.2f} to solve"
        if options["rounds"] is not None:
            write_frame(result.rounds, options["rounds"])
        sizes = None if options["sizes"] is None else result.sizes()
        if options["verify"]:
            (sizes or result).verify()  # sizes are checked together with their members
        notes = {"seconds": timing} | ({"verified": True} if options["verify"] else {})
        if "target" in (origin := partitioned(graph).origin):
            notes = {"id columns": f"{origin['source']} and {origin['target']}"} | notes
        outputs = [("written to", result, options["output"]), ("sizes in", sizes, options["sizes"])]
        for label, table, path in outputs:
            if table and path == STANDARD_OUTPUT:
                write_csv(solution_of(table).table, table_stream(), spreadsheet_safe=safe)
            elif table and path is not None:
                table.write(path, spreadsheet_safe=safe)
                notes[label] = path
        if STANDARD_OUTPUT not in (options["output"], options["sizes"]):
            _summarise(result, notes, levels)
        elif note := origin.get("note"):
            say(f"Note: {in_options(note)}", err=True)


def _summarise(result: "Result", notes: dict[str, Any], levels: tuple[str, str] | None) -> None:
    from daskgraph._result import solution_of
    from daskgraph._views.summary import histogram

    solution = solution_of(result)
    graph = solution.graph
    size = {"graph": f"{graph.num_vertices:,} vertices, {graph.num_edges:,} edges"}
    swept = {label: x for label, x in result.summary.items() if isinstance(x, dict)}
    figures = {
        label: in_options(x) if label == "note" else x
        for label, x in result.summary.items()
        if label not in ("vertices", "edges", *swept)
    }
    print_figures(size | figures | {"rounds": len(solution.rounds)} | notes)
    if swept:
        rows = [[str(at), *(x[at] for x in swept.values())] for at in solution.table.levels]
        say()
        print_table([solution.table.schema.names[0], *swept], rows)
    if levels is None:
        return
    counts = histogram(solution, levels[0]).sort_index()
    if len(counts):
        step = -(-len(counts) // _MOST_LEVELS)
        shares = [counts.iloc[start : start + step] for start in range(0, len(counts), step)]
        say()
        print_table(levels, [(_span(share.index), share.sum()) for share in shares])


def _span(values: Any) -> str:
    return str(values[0]) if len(values) == 1 else f"{values[0]}-{values[-1]}"
