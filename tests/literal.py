"""The equations as they are written, slowly. Every kernel is tested against these."""

import itertools
import math

import numpy as np
from scipy.optimize import brentq


def edges_of(network):
    return list(zip(network.edge_source.tolist(), network.edge_target.tolist(), strict=True))


def psi_by_step(network, beta, weighting="compound"):
    """Ψ of every edge, for each step of the period in turn. β is a number or one for each edge."""
    beta = np.broadcast_to(beta, network.n_edges)
    bounds = np.searchsorted(network.contact_step, np.arange(network.period + 1))
    for t in range(network.period):
        now = slice(bounds[t], bounds[t + 1])
        edge, weight = network.contact_edge[now], network.contact_weight[now]
        psi = np.zeros(network.n_edges)
        if weighting == "compound":
            psi[edge] = 1 - (1 - beta[edge]) ** weight
        elif weighting == "linear":
            psi[edge] = np.minimum(1, beta[edge] * weight)
        else:
            psi[edge] = beta[edge]
        yield psi


def non_backtracking(network):
    edges = edges_of(network)
    return np.array([[float(i == k and j != m) for j, i in edges] for k, m in edges])


def step_matrices(network, beta, mu, model, weighting="compound"):
    mu = np.broadcast_to(mu, network.n_nodes)
    follows = non_backtracking(network) if model == "cb" else None
    for psi in psi_by_step(network, beta, weighting):
        if model == "cb":
            yield np.diag((1 - mu[network.edge_source]) * (1 - psi)) + follows * psi
        else:
            matrix = np.diag(1.0 - mu)
            matrix[network.edge_target, network.edge_source] += psi
            yield matrix


def propagator(network, beta, mu, model, weighting="compound"):
    product = np.eye(network.n_edges if model == "cb" else network.n_nodes)
    for matrix in step_matrices(network, beta, mu, model, weighting):
        product = matrix @ product
    return product


def radius(*arguments):
    return np.abs(np.linalg.eigvals(propagator(*arguments))).max()


def threshold(network, mu, model, weighting="compound"):
    """The first crossing on a grid, from dense eigenvalues; None if there is none."""

    def excess(beta):
        return radius(network, beta, mu, model, weighting) - 1 - 1e-10  # touching 1 is not crossing

    low = 0.0
    for high in np.geomspace(1e-3, 1, 40):
        if excess(high) > 0:
            return brentq(excess, low, high, xtol=1e-14)
        low = high
    return None


def reverse_positions(network):
    """Of each edge's reverse, or one past the end."""
    position = {edge: e for e, edge in enumerate(edges_of(network))}
    return np.array([position.get((m, k), len(position)) for k, m in position])


def outbreak_sizes(
    network, beta, mu, runs, rng, weighting="compound", steps=math.inf, random_start=False
):
    """Toss a coin for every contact and every recovery at every step, from random origins."""
    psis = np.array(list(psi_by_step(network, beta, weighting)))
    start = rng.integers(network.period if random_start else 1, size=runs)
    infected = np.eye(network.n_nodes, dtype=bool)[rng.integers(network.n_nodes, size=runs)]
    touched, t = infected.copy(), 0
    while infected.any() and t < steps:
        psi, hit = psis[(start + t) % network.period].T, np.zeros_like(infected)
        for e in np.flatnonzero(psi.any(axis=1)):
            sent = infected[:, network.edge_source[e]] & (rng.random(runs) < psi[e])
            hit[:, network.edge_target[e]] |= sent
        infected = infected & (rng.random(infected.shape) >= mu) | hit & ~touched
        touched |= hit
        t += 1
    return touched.sum(axis=1)


def trajectory(network, beta, mu, model, initial, steps, weighting="compound", totals=False):
    """S, I and R by step and node. Products that leave one factor out are formed by counting
    the zero factors, so that β = 1 needs no floor.
    """
    source, target, reverse = network.edge_source, network.edge_target, reverse_positions(network)
    size, mu, z = network.n_nodes, np.broadcast_to(mu, network.n_nodes), 1 - initial
    s, i, r = z, initial, np.zeros(size)
    theta, s_edge, i_edge = np.ones(network.n_edges), z[source], initial[source]
    path = []

    def products(factors):
        zero = factors <= 0
        logs = np.log(np.where(zero, 1, factors))
        return zero, logs, np.bincount(target, zero, size), np.bincount(target, logs, size)

    psis = (psi for _ in itertools.count() for psi in psi_by_step(network, beta, weighting))
    for psi in itertools.islice(psis, steps + 1):
        path.append([s.sum(), i.sum(), r.sum()] if totals else [s, i, r])
        if model == "ib":
            _, _, zeros, log_product = products(1 - psi * i[source])
            s = s * np.exp(log_product) * (zeros == 0)
        else:
            theta = theta - psi * i_edge
            zero, logs, zeros, log_product = products(theta)
            s = z * np.exp(log_product) * (zeros == 0)
            cavity = np.exp(log_product[source] - np.append(logs, 0)[reverse])
            cavity *= z[source] * (zeros[source] == np.append(zero, 0)[reverse])
            i_edge = (1 - mu[source]) * (1 - psi) * i_edge + s_edge - cavity
            s_edge = cavity
        r = r + mu * i
        i = 1 - s - r
    return np.swapaxes(path, 0, 1)


def exact_trajectory(network, beta, mu, initial, steps):
    """S, I and R by step and node, from the probability of each of the 3^N joint states."""
    size, mu = network.n_nodes, np.broadcast_to(mu, network.n_nodes)
    states = np.array(list(itertools.product(range(3), repeat=size)))
    chance = np.stack([1 - initial, initial, 0 * initial])[states, np.arange(size)].prod(axis=1)
    transitions = []
    for psi in psi_by_step(network, beta):
        escape = np.ones(states.shape)
        for e, (k, m) in enumerate(edges_of(network)):
            escape[:, m] *= 1 - psi[e] * (states[:, k] == 1)
        stays = np.choose(states, [escape, 1 - mu, 1])[:, None]
        change = states[None] - states[:, None]
        transitions.append((stays * (change == 0) + (1 - stays) * (change == 1)).prod(axis=2))
    path = []
    for t in range(steps + 1):
        path.append([chance @ (states == compartment) for compartment in range(3)])
        chance = chance @ transitions[t % network.period]
    return np.swapaxes(path, 0, 1)
