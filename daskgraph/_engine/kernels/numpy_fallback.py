"""NumPy in place of a kernel, until there has been enough work to repay compiling it."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar

from daskgraph._engine.kernels.arrays import nbytes

F = TypeVar("F", bound=Callable[..., Any])

# For each function, over the life of a process, so many small partitions lose no more than one.
ALLOWANCE = 2**22


def if_small(plain: Callable[..., Any], weighed: slice = slice(None)) -> Callable[[F], F]:
    """Call ``plain`` instead, while the bytes of the calls add up to less than the allowance.

    It must have the same effect, or else return ``NotImplemented`` and have none. A call
    counts as the largest of its ``weighed`` arguments.
    """

    def decorate(compiled: Any) -> Any:
        spent = 0

        @functools.wraps(compiled)
        def call(*values: Any, **options: Any) -> Any:
            nonlocal spent
            if spent < ALLOWANCE:
                spent += max(map(nbytes, values[weighed]))
            if spent < ALLOWANCE:
                result = plain(*values, **options)
                if result is not NotImplemented:
                    return result
            return compiled(*values, **options)

        return call

    return decorate
