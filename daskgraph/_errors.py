"""The exceptions that users catch."""


class InputError(ValueError):
    """Data cannot be read as a graph. The message names the place, the cause and the way out."""

    __module__ = "daskgraph"


class VerificationError(Exception):
    """An answer is wrong. The message gives a counter-example."""

    __module__ = "daskgraph"
