"""A known graph in a drawn dialect comes back exactly, or with a warning, or not at all.

DASKGRAPH_DIALECTS sets how many are drawn for each test.
"""

import os
import random
import warnings
from contextlib import nullcontext
from dataclasses import replace

import pandas as pd
import pytest

import daskgraph as dg
from tests.io.dialects import IDS, draw, word
from tests.io.reading import contents, put, simple, strict

each_seed = pytest.mark.parametrize("seed", range(int(os.environ.get("DASKGRAPH_DIALECTS", 40))))


def is_hidden(dialect):
    """Whether no content could reveal the dialect. docs/formats.md lists these as limits."""
    # With no names, "5 1 2" may as well have its integer weight last as first or second.
    is_unnamed = dialect.header == "none" and dialect.ids == "integers"
    first_two = set(dialect.columns[:2])
    return is_unnamed and "count" in first_two and first_two <= {"count", "source", "target"}


def is_never_wrong_in_silence(read, expected):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            found = contents(read())
        except dg.InputError:
            return True
    return found == expected or any(issubclass(x.category, UserWarning) for x in caught)


def revealed(seed):
    return next(d for step in range(99) if not is_hidden(d := draw(seed + step * 10**6)))


@each_seed
def test_text_is_never_wrong_in_silence(tmp_path, seed):
    dialect = revealed(seed)
    assert is_never_wrong_in_silence(lambda: dg.read(dialect.write(tmp_path)), dialect.graph)


@each_seed
def test_a_typed_table_is_never_wrong_in_silence(tmp_path, seed):
    dialect = revealed(seed)
    assert is_never_wrong_in_silence(lambda: dialect.read_typed(tmp_path), dialect.graph)


def expected_warnings(dialect):
    """With no header, the ids are sure only beside one number, or what cannot be an id."""
    extras = dialect.columns[2:]
    is_sure = extras in (["count"], ["timestamp"]) or {*extras} <= {"score", "date"}
    if dialect.header != "none" or is_sure:
        return nullcontext()
    return pytest.warns(UserWarning, match="the first two of")


@strict
@each_seed
def test_plain_text_is_exact(tmp_path, seed):
    dialect = draw(seed, plain=True)
    with expected_warnings(dialect):
        assert contents(dg.read(dialect.write(tmp_path))) == dialect.graph


@strict
@each_seed
def test_a_plain_typed_table_is_exact(tmp_path, seed):
    dialect = draw(seed, plain=True)
    with expected_warnings(dialect):
        assert contents(dialect.read_typed(tmp_path)) == dialect.graph


@pytest.mark.filterwarnings("ignore::UserWarning")
@each_seed
def test_the_true_options_give_the_exact_graph(tmp_path, seed):
    dialect = draw(seed)
    has_header = dialect.header in ("every part", "first part")
    options = {"sep": dialect.sep, "header": has_header} | dialect.positions
    # Only their names can say that the header is in no later part.
    if dialect.header == "first part" or (dialect.header != "none" and seed % 2):
        options |= dict(zip(["source", "target"], dialect.ends.split()), header=True)
    assert contents(dg.read(dialect.write(tmp_path), **options)) == dialect.graph


def vertex_table(seed, folder):
    """A graph's edges, a file of its vertices and some more, and the column that has them."""
    rng = random.Random(seed)
    dialect = replace(draw(seed), columns=["source", "target"])
    ids = [*dict.fromkeys(end for edge in dialect.edges for end in edge)]
    ids += [IDS[dialect.ids](60_000 + i) for i in range(3)]
    rng.shuffle(ids)
    others = {
        "age": [rng.randint(20, 30) for _ in ids],
        "dept_id": [f"d{rng.randint(1, 3)}" for _ in ids],
        "nickname": [f"{word(i)} Jr" for i in range(len(ids))],
        "height": [round(rng.uniform(1.51, 1.99), 2) for _ in ids],
    }
    name = rng.choice(["id", "name", "node", "who", "person_id", "Kennung"])
    columns = [name, *rng.sample(list(others), rng.choice([0, 0, 1, 2, 3]))]
    if rng.random() < 0.5:
        rng.shuffle(columns)
    table = pd.DataFrame(others | {name: ids})[columns]
    has_header, path = dialect.header != "none", folder / "vertices"
    if dialect.parts == 3:
        table.to_parquet(path)
    else:
        rows = [columns] * has_header + table.astype(object).to_numpy().tolist()
        put(folder, dialect.text(rows), path.name)
    column = name if has_header else columns.index(name)
    return dialect.edges, path, column, simple(dialect.edges, ids)


@each_seed
def test_a_table_of_vertices_is_never_wrong_in_silence(tmp_path, seed):
    edges, path, column, expected = vertex_table(seed, tmp_path)
    assert is_never_wrong_in_silence(lambda: dg.from_edges(edges, vertices=path), expected)
    with warnings.catch_warnings(action="ignore"):
        assert contents(dg.from_edges(edges, vertices=path, vertex_column=column)) == expected
