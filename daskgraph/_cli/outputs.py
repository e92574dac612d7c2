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
    from daskgraph._io.writing import tables

    return tables.ending(path)


def check_outputs(options: Options, has_sizes: bool = False) -> None:
    """For the options of an algorithm's command."""
    from daskgraph._io.writing.tables import check_destination

    output, rounds, checkpoint = options["output"], options["rounds"], options["checkpoint"]
    sizes = options.get("sizes")
    if sizes is not None and not has_sizes:
        raise click.UsageError("--sizes is for components, communities and truss --groups")
    if options["spreadsheet_safe"] and output is None and sizes is None:
        raise click.UsageError("--spreadsheet-safe needs -o")
    if sizes == output == STANDARD_OUTPUT:
        raise click.UsageError("only one of -o and --sizes can be standard output")
    tables = [path for path in (output, sizes, rounds) if path not in (None, STANDARD_OUTPUT)]
    for path in output, sizes:
        if path is not None and path != STANDARD_OUTPUT:
            check_destination(path, options["spreadsheet_safe"], folders=True)
    if rounds is not None:
        check_destination(rounds)
    if checkpoint is not None and os.path.isfile(os.path.expanduser(checkpoint)):
        raise ValueError(f"--checkpoint needs a folder, but {checkpoint} is a file")
    check_distinct(tables, options)
    for folder in tables:
        if inside := next((x for x in [*tables, checkpoint] if x and _is_in(x, folder)), None):
            raise ValueError(f"cannot write {inside} inside {folder}, which holds only the table")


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
        if any(_is_in(path, destination) for path in inputs):
            raise ValueError(f"cannot write {destination}: it holds an input; choose another name")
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


def _is_in(path: str, folder: str) -> bool:
    from daskgraph._atomic import locate

    (fs, path), (folder_fs, folder) = locate(path), locate(folder)
    is_below = os.path.realpath(path).startswith(os.path.realpath(folder) + os.sep)
    return is_below and fs.protocol == folder_fs.protocol


def write_frame(frame: "pd.DataFrame", path: str) -> None:
    """Write a table that the client holds, completely or not at all."""
    from daskgraph._atomic import locate, replacing
    from daskgraph._io.writing.folders import replacing_folder
    from daskgraph._io.writing.tables import FOLDER, SEPARATORS, check_destination, encoded

    if path == STANDARD_OUTPUT:
        stream = table_stream()
        stream.write(frame.to_csv(index=False, lineterminator="\n").encode())
        stream.flush()
        return
    kind = check_destination(path, folders=True)
    if kind in SEPARATORS:
        text = frame.to_csv(index=False, sep=SEPARATORS[kind], lineterminator="\n")
        contents = encoded(text.encode(), kind)
    else:
        contents = frame.to_parquet(index=False)
    if kind == FOLDER:
        with replacing_folder(*locate(path), 1) as draft, draft.part(0) as stream:
            stream.write(contents)
    else:
        with replacing(*locate(path)) as stream:
            stream.write(contents)
