"""Runs outbreaks by one of two exact strategies, with the same result on any number of threads."""

from __future__ import annotations

import hashlib
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from epicore.errors import InputError
from epicore.models.disease import Course
from epicore.models.kernels.simulation import events, scanning
from epicore.models.kernels.simulation.events import Spread, Stages, Workspace
from epicore.models.kernels.simulation.scanning import LANES
from epicore.models.kernels.simulation.seeding import Seeding
from epicore.models.kernels.simulation.timetables import Timetable, resume_points, timetable
from epicore.models.pace import Pace
from epicore.models.parameters import Weighting, contact_transmission, hazard, whole_number
from epicore.network.arrays import Floats, Ints, unsigned
from epicore.network.temporal import TemporalNetwork
from epicore.processes import usable_cores

RANDOM_ORIGIN = Seeding(np.empty(0, np.int64), np.empty(0), False, np.inf, np.inf)
JUMP_COST = 0.7
# The kernel returns after about this many cases, which bounds memory and the wait after Ctrl-C.
_CASES_PER_CALL = 30_000
_CONTACTS_PER_CALL = 500_000
# At this hazard the chance not to transmit is below the resolution of a 53-bit random number.
_CERTAIN = 40.0
_PILOT_RUNS = 256
_WORTH_A_THREAD = 25_000  # cases
_MOST_SCANNED_NODES = 500_000
# Rough costs in nanoseconds, to choose a strategy. They are fixed so that all machines agree.
_EVENT_CASE, _SCAN_CONTACT, _SCAN_EXPOSURE, _SCAN_CASE = 250, 1.5, 10, 40

_HAZARD_CACHE: WeakKeyDictionary[TemporalNetwork, dict[str, Hazards]] = WeakKeyDictionary()


@dataclass(frozen=True)
class Cases:
    """The infections of consecutive realisations, one realisation after the other."""

    first_run: int
    sizes: Ints
    node: Ints
    infected: Floats
    """The first step at which the node is no longer susceptible, from the outbreak's start."""
    recovered: Floats
    infectious: Floats
    start: Floats | None = None
    """The step at which the case's outbreak began. It is known if origins are taken in turn."""


Batch = Callable[[int, Ints], tuple[int, Callable[[], Cases]]]
"""Simulates from a given run on, and fills as much of an array of sizes as it can in one call.

It returns the number of runs done, and a function that gives their cases.
"""


class Simulator:
    """Runs experiments on threads. Run i has a random stream set by (seed, label, μ, β, i)."""

    def __init__(
        self,
        network: TemporalNetwork,
        weighting: Weighting,
        seed: int,
        threads: int | None = None,
        label: str = "",
    ) -> None:
        if network.n_nodes == 0:
            raise InputError("The network has no nodes, so no outbreak can start.")
        self.network = network
        self.weighting = weighting
        self.seed = whole_number("seed", seed, 0)
        self.threads = usable_cores() if threads is None else whole_number("threads", threads, 1)
        self.label = label

    def experiment(
        self, beta: float | Floats, course: Course, seeding: Seeding = RANDOM_ORIGIN
    ) -> Experiment:
        digest = hashlib.blake2b(repr((self.seed, self.label)).encode(), digest_size=8)
        stages = [] if course.is_plain else [course.stages, course.latent, course.latent_stages]
        for value in (course.mu, beta, stages):
            digest.update(np.asarray(value, dtype="<f8").tobytes())
        key = np.uint64(int.from_bytes(digest.digest(), "little"))
        return Experiment(self.network, self.weighting, beta, course, seeding, key)

    def run(
        self, experiment: Experiment, runs: range, observe: Callable[[Cases], None] | None = None
    ) -> Ints:
        """The final size of each realisation. `observe` sees all cases, one batch at a time."""
        scans = experiment.scanning_pays
        in_a_call = 1 if observe else 1 + _CONTACTS_PER_CALL // (1000 + self.network.n_contacts)
        pilot = experiment.pilot
        threads = 1 if pilot and pilot[0] * len(runs) < _WORTH_A_THREAD else self.threads
        sizes = np.empty(len(runs), dtype=np.int64)
        claimed, finished, grain = 0, 0, LANES if scans else 8
        at = "" if isinstance(experiment.beta, np.ndarray) else f" at beta = {experiment.beta:.3g}"
        pace = Pace(f"Simulating {len(runs):,} outbreaks{at}")
        turn, stop = threading.Lock(), threading.Event()

        def claim() -> range:
            """A thread's next runs. Shares shrink, so that the threads finish together."""
            nonlocal claimed
            with turn:
                first, left = claimed, len(runs) - claimed
                share = left if threads == 1 else (1 + left // (3 * threads * grain)) * grain
                claimed += min(left, share)
                return range(first, claimed)

        def work() -> None:
            nonlocal finished
            batch = experiment.by_scanning(in_a_call) if scans else experiment.by_events()
            while share := claim():
                first = share.start
                while first < share.stop and not stop.is_set():
                    done, cases = batch(runs.start + first, sizes[first : share.stop])
                    with turn:
                        if observe is not None:
                            observe(cases())
                        finished += done
                        pace.reached(finished / len(runs))
                    first += done

        with ThreadPoolExecutor(threads) as pool:
            try:
                others = [pool.submit(work) for _ in range(threads - 1)]
                work()
                for other in others:
                    other.result()
            finally:
                stop.set()
        return sizes


@dataclass(frozen=True, eq=False)
class Experiment:
    """Everything that decides a sequence of realisations."""

    network: TemporalNetwork
    weighting: Weighting
    beta: float | Floats
    course: Course
    seeding: Seeding
    key: np.uint64

    @cached_property
    def hazards(self) -> tuple[Hazards, float]:
        """The contacts' hazards, and the mean sum of hazards between two transmissions.

        Hazards that do not depend on β are cached for each network and weighting.
        """
        network = self.network
        if isinstance(self.beta, np.ndarray) or self.weighting == "linear":
            psi = contact_transmission(network, self.beta, self.weighting)
            return Hazards(network, np.minimum(hazard(psi), _CERTAIN)), 1.0
        known = _HAZARD_CACHE.setdefault(network, {})
        if self.weighting not in known:
            weight = network.contact_weight if self.weighting == "compound" else 1.0
            known[self.weighting] = Hazards(network, weight * np.ones(network.n_contacts))
        return known[self.weighting], 1 / float(hazard(self.beta)) if self.beta > 0 else np.inf

    @cached_property
    def infectious_scale(self) -> Floats:
        with np.errstate(divide="ignore"):
            return np.ones(1) / hazard(self.course.leaving)

    @cached_property
    def stages(self) -> Stages | None:
        """None selects the kernel for the SIR model alone, which records less of each case."""
        course = self.course
        if course.is_plain and not len(self.seeding.in_turn):
            return None
        latent_scale = 1 / float(hazard(course.leaving_latent))
        return Stages(course.own_stages.ravel(), course.latent_stages, latent_scale)

    def by_events(self, jump_cost: float = JUMP_COST) -> Batch:
        """The event-driven strategy, whose work grows with the number of cases."""
        network, (hazards, mean_wait) = self.network, self.hazards
        spread = Spread(mean_wait, hazards.unit, self.infectious_scale, jump_cost)
        graph = (*hazards.timetables, unsigned(network.edge_start), unsigned(network.edge_target))
        n_nodes, room = network.n_nodes, _CASES_PER_CALL + network.n_nodes
        workspace = Workspace(
            node=hazards.nodes.view(np.int64).copy().view(events.NODE),  # not field by field
            searches=np.empty((3, events.BLOCK), np.int64),
            heap=np.empty(n_nodes + network.n_contacts + 2, np.int64),
            candidates=np.empty(n_nodes, np.uint32),
            case_node=np.empty(room, np.uint32),
            case_steps=np.empty((room, 4 if self.stages else 2)),
        )

        def batch(first_run: int, sizes: Ints) -> tuple[int, Callable[[], Cases]]:
            done = events.run_outbreaks(
                *graph, network.period, spread, self.stages, self.seeding, self.key, first_run,
                sizes, workspace,
            )  # fmt: skip
            _require_countable(done != events.TIME_OVERFLOW)

            def cases() -> Cases:
                count = sizes[:done].sum()
                infected, recovered, *more = workspace.case_steps[:count].T
                nodes, rest = workspace.case_node[:count], more or [infected]
                return Cases(first_run, sizes[:done], nodes, infected, recovered, *rest)

            return done, cases

        return batch

    def by_scanning(self, scans: int = 1) -> Batch:
        """The bit-parallel strategy, in which 64 realisations share a pass over the contacts.

        A batch has so many `scans`. Its cases can be asked for only if that is one.
        """
        network, (hazards, mean_wait) = self.network, self.hazards
        n_nodes = network.n_nodes
        contacts = scanning.Contacts(
            network.contact_step,
            hazards.source,
            hazards.target,
            hazards.values,
            hazards.unit,
            hazards.first_from,
        )
        lanes = scanning.Lanes(
            start=np.empty(LANES, np.int64),
            cut_off=np.empty(LANES),
            state=np.empty(LANES, np.uint64),
            wait=np.empty(LANES),
            touched=np.empty(n_nodes, np.uint64),
            infectious=np.empty(n_nodes, np.uint64),
            origins=np.empty(n_nodes + 1, np.int64),
            cases=np.empty((1 + n_nodes * LANES, 4), np.int32),
            calendar=np.zeros(network.n_contacts + 1 + scanning.LAPS, np.int32),
        )

        def batch(first_run: int, sizes: Ints) -> tuple[int, Callable[[], Cases]]:
            sizes = sizes[: scans * LANES]
            count = scanning.scan_outbreaks(
                contacts, mean_wait, self.infectious_scale, self.seeding, self.key, first_run,
                sizes, lanes,
            )  # fmt: skip
            _require_countable(count != scanning.TIME_OVERFLOW)

            def cases() -> Cases:
                rows = lanes.cases[1 : count + 1]
                node, lane = np.divmod(rows[:, scanning.WHO].astype(np.int64), LANES)
                order = np.argsort(lane * n_nodes + node)
                spells = rows[order, scanning.INFECTIOUS : scanning.RECOVERED + 1]
                steps = np.where(spells < scanning.LAST_STEP, spells, np.inf)
                infected, recovered = steps.T - lanes.start[lane[order]]
                return Cases(first_run, sizes, node[order], infected, recovered, infected)

            return len(sizes), cases

        return batch

    @cached_property
    def pilot(self) -> tuple[float, float] | None:
        """The mean size and the last step of a few outbreaks. None if scanning is ruled out.

        They have their own random streams, so that no choice can bias the runs that were asked for.
        """
        network = self.network
        if self.stages or network.n_nodes > _MOST_SCANNED_NODES or network.n_contacts == 0:
            return None
        cases = self.by_events()(-_PILOT_RUNS, np.empty(_PILOT_RUNS, np.int64))[1]()
        ends = np.where(
            np.isfinite(cases.recovered), cases.recovered, cases.infected + network.period
        )
        return float(cases.sizes.mean()), float(ends.max(initial=0))

    @cached_property
    def scanning_pays(self) -> bool:
        """Whether scanning is likely to be faster than the event-driven strategy."""
        if self.pilot is None:
            return False
        network, (hazards, mean_wait), (size, end) = self.network, self.hazards, self.pilot
        steps = min(end, self.seeding.horizon, self.seeding.last_step)
        periods = max(1.0, np.ceil(steps / network.period))
        walk = (_SCAN_CONTACT * network.n_contacts * periods + network.n_nodes) / LANES
        exposures = 1 + mean_wait / max(hazards.mean, 1e-300)
        scan = walk + size * (_SCAN_CASE + _SCAN_EXPOSURE * min(exposures, 1e9))
        return bool(
            scan < _EVENT_CASE * size and 100 * periods * network.period < scanning.LAST_STEP
        )


class Hazards:
    """Each contact's hazard up to a common factor, with the tables that the strategies read."""

    def __init__(self, network: TemporalNetwork, values: Floats) -> None:
        self.values, self.unit = values, bool((values == 1).all())
        self.mean = float(values.mean()) if len(values) else 1.0
        self.source = unsigned(network.contact_source)
        self.target = unsigned(network.contact_target)
        resume = resume_points(network.step_start, self.source, self.target, network.n_nodes)
        contacts = network.contact_step, self.target, resume, values
        self.timetables: tuple[Timetable, Timetable] = (
            timetable(self.source, network.n_nodes, *contacts),
            timetable(unsigned(network.contact_edge), network.n_edges, *contacts),
        )
        own = self.timetables[0]
        self.nodes = np.zeros(network.n_nodes, events.NODE)
        self.nodes["infected_at"], self.nodes["total"] = events.NEVER, own.total
        self.nodes["first"], self.nodes["end"] = own.start[:-1], own.start[1:]
        self.nodes["degree"] = np.diff(network.edge_start)
        self._steps, self._period = network.contact_step, network.period

    @cached_property
    def first_from(self) -> Ints:
        steps = np.arange(self._period, dtype=self._steps.dtype)
        return np.searchsorted(self._steps, steps).astype(np.uint32)


def _require_countable(countable: bool) -> None:
    if not countable:
        raise InputError(
            "An outbreak outlasted the steps that can be counted. "
            "Give a number of steps, or a larger beta or mu."
        )
