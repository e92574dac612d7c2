"""The exceptions that users catch."""


class InputError(ValueError):
    """Data cannot be read as a graph. The message names the place, the cause and the way out."""

    __module__ = "daskgraph"


class MarkedError(InputError):
    """Its last two lines are the user's text, and a mark under the place that is wrong."""


class VerificationError(Exception):
    """An answer is wrong. The message gives a counter-example."""

    __module__ = "daskgraph"


def shown(value: object, longest: int = 60) -> str:
    """A user's value for a message. Text is cut inside its quotes, which mark it as theirs."""
    if isinstance(value, str):
        return repr(str(value) if len(value) <= longest else f"{value[:longest]}...")
    text = repr(value)
    return text if len(text) <= longest else repr(f"{text[:longest]}...")
