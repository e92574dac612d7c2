"""The engine. These are the names in which an algorithm's driver and steps are written.

Its inner loops take theirs from ``kernels``. docs/architecture.md describes the five layers.
"""

from daskgraph._engine.loops.checkpoint import Saved
from daskgraph._engine.loops.finishing import OneTaskCost
from daskgraph._engine.loops.iterate import Job, Live, Loop
from daskgraph._engine.loops.shrinking import Iteration, LiveEdges, shrink
from daskgraph._engine.steps.mail import Mail
from daskgraph._engine.steps.owners import (
    Answer,
    Combine,
    Degree,
    Owners,
    Question,
    agree,
    local,
    look_up,
    send_degrees,
    totals,
)
from daskgraph._engine.steps.run import Run
from daskgraph._engine.steps.shards import Each, Shards, indices
from daskgraph._engine.steps.step import Step
from daskgraph._engine.tasks.messages import Inbox, Outbox, scatter, to_first
from daskgraph._engine.tasks.task import Output, only_with_mail

__all__ = [
    "Answer",
    "Combine",
    "Degree",
    "Each",
    "Inbox",
    "Iteration",
    "Job",
    "Live",
    "LiveEdges",
    "Loop",
    "Mail",
    "OneTaskCost",
    "Outbox",
    "Output",
    "Owners",
    "Question",
    "Run",
    "Saved",
    "Shards",
    "Step",
    "agree",
    "indices",
    "local",
    "look_up",
    "only_with_mail",
    "scatter",
    "send_degrees",
    "shrink",
    "to_first",
    "totals",
]
