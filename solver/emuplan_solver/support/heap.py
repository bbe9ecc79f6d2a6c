"""A binary heap of indices into an array of keys, for kernels."""

from emuplan_solver.support.arrays import Floats, Ints
from emuplan_solver.support.compiled import step


@step
def push(heap: Ints, size: int, key: Floats, item: int) -> int:
    """Returns the new size."""
    at = size
    while at and key[heap[(at - 1) // 2]] > key[item]:
        heap[at] = heap[(at - 1) // 2]
        at = (at - 1) // 2
    heap[at] = item
    return size + 1


@step
def pop(heap: Ints, size: int, key: Floats) -> int:
    """Removes `heap[0]`, which has the least key. Returns the new size."""
    size -= 1
    item, at = heap[size], 0
    while 2 * at + 1 < size:
        child = 2 * at + 1
        if child + 1 < size and key[heap[child + 1]] < key[heap[child]]:
            child += 1
        if key[heap[child]] >= key[item]:
            break
        heap[at] = heap[child]
        at = child
    heap[at] = item
    return size
