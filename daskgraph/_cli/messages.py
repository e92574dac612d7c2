"""Errors and warnings as a command gives them: one message, in the command line's own words."""

import re
import sys
import warnings
from concurrent.futures import CancelledError
from typing import Any

import click

from daskgraph._cli.terminal import printable, printable_lines, say
from daskgraph._errors import InputError, VerificationError

_INTERRUPTED = 130  # what a shell reports after SIGINT
_EXPECTED = (ValueError, TypeError, OSError, RuntimeError, MemoryError, CancelledError)
_OPTIONS = "header|sep|format|encoding|source|target|vertices|offsets|checkpoint|method|jobs"
_PHRASES = {
    "spreadsheet_safe=True (--spreadsheet-safe)": "--spreadsheet-safe",
    "spreadsheet_safe is": "--spreadsheet-safe is",
    "pass the ids themselves as vertices=": "give --vertices a file of one id a line",
    "header=True": "--header",
    "header=False": "--no-header",
}
# Only as a word by itself, so that a path such as data/source=web/ is left alone.
_KEYWORD = re.compile(rf"""(?<![^ (])({_OPTIONS})=(?:["']([\w-]+)["']|(\d+))?(?![^ ,;.)])""")
_SUBJECT = re.compile(rf"^({_OPTIONS}|priorities)(?= (must|is|holds|lists) )")


def in_options(message: str) -> str:
    """The message with Python's arguments, such as ``sep=``, named as options."""
    for phrase, wording in _PHRASES.items():
        message = message.replace(phrase, wording)
    message = _KEYWORD.sub(lambda m: " ".join(filter(None, [f"--{m[1]}", m[2], m[3]])), message)
    return _SUBJECT.sub(r"--\1", message)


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
