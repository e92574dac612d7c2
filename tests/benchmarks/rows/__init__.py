"""The rows of the benchmark by name. Each is a function from the options to lines of the report."""

from tests.benchmarks.rows import cluster, other_graphs, resources, scale, speed, startup

DEFAULT = {
    "file-components": speed.file_components,
    "components": speed.components,
    "luby": speed.luby,
    "triangles": speed.triangles,
    "cores": speed.cores,
    "forest": speed.forest,
    "matching": speed.matching,
    "color": speed.color,
    "decomposition": speed.decomposition,
    "k-truss": speed.k_truss,
    "communities": speed.communities,
    "strings": resources.strings,
    "threads": resources.threads,
    "processes": resources.processes,
    "spark": resources.spark,
    "memory": resources.memory,
    "grid": other_graphs.grid,
    "small-components": other_graphs.small_components,
    "public-graphs": other_graphs.public_graphs,
}
ON_REQUEST = {
    "cluster-network": cluster.network,
    "cluster-partitions": cluster.partitions,
    "cluster-exchange": cluster.exchange,
    "scale-truss": scale.truss,
    "scale-spill": scale.spill,
    "scale-threads": scale.threads,
    "scale-growth": scale.growth,
    "scale-tasks": scale.tasks,
    "startup": startup.startup,
}
