"""Sorting in place, since kernels allocate nothing."""

from uavmec_gym._core.jit import kernel
from uavmec_gym._core.records import Array

_FEW = 16  # are sorted faster by plain insertion


@kernel
def sort_best_first(indices: Array, scores: Array) -> None:
    """Sort `indices` by falling `scores[index]`; ties go to the lower index (Shell sort)."""
    gap = len(indices)
    while gap > 1:
        gap = (gap + 1) // 3 if gap > _FEW else 1
        for end in range(gap, len(indices)):
            moving, score, at = indices[end], scores[indices[end]], end
            while at >= gap:
                other = indices[at - gap]
                if (scores[other] > score) | ((scores[other] == score) & (moving > other)):
                    break
                indices[at] = other
                at -= gap
            indices[at] = moving
