"""A study's jobs on a Dask cluster."""

import signal


def dask_setup(worker: object) -> None:
    """Dask calls this in each local worker. Ctrl-C is for the run, which then ends its workers."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
