"""Finding what is empty in f, so that the kick can skip it and threads can share the rest."""

from rvm_hpc.backend import Call
from rvm_hpc.backend.distribution import Distribution
from rvm_hpc.kernels.occupancy import add_up_work, survey_rows


def bind_survey(species: Distribution, threads: int) -> list[Call]:
    """The calls that bring `species.occupancy` up to date with its f."""
    survey = survey_rows.bind(threads, species.f.tiles, species.occupancy)
    return [survey, add_up_work.bind(species.occupancy)] if threads > 1 else [survey]
