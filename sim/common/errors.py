"""The errors that users see. The command line prints them on one line and exits with status 2."""

import warnings

NOTES = "qclift"
"""The logger that is told, at level INFO, what was understood of an input."""


class QcliftError(Exception):
    """A problem that the user can fix; the message names its cause."""


class InputError(QcliftError, ValueError):
    """A bad setting, or a missing, broken or ambiguous file."""


class ToolError(QcliftError, RuntimeError):
    """An outside program or optional package is missing, or it failed."""


class QcliftWarning(UserWarning):
    """A result that is valid, but probably not what the user wants."""


def say_unused(flag: str, why: str) -> None:
    """A flag that is given takes effect, or the user is told. `why` follows "has no effect"."""
    warnings.warn(f"{flag} has no effect {why}", QcliftWarning, stacklevel=3)
