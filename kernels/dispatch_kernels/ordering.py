"""Sorting inside kernels, where NumPy's sorts would allocate."""

from dispatch_kernels.compiling import subroutine
from dispatch_kernels.records import Floats, Integers


@subroutine
def order_by(first: Floats, second: Floats, order: Integers) -> None:
    """Fill `order` with indices by rising `first`, and then rising `second`. A Shell sort."""
    for i in range(order.size):
        order[i] = i
    gap = 1
    while gap < order.size // 9:
        gap = 3 * gap + 1
    while gap:
        for end in range(gap, order.size):
            item, place = order[end], end
            key = (first[item], second[item])
            while place >= gap and (first[order[place - gap]], second[order[place - gap]]) > key:
                order[place] = order[place - gap]
                place -= gap
            order[place] = item
        gap //= 3
