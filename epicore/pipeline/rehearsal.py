"""Small calls that need the same kernels as a study's jobs. A helper process makes them.

Run as a script with the rehearsals' names, it ends when they are done or its parent ends.
"""

import sys
from collections.abc import Callable
from itertools import permutations

import epicore
from epicore.flows.lifetime import end_with_parent


def _network() -> epicore.TemporalNetwork:
    sources, targets = zip(*permutations(range(8), 2), strict=True)
    steps = [number % 20 for number in range(len(sources))]
    return epicore.TemporalNetwork.from_arrays(steps, sources, targets)


def _sweep() -> None:
    epicore.sweep(_network(), 0.1, runs=200, start=0.1, threads=1)  # the run finds thresholds


def _simulation() -> None:
    for beta in (0.01, 0.9):
        epicore.simulate(_network(), beta, 0.1, runs=10, threads=1)


def _sensitivity() -> None:
    epicore.sensitivity(_network(), 0.1)


def _mu_by_node() -> None:
    for model in ("ib", "cb"):
        epicore.threshold(_network(), {node: 0.1 + node / 100 for node in range(8)}, model)


def _disease(stages: str, latent_stages: str) -> None:
    infectious, latent = int(stages), int(latent_stages)
    disease = epicore.Disease(10 * infectious, 3 * latent, infectious, max(latent, 1))
    epicore.threshold(_network(), disease=disease)
    epicore.simulate(_network(), 0.1, disease=disease, runs=10, threads=1)


def _outbreak() -> None:
    seen = epicore.infer(_network(), [(1, 10, "positive")], 0.1, 0.1, introduced=(0, 5), now=10)
    epicore.visiting_list(seen, 4, trade="recorded")
    epicore.forecast(seen, 4, trade="recorded", runs=100)


REHEARSALS: dict[str, Callable[..., None]] = {
    "sweep": _sweep,
    "simulation": _simulation,
    "sensitivity": _sensitivity,
    "mu_by_node": _mu_by_node,
    "disease": _disease,
    "outbreak": _outbreak,
}


def rehearse(name: str) -> None:
    """A name may end in arguments, as in "disease-2-1"."""
    kind, *arguments = name.split("-")
    REHEARSALS[kind](*arguments)


if __name__ == "__main__":
    end_with_parent(None)
    for asked in sys.argv[1:]:
        rehearse(asked)
