"""Draws of the whole state of an outbreak, from the probabilities that were inferred."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from epicore.models.kernels.branches import (
    ORIGIN,
    OUTSIDE,
    Chances,
    Infections,
    Lasting,
    draw_cases,
    stages_now,
)
from epicore.network.arrays import Floats, Ints
from epicore.network.memory import require_room

if TYPE_CHECKING:
    from epicore.models.investigation.posterior import Inference

_TELLING = 0.05  # the least share of a holding's cases that a transmission is taken to speak for
_BYTES_A_CASE = 60


@dataclass(frozen=True, eq=False)
class States:
    """The holdings that have been infected by now in each run, in order of holding."""

    beta: Ints
    """For each run, a position in the inference's `betas`."""
    run: Ints
    node: Ints
    stage: Ints
    """Counted from 0, the latent ones first. The number of stages stands for recovered."""


def draw_betas(seen: Inference, runs: int, rng: np.random.Generator) -> Ints:
    """Ascending positions in `seen.betas`, each as often as its weight says."""
    weights = seen.beta_weights / seen.beta_weights.sum()
    places = (np.arange(runs) + rng.random()) / runs
    return np.searchsorted(np.cumsum(weights)[:-1], places, side="right")


def draw_states(seen: Inference, runs: int, rng: np.random.Generator) -> States:
    """Outbreaks in which each holding is in each state in the inferred share of the runs.

    A holding is infected, where possible, in those runs in which its source is infectious. Whole
    branches are therefore infected or not together, as they would not be in independent draws.
    """
    course, n_nodes = seen.course, seen.network.n_nodes
    require_room(
        runs * (_BYTES_A_CASE * seen.infected.sum() + n_nodes / 8),
        f"The states of {runs:,} outbreaks",
        "Ask for fewer runs.",
    )
    beta = draw_betas(seen, runs, rng)
    infections = _infections(seen, beta, rng)
    sizes = np.bincount(infections.target, infections.runs, n_nodes).astype(np.int64)
    leaving = course.leaving * np.ones(n_nodes)
    chances = Chances(course.latent_stages, course.stages, course.leaving_latent, leaving)
    start = np.append(0, np.cumsum(sizes))
    cases = draw_cases(infections, _lasting(seen), chances, beta, start, seen.now, rng)
    recovered = 1 - _of_cases(seen, seen.infectious + seen.latent)
    stage = stages_now(cases, chances, recovered, _of_cases(seen, seen.latent), seen.now, rng)
    node, drawn = np.repeat(np.arange(n_nodes), sizes), stage >= 0
    return States(beta, cases.run[drawn], node[drawn], stage[drawn])


def _of_cases(seen: Inference, chance: Floats) -> Floats:
    """A probability for each holding, given that it has been infected."""
    share = np.divide(chance, seen.infected, out=np.zeros_like(chance), where=seen.infected > 0)
    return np.asarray(np.clip(share, 0, 1))


def _infections(seen: Inference, beta: Ints, rng: np.random.Generator) -> Infections:
    network = seen.network
    nodes, contacts = np.flatnonzero(seen.outside > 0), np.flatnonzero(seen.transmitted > 0)
    origin = np.minimum(seen.origin, seen.outside)[nodes]
    chance = np.concatenate([origin, seen.outside[nodes] - origin, seen.transmitted[contacts]])
    source = np.append(np.repeat([ORIGIN, OUTSIDE], len(nodes)), network.contact_source[contacts])
    target = np.append(np.tile(nodes, 2), network.contact_target[contacts])
    step = np.append(np.tile(seen.outside_step[nodes], 2), network.contact_step[contacts] + 1)
    weight = np.append(np.ones(2 * len(nodes)), network.contact_weight[contacts])
    # Rounding the running sum keeps each holding's total within one run of its probability.
    order, count = np.argsort(target, kind="stable"), np.empty(len(target), np.int64)
    count[order] = np.diff(np.floor(np.cumsum(chance[order]) * len(beta) + rng.random()), prepend=0)
    used = np.flatnonzero(count)
    psi = seen._epidemic.routes[0].at_weight(weight[used, None], seen.betas)
    largest = psi[:, np.unique(beta)].max(axis=1, keepdims=True)
    by_contact = (source[used, None] >= 0) & (largest > 0)
    psi = np.divide(psi, largest, out=np.ones_like(psi), where=by_contact)
    return Infections(source[used], target[used], step[used].astype(np.int64), count[used], psi)


def _lasting(seen: Inference) -> Lasting:
    """A holding is infectious for at least as long as it transmits, or until now.

    A positive one was infectious until its test, which shows in contacts that transmit as often
    as they can.
    """
    network = seen.network
    contacts = np.flatnonzero((seen.transmitted > 0) & (seen.infected > 0)[network.contact_source])
    sources, tested = network.contact_source[contacts], np.flatnonzero(seen.tested)
    psi = seen._epidemic.routes[0].at_weight(network.contact_weight[contacts], seen.beta)
    most = seen.infected[sources] * np.where(seen.positive[sources], psi, 1)
    share = seen.transmitted[contacts] / np.maximum(most, seen.transmitted[contacts])
    telling = share > _TELLING
    node = np.append(sources[telling], tested)
    step = np.append(network.contact_step[contacts[telling]], np.full(len(tested), seen.now))
    share = np.append(share[telling], _of_cases(seen, seen.infectious)[tested])
    order = np.argsort(node, kind="stable")
    start = np.searchsorted(node[order], np.arange(network.n_nodes + 1))
    return Lasting(start, step[order].astype(np.int64), share[order])
