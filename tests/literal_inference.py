"""The posterior of an outbreak from every course that it can take, slowly."""

import itertools
import math
from collections import defaultdict
from types import SimpleNamespace

import numpy as np

from tests.literal_stages import leaving


def exact_posterior(network, tests, beta, disease, introduced, now, other_routes=0.0):
    """`tests` are (label, step, result, kind, sensitivity, specificity).

    A node's state is None, or its stage with its cause: a contact, or the step of its introduction
    or of its infection by another route. Contacts that transmit together share the infection.
    """
    (chance, infectious), size = leaving(network, disease), network.n_nodes
    gone, (first, last) = len(infectious), introduced
    psi = 1 - (1 - beta) ** network.contact_weight
    other = other_routes / size / (now - first + 1)

    def from_outside(node, origin, start, step):
        """The cause, and its chance given that it has not acted yet."""
        if node == origin:
            return ("introduced", step), float(step == start)
        return ("other", step), other / (1 - other * (step - first))

    def next_states(node, states, origin, start, step):
        """A node's states at `step`, with their chances, from all states one step before."""
        if states[node] is not None:
            stage, cause = states[node]
            moves = chance[node, stage] if stage < gone else 0
            return [((stage, cause), 1 - moves), ((stage + 1, cause), moves)]
        contacts = [
            contact
            for contact in np.flatnonzero(network.contact_step == step - 1)
            if network.contact_target[contact] == node
            and (state := states[network.contact_source[contact]]) is not None
            and state[0] < gone
            and infectious[state[0]]
        ]
        escape = math.prod(1 - psi[contact] for contact in contacts)
        cause, outside = from_outside(node, origin, start, step)
        hits = [((0, c), (1 - escape) * psi[c] / psi[contacts].sum()) for c in contacts]
        return [*hits, ((0, cause), escape * outside), (None, escape * (1 - outside))]

    def likelihood(states, step):
        product = 1.0
        for label, at, result, kind, sensitivity, specificity in tests:
            if at == step:
                state = states[network.index(label)]
                there = state is not None and (
                    infectious[state[0]] if state[0] < gone else kind == "antibody"
                )
                positive = sensitivity if there else 1 - specificity
                product *= positive if result == "positive" else 1 - positive
        return product

    courses = defaultdict(float)
    for origin, start in itertools.product(range(size), range(first, last + 1)):
        weights = {(None,) * size: 1 / size / (last - first + 1)}
        for step in range(first, now + 1):
            before, weights = weights, defaultdict(float)
            for states, weight in before.items():
                options = [
                    [each for each in next_states(node, states, origin, start, step) if each[1] > 0]
                    for node in range(size)
                ]
                for chosen in itertools.product(*options):
                    after, chances = zip(*chosen, strict=True)
                    weights[after] += weight * math.prod(chances)
            weights = {s: w for s, v in weights.items() if (w := v * likelihood(s, step)) > 0}
        for states, weight in weights.items():
            courses[states] += weight

    evidence = sum(courses.values())
    found = {name: np.zeros(size) for name in ("infected", "infectious", "latent", "origin")}
    transmitted, dates = np.zeros(network.n_contacts), np.zeros(last - first + 1)
    for states, weight in courses.items():
        for node, state in enumerate(states):
            if state is None:
                continue
            (stage, cause), share = state, weight / evidence
            found["infected"][node] += share
            if stage < gone:
                found["infectious" if infectious[stage] else "latent"][node] += share
            if not isinstance(cause, tuple):
                transmitted[cause] += share
            elif cause[0] == "introduced":
                found["origin"][node] += share
                dates[cause[1] - first] += share
    return SimpleNamespace(**found, transmitted=transmitted, introduced_at=dates, evidence=evidence)
