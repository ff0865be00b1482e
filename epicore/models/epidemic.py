"""What spreads. A public call builds one `Epidemic` from its arguments, and passes only that on."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from epicore.errors import DoubtWarning
from epicore.models.disease import Course, Disease, MuOrDisease, course_of
from epicore.models.parameters import Weighting, as_number
from epicore.models.routes import RecordedContacts, Route, WeightClasses
from epicore.network.arrays import Bools, Floats, Ints
from epicore.network.components import cyclic_parts
from epicore.network.reading import Doubt
from epicore.network.temporal import TemporalNetwork


@dataclass(frozen=True, eq=False)
class Epidemic:
    """A population, the course of a disease in each of its holdings, and the routes between them.

    β is no part of it, since thresholds and sweeps are searches over β.
    """

    network: TemporalNetwork
    """The population and its clock, with every contact over which some route passes infection."""
    course: Course
    routes: tuple[RecordedContacts, *tuple[Route, ...]]
    step_doubt: Doubt | None = None
    """The doubt that the user meant μ for a longer step."""

    @classmethod
    def of(
        cls,
        network: TemporalNetwork,
        mu: MuOrDisease | None,
        weighting: Weighting = "compound",
        disease: Disease | None = None,
        zero: bool = False,
    ) -> Epidemic:
        """From the arguments of a public call, checked. With `zero`, cases may never recover."""
        if isinstance(mu, Epidemic):  # from `arguments`
            return mu.on(network)
        doubt = warn_of_step(network, mu if disease is None else disease, stacklevel=5)
        routes = (RecordedContacts(weighting),)
        return cls(network, course_of(network, mu, disease, zero), routes, doubt)

    @property
    def arguments(self) -> dict[str, Any]:
        """The arguments from which a public call builds this again."""
        spreading = self if self.routes[1:] else self.course
        return {"network": self.network, "mu": spreading, "weighting": self.weighting}

    @property
    def weighting(self) -> Weighting:
        return self.routes[0].weighting

    @property
    def doubts(self) -> tuple[Doubt, ...]:
        """The doubts that arose in reading the network, followed by any doubt about the step."""
        reading = self.network.reading
        return (*(reading.doubts if reading else ()), *filter(None, [self.step_doubt]))

    def on(self, network: TemporalNetwork) -> Epidemic:
        """The same disease among the same holdings, with other contacts."""
        return replace(self, network=network)

    def among(self, nodes: Bools | Ints) -> Epidemic:
        """Among the nodes under a mask, or at some ascending positions."""
        inside = np.zeros(self.network.n_nodes, dtype=bool)
        inside[nodes] = True
        part = self.network.restrict(inside)
        return replace(
            self, network=part, course=course_of(part, self.course.at(inside), zero=True)
        )

    def found_by(self, least_mu: float | Floats) -> Epidemic:
        """With each node's infectious period cut to at most 1/`least_mu`."""
        return replace(self, course=self.course.found_by(least_mu))

    def components(self, edges: Bools | None = None) -> Iterator[tuple[Ints, Epidemic]]:
        """The strong components that hold a cycle, largest first, each with its nodes' positions.

        If the mask `edges` is given, only those edges count.
        """
        for nodes, part in cyclic_parts(self.network, edges):
            yield nodes, replace(self, network=part, course=self.course.at(nodes))

    def transmission(self, beta: float | Floats) -> Floats:
        """Ψ of each contact, by all routes together, from one β or one for each edge."""
        psi, *others = (route.transmission(self.network, beta) for route in self.routes)
        for other in others:
            psi = psi + (1 - psi) * other
        return psi

    def transmission_table(self, betas: Sequence[float | Floats]) -> tuple[WeightClasses, Floats]:
        """Classes of contacts that transmit alike, and Ψ by class and β."""
        if self.routes[1:] or any(isinstance(beta, np.ndarray) for beta in betas):
            columns = [self.transmission(beta) for beta in betas]
            return WeightClasses.one_each(self.network), np.column_stack(columns)
        return self.classes, self.routes[0].at_weight(self.classes.weight[:, None], np.array(betas))

    @cached_property
    def classes(self) -> WeightClasses:
        """Those of `transmission_table` where each β is one number."""
        return (WeightClasses.one_each if self.routes[1:] else WeightClasses.of)(self.network)


def warn_of_step(network: TemporalNetwork, mu: object, stacklevel: int) -> Doubt | None:
    """Warn of the doubt that a μ per step was meant for a longer step, and return it.

    The smallest μ decides. A duration is right for any step, and a `Course` has been checked.
    """
    if network.reading is None or network.reading.grid is None:
        return None
    if isinstance(mu, Disease):  # its numbers are steps
        steps = as_number(mu.infectious)
        least = 1 / steps if steps else None
    else:
        values = [mu]
        if isinstance(mu, Mapping | np.ndarray):
            values = list(mu.values() if isinstance(mu, Mapping) else mu.flat)
        numbers = [n for n in map(as_number, values) if n is not None and n <= 1]
        least = min(numbers) if numbers and len(numbers) == len(values) else None
    doubt = None if least is None else network.reading.step_doubt(network.clock, least)
    if doubt:
        warnings.warn(doubt.message, DoubtWarning, stacklevel=stacklevel)
    return doubt
