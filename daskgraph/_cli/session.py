"""What a command does before its own work: reach the workers, and read the graph."""

import contextlib
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import click
import dask.config

import daskgraph as dg
from daskgraph._cli.narrowing import narrowed
from daskgraph._cli.options import READ_ARGUMENTS, Repeated
from daskgraph._cli.terminal import say

if TYPE_CHECKING:
    from daskgraph._graph import Graph

Options = dict[str, Any]  # as click parsed them

_FOR_EDGES = ("source", "target", "weight", "offsets")


@contextlib.contextmanager
def workers(options: Options) -> Iterator[Any]:
    """Apply the settings and yield the client, or None for this process's threads."""
    address, profile = options["scheduler"], options["cluster"]
    if address is not None and profile is not None:
        raise click.UsageError("give --scheduler or --cluster, not both")
    if options["jobs"] is not None and profile is None:
        raise click.UsageError("--jobs needs --cluster")
    _check_groups(options)
    settings: dict[str, Any] = {}
    if options["no_progress"]:
        settings["daskgraph.progress"] = False
    if options.get("local_finish") is not None:
        settings["daskgraph.local-finish"] = options["local_finish"]
    with dask.config.set(settings), contextlib.ExitStack() as stack:
        if profile is not None:
            yield _announced(stack.enter_context(dg.launch(profile, jobs=options["jobs"])))
        elif address is not None:
            yield _announced(stack.enter_context(_connect(address)))
        else:
            yield None


def _announced(client: Any) -> Any:
    from daskgraph._monitor.installing import page_address

    if address := page_address(client):
        say(f"Watch the rounds at {address}", err=True)
    return client


@contextlib.contextmanager
def _connect(address: str) -> Iterator[Any]:
    from distributed import Client

    try:
        client = Client(address)
    except (OSError, ValueError) as error:
        raise OSError(f"cannot reach a Dask scheduler at {address!r}: {error}") from None
    with client:
        if not client.nthreads():
            say(f"Waiting for a worker to join {address}", err=True)
            client.wait_for_workers(1)
        yield client


def read_graph(options: Options, npartitions: int | None = None) -> "Graph":
    arguments = {name: options[name] for name in READ_ARGUMENTS}
    for end, other in ("source", "target"), ("target", "source"):
        # Beside one column these are no parts of an id, and the last overrides, as options do.
        is_single = isinstance(options[other], str | int) and "," not in str(options[other])
        if is_single and isinstance(options[end], Repeated):
            arguments[end] = options[end][-1]
            say(f"Warning: --{other} names one column, so only the last --{end} counts", err=True)
    npartitions = npartitions or options["partitions"]
    if options.get("subgraph") is not None and options["vertices"] is None:
        arguments["vertex_column"] = None  # it is that file's
    files, member, group = list(options["files"]), options["member"], options["group"]
    if member is None:
        return narrowed(dg.read(files, npartitions=npartitions, **arguments), options)
    arguments = {name: value for name, value in arguments.items() if name not in _FOR_EDGES}
    graph = dg.from_groups(files, member=member, group=group, npartitions=npartitions, **arguments)
    return narrowed(graph, options)


def _check_groups(options: Options) -> None:
    if options.get("member") is None:
        if options.get("group") is not None:
            raise click.UsageError("--group needs --member, the column of ids")
    elif given := [f"--{name}" for name in _FOR_EDGES if options[name] is not None]:
        raise click.UsageError(f"--member reads groups, not edges; leave out {' and '.join(given)}")
