"""Times national sweeps with the epicore that it imports, which may be an earlier release."""

import copy
import json
import math
import sys
from time import process_time

import epicore
from epicore.network.synthetic import generate_country

network = generate_country(1.0).network().gscc()
epicore.sweep(network, 1 / 28, 300)  # compiles the kernels
for line in sys.stdin:
    runs, seed = json.loads(line)
    start = process_time()
    found = epicore.sweep(copy.copy(network), 1 / 28, runs, seed, threads=1)  # nothing cached
    width = math.log(found.beta_high / found.beta_low) if found.beta else math.inf
    print(json.dumps([process_time() - start, width, found.beta]), flush=True)
