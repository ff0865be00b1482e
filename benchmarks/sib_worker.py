"""sib's side of `beside_sib`. It runs under a Python that can import sib, and not epicore.

Each line of its input is an investigation as JSON. The answer is the CPU time, and each node's
probabilities of having been infected and of being a seed.
"""

import json
import sys
import time
from importlib import import_module

SWEEPS, TOLERANCE, DAMPING = 60, 1e-3, 0.5


def main() -> None:
    sib = import_module("sib")
    sib.set_num_threads(1)
    for line in sys.stdin:
        size, contacts, tests, mu, sensitivity, now = json.loads(line)
        # A case of step t is infectious from t + 1. The prior odds of a seed are 1 / size.
        lasting = sib.RealParams([1.0, *((1 - mu) ** steps for steps in range(now + 3))])
        seed = 1 / (2 * size + 1)
        prior = sib.Params(sib.Uniform(1.0), sib.PiecewiseLinear(lasting), seed, size * seed)
        kinds = sib.Test(1, 1 - sensitivity, 1), sib.Test(0, sensitivity, 0)
        results = [(node, kinds[positive], step) for node, step, positive in tests]
        results += [(node, -1, now) for node in range(size)]
        contacts = [tuple(contact) for contact in contacts]
        start = time.process_time()
        graph = sib.FactorGraph(prior, contacts, tests=sorted(results, key=lambda row: row[2]))
        graph.iterate(SWEEPS, TOLERANCE, DAMPING, callback=None)
        seconds = time.process_time() - start
        infected = [1 - sib.marginal_t(node, now)[0] for node in graph.nodes]
        print(json.dumps([seconds, infected, [node.bt[0] for node in graph.nodes]]), flush=True)


if __name__ == "__main__":
    main()
