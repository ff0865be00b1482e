"""Random numbers from one 64-bit word of state, so that each realisation can own a stream.

The generator is SplitMix64 (Steele, Lea and Flood, 2014). Exponential variates come from the
ziggurat method (Marsaglia and Tsang, 2000). Each function returns the new state and the variate.
"""

import math

import numpy as np

from epicore.models.kernels.compiling import inlined, kernel
from epicore.network.arrays import Floats

Word = np.uint64

_GAMMA = np.uint64(0x9E3779B97F4A7C15)
_TAIL = 7.69711747013104972  # where the tail begins in a ziggurat of 256 layers under exp(−x)


def _layer_widths() -> Floats:
    area = (_TAIL + 1) * math.exp(-_TAIL)
    widths = [_TAIL + 1, _TAIL]
    while len(widths) < 256:
        widths.append(-math.log(math.exp(-widths[-1]) + area / widths[-1]))
    return np.array([*widths, 0.0])


_WIDTH = _layer_widths()
_HEIGHT = np.exp(-_WIDTH)


@kernel
def _mix(word: Word) -> Word:
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


@kernel
def _fraction(word: Word) -> float:
    return float(np.int64(word >> np.uint64(11))) * 2.0**-53


@kernel
def stream(key: Word, index: int) -> Word:
    """The first state of realisation `index` under `key`."""
    return _mix(key + np.uint64(index) * _GAMMA)


@kernel
def uniform(state: Word) -> tuple[Word, float]:
    """Uniform on [0, 1)."""
    state += _GAMMA
    return state, _fraction(_mix(state))


@inlined
def exponential(state: Word) -> tuple[Word, float]:
    """Exponential with mean 1."""
    state += _GAMMA
    word = _mix(state)
    layer = word & np.uint64(255)
    x = _fraction(word) * _WIDTH[layer]
    if x < _WIDTH[layer + np.uint64(1)]:
        return state, x
    return _tail_or_wedge(state, int(layer), x)


@kernel
def _tail_or_wedge(state: Word, layer: int, x: float) -> tuple[Word, float]:
    """The ziggurat's rare cases: the tail, and the end of a layer that the curve cuts through."""
    state, u = uniform(state)
    if layer == 0:
        return state, _TAIL - math.log1p(-u)
    above = np.int64(layer) + 1
    if _HEIGHT[layer] + u * (_HEIGHT[above] - _HEIGHT[layer]) < math.exp(-x):
        return state, x
    state, u = uniform(state)  # a rejected point is replaced by any independent variate
    return state, -math.log1p(-u)
