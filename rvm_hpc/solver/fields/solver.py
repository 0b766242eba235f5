from rvm_hpc.solver.budget import STANDING_ENTRIES


class FieldSolver:
    ENTRIES = STANDING_ENTRIES
