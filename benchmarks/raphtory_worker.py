"""Raphtory's side of `beside_raphtory`. It runs under a Python that has Raphtory, not epicore.

The first line of its input is the contacts as JSON. Each further line asks for some outbreaks, and
is answered with their sizes.
"""

import json
import sys
from importlib import import_module


def main() -> None:
    raphtory = import_module("raphtory")
    graph, seir = raphtory.Graph(), raphtory.algorithms.temporal_SEIR
    for time, source, target in json.loads(input()):
        graph.add_edge(time, source, target)
    print(json.dumps(raphtory.__version__), flush=True)
    for line in sys.stdin:
        origins, *setting = json.loads(line)
        # Given a number of origins instead of a list, it would walk over all nodes in each run.
        sizes = [len(seir(graph, [origin], *setting, run)) for run, origin in enumerate(origins)]
        print(json.dumps(sizes), flush=True)


if __name__ == "__main__":
    main()
