"""The options that several commands share."""

import re
from collections.abc import Callable
from typing import Any

import click

Decorator = Callable[[Any], Any]

_POSITIONS = re.compile("[0-9]+(,[0-9]+)*")


def together(*decorators: Decorator) -> Decorator:
    """One decorator that adds the options in the order given."""

    def apply(command: Any) -> Any:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


class Repeated(list[str | int]):
    """The columns of an option that was given several times."""


def _columns(ctx: click.Context, param: click.Parameter, values: tuple[str, ...]) -> Any:
    """Names and positions. A name with commas is split later, if no column is called so."""
    columns = [
        column
        for value in values
        for column in (map(int, value.split(",")) if _POSITIONS.fullmatch(value) else [value])
    ]
    if len(columns) == len(values) > 1:
        return Repeated(columns)
    return columns if len(columns) > 1 else next(iter(columns), None)


def _column_option(name: str, help: str) -> Decorator:
    return click.option(name, metavar="COLUMN", multiple=True, callback=_columns, help=help)


READ_ARGUMENTS = (
    *("format", "sep", "header", "encoding", "source", "target"),
    *("vertices", "vertex_column", "offsets", "where", "weight"),
)

reading = together(
    click.option(
        "--format",
        metavar="NAME",
        help="edgelist, adjlist, parquet, mtx, metis, dimacs, ligra or gra. By default, as the "
        "content shows.",
    ),
    click.option(
        "--sep", metavar="CHAR", help="The separator of fields, such as ';', '\\t' or '\\x01'."
    ),
    click.option("--header/--no-header", default=None, help="Whether the first row is a header."),
    click.option("--encoding", metavar="NAME", help="Such as utf-8 or cp1252."),
    _column_option(
        "--source",
        "The first id column: its name, or its position from 0. Give several, as in a,b, for an "
        "id of several columns.",
    ),
    _column_option("--target", "The second id column, or columns."),
    _column_option(
        "--member",
        "In place of --source and --target: the id column, or columns, of a table of groups.",
    ),
    _column_option(
        "--group",
        "The columns of keys, as in email,phone. Members that share a key are connected. Without "
        "it, --member is a column of lists.",
    ),
    click.option("--where", metavar="CONDITION", help="Which rows are edges, such as 'p >= 0.9'."),
    _column_option("--weight", "A column of numbers for the edges to keep."),
    click.option("--vertices", metavar="FILE|COLUMN", help="More vertices, which need no edge."),
    _column_option("--vertex-column", "The id column, or columns, of the --vertices file."),
    click.option("--offsets", metavar="FILE", help="The offset file of a .gra file."),
)

placement = together(
    click.option(
        "--partitions",
        metavar="N",
        type=click.IntRange(1, 2**16),
        help="By default, follows the graph's size and the workers.",
    ),
    click.option("--scheduler", metavar="ADDRESS", help="Run on a Dask cluster that is up."),
    click.option(
        "--cluster", metavar="PROFILE", help="Start a cluster: local, slurm, pbs or a YAML file."
    ),
    click.option(
        "--jobs", metavar="N", type=click.IntRange(1), help="Jobs or processes for --cluster."
    ),
    click.option("--no-progress", is_flag=True, help="Show no progress bars."),
)

files = click.argument("files", metavar="FILE...", nargs=-1, required=True)
seed = click.option("--seed", metavar="N", default=0, show_default=True, help="Fixes the answer.")


class _EdgesOrAuto(click.IntRange):
    def convert(self, value: Any, param: Any, ctx: Any) -> Any:
        return value if value == "auto" else super().convert(value, param, ctx)


def local_finish(default: int | None = None) -> Decorator:
    return click.option(
        "--local-finish",
        metavar="EDGES",
        type=_EdgesOrAuto(0),
        default=default,
        show_default=True,
        help="Let one task finish a remainder this small, or 'auto' when that is quicker; 0 never.",
    )


def priorities(degree_order: str) -> Decorator:
    return click.option(
        "--priorities",
        metavar="degree|FILE",
        help=f"'degree' ({degree_order} first), or a file of id and number (highest first).",
    )


narrowing = together(
    click.option(
        "--subgraph",
        metavar="FILE",
        help="Keep only the vertices in this file, which is read as for --vertices.",
    ),
    click.option(
        "--largest-component", is_flag=True, help="Keep only the largest connected component."
    ),
)

algorithm = together(
    files,
    click.option(
        "-o",
        "--output",
        metavar="OUT",
        help="Write the table: .csv, .tsv, either with .gz, .parquet, FOLDER/ for Parquet files "
        "that the workers write, or - for CSV on standard output.",
    ),
    click.option(
        "--sizes",
        metavar="FILE",
        help="Write the size of each component, group or community, as -o would.",
    ),
    click.option("--verify", is_flag=True, help="Check the answer by other means."),
    click.option("--rounds", metavar="FILE.csv", help="Write what each round did and cost."),
    click.option(
        "--spreadsheet-safe",
        is_flag=True,
        help="Put an apostrophe before ids that a spreadsheet would run as formulas.",
    ),
    click.option("--checkpoint", metavar="FOLDER", help="Save progress here, and resume from it."),
    local_finish(),
    placement,
    reading,
    narrowing,
)
