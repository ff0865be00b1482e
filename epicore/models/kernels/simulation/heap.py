"""A binary min-heap of integer keys. The caller keeps track of its size."""

import numpy as np

from epicore.models.kernels.compiling import part
from epicore.network.arrays import Ints


@part
def push(heap: Ints, size: int, key: int) -> None:
    """Add a key to a heap that has `size` entries."""
    while size > 0 and heap[np.uint64((size - 1) >> 1)] > key:
        heap[np.uint64(size)] = heap[np.uint64((size - 1) >> 1)]
        size = (size - 1) >> 1
    heap[np.uint64(size)] = key


@part
def drop_first(heap: Ints, size: int) -> None:
    """Remove the smallest key, after which the heap has `size` entries.

    The gap is moved down to a leaf before the last key is put into it. On each level this saves a
    comparison whose outcome the processor could not predict.
    """
    key, hole = heap[np.uint64(size)], 0
    while 2 * hole + 2 < size:
        child = 2 * hole + 1
        child += int(heap[np.uint64(child + 1)] < heap[np.uint64(child)])
        heap[np.uint64(hole)] = heap[np.uint64(child)]
        hole = child
    if 2 * hole + 1 < size:
        heap[np.uint64(hole)] = heap[np.uint64(2 * hole + 1)]
        hole = 2 * hole + 1
    push(heap, hole, key)
