"""How many examples a property test draws: a share in `make test`, and all in the full run."""

import math
import os

from hypothesis import settings

_SHARE = 1 if os.environ.get("DASKGRAPH_THOROUGH") else 0.25
_FEWEST = 3  # the first is always the simplest


def drawn(count):
    return max(math.ceil(count * _SHARE), min(count, _FEWEST))


def examples(count):
    return settings(max_examples=drawn(count))
