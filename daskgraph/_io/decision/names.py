"""What the names of columns say. It is evidence, which the values may outweigh."""

import re
from collections.abc import Sequence
from enum import IntEnum
from itertools import permutations
from typing import Any, NamedTuple

from daskgraph._errors import shown

# Words that tell the two ends of an edge apart.
_PLAIN_SIDES = [
    "source target",
    "source destination",
    "source dest",
    "src dst",
    "src dest",
    "src tgt",
    "src trg",
    "src target",
    "from to",
    "origin destination",
    "origin dest",
    "orig dest",
    "u v",
]
_NEUTRAL_SIDES = [
    "start end",
    "left right",
    "l r",
    "ltable rtable",
    "lid rid",
    "1 2",
    "0 1",
    "a b",
    "x y",
    "i j",
    "head tail",
    "parent child",
    "subject object",
    "row col",
]
_ROLE_SIDES = [
    "sender recipient",
    "sender receiver",
    "follower followee",
    "follower followed",
    "follower following",
    "caller callee",
    "payer payee",
    "citing cited",
    "user friend",
    "user follower",
    "user follows",
    "person friend",
    "employee manager",
    "query subject",
    "query target",
    "query hit",
    "query match",
    "query ref",
    "query reference",
    "qseqid sseqid",
    "qaccver saccver",
    "qname tname",
    "bait prey",
    "regulator target",
    "ego alter",
    "home away",
    "buyer seller",
    "lender borrower",
    "exporter importer",
    "package dependency",
    "representative member",
    "winner loser",
    "old new",
    "original duplicate",
    "first second",
    "one two",
    "in out",
    "source sink",
    "node neighbor",
    "node neighbour",
    "vertex neighbor",
    "vertex neighbour",
    "vertex component",
    "vertex group",
]
_SIDES = {*_PLAIN_SIDES, *_NEUTRAL_SIDES, *_ROLE_SIDES}
_SIDE_WORDS = {word for pair in _SIDES for word in pair.split()}


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


_ID_WORDS = _set("id ids uid uuid node vertex v key index level unique")
_SOME_ID = _set("id uid uuid iid")
# Numbers and labels of an edge, which are never its ends.
SCORES = _set("weight weights score probability prob similarity confidence")
_MEASURES = SCORES | _set(
    "w value distance cost length capacity count rating sign amount support time timestamp ts "
    "date year valid effective period type label relation trussness k"
)
# What is known of a record or a vertex. It serves as an id only where nothing better does.
_PROPERTIES = _set(
    "name names firstname lastname surname forename title text description age dob birth gender "
    "sex email phone address street city town state country zip postcode lat lon latitude "
    "longitude port degree core color colour triangles clustering size fid tf"
)
# What an id may be unique within.
SCOPES = _set("dataset database db table system site tenant namespace fid family type kind")
# Things with ids of their own, so that user 7 is not item 7.
KINDS = _set(
    "user customer person people member account author actor student patient player buyer "
    "item product movie film book song track artist paper article doc document record order "
    "bucket band hash tag topic category course company store session device gene protein "
    "drug disease sample playlist album part supplier"
)
TWO_TABLES = ("ltable rtable", "lid rid")  # sides whose records each table numbers by itself
GROUPS = _set("cluster community bucket band")
# What relates one thing to another of its kind, as in user_id and friend_id.
_RELATIVES = _SIDE_WORDS - KINDS - {"group"} | _set(
    "other pal partner contact peer spouse boss supervisor mentor referrer matched dup candidate "
    "canonical master merged related similar linked next prev previous reply root father mother"
)
_TERMS = _ID_WORDS | _SOME_ID | _MEASURES | _PROPERTIES | SCOPES | KINDS | _RELATIVES
_TERMS |= _set(
    "nodes vertices edge column field entity identifier code no number rec username login handle "
    "page url domain host word term station airport cluster community seller reviewer owner "
    "neighbors neighbours nbrs friends"
)
_ROW_NUMBERS = (["id"], ["index"], ["row"], ["edge"], ["edge", "id"], ["eid"], ["x"])
_DOER_AND_DONE = re.compile(r"([a-z]{3,})(?:er|or|ing) \1e[ed]")  # as in "mentor mentee"
_MADE_UP = re.compile(r"_c(ol)?\d+|f\d+_")  # by Spark, Athena and BigQuery
_UNNAMED = re.compile(r"|Unnamed: \d+(\.\d+)?|__index_level_\d+__|__null_dask_index__|\.\.\.\d+")


class Rank(IntEnum):
    """How clearly two names say "the ids of an edge's ends", the clearest first."""

    NEO4J = 0
    SOURCE_ID = 1
    SOURCE = 2
    FROM_ID = 3
    FROM = 4  # these may well be dates
    ID = 5  # unique_id_l
    ID_OF_SOMETHING = 6  # tax_id_l
    PAIRED = 7  # name_a


class Pair(NamedTuple):
    """Two columns whose names differ only in a word that names the side."""

    first: int
    second: int
    rank: Rank
    sides: str
    stem: tuple[str, ...]  # the other words

    @property
    def ends(self) -> tuple[int, int]:
        return self.first, self.second

    @property
    def is_role(self) -> bool:
        return self.sides in _ROLE_SIDES

    @property
    def is_measure(self) -> bool:
        return not _MEASURES.isdisjoint(self.stem[-1:])

    @property
    def is_property(self) -> bool:
        return not _PROPERTIES.isdisjoint(self.stem)


def pairs(names: Sequence[Any]) -> list[Pair]:
    """From the left."""
    split = {i: words(name) for i, name in enumerate(names[:500]) if isinstance(name, str)}
    sided = [i for i, parts in split.items() if any(map(_may_be_side, parts))]
    found = []
    for i, j in permutations(sided, 2):
        if (names[i], names[j]) == ("_start", "_end") or (
            ":START_ID" in names[i] and ":END_ID" in names[j]
        ):
            found.append(Pair(i, j, Rank.NEO4J, "start end", ()))
            continue
        differing = [f"{a} {b}" for a, b in zip(split[i], split[j]) if a != b]
        if len(split[i]) == len(split[j]) and len(differing) == 1 and _are_sides(differing[0]):
            stem = tuple(a for a, b in zip(split[i], split[j]) if a == b)
            found.append(Pair(i, j, _rank(differing[0], stem), differing[0], stem))
    return sorted(found, key=lambda pair: min(pair.ends))


def _may_be_side(word: str) -> bool:
    return word in _SIDE_WORDS or word.endswith(("er", "or", "ing", "ee", "ed"))


def _are_sides(two_words: str) -> bool:
    return two_words in _SIDES or _DOER_AND_DONE.fullmatch(two_words) is not None


def _rank(sides: str, stem: tuple[str, ...]) -> Rank:
    if sides not in _PLAIN_SIDES + _NEUTRAL_SIDES:
        return Rank.PAIRED
    if _ID_WORDS.issuperset(stem) and sides in _PLAIN_SIDES:
        return Rank(Rank.SOURCE_ID + 2 * (sides == "from to") + (not stem))
    if _ID_WORDS.issuperset(stem) and stem:
        return Rank.ID
    return Rank.PAIRED if _SOME_ID.isdisjoint(stem) else Rank.ID_OF_SOMETHING


def name_edges(names: Sequence[Any]) -> bool:
    """Whether two of the names are plainly those of an edge's ids."""
    return any(pair.rank < Rank.PAIRED for pair in pairs(names))


def words(name: Any) -> list[str]:
    found = [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+", str(name))]
    is_joined = found and found[-1].endswith("id") and found[-1][:-2] in KINDS  # as in "userid"
    return [*found[:-1], found[-1][:-2], "id"] if is_joined else found


def is_unnamed(name: Any) -> bool:
    return _UNNAMED.fullmatch(str(name).strip()) is not None


def is_measure(name: Any) -> bool:
    parts = words(name)
    is_bound = len(parts) == 2 and parts[1] in ("from", "to", "start", "end")  # as in valid_from
    return not _MEASURES.isdisjoint(parts[:1] if is_bound else parts[-1:])


def is_property(name: Any) -> bool:
    return not _PROPERTIES.isdisjoint(words(name)[-1:])


def is_row_number(name: Any) -> bool:
    return words(name) in _ROW_NUMBERS


def is_an_id(name: Any) -> bool:
    """Whether a name is like "id", "node", "user_id" or ":ID(Person)"."""
    endings = {"id", "ids", "iid", "uuid", "node", "vertex", "vertices"}
    return ":ID" in str(name) or not endings.isdisjoint(words(name)[-1:])


def is_term(cell: str) -> bool:
    """Whether a cell is made of the words that columns are named with."""
    if _MADE_UP.fullmatch(cell):
        return True
    if not re.fullmatch(r"[A-Za-z_][\w .-]*", cell, re.ASCII):
        return ":ID" in cell
    telling = [word for word in words(cell) if len(word) > 1 and not word.isdigit()]
    known = all(word in _TERMS or word.removesuffix("s") in KINDS for word in telling)
    return is_an_id(cell) or (bool(telling) and known)


def is_role(cell: str) -> bool:
    """Whether a word names an edge's end, or has the ending of one that does."""
    return is_an_id(cell) or any(map(_may_be_side, words(cell)))


def is_relative(cell: str) -> bool:
    return not _RELATIVES.isdisjoint(words(cell))


def kind_of_thing(name: Any) -> str | None:
    """What a column lists, as "user" for user_id. None if that may be anything."""
    parts = ["user", "id"] if words(name) == ["uid"] else words(name)
    stem = [word for word in parts if word not in _ID_WORDS | {"no", "number", "code", "sk"}]
    if not stem or _RELATIVES.intersection(stem):
        return None
    has_own_ids = parts[-1] in _SOME_ID  # "init_node" is a node like any other
    return " ".join(stem) if has_own_ids or stem[-1] in KINDS | GROUPS else None


def listed(names: Sequence[Any], most: int = 20) -> str:
    return f"[{', '.join(map(shown, names[:most]))}{', ...' * (len(names) > most)}]"
