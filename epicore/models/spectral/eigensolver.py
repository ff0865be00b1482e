"""Two solvers for log ρ of a propagator. Each starts from the eigenvector of its last call.

`ArnoldiRadius` takes a handful of passes over the contacts, but may raise `NotConverged`.
`ScaledArpackRadius` takes ten times as many, and copes with any range of magnitudes.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

from epicore.errors import SolverError
from epicore.models.kernels.krylov import add_multiple, normalise, remove_component, stays_within
from epicore.models.spectral.propagator import Propagator, Rates, ScaledState
from epicore.network.arrays import Floats

Operator = Callable[[Floats], Floats]

_DENSE_FIRST = 48
_DENSE_AT_MOST = 3000

HUGE = 300.0
"""Returned in place of log ρ when the iteration overflows."""


class NotConverged(Exception):
    """The fast method did not reach a reliable answer, so the caller should use the robust one."""


class ArnoldiRadius:
    """Arnoldi iteration that stops once ρ is exact enough for the root search's next step."""

    BASIS = 10
    RESTARTS = 8

    def __init__(
        self, propagator: Propagator, backwards: bool = False, generations: bool = True
    ) -> None:
        self.propagator = propagator
        self.backwards = backwards
        self.generations = generations
        self.vector = np.ones(propagator.size)
        self.residual = math.inf
        self._floor = 1.0
        self._far = False
        self._eigenpair: tuple[list[Floats], Floats, float] | None = None

    def __call__(self, rates: Rates, tolerance: float, steering: float = 0.03) -> float:
        """log ρ, to a relative residual of `tolerance`, or of `steering`·|log ρ| if larger."""
        if not self.propagator.fits_unscaled(rates.mu):
            raise NotConverged
        apply = self.propagator.unscaled(rates, self.backwards, self.generations)
        if self._far:
            # Nodes that had faded at the last β may dominate at this one, so all get a floor.
            self._floor = 0.01 * float(self.vector.mean())
            self.vector += self._floor
        for _ in range(self.RESTARTS):
            with np.errstate(over="ignore", invalid="ignore"):
                value = self._cycle(apply, tolerance, steering)
            if value is not None:
                self._far = abs(value) > 0.1
                return value
        raise NotConverged

    def is_leading(self) -> bool:
        """Whether the last eigenvector is non-negative and no slot outgrows its eigenvalue.

        This is the Collatz–Wielandt bound, applied to entries above the floor. It detects a
        supercritical cluster of nodes that is too small to show in the residual's norm.
        """
        assert self._eigenpair is not None
        basis, weights, value = self._eigenpair
        before = _combine(basis, weights)
        sign = math.copysign(1.0, before.sum())
        return value > 0 and stays_within(before, sign, self.vector, self._floor, 1e-3)

    def _cycle(self, apply: Operator, tolerance: float, steering: float) -> float | None:
        self._floor /= normalise(self.vector)
        basis, hessenberg = [self.vector], np.zeros((self.BASIS + 1, self.BASIS))
        for size in range(1, self.BASIS + 1):
            image = apply(basis[-1])
            for row, direction in enumerate(basis):
                hessenberg[row, size - 1] = remove_component(image, direction)
            hessenberg[size, size - 1] = length = normalise(image)
            if not math.isfinite(length):
                return HUGE
            basis.append(image)
            value, weights = _rightmost(hessenberg[:size, :size])
            if value.real <= 0:
                if length == 0:
                    raise NotConverged
                continue
            log_radius = math.log(value.real)
            self.residual = (length * abs(weights[-1]) + abs(value.imag)) / value.real
            if self.residual <= max(tolerance, min(steering * abs(log_radius), 0.3)):
                self._advance(basis, hessenberg, weights.real, value.real)
                return log_radius
        self._advance(basis, hessenberg, weights.real, abs(value))
        return None

    def _advance(self, basis: list[Floats], matrix: Floats, weights: Floats, value: float) -> None:
        """Move to the image of the Ritz vector, which the Arnoldi relation gives without a pass."""
        if value == 0:
            raise NotConverged
        self._eigenpair = basis, weights, value
        image = _combine(basis, matrix[: len(basis), : len(weights)] @ weights / value)
        self.vector = np.abs(image, out=image)


class ScaledArpackRadius:
    """ARPACK on the operator rescaled, slot by slot, so that its eigenvector is nearly flat.

    In these units a slot of size 1e-400 counts as much as one of size 1, and the ratios of one
    pass bound the radius from both sides (Collatz–Wielandt).
    """

    BALANCING_PASSES = 200
    ROUNDS = 12
    NOISE = 1e-6
    """A slot's unit is at least this share of the infection that reached its node."""

    def __init__(self, propagator: Propagator, generations: bool = True) -> None:
        self.propagator = propagator
        self.generations = generations
        self.log_unit = np.zeros(propagator.size)

    def __call__(self, rates: Rates, tolerance: float, steering: float = 1e-3) -> float:
        """log ρ, to within `tolerance` + `steering`·|log ρ|. If `steering` ≥ 1, only its sign."""
        if self.propagator.is_nilpotent(rates):
            return -math.inf
        apply = self.propagator.scaled(rates, self.generations)
        previous = math.inf
        for _ in range(self.ROUNDS):
            lower, upper = self._balance(apply, tolerance, steering)
            if (known := _from_bounds(lower, upper, tolerance, steering)) is not None:
                return known
            value, vector = leading_pair(
                self._balanced(apply, upper), len(self.log_unit), tolerance
            )
            estimate = upper + math.log(max(value, 1e-12))
            if abs(estimate - previous) <= tolerance + min(steering, 0.1) * abs(estimate):
                return estimate
            previous = estimate
            self.log_unit += np.log(vector.clip(min=1e-6))
        raise SolverError(
            "The spectral radius did not converge, so the threshold is unknown. "
            "Try a coarser time step or a shorter period."
        )

    def _units(self) -> tuple[Floats, Floats]:
        """The units as values per slot and a scale per node."""
        propagator = self.propagator
        scale = np.maximum.reduceat(self.log_unit, propagator.slot_start[:-1])
        slot_scale = scale[propagator.slot_node]
        self.log_unit = np.maximum(self.log_unit, slot_scale + math.log(self.NOISE))
        return np.exp(self.log_unit - slot_scale), scale

    def _balance(
        self, apply: Callable[[Floats, Floats], ScaledState], tolerance: float, steering: float
    ) -> tuple[float, float]:
        """Improve the units until the upper bound stalls. Returns the last bounds on log ρ."""
        highest = []
        for _ in range(self.BALANCING_PASSES):
            after = apply(*self._units())
            shift = after.scale - self.log_unit
            with np.errstate(divide="ignore"):
                growth = np.log(after.values.clip(min=0)) + shift
                above_noise = np.maximum(
                    growth, np.log(self.NOISE * after.gross.clip(min=0)) + shift
                )
            lower, upper = float(growth.min()), float(growth.max())
            highest.append(upper)
            stalled = len(highest) > 3 and highest[-4] - upper < 0.02
            if stalled or _from_bounds(lower, upper, tolerance, steering) is not None:
                break
            # A full power step would oscillate on a periodic graph, so take half of one.
            behind = above_noise - above_noise.max()
            self.log_unit += 0.5 * np.where(np.isfinite(behind), behind, -30.0)
            self.log_unit -= self.log_unit.max()
        return lower, upper

    def _balanced(self, apply: Callable[[Floats, Floats], ScaledState], shift: float) -> Operator:
        unit, scale = self._units()

        def balanced(vector: Floats) -> Floats:
            after = apply(unit * vector.ravel(), scale)
            with np.errstate(divide="ignore"):
                size = np.log(np.abs(after.values)) + after.scale - self.log_unit - shift
            return np.copysign(np.exp(size), after.values)

        return balanced


def leading_pair(apply: Operator, size: int, tolerance: float) -> tuple[float, Floats]:
    """The rightmost eigenvalue, and its eigenvector's magnitudes with a largest of 1."""
    pair = _arpack(apply, size, tolerance) if size > _DENSE_FIRST else None
    if pair is None and size <= _DENSE_AT_MOST:
        pair = _rightmost(np.column_stack([apply(unit) for unit in np.eye(size)]))
    if pair is None:
        raise SolverError(
            "ARPACK found no leading eigenvalue, so the threshold is unknown. "
            "This happens on very long rings and chains of nodes."
        )
    magnitude = np.abs(pair[1])
    return pair[0].real, magnitude / magnitude.max()


def _from_bounds(lower: float, upper: float, tolerance: float, steering: float) -> float | None:
    """The bound on log ρ that is nearer to 0, or None if the bounds are not yet tight enough."""
    if upper == -math.inf:
        return upper
    nearer = upper if abs(upper) < abs(lower) else lower
    one_side = upper < 0 or lower > 0
    if (steering >= 1 and one_side) or upper - lower <= tolerance + steering * abs(nearer):
        return nearer
    return None


def _arpack(apply: Operator, size: int, tolerance: float) -> tuple[complex, Floats] | None:
    operator = LinearOperator((size, size), matvec=apply, dtype=np.float64)
    for basis in (12, min(size - 1, 80)):
        try:
            values, vectors = eigs(
                operator, k=1, which="LR", v0=np.ones(size), ncv=basis,
                tol=0.01 * tolerance, maxiter=60, rng=0,
            )  # fmt: skip
        except ArpackError:
            continue
        vector = (vectors[:, 0] / vectors[np.abs(vectors).argmax(), 0]).real
        if abs(values[0]) < 1e-6 or (values[0].imag == 0 and vector.min() > -1e-3):
            return complex(values[0]), vector
    return None


def _rightmost(matrix: Floats) -> tuple[complex, Floats]:
    """The eigenvalue with the largest real part: for a non-negative matrix, its radius."""
    values, vectors = np.linalg.eig(matrix)
    best = values.real.argmax()
    return complex(values[best]), vectors[:, best]


def _combine(basis: list[Floats], weights: Floats) -> Floats:
    total: Floats = basis[0] * weights[0]
    for weight, direction in zip(weights[1:], basis[1:], strict=False):
        add_multiple(total, weight, direction)
    return total
