"""Outbreaks and plain greedy cover, written as slowly and literally as can be."""

import random
from collections import Counter, defaultdict


def outbreaks(network, beta, mu, horizon, count, seed, min_size=2):
    """SIR outbreaks from random holdings and steps, each as {holding: step of its infection}."""
    draw, nodes, sent = random.Random(seed), network.nodes.tolist(), defaultdict(list)
    for step, source, target, weight in network.to_polars().rows():
        sent[step, source].append((target, 1 - (1 - beta) ** weight))
    found = []
    while len(found) < count:
        start, origin = draw.randrange(network.period), draw.choice(nodes)
        cases, infectious = {origin: 0}, [origin]
        for step in range(horizon):
            following = []
            for holding in infectious:
                for target, chance in sent.get(((start + step) % network.period, holding), ()):
                    if target not in cases and draw.random() < chance:
                        cases[target] = step + 1
                        following.append(target)
                if draw.random() >= mu:
                    following.append(holding)
            if not (infectious := following):
                break
        if len(cases) >= min_size:
            found.append(cases)
    return found


def greedy_cover(simulated, budget):
    """Again and again, the holding that is in most of the outbreaks that are still missed."""
    chosen = []
    while simulated and len(chosen) < budget:
        [(best, _)] = Counter(holding for cases in simulated for holding in cases).most_common(1)
        chosen.append(best)
        simulated = [cases for cases in simulated if best not in cases]
    return chosen


def scores(simulated, sentinels, horizon):
    """For each outbreak: whether it is found, the steps unnoticed, and its size by then."""
    rows = []
    for cases in simulated:
        steps = [cases[holding] for holding in sentinels if holding in cases]
        noticed = min(steps, default=horizon)
        rows.append((bool(steps), noticed, sum(step <= noticed for step in cases.values())))
    return rows
