"""The spectral thresholds."""

from collections.abc import Iterator

import epicore
from benchmarks.timing import Row, agree, bavaria, cold, timed
from tests import literal

MU = 1 / 28


def literal_threshold() -> Iterator[Row]:
    """The CB threshold at Bavaria's size, beside the literal equations under ARPACK and Brent."""
    network = bavaria()
    epicore.threshold(network, MU)
    ours, found = timed(lambda: epicore.threshold(cold(network), MU), 5)
    # The literal side is helped by a bracket of a factor of two either way.
    bracket = found.beta / 2, found.beta * 2
    beside, beta = timed(lambda: literal.cb_threshold_by_arpack(network, MU, *bracket, rtol=1e-8))
    agree(found.beta, beta, 1e-6)
    yield Row(f"CB threshold in {found.passes} passes, {network}", ours, beside, at_least=300)
