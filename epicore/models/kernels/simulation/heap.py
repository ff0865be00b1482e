"""A binary heap of integer keys, smallest first, whose size the caller keeps."""

import numpy as np

from epicore.models.kernels.compiling import inlined
from epicore.network.arrays import Ints


@inlined
def push(heap: Ints, size: int, key: int) -> None:
    """Add a key to a heap that has `size` entries."""
    while size > 0 and heap[np.uint64((size - 1) >> 1)] > key:
        heap[np.uint64(size)] = heap[np.uint64((size - 1) >> 1)]
        size = (size - 1) >> 1
    heap[np.uint64(size)] = key


@inlined
def drop_first(heap: Ints, size: int) -> None:
    """Remove the root, after which the heap has `size` entries.

    The hole sinks to a leaf before the last key is put into it, which spares a comparison on each
    level whose outcome the processor could not predict.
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
