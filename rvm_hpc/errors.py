"""The two failures that a user is meant to see. Each message names the cause and the cure."""


class CaseError(ValueError):
    """Bad input, found before anything was written."""


class ArgumentError(CaseError, TypeError):
    """A call from Python with a wrong argument."""


class RunError(RuntimeError):
    """A run or an analysis that cannot go on."""


class IntactError(RunError):
    """A run that must stop, though its state is whole and can still be saved."""


def stopped_at(time: float, fault: CaseError) -> RunError:
    """For a formula that fails only once the run is under way."""
    return RunError(f"the run stopped at t = {time:g}: {fault}")
