"""Turn any exception into a short message, since R and Stata users cannot act on a traceback."""

from .. import __version__
from .._errors import OUT_OF_MEMORY, ErrorKind, StclusterError, printable


def explained(error: Exception) -> tuple[str, ErrorKind | None]:
    """Return the message to show for an exception, and its `ErrorKind`.

    The kind is None if the input was not at fault: memory ran out, or stcluster has a bug.
    """
    if isinstance(error, StclusterError):
        return str(error), error._kind
    if isinstance(error, MemoryError):
        return OUT_OF_MEMORY, None
    detail = f"{type(error).__name__}: {printable(error)}"
    return f"This is a bug in stcluster {__version__}; please report it. {detail}", None
