"""The equations with latent and infectious stages as they are written, slowly."""

import itertools
import math

import numpy as np
from scipy.optimize import brentq

from epicore import Disease
from tests.literal import edges_of, non_backtracking, psi_by_step, reverse_positions


def random_disease(seed, network, most=3):
    """With or without latency, from memoryless to fixed, the same for all nodes or not."""
    rng = np.random.default_rng([seed, 2])
    stages, latent_stages = int(rng.integers(1, most + 1)), int(rng.integers(0, most))
    latent_stages = max(latent_stages, int(stages == 1))
    stretch = np.maximum(1, 10 ** rng.uniform(-0.2, 1, network.n_nodes + 1))
    infectious = stages * (stretch[1:] if rng.random() < 0.4 else float(stretch[1]))
    return Disease(infectious, latent_stages * float(stretch[0]), stages, latent_stages)


def leaving(network, disease):
    """By node and stage the chance to leave it, and by stage whether it is infectious."""
    latent = disease.latent_stages if disease.latent else 0
    chance = np.empty((network.n_nodes, latent + disease.stages))
    chance[:, :latent] = latent / (disease.latent or 1)
    chance[:, latent:] = np.reshape(disease.stages / disease.infectious, (-1, 1))
    return chance, np.arange(chance.shape[1]) >= latent


def moved_on(x, chance):
    """x·Q."""
    after = x * (1 - chance)
    after[..., 1:] += (x * chance)[..., :-1]
    return after


def propagator(network, beta, disease, model, weighting="compound"):
    chance, h = leaving(network, disease)
    owner = network.edge_source if model == "cb" else np.arange(network.n_nodes)
    size, follows = len(owner) * len(h), non_backtracking(network)
    x = np.eye(size).reshape(size, len(owner), len(h))
    for psi in psi_by_step(network, beta, weighting):
        if model == "cb":
            new = (psi * (x @ h)) @ follows.T
            x = x * (1 - psi[:, None] * h)
        else:
            new = (psi * (x @ h)[:, network.edge_source]) @ np.eye(len(owner))[network.edge_target]
        x = moved_on(x, chance[owner])
        x[..., 0] += new
    return x.reshape(size, size).T


def radius(*arguments):
    return np.abs(np.linalg.eigvals(propagator(*arguments))).max()


def threshold(network, disease, model, weighting="compound"):
    """The first crossing on a grid, from dense eigenvalues; None if there is none."""

    def excess(beta):
        return radius(network, beta, disease, model, weighting) - 1 - 1e-10

    low = 0.0
    for high in np.geomspace(1e-3, 1, 40):
        if excess(high) > 0:
            return brentq(excess, low, high, xtol=1e-14)
        low = high
    return None


def trajectory(network, beta, disease, model, initial, steps):
    """S, E, I and R by step and node."""
    (chance, h), size = leaving(network, disease), network.n_nodes
    source, target, reverse = network.edge_source, network.edge_target, reverse_positions(network)
    z, x = 1 - initial, np.outer(initial, np.arange(len(h)) == 0)
    s, theta, s_edge, x_edge, path = z, np.ones(network.n_edges), z[source], x[source], []

    def product(factors, node, but=-1):
        return math.prod(factors[(target == node) & (np.arange(len(target)) != but)])

    psis = (psi for _ in itertools.count() for psi in psi_by_step(network, beta))
    for psi in itertools.islice(psis, steps + 1):
        path.append([s, x @ ~h, x @ h, 1 - s - x.sum(axis=1)])
        if model == "ib":
            after = s * [product(1 - psi * (x @ h)[source], k) for k in range(size)]
        else:
            theta = theta - psi * (x_edge @ h)
            after = z * [product(theta, k) for k in range(size)]
            cavity = z[source] * [
                product(theta, *pair) for pair in zip(source, reverse, strict=True)
            ]
            x_edge = moved_on(x_edge * (1 - psi[:, None] * h), chance[source])
            x_edge[:, 0] += s_edge - cavity
            s_edge = cavity
        x = moved_on(x, chance)
        x[:, 0] += s - after
        s = after
    return np.swapaxes(path, 0, 1)


def exact_trajectory(network, beta, disease, initial, steps, start=0):
    """S, E, I and R by step and node, from the probability of every joint state.

    A node's state is 0 if it is susceptible, then its stage from 1, and then recovered.
    """
    (chance, h), size = leaving(network, disease), network.n_nodes
    states = np.array(list(itertools.product(range(len(h) + 2), repeat=size)))
    first = np.zeros((len(h) + 2, size))
    first[0], first[1] = 1 - initial, initial
    probability = first[states, np.arange(size)].prod(axis=1)
    kind = np.array([0, *(1 + h), 3])[states]
    transitions, change = [], states[None] - states[:, None]
    for psi in psi_by_step(network, beta):
        escape = np.ones(states.shape)
        for e, (k, m) in enumerate(edges_of(network)):
            escape[:, m] *= 1 - psi[e] * (kind[:, k] == 2)
        stays = np.choose(states, [escape, *(1 - chance.T), 1])[:, None]
        transitions.append((stays * (change == 0) + (1 - stays) * (change == 1)).prod(axis=2))
    path = []
    for t in range(steps + 1):
        path.append([probability @ (kind == compartment) for compartment in range(4)])
        probability = probability @ transitions[(start + t) % network.period]
    return np.swapaxes(path, 0, 1)
