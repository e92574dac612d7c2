"""Each verifier accepts right answers, and rejects spoiled ones with a counter-example."""

import dataclasses
import random
from decimal import Decimal

import dask
import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

import daskgraph as dg
from daskgraph._algorithms.shared import priorities as ranking
from daskgraph._algorithms.truss import verify as truss_verify
from daskgraph._engine.steps.rounds import Listener, listeners
from daskgraph._engine.steps.shards import Shards
from daskgraph._partitioned.table import ID_COLUMNS, Fragment, Table
from daskgraph._result import solution_of
from daskgraph._verify import boruvka, peeling
from tests.depth import examples
from tests.strategies import cases

CALLS = {
    "connected_components": {},
    "spanning_forest": {},
    "maximal_independent_set": {"method": "counter", "seed": 3},
    "maximal_matching": {},
    "greedy_color": {"priorities": "degree"},
    "degree": {},
    "core_number": {},
    "k_core": {"k": 3},
    "triangles": {},
    "clustering": {},
    "k_truss": {"k": 4},
    "truss_decomposition": {},
    "truss_groups": {"k": range(3, 8, 2)},
    "truss_communities": {"k": 3},
}


def claiming(result, rows, fragments=3):
    """The result with other rows, which are cut in fragments regardless of the partitions."""
    graph, schema = solution_of(result).graph, solution_of(result).table.schema
    frame = pd.DataFrame(rows, columns=schema.names)
    ids = pa.concat_arrays(list(graph.ids))
    number = {vertex: index for index, vertex in enumerate(ids.to_pylist())}
    columns = {
        name: np.array([number[v] for v in frame[name].tolist()], np.uint32)
        if name in ID_COLUMNS
        else frame[name].to_numpy(schema.field(name).type.to_pandas_dtype())
        for name in frame
    }
    parts = []
    for chosen in np.array_split(np.arange(len(frame)), fragments):
        part = {name: values[chosen] for name, values in columns.items()}
        parts.append(
            Fragment(part, {name: (ids, part[name]) for name in part if name in ID_COLUMNS})
        )
    return with_fragments(result, parts)


def with_fragments(result, parts):
    solution = solution_of(result)
    table = Table(Shards.of(parts), solution.table.schema, [part.num_rows for part in parts])
    return dg.Result(result._algorithm, dataclasses.replace(solution, table=table))


def rows_of(result):
    frame = result.to_pandas()
    return [list(row) for row in zip(*(frame[name].tolist() for name in frame))]


@pytest.mark.parametrize("name", CALLS)
@examples(5)
@given(case=cases(), data=st.data())
def test_the_answer_passes_and_any_one_change_to_it_fails(name, case, data):
    """With these arguments the answer is unique, except that a matching is only maximal."""
    case = dataclasses.replace(case, npartitions=min(case.npartitions, 4))
    result = case.run(getattr(dg, name), **CALLS[name])
    rows, last = rows_of(result), solution_of(result).table.schema.names[-1]
    with dask.config.set({"daskgraph.local-finish": case.local_finish}):
        result.verify()
        if not rows:
            return
        at = data.draw(st.integers(0, len(rows) - 1))
        if last == "in_set":
            rows[at][-1] = not rows[at][-1]
        elif last in ID_COLUMNS:
            del rows[at]
        else:
            rows[at][-1] += data.draw(st.sampled_from([-1, 1]))
        with pytest.raises(dg.VerificationError):
            claiming(result, rows).verify()


@pytest.mark.slow
@pytest.mark.parametrize("name", CALLS)
@given(case=cases(), k=st.integers(2, 6))
def test_right_answers_pass_at_any_k_and_partition_count(name, case, k):
    options = {"k": k} if "k" in CALLS[name] else {}
    result = case.run(getattr(dg, name), **options)
    with dask.config.set({"daskgraph.local-finish": case.local_finish}):
        assert claiming(result, rows_of(result)).verify() is None


def pairs(text):
    return [list(pair) for pair in text.split()]


def valued(keys, values):
    return [[*key, value] for key, value in zip(keys, values, strict=True)]


def members(vertices, chosen):
    return [[vertex, vertex in chosen] for vertex in vertices]


K4 = "ab ac ad bc bd cd"
TWO_K4 = K4 + " ef eg eh fg fh gh"
DIAMOND = "ab ac bc bd cd"
BOWTIE = "ab ac bc cd ce de"
OCTAHEDRON = "ab ac ad ae bc be bf cd cf de df ef"  # a 4-truss with no clique of four
DUMBBELL = "ab ac bc cd de ef fg fh gh"  # d and e lie on no cycle, yet in the 2-core
A_FIRST = {"priorities": {"a": 4, "b": 3, "c": 2, "d": 1}}

# The function, its options, the graph, the wrong rows, and what the error must say.
SPOILED = {
    "degrees that add up": (
        "degree", {}, "ab bc", valued("abc", [2, 1, 1]), "'a' has degree 1, not 2",
    ),
    "two components merged": (
        "connected_components", {}, "ab cd", pairs("aa ba ca da"),
        "'c' is labelled 'a', but the smallest id in its component is 'c'",
    ),
    "a component cut in two": (
        "connected_components", {}, "ab bc cd", pairs("aa ba cc dc"), "'c' is labelled 'c'",
    ),
    "a label that is not the smallest": (
        "connected_components", {}, "ab", pairs("ab bb"), "'a' is labelled 'b'",
    ),
    "a vertex missing": ("connected_components", {}, "ab bc", pairs("aa ca"), "'b' has no row"),
    "a vertex twice": (
        "connected_components", {}, "ab", pairs("aa aa ba"), "'a' is listed twice",
    ),
    "vertices unsorted": (
        "connected_components", {}, "ab bc cd", pairs("ba aa ca da"), "'a' is out of order",
    ),
    "a forest with a cycle": (
        "spanning_forest", {}, "ab ac bc", pairs("ab ac bc"), r"\('b', 'c'\) is not in the min",
    ),
    "a forest that does not span": (
        "spanning_forest", {}, "ab bc cd", pairs("ab cd"), r"\('b', 'c'\) of the min.* no row",
    ),
    "a spanning tree that is not minimum": (
        "spanning_forest", {}, "ab ad bc cd", pairs("ab ad cd"), "minimum spanning forest",
    ),
    "an invented edge": (
        "spanning_forest", {}, "ab bc", pairs("ab ac"), r"\('a', 'c'\) is not an edge",
    ),
    "an edge backwards": ("spanning_forest", {}, "ab", pairs("ba"), "'b' is not below"),
    "an edge twice": ("spanning_forest", {}, "ab", pairs("ab ab"), r"'b'\) is listed twice"),
    "edges unsorted": ("spanning_forest", {}, "ab bc", pairs("bc ab"), "out of order"),
    "neighbours in the set": (
        "maximal_independent_set", {}, "ab bc", members("abc", "ab"), "both in the set",
    ),
    "a set that could grow": (
        "maximal_independent_set", {"method": "pairwise"}, "ab bc", members("abc", "a"),
        "'c' is left out",
    ),
    "a maximal set that is not greedy": (
        "maximal_independent_set", {"method": "tournament", **A_FIRST}, "ab bc cd",
        members("abcd", "ad"), "'c' is left out, but has no neighbour of higher priority",
    ),
    "a tie won by the smaller id": (
        "maximal_independent_set", {"method": "counter", "priorities": "degree"}, "ab",
        members("ab", "a"), "'b' is left out",
    ),
    "a vertex matched twice": (
        "maximal_matching", {}, "ab bc", pairs("ab bc"), "'b' is matched 2 times",
    ),
    "a matching that could grow": (
        "maximal_matching", {}, "ab bc cd", pairs("ab"), r"\('c', 'd'\) could be added",
    ),
    "neighbours of one colour": (
        "greedy_color", A_FIRST, "ab bc cd", valued("abcd", [0, 1, 1, 0]), "both have colour 1",
    ),
    "a proper colouring in another order": (
        "greedy_color", A_FIRST, "ab bc cd", valued("abcd", [1, 0, 1, 0]), "'a' has colour 1",
    ),
    "one colour counted twice": (
        "greedy_color", A_FIRST, "ad bd cd", valued("abcd", [0, 0, 0, 3]), "'d' has colour 3",
    ),
    "a core too high": (
        "core_number", {}, "ab ac bc cd", valued("abcd", [2, 2, 2, 2]), "'d' has core number 2",
    ),
    "all cores too low together": (
        "core_number", {}, K4, valued("abcd", [2] * 4), "left out of the 3-core",
    ),
    "cores of 0 with an edge": (
        "core_number", {}, "ab", valued("ab", [0, 0]), "'a' is left out of the 1-core",
    ),
    "a cycle taken for a tree": (
        "core_number", {}, "ab ad bc cd", valued("abcd", [1] * 4), "left out of the 2-core",
    ),
    "a bridge taken for a tree": (
        "core_number", {}, DUMBBELL, valued("abcdefgh", [2, 2, 2, 1, 1, 2, 2, 2]), "the 2-core",
    ),
    "a k-core with a weak vertex": (
        "k_core", {"k": 3}, K4 + " de", pairs(K4 + " de"), "'e' has only 1 neighbours",
    ),
    "a k-core that is not the largest": (
        "k_core", {"k": 3}, TWO_K4, pairs(K4), "'e' is left out of the 3-core",
    ),
    "a k-core without a spare edge": (
        "k_core", {"k": 2}, K4, pairs("ab ac ad bc bd"), r"\('c', 'd'\) of the 2-core has no row",
    ),
    "a 2-core without its bridge": (
        "k_core", {"k": 2}, DUMBBELL, pairs("ab ac bc fg fh gh"), "left out of the 2-core",
    ),
    "triangles with the right total": (
        "triangles", {}, BOWTIE, valued("abcde", [2, 1, 1, 1, 1]), "'a' lies in 1 triangles, not 2",
    ),
    "clustering a little off": (
        "clustering", {}, BOWTIE, valued("abcde", [1, 1, 0.333333, 1, 1]), "'c' has clustering",
    ),
    "clustering NaN": ("clustering", {}, "ab", valued("ab", [0, np.nan]), "holds nan"),
    "a truss that is not the largest": (
        "k_truss", {"k": 4}, TWO_K4, valued(pairs(K4), [2] * 6), r"'f'\) of the 4-truss has no row",
    ),
    "an empty truss": ("k_truss", {"k": 4}, OCTAHEDRON, [], "of the 4-truss has no row"),
    "a truss peeled only once": (
        "k_truss", {"k": 4}, DIAMOND, [["b", "c", 2]], "is not in the 4-truss",
    ),
    "support counted in the whole graph": (
        "k_truss", {"k": 4}, K4 + " ce de", valued(pairs(K4), [2] * 5 + [3]),
        r"\('c', 'd'\) has support 2, not 3",
    ),
    "trussness from support alone": (
        "truss_decomposition", {}, DIAMOND, valued(pairs(DIAMOND), [3, 3, 4, 3, 3]),
        r"\('b', 'c'\) has trussness 4, but lies in 0",
    ),
    "all trussness too low together": (
        "truss_decomposition", {}, OCTAHEDRON, valued(pairs(OCTAHEDRON), [3] * 12), "in a 4-truss",
    ),
    "trussness below 2": ("truss_decomposition", {}, "ab", [["a", "b", 1]], "below 2"),
    "an edge without trussness": (
        "truss_decomposition", {}, "ab bc", [["a", "b", 2]], r"\('b', 'c'\) has no row",
    ),
    "groups joined outside the truss": (
        "truss_groups", {"k": 3}, DUMBBELL, [[3, v, "a"] for v in "abcfgh"], "'f' is labelled 'a'",
    ),
    "a group with an outsider": (
        "truss_groups", {"k": 3}, "ab ac bc cd", [[3, v, "a"] for v in "abcd"], "'d' is not in the",
    ),
    "a range that stops early": (
        "truss_groups", {"k": range(3, 9)}, K4, [[3, v, "a"] for v in "abcd"], "4-truss has no row",
    ),
    "a k that was not asked for": (
        "truss_groups", {"k": 3}, K4, [[k, v, "a"] for k in (3, 4) for v in "abcd"], "k = 4",
    ),
    "communities joined at a vertex": (
        "truss_communities", {"k": 3}, BOWTIE, valued(pairs(BOWTIE), [0] * 6),
        r"\('c', 'd'\) is in community 1, not 0",
    ),
    "communities in the wrong order": (
        "truss_communities", {"k": 3}, BOWTIE, valued(pairs(BOWTIE), [1, 1, 1, 0, 0, 0]),
        "community 0, not 1",
    ),
    "a community cut in two": (
        "truss_communities", {"k": 3}, K4, valued(pairs(K4), [0, 0, 1, 0, 1, 1]),
        "community 0, not 1",
    ),
}  # fmt: skip


@pytest.mark.parametrize("fault", SPOILED)
def test_a_spoiled_answer_is_rejected(fault, local_finish):
    name, options, edges, rows, message = SPOILED[fault]
    result = getattr(dg, name)(dg.from_edges(pairs(edges), npartitions=3), **options)
    with pytest.raises(dg.VerificationError, match=message):
        claiming(result, rows).verify()


def test_every_algorithm_is_covered():
    algorithms = {name for name, home in dg._HOMES.items() if home.startswith("_algorithms")}
    algorithms.remove("largest_component")  # which gives a graph
    assert algorithms == set(CALLS) == {spoiled[0] for spoiled in SPOILED.values()}


def test_right_numbers_under_wrong_ids_are_rejected():
    result = dg.triangles(dg.from_edges([(10, 20)], npartitions=1))
    (fragment,) = solution_of(result).table.fragments
    renamed = Fragment(fragment.rows, {"vertex": (pa.array([10, 21]), None)})
    with pytest.raises(dg.VerificationError, match="vertex 20 is shown as 21"):
        with_fragments(result, [renamed]).verify()


GREEDY = {
    "counter": lambda graph, **given: dg.maximal_independent_set(graph, method="counter", **given),
    "colouring": lambda graph, **given: dg.greedy_color(graph, **given),
}
SCORES = {vertex: vertex * 7 % 34 for vertex in range(34)}


def karate():
    return dg.from_networkx(nx.karate_club_graph(), npartitions=3)


@pytest.mark.parametrize("greedy", GREEDY)
@pytest.mark.parametrize("priorities", [None, "degree", SCORES], ids=["random", "degree", "given"])
def test_an_algorithm_that_reverses_the_priorities_is_caught(greedy, priorities, monkeypatch):
    GREEDY[greedy](karate(), priorities=priorities).verify()
    if priorities is SCORES:
        ranks = ranking._ranks
        monkeypatch.setattr(ranking, "_ranks", lambda series: ~ranks(series))
    else:
        owned = ranking.owned_ranks
        monkeypatch.setattr(ranking, "owned_ranks", lambda *a, **k: owned(*a, **k).view(np.invert))
    result = GREEDY[greedy](karate(), priorities=priorities)
    with pytest.raises(dg.VerificationError, match="of higher priority"):
        result.verify()


@pytest.mark.parametrize("greedy", GREEDY)
def test_an_algorithm_that_mixes_up_the_ids_of_priorities_is_caught(greedy, monkeypatch):
    possible = ranking.possible_ids
    monkeypatch.setattr(ranking, "possible_ids", lambda index, kind: possible(index[::-1], kind))
    result = GREEDY[greedy](karate(), priorities=SCORES)
    with pytest.raises(dg.VerificationError, match="of higher priority"):
        result.verify()


BIG = 2**53  # the float of the next integer is the same


@pytest.mark.parametrize(
    ("ids", "priorities"),
    [
        ([1, 2, 3], {1.5: 9, 1: 1, 2.0: 3, 3: 2, 2**63: 0, "other": 0}),
        ([1, 2, 3], {1: Decimal(0), 2: Decimal(BIG) + Decimal("0.1"), 3: Decimal(BIG)}),
        ([1, 2, 3], {1: 0, 2: np.int64(BIG + 1), 3: float(BIG)}),
        ([1, 2, 3], pd.Series(pd.Categorical([1, 3, 2], [3, 2, 1], ordered=True), [1, 2, 3])),
        ([1, 2, 3], pd.Series([0, BIG + 1, BIG, 9], pd.Index([1, 2, 3, None], "Int64"), "Int64")),
        ([1, 2, 3], pd.Series([-np.inf, np.inf, 0], np.array([1, 2, 3], np.uint8))),
        ([1, 2, 3], pd.Series([3, 2, 1, 9], [2.0, 3.0, 1.0, np.nan])),
        (
            [1, 2, 3],
            pd.Series(
                pd.to_datetime(["2020", "2022", "2021"], utc=True), pd.CategoricalIndex([1, 2, 3])
            ),
        ),
        ([1, BIG, BIG + 1], {1: 1, float(BIG): 3, BIG + 1: 2}),
        ([1, 2**63, 2**63 + 1], pd.Series([2, 3, 1], np.array([2**63 + 1, 2**63, 1], np.uint64))),
        (["a", "b", "c"], pd.Series([2, 9, 3, 1], ["c", "z", "b", "a"])),
        (["a", "b", "c"], {"c": 2, 1: 9, "b": 3, "a": 1}),
    ],
)
def test_the_verifier_takes_priorities_exactly(ids, priorities):
    a, b, c = ids
    triangle = dg.from_edges([(a, b), (b, c), (a, c)], npartitions=2)
    result = dg.greedy_color(triangle, priorities=priorities)
    claiming(result, [[a, 2], [b, 0], [c, 1]]).verify()
    with pytest.raises(dg.VerificationError, match="of higher priority"):
        claiming(result, [[a, 2], [b, 1], [c, 0]]).verify()


@pytest.mark.parametrize(
    ("name", "module", "limit", "what"),
    [
        ("connected_components", boruvka, "MAX_LINKS", "use more partitions"),
        ("spanning_forest", boruvka, "MAX_LINKS", "use more partitions"),
        ("core_number", peeling, "MAX_SUPPORT", "neighbours of a vertex"),
        ("truss_decomposition", peeling, "MAX_SUPPORT", "triangles of an edge"),
        ("truss_communities", truss_verify, "MAX_VERTICES", "edges of communities"),
    ],
)
def test_a_count_beyond_its_limit_is_refused(name, module, limit, what, monkeypatch, local_finish):
    result = getattr(dg, name)(karate(), **CALLS[name])
    monkeypatch.setattr(module, limit, 2)
    with pytest.raises(ValueError, match=f"{what}.*more than the limit of 2"):
        result.verify()


@pytest.mark.parametrize(
    ("name", "rows"),
    [
        ("core_number", valued("ab", [2**32 + 1] * 2)),
        ("truss_decomposition", [["a", "b", 2**32 + 2]]),
        ("greedy_color", valued("ab", [2**32 + 1, 0])),
    ],
)
def test_a_claim_that_is_right_in_its_low_bits_is_rejected(name, rows):
    result = getattr(dg, name)(dg.from_edges(pairs("ab"), npartitions=2), **CALLS[name])
    with pytest.raises(dg.VerificationError, match="429496729"):
        claiming(result, rows).verify()


@pytest.mark.parametrize("name", CALLS)
def test_a_graph_without_edges(name):
    graph = dg.from_edges([], vertices=[1, 2, 3], npartitions=2)
    assert getattr(dg, name)(graph, **CALLS[name]).verify() is None


@pytest.mark.slow
@pytest.mark.parametrize("name", CALLS)
def test_on_worker_processes(name, client):
    result = getattr(dg, name)(dg.generate.rmat(7, 600, npartitions=3), **CALLS[name])
    result.verify()
    with pytest.raises(dg.VerificationError):
        claiming(result, rows_of(result)[1:]).verify()


@pytest.fixture
def runs():
    """The rounds of each run that ends during the test."""
    finished = []

    class Recorder(Listener):
        def finished(self, run, error):
            finished.append(run.rounds)

    listeners.append(Recorder)
    yield finished
    listeners.remove(Recorder)


@pytest.mark.parametrize("name", ["connected_components", "spanning_forest", "core_number"])
def test_a_shuffled_path_takes_few_rounds(name, runs):
    order = random.Random(0).sample(range(20_000), 20_000)
    graph = dg.from_edges(np.column_stack([order[:-1], order[1:]]), npartitions=3)
    with dask.config.set({"daskgraph.local-finish": 10**6}):
        result = getattr(dg, name)(graph)
    result.verify()
    assert len(runs[-1]) < 150


def test_no_task_holds_much_of_the_graph(runs):
    graph = dg.generate.rmat(11, 20_000, npartitions=32)
    dg.triangles(graph).verify()
    assert max(row.max_partition_edges for row in runs[-1]) < graph.num_edges / 3


def test_a_wheel_sends_bytes_in_step_with_its_edges(runs):
    sent = []
    for spokes in 2_000, 20_000:
        dg.truss_decomposition(dg.from_networkx(nx.wheel_graph(spokes), npartitions=4)).verify()
        sent.append(sum(row.bytes for row in runs[-1]))
    assert sent[1] < 12 * sent[0]
