"""Runs each benchmark in a process of its own, so that its peak memory is its own."""

import argparse
import resource
import subprocess
import sys

from benchmarks import dynamics, monte_carlo, pipeline, thresholds

BENCHMARKS = {
    function.__name__: function
    for function in (
        thresholds.literal_threshold,
        dynamics.trajectories,
        monte_carlo.beside_tsir,
        monte_carlo.two_threads,
        pipeline.ingest,
        pipeline.unchanged_refresh,
    )
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks")
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(BENCHMARKS)}; default: all")
    arguments = parser.parse_args()
    names = arguments.names or list(BENCHMARKS)
    if unknown := set(names) - set(BENCHMARKS):
        parser.error(f"there is no benchmark {unknown.pop()}")
    if len(names) > 1:
        failed = [subprocess.call([sys.executable, "-m", "benchmarks", name]) for name in names]
        sys.exit(max(failed))
    benchmark = BENCHMARKS[names[0]]
    print(f"\n{names[0]}: {benchmark.__doc__}", flush=True)
    for row in benchmark():
        print(f"  {row}", flush=True)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(f"  peak memory {peak / (2**30 if sys.platform == 'darwin' else 2**20):.2f} GB")


if __name__ == "__main__":
    main()
