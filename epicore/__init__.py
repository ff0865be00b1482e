"""Epidemic thresholds and outbreak risk on temporal contact networks."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from epicore.errors import DoubtWarning, EpicoreError, InputError, SolverError

if TYPE_CHECKING:
    from epicore.ingest import read_network
    from epicore.models.closures import Plan, plan_closures
    from epicore.models.critical import CriticalMu, critical_mu
    from epicore.models.limits import Limits, limits
    from epicore.models.matrices import period_propagator, spectral_radius, step_propagator
    from epicore.models.measures import BanTrade, Close, Detect, Holdings, Reduce, Standstill
    from epicore.models.plan_checks import Confirmation, Holdout, confirm_plan, holdout_plan
    from epicore.models.risk import NodeRisk, Vulnerability, node_risk, vulnerability
    from epicore.models.rolling import RollingThresholds, rolling_thresholds
    from epicore.models.scenarios import Comparison, compare_scenario
    from epicore.models.sensitivity import NoThreshold, Sensitivity, sensitivity
    from epicore.models.simulation import Simulation, simulate
    from epicore.models.sizes import FinalSizes, OutbreakSizes, final_sizes, outbreak_sizes
    from epicore.models.sweeps import Sweep, sweep
    from epicore.models.thresholds import Threshold, threshold
    from epicore.models.tracing import ContactChains, Reached, Trace, contact_chains, trace
    from epicore.models.trajectories import Trajectory, integrate
    from epicore.network.clock import Clock
    from epicore.network.matrices import (
        adjacency_matrix,
        average_activity,
        average_non_backtracking_matrix,
        line_graph,
        non_backtracking_matrix,
    )
    from epicore.network.temporal import TemporalNetwork
    from epicore.pipeline.running import Run, run_study
    from epicore.report.plotting import plot

__version__ = "0.1.0"

__all__ = [
    "BanTrade",
    "Clock",
    "Close",
    "Comparison",
    "Confirmation",
    "ContactChains",
    "CriticalMu",
    "Detect",
    "DoubtWarning",
    "EpicoreError",
    "FinalSizes",
    "Holdings",
    "Holdout",
    "InputError",
    "Limits",
    "NoThreshold",
    "NodeRisk",
    "OutbreakSizes",
    "Plan",
    "Reached",
    "Reduce",
    "RollingThresholds",
    "Run",
    "Sensitivity",
    "Simulation",
    "SolverError",
    "Standstill",
    "Sweep",
    "TemporalNetwork",
    "Threshold",
    "Trace",
    "Trajectory",
    "Vulnerability",
    "adjacency_matrix",
    "average_activity",
    "average_non_backtracking_matrix",
    "compare_scenario",
    "confirm_plan",
    "contact_chains",
    "critical_mu",
    "final_sizes",
    "holdout_plan",
    "integrate",
    "limits",
    "line_graph",
    "node_risk",
    "non_backtracking_matrix",
    "outbreak_sizes",
    "period_propagator",
    "plan_closures",
    "plot",
    "read_network",
    "rolling_thresholds",
    "run_study",
    "sensitivity",
    "simulate",
    "spectral_radius",
    "step_propagator",
    "sweep",
    "threshold",
    "trace",
    "vulnerability",
]

# Names load on first use, so that a command which needs no Numba does not wait for it.
_MODULES = {
    "ingest": ["read_network"],
    "models.closures": ["Plan", "plan_closures"],
    "models.critical": ["CriticalMu", "critical_mu"],
    "models.limits": ["Limits", "limits"],
    "models.matrices": ["period_propagator", "spectral_radius", "step_propagator"],
    "models.measures": ["BanTrade", "Close", "Detect", "Holdings", "Reduce", "Standstill"],
    "models.plan_checks": ["Confirmation", "Holdout", "confirm_plan", "holdout_plan"],
    "models.risk": ["NodeRisk", "Vulnerability", "node_risk", "vulnerability"],
    "models.rolling": ["RollingThresholds", "rolling_thresholds"],
    "models.scenarios": ["Comparison", "compare_scenario"],
    "models.sensitivity": ["NoThreshold", "Sensitivity", "sensitivity"],
    "models.simulation": ["Simulation", "simulate"],
    "models.sizes": ["FinalSizes", "OutbreakSizes", "final_sizes", "outbreak_sizes"],
    "models.sweeps": ["Sweep", "sweep"],
    "models.thresholds": ["Threshold", "threshold"],
    "models.tracing": ["ContactChains", "Reached", "Trace", "contact_chains", "trace"],
    "models.trajectories": ["Trajectory", "integrate"],
    "network.clock": ["Clock"],
    "network.matrices": [
        "adjacency_matrix",
        "average_activity",
        "average_non_backtracking_matrix",
        "line_graph",
        "non_backtracking_matrix",
    ],
    "network.temporal": ["TemporalNetwork"],
    "pipeline.running": ["Run", "run_study"],
    "report.plotting": ["plot"],
}


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f"epicore.{module}"), name)
    raise AttributeError(f"module 'epicore' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
