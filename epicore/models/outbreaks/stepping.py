"""The front of simulation that goes on from given states, on contacts that do not repeat."""

import numpy as np

from epicore.models.epidemic import Epidemic
from epicore.models.kernels import forecasting
from epicore.models.kernels.forecasting import NEVER, States, Stepping
from epicore.models.routes import hazard
from epicore.network.arrays import Floats, Ints


class SteppingSimulator:
    """Outbreaks of an epidemic from step `now` to the end of its network, each at one of `betas`.

    Runs with the same key have the same luck, whatever the measures. `spared` is each node's chance
    to be out of reach.
    """

    def __init__(
        self, epidemic: Epidemic, betas: Floats, now: int, spared: float | Floats = 0.0
    ) -> None:
        network, course = epidemic.network, epidemic.course
        order, ones = np.argsort(network.contact_source, kind="stable"), np.ones(network.n_nodes)
        classes, psi = epidemic.transmission_table(betas.tolist())
        with np.errstate(divide="ignore"):
            self._model = Stepping(
                start=np.searchsorted(network.contact_source[order], np.arange(len(ones) + 1)),
                step=(network.contact_step[order] - now).astype(np.int32),
                target=network.contact_target[order],
                weight_class=classes.of_contact[order],
                psi=np.ascontiguousarray(psi.T),
                steps=network.period - now,
                latent_stages=course.latent_stages,
                latent_scale=float(1 / hazard(course.leaving_latent)),
                stages=course.own_stages * ones.astype(np.int64),
                scale=np.abs(ones / hazard(course.leaving)),
                spared=spared * ones,
            )
        heap, cases = np.empty(len(order) + 1, np.int64), np.empty(len(ones), np.int64)
        self._room = np.full(len(ones), NEVER), heap, cases

    def new_cases(self, states: States, runs: Ints, key: np.uint64) -> Ints:
        """For each of `runs`, its new cases up to each step. The states are in order of run."""
        first = np.searchsorted(states.run, np.arange(len(states.beta) + 1))
        found = forecasting.new_cases(self._model, key, runs, states, first, self._room)
        return found.cumsum(axis=1)

    def onward_cases(self, states: States, nodes: Ints, runs: Ints | int, key: np.uint64) -> Floats:
        """The means and the mean squares of the cases that each node causes alone, in its `runs`.

        It starts in one of its own states, or else in anyone's. They are in order of node.
        """
        rows = np.column_stack([states.node.searchsorted(nodes, end) for end in ("left", "right")])
        rows[rows[:, 0] == rows[:, 1]] = 0, len(states.node)
        runs = runs * (np.diff(self._model.start)[nodes] > 0)
        return forecasting.onward_cases(self._model, key, nodes, runs, states, rows, self._room).T
