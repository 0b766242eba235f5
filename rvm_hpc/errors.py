"""The two failures that a user is meant to see. Each message names the cause and the cure."""


class CaseError(ValueError):
    """Bad input, found before anything was written."""


class RunError(RuntimeError):
    """A run or an analysis that cannot go on."""
