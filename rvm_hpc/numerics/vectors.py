"""A case's formulas for fields, at points of space."""

from collections.abc import Mapping

import numpy as np

from rvm_hpc.case import Formula


def vector_at_points(
    formulas: Mapping[str, Formula], letter: str, where: Mapping[str, np.ndarray], **more: float
) -> np.ndarray:
    """The field whose components start with this `letter`, E or B, as (3, points). Absent ones are 0."""
    values = np.zeros((3, len(where["x"])))
    for component, axis in zip(values, "xyz", strict=True):
        if letter + axis in formulas:
            component[:] = formulas[letter + axis](**where, **more)
    return values
