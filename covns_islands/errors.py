"""The one family of exceptions. Each message names the cause and the way out."""


class CovnsError(Exception):
    """Base of every error that this package raises on purpose."""


class InputError(CovnsError, ValueError):
    """A file, graph, partition or setting cannot be used. The command line exits 2."""


class OutputError(CovnsError, OSError):
    """A file could not be written; any earlier file is unharmed. The command line exits 1."""


class InputWarning(UserWarning):
    """The input was read, but perhaps not as its author meant."""
