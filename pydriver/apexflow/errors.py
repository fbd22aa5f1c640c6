"""The errors that Apexflow raises on purpose."""


class ApexflowError(Exception):
    """A failure whose message is meant for the user."""


class InputError(ApexflowError, ValueError):
    """Bad input. The message names the file, key or cell, and the cure."""


class DivergedError(ApexflowError):
    """The solution diverged. The message names the place; the last good checkpoint is kept."""


class ApexflowWarning(UserWarning):
    """A questionable setting, or a result that should not be taken at face value."""
