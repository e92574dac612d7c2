"""What each algorithm costs when one task does all that is left. Each cost decides when it may.

The bytes are a peak above what the process held before. They were fitted to two random graphs, one
with as many vertices as edges and one with a twelfth as many. A quarter was then added, and 12
bytes an edge for the copies of mail that a worker holds. The benchmark's row ``one-task`` holds
them against measured peaks, also with string ids.

The seconds are those of one core. An ``overhead`` is the measured processor time of the work when
it is shared out among partitions, over that of one task.
"""

from daskgraph._engine import OneTaskCost

# Each has the seconds for an edge, the bytes for an edge, and the bytes for a vertex.
COMPONENTS = OneTaskCost(1.5e-8, 15, 35, overhead=1, uses_threads=True)
LINKS = OneTaskCost(5e-8, 50, 35)
THRESHOLDS = OneTaskCost(3e-8, 30, 40, overhead=4)
LEADERS = OneTaskCost(1e-7, 72, 35)
FOREST = OneTaskCost(1e-7, 35, 105)
WEIGHTED_FOREST = OneTaskCost(2e-7, 50, 130, overhead=4)

ELIMINATION = OneTaskCost(1e-7, 45, 40)  # Luby's algorithm, the pairwise one, and matching
COLORING = OneTaskCost(2e-8, 28, 70, overhead=2, uses_threads=True)

CORES = OneTaskCost(3e-8, 30, 55, overhead=3, uses_threads=True)
RANGE_OF_CORES = OneTaskCost(6e-8, 50, 55)

SHORT_ROWS = OneTaskCost(4e-8, 20, 25, overhead=4, uses_threads=True)
TRIANGLES = OneTaskCost(1e-7, 45, 30, overhead=1, uses_threads=True)
K_TRUSS = OneTaskCost(1.5e-7, 60, 30, overhead=1, uses_threads=True)
TRUSSNESS = OneTaskCost(4e-7, 80, 40, overhead=3, uses_threads=True)
RANGE_OF_TRUSSNESS = OneTaskCost(2.5e-7, 80, 40)
