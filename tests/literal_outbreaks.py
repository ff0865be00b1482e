"""Outbreaks followed step by step and contact by contact, with many runs side by side.

A state has a row for each run and a column for each node. It holds the stage, counted from 0 with
the latent ones first, or −1 for susceptible, or the number of stages for recovered.
"""

import numpy as np

from epicore.models.routes import RecordedContacts


def infectious(state, course):
    return (state >= course.latent_stages) & (state < course.all_stages)


def advanced(state, network, steps, beta, course, rng, weighting="compound", kept=None):
    """The state after the steps. `beta` is a number, or one for each run."""
    state = state.copy()
    for step in steps:
        sending, hit = infectious(state, course), np.zeros(state.shape, dtype=bool)
        for c in np.flatnonzero(network.contact_step == step):
            source, target = network.contact_source[c], network.contact_target[c]
            if kept is None or kept(step, source, target):
                weight = np.full(len(state), network.contact_weight[c])
                psi = RecordedContacts(weighting).at_weight(weight, beta)
                hit[:, target] |= sending[:, source] & (rng.random(len(state)) < psi)
        leaving = np.where(state < course.latent_stages, course.leaving_latent, course.leaving)
        ill = (state >= 0) & (state < course.all_stages)
        state += (ill & (rng.random(state.shape) < leaving)) | (hit & (state < 0))
    return state


def states_given(network, origin, now, beta, course, runs, rng, results=(), weighting="compound"):
    """The states at `now` and the βs of the runs that agree with perfect virus tests.

    The origin is a node's position, or None for a random one. It is infected from step 0.
    """
    state, beta = np.full((runs, network.n_nodes), -1, dtype=np.int8), beta * np.ones(runs)
    state[
        np.arange(runs), rng.integers(network.n_nodes, size=runs) if origin is None else origin
    ] = 0
    for step in range(now + 1):
        for label, when, result in results:
            if when == step:
                agrees = infectious(state[:, network.index(label)], course) == (
                    result == "positive"
                )
                state, beta = state[agrees], beta[agrees]
        if step < now:
            state = advanced(state, network, [step], beta, course, rng, weighting)
    return state, beta
