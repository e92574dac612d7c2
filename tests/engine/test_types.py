"""mypy follows a message's type from the step that sends it to the step that reads it."""

import subprocess
import sys
from pathlib import Path

import pytest

PROGRAM = """
from typing import NamedTuple

from daskgraph._engine.kernels.arrays import Keys, Vertices
from daskgraph._engine.kernels.edges import Edges
from daskgraph._engine.tasks.messages import Inbox, Outbox
from daskgraph._engine.steps.owners import Owners
from daskgraph._engine.steps.run import Run
from daskgraph._engine.steps.shards import Shards

class Hello(NamedTuple):
    vertex: Vertices

class Goodbye(NamedTuple):
    key: Keys

def greet(edges: Edges, owners: Owners) -> Outbox[Hello]:
    return owners.address(Hello(edges.vertices))

def greet_with_keys(edges: Edges, owners: Owners) -> Outbox[Hello]:
    return owners.address(Hello(edges.keys()))  # wrong

def hear(inbox: Inbox[Hello]) -> int:
    return len(inbox.rows.vertex)

def part(inbox: Inbox[Goodbye]) -> int:
    return len(inbox.rows.vertex)  # wrong

def drive(run: Run, edges: Shards[Edges], owners: Owners) -> None:
    mail = run.send("greet", greet, edges.each, owners)
    run.collect("hear", hear, mail.inbox)
    run.collect("part", part, mail.inbox)  # wrong
    run.collect("hear", hear, mail)  # wrong
"""


@pytest.mark.slow
def test_mypy_finds_each_mismatch_and_nothing_else():
    command = [sys.executable, "-m", "mypy", "--config-file=", "--follow-imports=silent"]
    checked = subprocess.run(
        [*command, "--ignore-missing-imports", "-c", PROGRAM],
        capture_output=True,
        text=True,
        cwd=Path(__file__).parents[2],
    )
    errors = {int(line.split(":")[1]) for line in checked.stdout.splitlines() if ": error:" in line}
    lines = enumerate(PROGRAM.splitlines(), 1)
    assert errors == {number for number, line in lines if line.endswith("# wrong")}, checked.stdout
