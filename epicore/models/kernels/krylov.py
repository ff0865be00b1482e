"""Vector operations for Arnoldi. Unlike in BLAS, rounding does not depend on the thread count."""

from epicore.models.kernels.compiling import vectorised
from epicore.network.arrays import Floats


@vectorised
def normalise(vector: Floats) -> float:
    """Scale to length 1, and return the length before."""
    square = 0.0
    for i in range(len(vector)):
        square += vector[i] * vector[i]
    length: float = square**0.5
    if length > 0.0:
        inverse = 1.0 / length
        for i in range(len(vector)):
            vector[i] *= inverse
    return length


@vectorised
def remove_component(vector: Floats, direction: Floats) -> float:
    """Make `vector` orthogonal to the unit vector `direction`, and return what was removed."""
    overlap = 0.0
    for i in range(len(vector)):
        overlap += vector[i] * direction[i]
    for i in range(len(vector)):
        vector[i] -= overlap * direction[i]
    return overlap


@vectorised
def add_multiple(vector: Floats, factor: float, other: Floats) -> None:
    for i in range(len(vector)):
        vector[i] += factor * other[i]


@vectorised
def stays_within(before: Floats, sign: float, after: Floats, floor: float, share: float) -> bool:
    """Whether 0 ≤ sign·before and after ≤ sign·before, up to a share of |before| + floor."""
    inside = True
    for i in range(len(before)):
        value, slack = sign * before[i], share * (abs(before[i]) + floor)
        inside &= (value > -slack) & (after[i] - value < slack)
    return inside
