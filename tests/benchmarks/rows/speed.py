"""Each algorithm beside its peers. Unless a job says "file", it begins with a built graph."""

from tests.benchmarks import ours
from tests.benchmarks.contest import Contest, Peer
from tests.benchmarks.peers import (
    programs,
    serial_greedy,
    with_graphblas,
    with_igraph,
    with_networkit,
    with_scipy,
)
from tests.benchmarks.report import Target

file_components = Contest(
    "File to a table of components",
    ours.file_components,
    Peer("pyarrow + SciPy", with_scipy.file_components, Target(0.8, 0.33)),
)
components = Contest(
    "Components",
    ours.components,
    Peer("NetworKit", with_networkit.components, Target(0.8)),
    Peer("GAP cc", programs.gap_components, Target(aim=1)),
    Peer("igraph", with_igraph.components),
)
luby = Contest(
    "Luby",
    ours.luby,
    Peer("NetworKit Luby", with_networkit.luby, Target(0.35)),
    Peer("compiled serial greedy", serial_greedy.independent_set, Target(aim=1)),
)
decomposition = Contest(
    "File to truss decomposition",
    ours.file_decomposition,
    Peer("PKT", programs.pkt_decomposition, Target(0.22, 0.15)),
    smaller_by=2,
)
k_truss = Contest(
    "{k}-truss",
    ours.k_truss,
    Peer("graphblas-algorithms", with_graphblas.k_truss, Target(0.1)),
    smaller_by=4,
)
triangles = Contest(
    "Triangles", ours.triangles, Peer("GAP tc", programs.gap_triangles, Target(0.5, 0.25))
)
cores = Contest(
    "Core numbers",
    ours.cores,
    Peer("NetworKit", with_networkit.cores, Target(1.0, 0.5)),
    Peer("igraph", with_igraph.cores),
)
forest = Contest(
    "Spanning forest",
    ours.forest,
    Peer("NetworKit (any forest)", with_networkit.forest),
    Peer("SciPy (the same forest)", with_scipy.forest),
)
matching = Contest(
    "Maximal matching", ours.matching, Peer("NetworKit Suitor", with_networkit.matching)
)
color = Contest("Greedy colouring", ours.color, Peer("igraph", with_igraph.color))
# No peer finds truss communities, so this shows what they add to the truss.
communities = Contest(
    "{k}-truss communities", ours.communities, Peer("our k_truss", ours.k_truss), smaller_by=4
)
