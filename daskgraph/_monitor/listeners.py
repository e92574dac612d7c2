"""Importing this module attaches the monitors to every run. It loads nothing heavy."""

from daskgraph._engine.steps.rounds import listeners
from daskgraph._monitor.progress import Progress
from daskgraph._monitor.reporter import Reporter

listeners.extend([Progress, Reporter])
