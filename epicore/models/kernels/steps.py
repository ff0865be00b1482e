"""The room that one step's contacts need."""

import numpy as np

from epicore.models.kernels.compiling import kernel
from epicore.network.arrays import Ints


@kernel
def most_in_a_step(step_start: Ints) -> np.int64:
    """`np.diff(step_start).max(initial=0)`, which Numba would take five seconds to compile."""
    most = np.int64(0)
    for step in range(len(step_start) - 1):
        count = np.int64(step_start[step + 1] - step_start[step])
        if count > most:
            most = count
    return most
