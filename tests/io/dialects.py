"""A known graph, written in a dialect that a seed draws."""

import csv
import io
import random
import uuid
from dataclasses import dataclass

import pandas as pd

import daskgraph as dg
from tests.io.reading import put, simple
from tests.io.writers import COMPRESSORS


def word(i):
    digits = f"{i * 7919 % 10**5:05}"
    return "".join("bdgklmprtz"[int(d)] + "aeiou"[int(d) % 5] for d in digits)


# From a number to an id. Integers are in Python's type, and all others are text.
PLAIN_IDS = {
    "integers": lambda i: i,
    "long integers": lambda i: 10**15 + i * 7919,
    "codes": lambda i: f"P{i:05}",
    "emails": lambda i: f"{word(i)}@example.org",
    "uuids": lambda i: str(uuid.UUID(int=random.Random(i).getrandbits(128))),
    "paths": lambda i: f"data/{word(i)}.{i}.fa",
}
IDS = PLAIN_IDS | {
    "words": word,
    "names": lambda i: f"{word(i).title()} {word(i + 1).title()}",
    "surnames first": lambda i: f"{word(i).title()}, {word(i + 1).title()}",
    "accessions": lambda i: f"sp|Q{i}|{word(i)}",
    "points": lambda i: f"{i},{i % 7}",
    "lineages": lambda i: f"k_{word(i % 3)};s_{word(i)}",
    "some with a mark": lambda i: word(i) + ["", " x", ",x", "|x", ";x"][i % 5],
}
PLAIN_EXTRAS = {
    "score": lambda rng: round(rng.uniform(0.01, 0.99), 3),
    "count": lambda rng: rng.randint(1, 9),
    "timestamp": lambda rng: rng.randint(15 * 10**8, 16 * 10**8),
    "date": lambda rng: f"2024-01-{rng.randint(10, 28)} 10:{rng.randint(10, 59)}:00",
    "label": lambda rng: rng.choice(["likes", "met", "owes"]),
}
EXTRAS = PLAIN_EXTRAS | {"remark": lambda rng: rng.choice(["so, so", "a; b", "very good", ""])}
UNKNOWN_EXTRAS = dict(zip(EXTRAS, ["bits", "hops", "epoch", "seen", "how", "blurb"]))
KNOWN_ENDS = ["source target", "src dst", "From To", "id_1 id_2", "unique_id_l unique_id_r"]
UNKNOWN_ENDS = ["fan idol", "Quelle Ziel", "white black", "gene1 gene2", "p q", "donor_id heir_id"]


@dataclass(frozen=True)
class Dialect:
    seed: int
    ids: str
    edges: list
    columns: list  # "source", "target" and the extras, in the file's order
    ends: str  # what the header calls the first two
    header: str  # none, every part, first part or commented
    sep: str
    above: str
    quoting: int
    parts: int
    compression: str | None

    @property
    def names(self):
        names = dict(zip(["source", "target"], self.ends.split()))
        names |= UNKNOWN_EXTRAS if self.ends in UNKNOWN_ENDS else {}
        return [names.get(column, column) for column in self.columns]

    @property
    def rows(self):
        rng = random.Random(self.seed)
        ends = [dict(zip(["source", "target"], edge)) for edge in self.edges]
        return [[e[c] if c in e else EXTRAS[c](rng) for c in self.columns] for e in ends]

    @property
    def graph(self):
        return simple(self.edges)

    @property
    def positions(self):
        return {end: self.columns.index(end) for end in ("source", "target")}

    def text(self, rows):
        out = io.StringIO()
        if self.sep == " ":  # a run of spaces is one separator, so no field can be empty
            rows = [["none" if cell == "" else cell for cell in row] for row in rows]
        csv.writer(out, delimiter=self.sep, quoting=self.quoting).writerows(rows)
        return out.getvalue()

    def write(self, folder):
        rows = self.rows
        for part in range(self.parts):
            top = self.above * (part == 0 or self.header == "every part")
            if self.header == "commented":
                top += f"# {self.sep.join(self.names)}\n"
            elif self.header == "every part" or (self.header == "first part" and part == 0):
                top += self.text([self.names])
            start, stop = (len(rows) * cut // self.parts for cut in (part, part + 1))
            data = (top + self.text(rows[start:stop])).encode()
            put(folder, COMPRESSORS.get(self.compression, bytes)(data), f"part-{part}")
        return folder

    def read_typed(self, folder, **options):
        """From a frame, or if there are several parts, from Parquet."""
        names = range(len(self.columns)) if self.header == "none" else self.names
        table = pd.DataFrame(self.rows, columns=names)
        if self.parts == 1:
            return dg.from_edges(table, **options)
        for part in range(self.parts):
            some = table.iloc[part :: self.parts].rename(columns=str)
            some.to_parquet(folder / f"part-{part}.parquet", index=False)
        return dg.read(folder, **options)


def draw_edges(rng, name):
    """Dense, sparse, sorted, or pairs that share no id, as those of matched records."""
    count = rng.choice([4, 12, 40, 150])
    pool = rng.choice([count // 2 + 3, count * 2, 50_000])
    edges = [tuple(rng.sample(range(1, pool), 2)) for _ in range(count)]
    if rng.random() < 0.3:
        edges.sort()
    return [(name(u), name(v)) for u, v in edges]


def draw(seed, plain=False):
    rng = random.Random(seed)
    ids = rng.choice(list(PLAIN_IDS if plain else IDS))
    header = rng.choice(["none", "none", "every part", "every part", "first part", "commented"])
    extras = rng.sample(list(PLAIN_EXTRAS if plain else EXTRAS), rng.choice([0, 0, 1, 1, 2, 3]))
    if plain and header == "none":  # five columns of integers may be lists of neighbours
        extras = extras[:2]
    columns = ["source", "target", *extras]
    if rng.random() < 0.4 and not (plain and header == "none"):
        rng.shuffle(columns)
    comments = ["", "", "# Exported on 2024-01-01, by hand\n", "% one\n% two words\n\n"]
    titles = [] if plain or header in ("none", "commented") else ["Links of the year\n", "Links\n"]
    return Dialect(
        seed=seed,
        ids=ids,
        edges=draw_edges(rng, IDS[ids]),
        columns=columns,
        ends=rng.choice(KNOWN_ENDS + UNKNOWN_ENDS * (not plain)),
        header=header,
        sep=rng.choice(",,\t\t ;|\x01"),
        above=rng.choice(comments + titles),
        quoting=rng.choice([csv.QUOTE_MINIMAL] * 3 + [csv.QUOTE_ALL, csv.QUOTE_NONNUMERIC]),
        parts=rng.choice([1, 1, 2, 3]),
        compression=rng.choice([None] * 8 + list(COMPRESSORS)),
    )
