"""The errors that a user is meant to read. Anything else is a bug and goes to the log."""


class LabsyncError(Exception):
    """A failure whose message is complete as it stands."""

    exit_code = 1


class InputError(LabsyncError):
    """Bad input. The message names the file, the place and the cure."""

    exit_code = 2


class RunError(LabsyncError):
    """The input was good, but the work failed."""


class Cancelled(LabsyncError):
    """Raised by a progress callback to end long work."""
