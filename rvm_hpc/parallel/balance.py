"""Cutting a line of points into consecutive parts that hold the same work."""

from bisect import bisect_right

import numpy as np

_HALVINGS = 16


def balanced_edges(work: np.ndarray, parts: int, shortest: int, longest: int) -> tuple[int, ...]:
    """Where each part starts, and the last ends, so that the most work in any part is least.

    Parts have from `shortest` to `longest` points, which must allow an even cut.
    """
    before, points = [0.0, *np.cumsum(work).tolist()], len(work)

    def greedy(most_work: float) -> list[int]:
        edges = [0]
        for later in reversed(range(parts)):
            start = edges[-1]
            end = bisect_right(before, before[start] + most_work) - 1
            edges.append(min(max(end, start + shortest), start + longest, points - later * shortest))
        return edges

    too_little, enough = before[-1] / parts, 1.001 * longest * float(work.max())
    for _ in range(_HALVINGS):
        middle = (too_little * enough) ** 0.5
        too_little, enough = (too_little, middle) if greedy(middle)[-1] == points else (middle, enough)
    return tuple(greedy(enough))
