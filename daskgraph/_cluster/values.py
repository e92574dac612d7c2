"""Checks of a profile's values. Each takes the key and the value, and returns what to use."""

import difflib
import inspect
import ipaddress
import math
import os
import re
from collections.abc import Iterable, Mapping
from datetime import timedelta
from typing import Any

from dask.utils import parse_bytes, parse_timedelta
from distributed import Scheduler, Security

from daskgraph._arguments import integer


def suggestion(word: str, known: Iterable[str]) -> str:
    names = sorted(known)
    close = difflib.get_close_matches(word, names, n=1)
    return f"did you mean {close[0]!r}?" if close else f"the choices are {', '.join(names)}"


def count(key: str, value: Any) -> int:
    return integer(key, value, 1)


def flag(key: str, value: Any) -> bool:
    if not isinstance(value, bool):
        raise TypeError(f"{key} must be true or false, not {value!r}")
    return value


def line(key: str, value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int | float | os.PathLike):
        raise TypeError(f"{key} must be text, not {value!r}")
    text = str(value)
    if not text.strip():
        raise ValueError(f"{key} is empty")
    if re.search(r"[\x00-\x1f]", text):
        raise ValueError(f"{key} must not hold a newline or other control character: {text!r}")
    return text


def directive(key: str, value: Any) -> str:
    text = line(key, value)
    if "\\" in text:  # sbatch and qsub take it as an escape even between quotes
        raise ValueError(f"{key} must not hold a backslash: {text!r}")
    return text


def folder(key: str, value: Any) -> str:
    """A folder that this machine and the nodes share, made absolute."""
    expanded = os.path.expanduser(os.path.expandvars(line(key, value)))
    return directive(key, os.path.abspath(expanded))


def _items(key: str, value: Any) -> list[Any]:
    if not isinstance(value, list | tuple):
        raise TypeError(f"{key} must be a list, such as [{value!r}], not {value!r}")
    return list(value)


def lines(key: str, value: Any) -> list[str]:
    return [line(f"each item of {key}", item) for item in _items(key, value)]


def arguments(key: str, value: Any) -> list[str]:
    words = lines(key, value)
    for word in words:
        if re.match(r"--[\w-]+\s", word):
            raise ValueError(f"{key} takes one argument an item: {word.split()}, not {word!r}")
    return words


def shell(key: str, value: Any) -> list[str]:
    commands = _items(key, value)
    if not all(isinstance(command, str) for command in commands):
        raise TypeError(f"each item of {key} must be text: {commands!r}")
    return commands


def size(key: str, value: Any) -> int:
    try:
        number = parse_bytes(line(key, value))
    except (ValueError, OverflowError):
        number = 0
    if number < 2**20:
        raise ValueError(f"{key} must be a size with its unit, such as '64 GiB', not {value!r}")
    return number


def seconds(key: str, value: Any) -> float:
    try:
        number = parse_timedelta(value if isinstance(value, timedelta) else line(key, value))
    except (ValueError, KeyError, IndexError):
        number = 0
    if not 0 < number < math.inf:
        raise ValueError(f"{key} must be a duration such as '90s' or '2 hours', not {value!r}")
    return number


def security(key: str, value: Any) -> bool | Security:
    return value if isinstance(value, Security) else flag(key, value)


def loopback(key: str, value: Any) -> str:
    """The dashboard's address. A bare port, which to Dask means every interface, is loopback."""
    host, _, port = line(key, value).rpartition(":")
    if not port.isdecimal() or int(port) >= 2**16:
        raise ValueError(f"{key} must be a port or HOST:PORT, not {value!r}")
    host = "127.0.0.1" if host in ("", "localhost") else host
    try:
        private = ipaddress.IPv4Address(host).is_loopback
    except ValueError:
        private = False
    if not private:
        raise ValueError(
            f"{key} must be on loopback, not {value!r}: the dashboard has no password, "
            "so reach it through an SSH tunnel"
        )
    return f"{host}:{port}"


def scheduler_options(key: str, value: Any) -> dict[str, Any]:
    if not isinstance(value, Mapping):
        raise TypeError(f"{key} must be a mapping, not {value!r}")
    known = set(inspect.signature(Scheduler).parameters) - {"kwargs"} | {"blocked_handlers"}
    options = {str(name).replace("-", "_"): option for name, option in value.items()}
    for name in options:
        if name in ("security", "protocol"):
            raise ValueError(f"{key} cannot set {name}: the profile's own key 'security' does")
        if name not in known:
            raise ValueError(f"unknown key {name!r} in {key}: {suggestion(name, known)}")
    return options
