"""Signs that a delimited file which can be read as a list of edges is something else."""

import re

from daskgraph._io.delimited.sniffer import Row, Sample, is_number, is_whole
from daskgraph._io.warning import warn

_CHOOSE = "name the id columns with source= and target="


def warn_about(sample: Sample, message: str) -> None:
    warn(f"{sample.head.text.name}: {message}")


def question_column_numbers(sample: Sample, top: Row, body: list[Row]) -> None:
    """pandas heads unnamed columns 0,1. A list that truly begins so goes on with a small id."""
    if not body or top.cells != [str(column) for column in range(top.width)]:
        return
    ids = [float(cell) for row in body for cell in row.cells[:2] if is_whole(cell)]
    if ids and min(ids[:2]) > 4 and max(ids) >= 100:
        warn_about(
            sample,
            f"the first row, {top.cells[:4]}, was read as an edge, but may be the column numbers "
            "that pandas writes; say which with header=True or header=False",
        )


def question_columns(
    sample: Sample, names: list[str], rows: list[Row], columns: tuple[int, ...]
) -> None:
    """Refuse, or warn about, tables whose first columns are probably not two ids."""
    if not rows:
        return
    top = rows[0]
    source, target = top.cell(columns[0]), top.cell(columns[1])
    if target in ("->", "--", "=>", "<->", "-") and top.width > 2:
        raise sample.remark(top, f"{target!r} is not an id; pass source=0 and target=2")
    if source[:1] in ("(", "[") and not re.search(r"[)\]]", source) and not top.quoted:
        raise sample.remark(top, f"{source!r} is part of a tuple or a list; write plain ids")
    if _is_matrix(names, rows):
        raise sample.head.text.error(
            "this looks like an adjacency matrix, not a list of edges; load it and use "
            f"from_scipy, or {_CHOOSE}"
        )
    whole = [is_whole(row.cell(columns[0])) and is_whole(row.cell(columns[1])) for row in rows]
    if not whole[0] and sum(whole) > len(whole) / 2:
        cause = f"the first edge, {source!r} to {target!r}, is not integers as most are"
        warn_about(sample, f"{cause}, so all ids were read as text; if it is not data, remove it")
    if names or top.width < 3 or any(row.width != top.width for row in rows):
        return
    third = top.cell(2)
    labels = [row.cell(0) for row in rows]
    from_0, from_1 = (labels == [str(i + base) for i in range(len(rows))] for base in (0, 1))
    # The index of pandas, or R's row names, which it quotes.
    counted = third.isdigit() and ((from_0 and len(rows) > 9) or (from_1 and top.quoted))
    third_is_id = not is_number(third) and not third.startswith("{") and not is_whole(target)
    mixed = is_whole(source) != is_whole(target)
    if counted or third_is_id or mixed or top.width > 4 or _lists_neighbours(rows):
        warn_about(
            sample,
            f"the first two of {top.width} columns were taken as the ids; {_CHOOSE}, or pass "
            'format="adjlist" if each line is a vertex and its neighbours',
        )


def _is_matrix(names: list[str], rows: list[Row]) -> bool:
    if len(names) > 3 and [row.cell(0) for row in rows] == names[1 : len(rows) + 1]:
        return len(rows) > 2
    width = rows[0].width
    square = len(rows) == width or 100 <= len(rows) < width
    cells = (cell for row in rows for cell in row.cells)
    return width > 2 and square and all(is_whole(c) and float(c) in (0, 1) for c in cells)


def _lists_neighbours(rows: list[Row]) -> bool:
    """As a regular graph's adjacency list does: a row a vertex, and each edge at both ends."""
    listed = {row.cell(0): row.cells[1:] for row in rows}
    if len(listed) < max(len(rows), 3) or any(len(set(r.cells)) < r.width for r in rows):
        return False
    arcs = [(u, v, i) for u, others in listed.items() for i, v in enumerate(others) if v in listed]
    return any(i for _, _, i in arcs) and all(u in listed[v] for u, v, _ in arcs)
