"""Times public calls with the epicore that it imports, which may be that of an earlier commit."""

import json
import sys
from copy import copy
from time import process_time

import epicore
from epicore.network.synthetic import generate_country

COUNTRY = generate_country(1.0)
WHOLE, STATE = COUNTRY.network(), COUNTRY.network("BY").gscc()
STAGED = epicore.Disease(20, 5, 4, 2)
YEAR = {"initial": 0.001, "steps": STATE.period, "totals_only": True}


def size(network, beta, runs, mu=1 / 28):
    return epicore.simulate(network, beta, mu, runs, threads=1).mean_size


def cases(network, mu):
    return epicore.integrate(network, 0.03, mu, **YEAR).total_recovered[-1]


# A copy of a network has none of the arrays that an earlier call derived from it.
CALLS = {
    "CB threshold of the country": lambda: epicore.threshold(copy(WHOLE), 1 / 28).beta,
    "IB threshold of the country": lambda: epicore.threshold(copy(WHOLE), 1 / 28, "ib").beta,
    "CB threshold with six stages": lambda: epicore.threshold(copy(WHOLE), STAGED).beta,
    "CB trajectory of Bavaria": lambda: cases(copy(STATE), 1 / 28),
    "CB trajectory with six stages": lambda: cases(copy(STATE), STAGED),
    "Monte Carlo, small outbreaks": lambda: size(copy(STATE), 0.02, 100_000),
    "Monte Carlo, large outbreaks": lambda: size(copy(STATE), 0.1, 1000),
    "Monte Carlo with six stages": lambda: size(copy(STATE), 0.05, 5000, STAGED),
    "a sweep of Bavaria": lambda: epicore.sweep(copy(STATE), 1 / 28, threads=1).beta,
}

for line in sys.stdin:
    if (name := json.loads(line)) is None:
        print(json.dumps(list(CALLS)), flush=True)
        continue
    start = process_time()
    value = CALLS[name]()
    print(json.dumps([process_time() - start, value]), flush=True)
