"""The columns of members and of their groups. They are always stated, so nothing is guessed."""

from dataclasses import replace
from typing import Any

from daskgraph._errors import InputError, shown
from daskgraph._io.decision.preview import Preview
from daskgraph._io.decision.scores import scoring
from daskgraph._io.decision.stated import Selection, Stated, find_columns, has_columns, spelled


def select_groups(table: Preview, stated: Stated) -> Selection:
    try:
        member = _find(table, stated.member, "member")
        group = () if stated.group is None else _find(table, stated.group, "group")
    except InputError as error:
        raise table.error(str(error)) from None
    if len(member) > 1 and not group:
        raise table.error("with no group=, member= is one column of lists; name the group columns")
    if len(member) == 1 and member[0] in group:
        name = spelled(table.names, member[0])
        raise table.error(f"member= and group= both mean {name}; give each its own column")
    names = tuple(spelled(table.names, position) for position in group)
    return replace(scoring(table, stated), source=member, group=group, group_names=names)


def _find(table: Preview, wanted: Any, argument: str) -> tuple[int, ...]:
    items = wanted if isinstance(wanted, list) and wanted else [wanted]
    for item in items:
        if item in table.folder_keys and not has_columns(table.names, [item]):
            raise InputError(
                f"the column {shown(item)} is only in the folders' names, which are not read as "
                "members or keys; load the table with dask.dataframe and pass the frame"
            )
    return tuple(dict.fromkeys(i for x in items for i in find_columns(table.names, x, argument)))
