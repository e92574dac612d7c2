"""Refuse a bad destination before any work is done, and write the small tables."""

import os
from typing import TYPE_CHECKING

import click

from daskgraph._cli.messages import keep_as_written
from daskgraph._cli.session import Options
from daskgraph._cli.terminal import table_stream

if TYPE_CHECKING:
    import pandas as pd

STANDARD_OUTPUT = "-"


def ending(path: str) -> str:
    return os.path.splitext(path)[1].lower()


def check_outputs(options: Options) -> None:
    """For the options of an algorithm's command."""
    from daskgraph._io.writing.tables import check_destination

    output, rounds, checkpoint = options["output"], options["rounds"], options["checkpoint"]
    if options["spreadsheet_safe"] and output is None:
        raise click.UsageError("--spreadsheet-safe needs -o")
    tables = [path for path in (output, rounds) if path not in (None, STANDARD_OUTPUT)]
    if output in tables:
        check_destination(output, options["spreadsheet_safe"])
    if rounds is not None:
        check_destination(rounds)
    if checkpoint is not None and os.path.isfile(os.path.expanduser(checkpoint)):
        raise ValueError(f"--checkpoint needs a folder, but {checkpoint} is a file")
    check_distinct(tables, options)


def check_distinct(destinations: list[str], options: Options) -> None:
    """The inputs must exist, and no destination may be one of them or another destination."""
    from daskgraph._io.files import as_paths, find_files
    from daskgraph._io.storage.saved import is_saved

    paths = list(options["files"])
    if STANDARD_OUTPUT in paths:
        raise ValueError("workers cannot read standard input; save the data to a file first")
    others = [
        *filter(
            None, map(options.get, ["vertices", "offsets", "priorities", "subgraph", "cluster"])
        )
    ]
    keep_as_written([*paths, *others, *destinations])
    paths = [path for path in as_paths(paths, "FILE") if not is_saved(path)] if paths else []
    inputs = [file.name for file in find_files(paths, None)] + others
    keep_as_written(inputs)
    for position, destination in enumerate(destinations):
        if any(_same_file(destination, path) for path in inputs):
            raise ValueError(f"cannot write {destination}: it is an input; choose another name")
        if any(_same_file(destination, path) for path in destinations[:position]):
            raise ValueError(f"cannot write two outputs to {destination}; choose another name")


def _same_file(one: str, other: str) -> bool:
    from daskgraph._atomic import is_local, locate

    (one_fs, one), (other_fs, other) = locate(one), locate(other)
    if one_fs.protocol != other_fs.protocol:
        return False
    if is_local(one_fs) and os.path.exists(one) and os.path.exists(other):
        return os.path.samefile(one, other)
    return os.path.realpath(one) == os.path.realpath(other)


def write_frame(frame: "pd.DataFrame", path: str) -> None:
    """Write a table that the client holds, completely or not at all."""
    from daskgraph._atomic import locate, replacing

    if path == STANDARD_OUTPUT:
        stream = table_stream()
        stream.write(frame.to_csv(index=False, lineterminator="\n").encode())
        stream.flush()
        return
    with replacing(*locate(path)) as stream:
        if ending(path) == ".parquet":
            stream.write(frame.to_parquet(index=False))
        else:
            separator = "\t" if ending(path) == ".tsv" else ","
            stream.write(frame.to_csv(index=False, sep=separator, lineterminator="\n").encode())
