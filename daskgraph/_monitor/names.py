"""The names on which runs, their reporter and the scheduler's plugin agree."""

TOPIC = "daskgraph"  # of the events
UNREPORTED = "summary"  # a run of this name only counts an answer, so it stays off the page
