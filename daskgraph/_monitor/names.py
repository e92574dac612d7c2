"""The names on which runs, their reporter and the scheduler's plugin agree."""

TOPIC = "daskgraph"  # of the events
PLUGIN = "daskgraph-rounds"
UNREPORTED = "summary"  # a run of this name only counts an answer, so it stays off the page

_CHORES = "read generate subgraph priorities edges save write sizes join verify"


def is_algorithm(name: str) -> bool:
    """Whether a run is more than the preparing of a graph or the handling of an answer."""
    return name.partition(" ")[0] not in _CHORES.split()
