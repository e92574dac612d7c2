"""Text for a terminal: figures and tables, with users' text kept from acting as control codes."""

import io
import sys
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral, Real
from typing import Any

import click


def printable(text: str) -> str:
    """The text with each control character spelled out, as in ``\\x1b``."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def printable_lines(text: str) -> str:
    return "\n".join(printable(line) for line in text.split("\n"))


def say(line: str = "", *, err: bool = False) -> None:
    encoding = (sys.stderr if err else sys.stdout).encoding or "utf-8"
    click.echo(printable(line).encode(encoding, "backslashreplace").decode(encoding), err=err)


def spelled(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, Integral):
        return f"{int(value):,}"
    if isinstance(value, Real):
        return f"{float(value):,.0f}" if abs(float(value)) >= 1000 else f"{float(value):.4g}"
    return printable(str(value))


def print_figures(figures: Mapping[str, Any]) -> None:
    width = max(map(len, figures), default=0)
    for name, value in figures.items():
        say(f"{name:<{width}}  {spelled(value)}")


def print_table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    lines = [list(header), *([spelled(value) for value in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines)]
    for line in lines:
        say("  ".join(cell.rjust(width) for cell, width in zip(line, widths)))


class _Escaping(io.RawIOBase):
    def write(self, data: Any) -> int:
        click.echo(printable_lines(bytes(data).decode(errors="backslashreplace")), nl=False)
        return len(data)


def table_stream() -> Any:
    """Standard output for a table's bytes: exact, unless it is a terminal."""
    return _Escaping() if sys.stdout.isatty() else sys.stdout.buffer
