"""The options that several commands share."""

import re
from collections.abc import Callable
from typing import Any

import click

Decorator = Callable[[Any], Any]


def together(*decorators: Decorator) -> Decorator:
    """One decorator that adds the options in the order given."""

    def apply(command: Any) -> Any:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


def _column(value: str) -> str | int:
    return int(value) if re.fullmatch("[0-9]+", value) else value


def _name_or_position(ctx: click.Context, param: click.Parameter, value: str | None) -> Any:
    return None if value is None else _column(value)


READ_ARGUMENTS = ("format", "sep", "header", "encoding", "source", "target", "vertices", "offsets")

reading = together(
    click.option(
        "--format",
        metavar="NAME",
        help="edgelist, adjlist, parquet, mtx, metis, dimacs, ligra or gra. By default, as the "
        "content shows.",
    ),
    click.option("--sep", metavar="CHAR", help="The separator of fields, such as ';' or '\\t'."),
    click.option("--header/--no-header", default=None, help="Whether the first row is a header."),
    click.option("--encoding", metavar="NAME", help="Such as utf-8 or cp1252."),
    *(
        click.option(
            f"--{name}",
            metavar="COLUMN",
            callback=_name_or_position,
            help=f"The {which} id column: its name, or its position from 0.",
        )
        for name, which in [("source", "first"), ("target", "second")]
    ),
    click.option("--vertices", metavar="FILE|COLUMN", help="More vertices, which need no edge."),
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


algorithm = together(
    files,
    click.option(
        "-o",
        "--output",
        metavar="OUT",
        help="Write the table: .csv, .tsv, .parquet, or - for CSV on standard output.",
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
)
