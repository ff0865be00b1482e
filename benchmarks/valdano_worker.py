"""The other side of `beside_valdano`. It imports Valdano's package, and not epicore.

Each line of its input is a question as JSON. The answer is the time taken, and the IB threshold.
"""

import json
import sys
import time
from importlib import import_module
from itertools import pairwise

import numpy as np
from scipy.sparse import csr_matrix

# For each relative error of the threshold, the fastest settings found that keep to it. The
# package's defaults take longer. Its Cython code is not used, because it knows no weights.
SETTINGS = {
    1e-8: {"convergence_on_eigenvector": False, "store": 2, "tol": 1e-9},
    1e-6: {"convergence_on_eigenvector": True, "store": 2, "tol": 0.1},
}


def main() -> None:
    for line in sys.stdin:
        folder, file, mu, low, high, error = json.loads(line)
        sys.path.insert(0, folder)
        package = import_module("threshold.threshold")
        with np.load(file) as arrays:
            size, bounds, source, target, weight = arrays.values()
        snapshots = [
            csr_matrix((weight[a:b], (target[a:b], source[a:b])), shape=(int(size),) * 2)
            for a, b in pairwise(bounds)
        ]
        np.random.seed(1)  # noqa: NPY002 (its first vector is random)
        start = time.perf_counter()
        solver = package.threshold(snapshots, weighted=True, **SETTINGS[error])
        beta = solver.compute(mu, low, high, rtol=error)
        print(json.dumps([time.perf_counter() - start, beta]), flush=True)


if __name__ == "__main__":
    main()
