"""Find the two id columns of a table from its column names."""

import re
from collections.abc import Sequence
from itertools import permutations, takewhile
from numbers import Integral
from typing import Any

from daskgraph._errors import InputError
from daskgraph._io.warning import warn

# Words that tell the two ends apart. The first kind says so with no other word beside it.
_PLAIN_SIDES = (
    *("source target", "source destination", "source dest", "src dst", "src dest", "src tgt"),
    *("src trg", "src target", "from to", "origin destination", "origin dest", "u v"),
)
_OTHER_SIDES = (
    *("start end", "left right", "l r", "1 2", "0 1", "a b", "x y", "i j", "head tail"),
    *("parent child", "subject object", "row col"),
)
_ID_WORDS = {"id", "ids", "uid", "uuid", "node", "vertex", "v", "key", "index", "level", "unique"}
_ATTRIBUTE_WORDS = {
    *("weight", "weights", "w", "value", "score", "probability", "prob", "similarity", "distance"),
    *("cost", "length", "capacity", "count", "rating", "sign", "amount", "confidence", "support"),
    *("time", "timestamp", "ts", "date", "year", "type", "label", "relation", "trussness"),
}
_ROW_NUMBERS = (["id"], ["index"], ["row"], ["edge"], ["edge", "id"], ["eid"], ["x"])
_UNNAMED = re.compile(r"|Unnamed: \d+(\.\d+)?|__index_level_\d+__|__null_dask_index__|\.\.\.\d+")
_UNNAMED_PAIRS = (["", ""], ["Unnamed: 0", "Unnamed: 1"])
_WAY_OUT = "name the id columns with source= and target="


def choose_columns(names: Sequence[Any], source: Any, target: Any) -> tuple[int, int]:
    """The positions of the id columns. Each is given as a name, a position from 0, or None."""
    names = list(names)
    if len(names) < 2:
        raise InputError(f"edges need two id columns, but the columns are: {_listed(names)}")
    if source is None and target is None:
        return _guess(names)
    first = None if source is None else find_column(names, source, "source")
    second = None if target is None else find_column(names, target, "target")
    if first is None:
        assert second is not None
        return _partner(names, second, "source"), second
    if second is None:
        return first, _partner(names, first, "target")
    if first == second:
        raise InputError(f"source= and target= both mean the column {names[first]!r}")
    return first, second


def find_column(names: Sequence[Any], wanted: Any, argument: str) -> int:
    """The position of the column that the user named. A name goes before a position."""
    if isinstance(wanted, bool) or not isinstance(wanted, str | Integral | tuple):
        raise TypeError(f"{argument} must be a column's name or position, not {wanted!r}")
    found = [i for i, name in enumerate(names) if name == wanted]
    if not found and isinstance(wanted, str):
        folded = wanted.strip().casefold()
        found = [i for i, name in enumerate(names) if str(name).strip().casefold() == folded]
    if len(found) > 1:
        raise InputError(f"{len(found)} columns are called {wanted!r}; give {argument}= a position")
    if found:
        return found[0]
    if str(wanted).isdecimal() and int(str(wanted)) < len(names):
        return int(str(wanted))
    raise InputError(
        f"{argument}={wanted!r} is neither a column's name nor its position (from 0); "
        f"the columns are: {_listed(names)}"
    )


def check_partition_keys(path: str, names: Sequence[str], source: Any, target: Any) -> None:
    """Refuse a table partitioned by an id column, which is then only in folders like ``src=7``."""
    folders = takewhile(lambda folder: "=" in folder, reversed(path.split("/")[:-1]))
    keys = [key for folder in folders if (key := folder.partition("=")[0]) not in names]
    if not keys:
        return
    if source is None and target is None:
        every = [*names, *keys]
        pairs = named_pairs(every)
        inside = any(max(pair) < len(names) for pair in pairs)
        ids = [] if inside else [every[max(pair)] for pair in pairs]
        if not pairs and not looks_paired(names):
            ids = [key for key in keys if names_an_id(key)]
    else:
        ids = [key for key in keys if key in (source, target)]
    if ids:
        raise InputError(
            f"the column {ids[0]!r} is only in the folders' names, which are not read; if it "
            "holds ids, load the table with dask.dataframe and use from_edges, or else name two "
            f"of {_listed(names)} with source= and target="
        )


def looks_paired(names: Sequence[str]) -> bool:
    """Whether the first two names are like "Record A" and "Record B"."""
    return len(names) > 1 and bool(_shared_words(names[0], names[1]))


def vertex_column(names: Sequence[str]) -> int:
    """The position of the ids in a table of vertices."""
    named = [i for i, name in enumerate(names) if not _UNNAMED.fullmatch(name)]
    ids = [i for i in named if names_an_id(names[i])]
    exact = [i for i in ids if names[i].lower() in ("id", "vertex") or ":ID" in names[i]]
    for found in (named, exact, ids):
        if len(found) == 1:
            return found[0]
    if len(names) == 1:
        return 0
    raise InputError(
        f"cannot tell which of {_listed(names)} holds the ids; pass the ids themselves as vertices="
    )


def names_an_id(name: str) -> bool:
    """Whether a column's name is like "id", "node", "user_id" or ":ID(Person)"."""
    last = _words(name)[-1:]
    return ":ID" in name or last in (["id"], ["ids"], ["uuid"], ["node"], ["vertex"], ["vertices"])


def _guess(names: list[Any]) -> tuple[int, int]:
    if not all(isinstance(name, str) for name in names):
        return 0, 1
    if len(names) == 2:
        _question_id_spaces(*names)
        return 0, 1
    pairs = named_pairs(names)
    if len(pairs) > 1:
        options = " or ".join(f"{names[i]!r} and {names[j]!r}" for i, j in pairs)
        raise InputError(f"the ids could be in {options}; {_WAY_OUT}")
    if pairs:
        if {"source_dataset_l", "source_dataset_r"} <= set(names):
            warn(
                "records of different source datasets that share an id become one vertex; if ids "
                "repeat across datasets, join the dataset's name to each id first"
            )
        _question_id_spaces(*(names[i] for i in pairs[0]))
        return pairs[0]
    # Record-linkage tools keep their pairs in an index of two levels, often without names.
    if names[:2] in _UNNAMED_PAIRS:
        return _warned(names, 0, 1)
    if "__index_level_0__" in names and "__index_level_1__" in names:
        return _warned(names, names.index("__index_level_0__"), names.index("__index_level_1__"))

    named = [i for i, name in enumerate(names) if not _UNNAMED.fullmatch(name.strip())]
    if len(named) == 2 and not any(_is_attribute(names[i]) for i in named):
        return named[0], named[1]
    likely = [i for i in named if not _is_attribute(names[i])]
    if len(likely) > 2 and _words(names[likely[0]]) in _ROW_NUMBERS:
        raise InputError(f"cannot tell which of {_listed(names)} hold the ids; {_WAY_OUT}")
    if len(likely) < 2:
        raise InputError(f"no two of {_listed(names)} look like id columns; {_WAY_OUT}")
    first, second = likely[:2]
    leading = [first, second] == named[:2]
    if leading and (len(likely) == 2 or _shared_words(names[first], names[second]) is not None):
        return first, second
    return _warned(names, first, second)


def _question_id_spaces(first: str, second: str) -> None:
    spaces = [re.search(r":(?:START|END)_ID(\(.*\))?", name) for name in (first, second)]
    if spaces[0] and spaces[1] and spaces[0][1] != spaces[1][1]:
        warn(
            f"{first!r} and {second!r} are separate id spaces, but an id that is in both becomes "
            f"one vertex; give each side's ids a prefix, or if none is in both, {_WAY_OUT}"
        )


def _warned(names: list[Any], first: int, second: int) -> tuple[int, int]:
    warn(
        f"took columns {first} and {second} ({names[first]!r} and {names[second]!r}) of "
        f"{_listed(names)} as the ids; to choose, {_WAY_OUT}"
    )
    return first, second


def _partner(names: list[Any], given: int, argument: str) -> int:
    others = [i for i in range(len(names)) if i != given]
    paired = [i for i in others if any(named_pairs([names[i], names[given]]))]
    named = [i for i in others if not _UNNAMED.fullmatch(str(names[i]))]
    for found in (others, paired, [i for i in named if not _is_attribute(names[i])]):
        if len(found) == 1:
            return found[0]
    raise InputError(f"give {argument}= too; the columns are: {_listed(names)}")


def named_pairs(names: Sequence[Any]) -> list[tuple[int, int]]:
    """The pairs of columns whose names most clearly say "the ids of an edge's two ends"."""
    sides = {word for pair in _PLAIN_SIDES + _OTHER_SIDES for word in pair.split()}
    sided = [i for i, name in enumerate(names[:500]) if sides.intersection(_words(name))]
    by_rank: dict[int, list[tuple[int, int]]] = {}
    for i, j in permutations(sided, 2):
        rank = _rank(str(names[i]), str(names[j]))
        if rank is not None:
            by_rank.setdefault(rank, []).append((i, j))
    return by_rank[min(by_rank)] if by_rank else []


def _rank(first: str, second: str) -> int | None:
    if (first, second) == ("_start", "_end") or (":START_ID" in first and ":END_ID" in second):
        return 0  # Neo4j, whose names may carry an id space: ":START_ID(Person)"
    plain = _shared_words(first, second, _PLAIN_SIDES)
    if plain is not None and _ID_WORDS.issuperset(plain):
        # "from" and "to" may well be dates where "source" and "target" are present.
        return 1 + 2 * ("from" in _words(first)) + (not plain)
    shared = _shared_words(first, second)
    if shared and _ID_WORDS.issuperset(shared):
        return 5
    return 6 if shared and {"id", "uid", "uuid"}.intersection(shared) else None


def _shared_words(
    first: str, second: str, sides: Sequence[str] = _PLAIN_SIDES + _OTHER_SIDES
) -> list[str] | None:
    """The words that two names share, if they differ only in one that names the side."""
    left, right = _words(first), _words(second)
    differing = [f"{a} {b}" for a, b in zip(left, right) if a != b]
    if len(left) != len(right) or len(differing) != 1 or differing[0] not in sides:
        return None
    return [a for a, b in zip(left, right) if a == b]


def _words(name: Any) -> list[str]:
    return [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+", str(name))]


def _is_attribute(name: Any) -> bool:
    return not _ATTRIBUTE_WORDS.isdisjoint(_words(name)[-1:])


def _listed(names: Sequence[Any]) -> str:
    shown = ", ".join(f"{name!r:.60}" for name in names[:20])
    return f"[{shown}{', ...' * (len(names) > 20)}]"
