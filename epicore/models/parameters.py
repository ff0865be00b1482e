"""The disease parameters: checking them, and laying them out along a network's arrays."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, Literal, get_args

import numpy as np

from epicore.errors import InputError
from epicore.network.arrays import Floats, Ints, unsigned
from epicore.network.labels import name_some
from epicore.network.temporal import TemporalNetwork

Model = Literal["cb", "ib"]
Weighting = Literal["compound", "linear", "none"]
PerNode = float | Mapping[Any, float] | Floats
"""One number, a mapping from label to number, or an array in the order of `network.nodes`."""
PerEdge = float | Mapping[tuple[Any, Any], float] | Floats
"""One number, a mapping from (source, target) to number, or an array in the order of the edges."""

_LARGEST_TABULATED_WEIGHT = 2**16


def check_choice(name: str, value: object, choices: Any) -> None:
    """Refuse a value that the `Literal` type `choices` does not list."""
    if value not in get_args(choices):
        listed = ", ".join(repr(choice) for choice in get_args(choices))
        raise InputError(f"{name} must be one of {listed}, not {value!r}.")


def whole_number(name: str, value: object, least: int) -> int:
    """The value as an int, if it is a whole number of at least `least`."""
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def probability(name: str, value: Any, zero: bool = True) -> float:
    """The value as a float, if it lies in [0, 1], or in (0, 1] without `zero`."""
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if not (is_number and 0 <= value <= 1 and (zero or value > 0)):
        span = "from 0 to 1" if zero else "above 0 and at most 1"
        shown = value.item() if isinstance(value, np.generic) else value
        raise InputError(f"{name} must be a probability {span}, not {shown!r}.")
    return float(value)


def probabilities(name: str, values: Iterable[float] | float) -> list[float]:
    """One or more probabilities."""
    checked = [probability(name, v) for v in (values if isinstance(values, Iterable) else [values])]
    if not checked:
        raise InputError(f"{name} is empty. Give at least one value.")
    return checked


def per_node(
    network: TemporalNetwork, name: str, value: PerNode, zero: bool = True
) -> float | Floats:
    """A probability for each node; one float if all are equal. Labels of other nodes are unused."""
    if not isinstance(value, Mapping | np.ndarray):
        return probability(name, value, zero)
    return _laid_out(name, value, "node", network.nodes.tolist(), zero)


def per_edge(network: TemporalNetwork, name: str, value: PerEdge) -> float | Floats:
    """A probability for each edge; one float if all are equal.

    In an undirected network a pair stands for both directions unless both are given.
    """
    if not isinstance(value, Mapping | np.ndarray):
        return probability(name, value)
    if isinstance(value, Mapping) and not network.directed:
        pairs = (key for key in value if isinstance(key, tuple))
        value = {**{pair[::-1]: value[pair] for pair in pairs}, **value}
    ends = (network.nodes[end].tolist() for end in (network.edge_source, network.edge_target))
    return _laid_out(name, value, "edge", list(zip(*ends, strict=True)), zero=True)


def _laid_out(
    name: str, value: Mapping[Any, Any] | Floats, kind: str, keys: list[Hashable], zero: bool
) -> float | Floats:
    if isinstance(value, Mapping):
        if missing := [key for key in keys if key not in value]:
            raise InputError(
                f"{name} needs a value for each {kind}; it lacks {name_some(missing)}."
            )
        given = [value[key] for key in keys]
    elif value.shape == (len(keys),):
        given = value.tolist()
    else:
        raise InputError(f"{name} has shape {value.shape}, but there are {len(keys):,} {kind}s.")
    for key, item in zip(keys, given, strict=True):
        if not (type(item) is float and 0 < item <= 1):
            probability(f"{name} of {kind} {key!r}", item, zero)
    values = np.array(given, dtype=np.float64)
    return float(values[0]) if len(values) and values.min() == values.max() else values


def transmission(beta: float | Floats, weight: Floats, weighting: Weighting) -> Floats:
    """Ψ, the probability that a contact of the given weight transmits."""
    if weighting == "none":
        return beta * np.ones_like(weight)
    if weighting == "linear":
        return np.minimum(1.0, beta * weight)
    return -np.expm1(-hazard(beta) * weight)


def contact_transmission(
    network: TemporalNetwork, beta: float | Floats, weighting: Weighting
) -> Floats:
    """Ψ of each contact, from one β or one for each edge."""
    if isinstance(beta, np.ndarray):
        beta = beta[network.contact_edge]
    return transmission(beta, network.contact_weight, weighting)


def hazard(chance: float | Floats) -> Floats:
    """−log(1 − chance): what adds up over independent attempts. Infinite for certainty."""
    with np.errstate(divide="ignore"):
        return -np.log1p(-np.asarray(chance, dtype=np.float64))


@dataclass(frozen=True)
class WeightClasses:
    """Contacts grouped by weight, so that a new β costs one power a class and not one a contact."""

    weight: Floats
    of_contact: Ints

    @classmethod
    def of(cls, network: TemporalNetwork) -> "WeightClasses":
        weight = network.contact_weight
        largest = weight.max(initial=1.0)
        if largest <= min(_LARGEST_TABULATED_WEIGHT, len(weight)):
            whole = weight.astype(np.int32)
            if np.array_equal(whole, weight):
                return cls(np.arange(largest + 1).clip(min=1), unsigned(whole))
        return cls.one_each(network)

    @classmethod
    def one_each(cls, network: TemporalNetwork) -> "WeightClasses":
        positions = np.arange(network.n_contacts, dtype=np.int32)
        return cls(network.contact_weight, unsigned(positions))


def transmission_tables(
    network: TemporalNetwork, betas: Sequence[float | Floats], weighting: Weighting
) -> tuple[WeightClasses, Floats]:
    """Classes of contacts, and Ψ by class and β. A β is one number, or one for each edge."""
    if any(isinstance(beta, np.ndarray) for beta in betas):
        columns = [contact_transmission(network, beta, weighting) for beta in betas]
        return WeightClasses.one_each(network), np.column_stack(columns)
    classes = WeightClasses.of(network)
    weight = np.repeat(classes.weight[:, None], len(betas), axis=1)
    return classes, transmission(np.array(betas), weight, weighting)
