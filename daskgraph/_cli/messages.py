"""Errors and warnings as a command gives them: one message, in the command line's own words."""

import ast
import re
import shlex
import sys
import warnings
from collections.abc import Iterable
from concurrent.futures import CancelledError
from typing import Any

import click

from daskgraph._cli.terminal import printable, printable_lines, say
from daskgraph._errors import InputError, MarkedError, VerificationError

_INTERRUPTED = 130  # what a shell reports after SIGINT
_EXPECTED = (ValueError, TypeError, OSError, RuntimeError, MemoryError, CancelledError)
_OPTIONS = (
    "header|sep|format|encoding|source|target|vertices|vertex_column|offsets|checkpoint|method|jobs"
    "|where|weight|min_weight|member|group"
)
_PHRASES = {
    "spreadsheet_safe=True (--spreadsheet-safe)": "--spreadsheet-safe",
    "spreadsheet_safe is": "--spreadsheet-safe is",
    "from_groups with ": "",
    "from_groups": "--member and --group",
    "header=True": "--header",
    "header=False": "--no-header",
}
# Messages give users' values as Python spells them, so whatever is in quotes is theirs.
_QUOTED = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
_VALUE = rf"{_QUOTED}|\d+|\[(?:(?:{_QUOTED}|\d+)(?:, )?)+\]"
_OURS = (
    rf"(?<![^ (\[=])b?(?:{_QUOTED})"
    rf"|(?<![^ (])(?P<phrase>{'|'.join(map(re.escape, _PHRASES))})"
    rf"|(?<![^ (])(?P<option>{_OPTIONS})=(?P<value>{_VALUE})?(?![^ ,;:.)])"
    rf"|^(?P<subject>{_OPTIONS}|priorities)(?= (?:must|is|holds|lists) )"
)


def keep_as_written(paths: Iterable[str]) -> None:
    """Messages name files without quotes, so they have to be known by name."""
    if context := click.get_current_context(silent=True):
        odd = (path for path in paths if re.search(r"[ '\"]", path))
        context.meta.setdefault(__name__, set()).update(odd)


def in_options(message: str) -> str:
    """The message with Python's arguments, such as ``sep=``, named as options."""
    context = click.get_current_context(silent=True)
    paths = [
        path for path in (context.meta.get(__name__, ()) if context else ()) if path in message
    ]
    kept = [re.escape(path) for path in sorted(paths, key=len, reverse=True)]
    return re.sub("|".join([*kept, _OURS]), _reworded, message)


def _reworded(match: re.Match[str]) -> str:
    if match["phrase"]:
        return _PHRASES[match["phrase"]]
    if not (name := match["option"] or match["subject"]):
        return match[0]
    option = f"--{name.replace('_', '-')}"
    if not match["value"]:
        return option
    value = ast.literal_eval(match["value"])
    items = value if isinstance(value, list) else [value]
    return " ".join(f"{option} {shlex.quote(str(item))}" for item in items)


class PlainSpokenGroup(click.Group):
    """Reports what its commands raise, with no traceback unless Python runs with ``-X dev``."""

    def invoke(self, ctx: click.Context) -> Any:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            try:
                return super().invoke(ctx)
            except KeyboardInterrupt:
                say("Interrupted.", err=True)
                ctx.exit(_INTERRUPTED)
            except (click.ClickException, click.exceptions.Exit, click.Abort, BrokenPipeError):
                raise  # click ends these cleanly
            except Exception as error:
                message = _explanation(error)
                if message is None or sys.flags.dev_mode:
                    raise
                raise click.ClickException(message) from None


def _explanation(error: Exception) -> str | None:
    """None for an error that points at a fault of daskgraph's own."""
    text = in_options(str(error))
    if isinstance(error, VerificationError):
        return f"the answer is wrong: {printable(str(error))}"
    if isinstance(error, MarkedError):
        cause, *marked = str(error).rsplit("\n", 2)
        return "\n".join([printable(in_options(cause)), *marked])
    if isinstance(error, InputError):
        return printable(text)
    if isinstance(error, MemoryError):
        return "out of memory; try more --partitions, or a --cluster, whose workers spill to disk"
    if isinstance(error, _EXPECTED) or type(error).__module__.startswith("distributed."):
        return printable_lines(text) or type(error).__name__
    return None


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    from tqdm import tqdm

    with tqdm.external_write_mode(sys.stderr):  # not in the middle of a progress bar
        say(f"Warning: {in_options(str(message).strip())}", err=True)
