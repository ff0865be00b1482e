"""Checking the arguments of public calls, and laying them out along a network's arrays."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterable, Mapping
from contextlib import suppress
from functools import partial
from numbers import Real
from typing import TYPE_CHECKING, Any, Literal, get_args

import numpy as np

from epicore.errors import InputError
from epicore.network.arrays import Bools, Floats
from epicore.network.clock import Clock
from epicore.network.durations import Duration, seconds_in
from epicore.network.labels import name_some

if TYPE_CHECKING:  # reading a study needs these checks, and must not wait for SciPy
    from epicore.network.temporal import TemporalNetwork

Model = Literal["cb", "ib"]
MODELS: tuple[Model, ...] = ("ib", "cb")
Weighting = Literal["compound", "linear", "none"]
Probability = float | str
"""A number from 0 to 1, or text such as "1/28"."""
Recovery = Probability | Duration
"""The probability to recover in a step, or the mean infectious time, such as "28d"."""
PerNode = Probability | Mapping[Any, Probability] | Floats
"""One probability, a mapping from label to one, or an array in the order of `network.nodes`."""
Mu = Recovery | Mapping[Any, Recovery] | Floats
"""As `PerNode`, but a value may also be the mean infectious time."""
PerEdge = Probability | Mapping[tuple[Any, Any], Probability] | Floats
"""One probability, a mapping from (source, target) to one, or an array in the edges' order."""

MOST_RUNS = 100_000_000


def check_choice(name: str, value: object, choices: Any) -> None:
    """Refuse a value that the `Literal` type `choices` does not list."""
    if not isinstance(value, str) or value not in get_args(choices):
        listed = ", ".join(repr(choice) for choice in get_args(choices))
        raise InputError(f"{name} must be one of {listed}, not {value!r}.")


def check_names(name: str, value: Any) -> None:
    """Refuse a value that does not map labels to single names. A pandas series is accepted."""
    kinds = {type(each) for _, each in value.items()} if hasattr(value, "items") else {list}
    if not all(issubclass(kind, Hashable) for kind in kinds):
        raise InputError(f"{name} must map each label to one name, as in {{'001': 'north'}}.")


def whole_number(name: str, value: object, least: int, most: float = math.inf) -> int:
    """The value as an int, if it is a whole number from `least` to `most`."""
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    if value > most:
        raise InputError(f"{name} must be at most {most:,}, not {value:,}. Ask for fewer.")
    return int(value)


def as_number(value: Any) -> float | None:
    """The value of a number, or of text such as "0.02" or "1/28". None for anything else."""
    with suppress(ValueError, ArithmeticError):
        if isinstance(value, str):
            top, slash, bottom = value.partition("/")
            return float(top) / float(bottom if slash else 1)
        if isinstance(value, Real) and not isinstance(value, bool | np.timedelta64):
            return float(value)
    return None


def probability(name: str, value: Any, zero: bool = True, otherwise: str = "") -> float:
    """The value as a float, if it lies in [0, 1], or in (0, 1] without `zero`."""
    number = as_number(value)
    if number is None or not (0 <= number <= 1 and (zero or number > 0)):
        span = "from 0 to 1" if zero else "above 0 and at most 1"
        shown = value.item() if isinstance(value, np.generic) else value
        raise InputError(f"{name} must be a probability {span}{otherwise}, not {shown!r}.")
    return number


def recovery(clock: Clock, name: str, value: Any, zero: bool = True) -> float:
    """The recovery probability per step, from itself or from the mean infectious time.

    >>> weeks = Clock(52, step_seconds=7 * 86_400)
    >>> recovery(weeks, "mu", "28d"), recovery(weeks, "mu", "1/8")
    (0.25, 0.125)
    """
    if seconds_in(value) is not None:
        return clock.recovery(value, name)
    return probability(name, value, zero, ' per step, or an infectious time such as "28d"')


def one_or_more(values: Any) -> list[Any]:
    """The items of a collection, or else the one value. Text and mappings are one value."""
    if isinstance(values, np.ndarray):
        return list(np.atleast_1d(values))
    several = isinstance(values, Iterable) and not isinstance(values, str | bytes | Mapping)
    return list(values) if several else [values]


def named_nodes(network: TemporalNetwork, given: Hashable | Iterable[Any]) -> list[Any]:
    """One label or several, as a list. A tuple that is a label means that node."""
    if given in network:
        return [given]
    labels = given if isinstance(given, Mapping) else one_or_more(given)
    return [label.item() if isinstance(label, np.generic) else label for label in labels]


def node_mask(network: TemporalNetwork, given: Hashable | Iterable[Any]) -> Bools:
    """A mask of one label or several, which must be in the network."""
    mask = np.zeros(network.n_nodes, dtype=bool)
    mask[[network.index(label) for label in named_nodes(network, given)]] = True
    return mask


def probabilities(name: str, values: Iterable[Probability] | Probability) -> list[float]:
    """One or more probabilities."""
    checked = [probability(name, value) for value in one_or_more(values)]
    if not checked:
        raise InputError(f"{name} is empty. Give at least one value.")
    return checked


def per_node(network: TemporalNetwork, name: str, value: Mu, zero: bool = True) -> float | Floats:
    """A probability for each node, or one float if all are equal.

    Labels that the network lacks are ignored. If `name` is "mu", a value may also be a duration.
    """
    read = partial(recovery, network.clock) if name == "mu" else probability
    if not isinstance(value, Mapping | np.ndarray):
        return read(name, value, zero)
    return _laid_out(name, value, "node", network.nodes.tolist(), partial(read, zero=zero))


def infectious_time(clock: Clock, mu: float | Floats) -> str:
    """What a recovery probability per step means, as in "28 days" or "7 days to 28 days"."""
    if not isinstance(mu, np.ndarray):
        return clock.duration(1 / mu)
    ends = (mu.max(), mu.min()) if len(mu) else ()
    return " to ".join(dict.fromkeys(clock.duration(1 / end) for end in ends))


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
    return _laid_out(name, value, "edge", list(zip(*ends, strict=True)), probability)


def _laid_out(
    name: str,
    value: Mapping[Any, Any] | Floats,
    kind: str,
    keys: list[Hashable],
    read: Callable[[str, Any], float],
) -> float | Floats:
    """The values in the order of `keys`, each checked by `read`, or one float if all are equal."""
    if isinstance(value, Mapping):
        if missing := [key for key in keys if key not in value]:
            raise InputError(
                f"{name} needs a value for each {kind}; it lacks {name_some(missing)}."
            )
        given = [value[key] for key in keys]
    elif value.shape == (len(keys),):
        given = list(value) if value.dtype.kind == "m" else value.tolist()
    else:
        raise InputError(f"{name} has shape {value.shape}, but there are {len(keys):,} {kind}s.")
    known: dict[str | float, float] = {}  # a few texts, or 0, usually serve all nodes
    for position, item in enumerate(given):
        if type(item) is float and 0 < item <= 1:
            continue
        if not (type(item) is float or isinstance(item, str)):
            given[position] = read(f"{name} of {kind} {keys[position]!r}", item)
            continue
        if item not in known:
            known[item] = read(f"{name} of {kind} {keys[position]!r}", item)
        given[position] = known[item]
    values = np.array(given, dtype=np.float64)
    return float(values[0]) if len(values) and values.min() == values.max() else values
