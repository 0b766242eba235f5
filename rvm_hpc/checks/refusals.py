"""The valid cases that should still not run, since their method would give a wrong answer."""

from rvm_hpc.case import Case
from rvm_hpc.checks.seeds import refuse_seed_under_noise
from rvm_hpc.checks.semi_implicit import refuse_unsuitable_step


def refuse_unsuitable(case: Case) -> None:
    """Raise `CaseError`, with the cure."""
    refuse_unsuitable_step(case)
    refuse_seed_under_noise(case)
