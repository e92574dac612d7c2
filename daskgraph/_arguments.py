"""Checks of users' arguments, made before any work starts."""

from numbers import Integral


def integer(name: str, value: object, least: int | None = None, most: int | None = None) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{name} must be an integer, not {value!r}")
    number = int(value)
    if least is not None and number < least:
        raise ValueError(f"{name} must be at least {least}, not {number}")
    if most is not None and number > most:
        raise ValueError(f"{name} must be at most {most:,}, not {number:,}")
    return number


def choice(name: str, value: object, choices: tuple[str, ...]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")
    return value


def random_seed(seed: object) -> int:
    """The seed as the signed 64-bit integer that kernels hash."""
    return (integer("seed", seed) + 2**63) % 2**64 - 2**63


def partition_count(npartitions: object) -> int | None:
    return None if npartitions is None else integer("npartitions", npartitions, 1, 2**16)
