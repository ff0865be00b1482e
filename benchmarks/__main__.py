"""Runs each benchmark in a process of its own, so that its peak memory is its own."""

import argparse
import subprocess
import sys

from benchmarks import (
    decisions,
    dynamics,
    explorer,
    forecast,
    inference,
    monte_carlo,
    pipeline,
    reading,
    report,
    sentinels,
    stages,
    starting,
    storage,
    thresholds,
    tracing,
)
from benchmarks.timing import peak_memory

BENCHMARKS = {
    function.__name__: function
    for function in (
        monte_carlo.beside_tsir,
        monte_carlo.two_threads,
        thresholds.beside_valdano,
        thresholds.in_products,
        thresholds.threshold_scaling,
        stages.staged_threshold,
        stages.beside_raphtory,
        dynamics.trajectories,
        dynamics.every_origin,
        decisions.sensitivity_and_plan,
        sentinels.sentinels_beside_greedy,
        sentinels.national_sentinels,
        inference.beside_sib,
        inference.inference_calibration,
        inference.noticed_cases,
        inference.national_inference,
        tracing.contact_chains,
        forecast.forecast_and_visits,
        forecast.national_forecast,
        pipeline.ingest,
        pipeline.ingest_scaling,
        reading.one_more_week,
        reading.reading_memory,
        pipeline.whole_demo,
        storage.weekly_database,
        starting.command_start,
        starting.first_run,
        report.national_report,
        explorer.holding_page,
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
    print(f"  peak memory {peak_memory() / 1e9:.2f} GB")


if __name__ == "__main__":
    main()
