"""What a case leaves out follows the run: the step, and each species' momentum grid.

follower.py   when to look at the plasma, and what to change after a look
step.py       the rule for the step
axis.py       the rules for one axis of momentum, which grid.py applies to a species
forces.py     how fast the fields can move f before the next look
moving.py     takes the plasma onto new grids
"""

from rvm_hpc.case import Case


def follows(case: Case) -> bool:
    return any(key != "space.points" for key in case.automatic)
