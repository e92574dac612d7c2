"""Warnings about an input, attributed to the code that asked for it."""

import inspect
import traceback
import warnings
from itertools import takewhile


def warn(message: str) -> None:
    """Warn at the user's own line, however deep in the package the cause was found."""
    frames = (frame for frame, _ in traceback.walk_stack(inspect.currentframe()))
    ours = takewhile(
        lambda frame: frame.f_globals.get("__name__", "").startswith("daskgraph."), frames
    )
    warnings.warn(message, stacklevel=len(list(ours)) + 1)
