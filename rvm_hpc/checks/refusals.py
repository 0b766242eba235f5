"""The valid cases that should still not run, since their method would give a wrong answer."""

from rvm_hpc.case import Case
from rvm_hpc.checks.seeds import refuse_seed_under_noise
from rvm_hpc.checks.semi_implicit import refuse_unsuitable_step
from rvm_hpc.errors import CaseError


def refuse_unsuitable(case: Case) -> None:
    """Raise `CaseError`, with the cure."""
    refuse_unsuitable_step(case)
    refuse_seed_under_noise(case)
    _refuse_correlation_in_moving_box(case)


def _refuse_correlation_in_moving_box(case: Case) -> None:
    moving = [key for key in case.automatic if key.endswith(".p_max")]
    if case.output.correlation and moving:
        raise CaseError(
            "output.correlation: a momentum box that follows the run would drop the momenta that it leaves "
            f"behind, and their part of the mean. Give {', '.join(moving)}."
        )
