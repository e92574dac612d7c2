"""Graphs from tables of members and their groups."""

import os
from typing import Any

from daskgraph._from_memory import graph_of_table
from daskgraph._graph import Graph
from daskgraph._io.decision.stated import Stated, checked_columns
from daskgraph._read import graph_of_files


def from_groups(
    data: Any,
    *,
    member: Any,
    group: Any = None,
    where: str | None = None,
    vertices: Any = None,
    vertex_column: Any = None,
    npartitions: int | None = None,
    format: str | None = None,
    sep: str | None = None,
    header: bool | None = None,
    encoding: str | None = None,
    blocksize: int | str | None = None,
    storage_options: dict[str, Any] | None = None,
) -> Graph:
    """Make a graph that connects the members of each group.

    Each member is joined to the smallest member of each of its groups. So there are no more edges
    than memberships, and the components are those that all pairs in each group would give. Degrees
    and triangles are not. Every member is a vertex.

    Parameters
    ----------
    data : path or frame
        What `read` takes as a table, or `from_edges` as a frame, with a row for each member, such
        as a document and its hash bucket, or an account with its email and phone.
    member : str, int or list
        The id column, by name or by position from 0; a list for an id of several columns. With no
        ``group`` it is a column of lists, each a group.
    group : str, int or list, optional
        The columns of keys, of any type. Each has keys of its own. They are compared exactly: by
        value, or in a text file as written. A null, a NaN or empty text joins nothing. A struct
        or a list is one key, and joins nothing if a part of it is missing.
    where : str, optional
        Which rows join their groups, such as ``"band < 4"``. The other members stay vertices.
    vertices, vertex_column, npartitions : optional
        As for `read`.
    format, sep, header, encoding, blocksize, storage_options : optional
        As for `read`, if ``data`` is a path.

    Raises
    ------
    InputError
        If a member is missing, or the keys of one column are of mixed kinds.

    Examples
    --------
    >>> import daskgraph as dg
    >>> import pandas as pd
    >>> accounts = pd.DataFrame(
    ...     {"id": [1, 2, 3, 4], "email": ["a@x", "a@x", "c@x", None], "phone": [None, 7, 7, None]}
    ... )
    >>> graph = dg.from_groups(accounts, member="id", group=["email", "phone"])
    >>> graph.num_vertices, graph.to_pandas().values.tolist()
    (4, [[1, 2], [2, 3]])
    """
    if member is None:
        raise TypeError("member must be a column's name or position, not None")
    paths = data if isinstance(data, list | tuple) and data else [data]
    is_path = all(isinstance(path, str | os.PathLike) for path in paths)
    if is_path:
        member, group = checked_columns("member", member), checked_columns("group", group)
    column = vertices if isinstance(vertices, str) else None
    stated = Stated(vertices=column, where=where, member=member, group=group)
    for_files: dict[str, Any] = {
        "format": format,
        "sep": sep,
        "header": header,
        "encoding": encoding,
        "blocksize": blocksize,
        "storage_options": storage_options,
    }
    if is_path:
        return graph_of_files(data, stated, vertices, vertex_column, npartitions, **for_files)
    if given := [name for name, value in for_files.items() if value is not None]:
        raise ValueError(f"{given[0]}= is for files, but data is not a path; leave it out")
    return graph_of_table(data, stated, vertices, vertex_column, npartitions)
