"""The arrays that the network and the models share."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]
Labels = NDArray[Any]


def unsigned(positions: Ints) -> Ints:
    """Positions as read-only uint32, for which kernels need no check for negative indices."""
    view = positions.view(np.uint32) if positions.itemsize == 4 else positions.astype(np.uint32)
    view.flags.writeable = False
    return view
