"""The holdings at which to sample, and how well they do."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from epicore.errors import InputError
from epicore.findings import Finding
from epicore.models.disease import Disease, MuOrDisease
from epicore.models.epidemic import Epidemic
from epicore.models.parameters import (
    Probability,
    Weighting,
    check_choice,
    named_nodes,
    probability,
    whole_number,
)
from epicore.models.surveillance import wording
from epicore.models.surveillance.cover import best_list
from epicore.models.surveillance.finds import Aim, Effort, Finds, Watch
from epicore.models.surveillance.scores import (
    CHOSEN,
    MEASURES,
    list_benefits,
    measured,
    progress,
    score_table,
    simple_lists,
    standard_error,
)
from epicore.network.arrays import Bools, Ints
from epicore.network.calls import checked_call
from epicore.network.clock import Clock, Span
from epicore.network.durations import DAY
from epicore.network.labels import as_labels, label_series
from epicore.network.temporal import TemporalNetwork
from epicore.results import Result

_USUAL_EFFORT = Effort(outbreaks=400_000, cases=20e6)
_CASES_FOR_A_RUN = 10_000
_FEWEST_SCORED = 1000
_MOST_STEPS, _MOST_RUNS = 2**31 - 1, 10_000_000
_OVERFITTED = 0.05


class NoOutbreaks(InputError):
    """The simulation gave nothing that a sentinel could find."""

    @property
    def finding(self) -> Finding:
        found: Finding = self.args[0]
        return found


@dataclass(frozen=True, eq=False, repr=False)
class Sentinels(Result):
    """The holdings at which to sample, with their scores on outbreaks they were not chosen on.

    Attributes
    ----------
    nodes : tuple
        The holdings, in order: each adds most to those before it.
    aim : {"often", "soon", "small"}
        What they were chosen for.
    scores : polars.DataFrame
        A row for each trial ("fresh", "later"), strategy ("chosen", "in-degree", "volume",
        "random") and up to ten numbers of sentinels. It has the measures of `to_polars`, and
        behind: how much worse the strategy is than the chosen list in the aim's measure. Each has
        its standard error in a column that ends in _error. runs counts the outbreaks.
    setting : str
        What was simulated, in words.
    comparisons : tuple of str
        For each trial, how the list stands beside the simple rankings, in words.
    notes : tuple of str
        Reasons for caution, if there are any.
    counted_share : float
        The share of introductions that reach `min_size` holdings. Only these are scored.
    clock : Clock
        The network's clock.
    """

    nodes: tuple[Any, ...]
    aim: Aim
    scores: pl.DataFrame
    setting: str
    comparisons: tuple[str, ...]
    notes: tuple[Finding, ...]
    counted_share: float
    clock: Clock
    _progress: pl.DataFrame

    @property
    def found(self) -> float:
        """The share of fresh outbreaks that the whole list finds within the horizon."""
        return float(self._progress[MEASURES["often"]][-1])

    def describe(self) -> str:
        """Say what was simulated and how well the list does.

        Returns
        -------
        str
            The `setting`, the `comparisons` and the `notes`, a paragraph each.
        """
        return "\n\n".join([self.setting, *self.comparisons, *self.notes])

    def to_polars(self) -> pl.DataFrame:
        """One row for each sentinel, with the scores of the list up to it on fresh outbreaks.

        Returns
        -------
        polars.DataFrame
            rank; node; found, the share of outbreaks found; unnoticed_steps, the mean time until
            then; and unnoticed_size, the mean number of holdings infected by then. In both means,
            an outbreak that is missed counts as it stands at the horizon.
        """
        ranks = np.arange(1, len(self.nodes) + 1)
        listed = pl.DataFrame({"rank": ranks, "node": label_series(as_labels(self.nodes))})
        return listed.hstack(self._progress)

    def _summary(self) -> dict[str, object]:
        return self._pick("nodes", "aim", "found") | {"notes": len(self.notes)}


@checked_call
def choose_sentinels(
    network: TemporalNetwork,
    beta: Probability,
    mu: MuOrDisease | None = None,
    budget: int = 20,
    horizon: Span | None = None,
    *,
    aim: Aim = "often",
    every: Span = 1,
    sensitivity: Probability = 1.0,
    candidates: Hashable | Iterable[Any] | None = None,
    exclude: Hashable | Iterable[Any] = (),
    min_size: int = 2,
    runs: int | None = None,
    holdout: bool = True,
    seed: int = 1,
    threads: int | None = None,
    weighting: Weighting = "compound",
    disease: Disease | None = None,
) -> Sentinels:
    """Choose the holdings at which to sample, so that outbreaks are found.

    Parameters
    ----------
    network : TemporalNetwork
        The contacts between holdings. Give all of them, not only the core.
    beta : float or str
        The transmission probability β of a contact of weight 1.
    budget : int, default 20
        The number of sentinels.
    horizon : int, str or timedelta, optional
        The time after its introduction within which an outbreak must be found, in steps or as a
        duration. By default 90 days, or the period if that is shorter or its steps have no length.
    aim : {"often", "soon", "small"}, default "often"
        Whether to find the most outbreaks, to find them soonest, or while they are smallest.
    every : int, str or timedelta, default 1
        The time between two samples at a sentinel, in steps or as a duration such as "7d".
    sensitivity : float or str, default 1
        The probability that one sampling of an infectious holding is positive.
    candidates : label or iterable of labels, optional
        The holdings that may be chosen, by default all.
    exclude : label or iterable of labels, optional
        Holdings that may not be chosen.
    min_size : int, default 2
        An introduction counts as an outbreak if it infects so many holdings within the horizon,
        its origin included. With 2, those are left out that never leave their origin.
    runs : int, optional
        The number of outbreaks to choose on, at most 10 million. By default 400,000, or fewer if
        they hold 20 million cases. The scores take further ones.
    holdout : bool, default True
        Whether to choose a second list on the first half of the period, and score it on the second.
    disease : Disease, optional
        A disease with a latent period or stages, in place of `mu`. No sample finds a latent case.

    Returns
    -------
    Sentinels
        The holdings in order, and their scores beside those of in-degree, volume and chance.

    Raises
    ------
    InputError
        If an argument cannot be used, or no simulated outbreak could be found.

    Notes
    -----
    Outbreaks start at a uniformly chosen holding and step, and the contacts repeat with the period.
    Each sentinel is sampled on its own round, whose phase is random. Holdings are added greedily,
    and then exchanged one at a time while that improves the aim.

    Examples
    --------
    >>> import epicore
    >>> trade = epicore.TemporalNetwork.from_arrays([0, 0, 1], "abc", ["dealer"] * 3)
    >>> watch = epicore.choose_sentinels(trade, beta=0.5, mu=0.5, budget=1, runs=1000)
    >>> watch.nodes, watch.found
    (('dealer',), 1.0)
    """
    check_choice("aim", aim, Aim)
    budget, clock = whole_number("budget", budget, 1), network.clock
    watch = Watch(
        Epidemic.of(network, mu, weighting, disease, zero=True),
        probability("beta", beta),
        _horizon(clock, horizon),
        whole_number("min_size", min_size, 1),
        _steps(clock, every, "every"),
        probability("sensitivity", sensitivity, zero=False),
        _eligible(network, candidates, exclude),
        whole_number("seed", seed, 0),
        None if threads is None else whole_number("threads", threads, 1),
    )
    effort = _USUAL_EFFORT
    if runs is not None:
        runs = whole_number("runs", runs, 1, _MOST_RUNS)
        effort = Effort(runs, _USUAL_EFFORT.cases + _CASES_FOR_A_RUN * runs)
    eligible = int(watch.eligible.sum())
    choice = _Choice(watch, aim, min(budget, eligible), effort)
    nodes, fresh, setting, notes = choice.on_the_whole(network)
    if eligible < budget:
        notes.insert(0, Finding("sentinels_few_candidates", count=eligible))
    trials = [choice.scored(wording.FRESH, network, nodes, fresh)]
    if holdout:
        later, remarks = choice.on_the_halves(network)
        trials, notes = trials + later, notes + remarks
    scores = pl.concat(trials)
    return Sentinels(
        tuple(network.nodes[nodes].tolist()),
        aim,
        scores,
        setting,
        tuple(wording.comparisons(scores, aim, watch.horizon, clock)),
        tuple(notes),
        fresh.counted_share,
        clock,
        progress(fresh, nodes),
    )


@dataclass(frozen=True)
class _Choice:
    watch: Watch
    aim: Aim
    budget: int
    effort: Effort

    def on_the_whole(self, network: TemporalNetwork) -> tuple[Ints, Finds, str, list[Finding]]:
        """The list, fresh outbreaks to score it on, the setting in words, and any notes."""
        training = self._finds(network, "choice")
        if not len(training.node):
            raise NoOutbreaks(Finding("sentinels_find_nothing"))
        nodes = best_list(training, self.aim, self.budget, self.watch.eligible)
        fresh = self._finds(network, "fresh", 1 / 4)
        setting = wording.setting(self.watch, self.aim, training, network.clock)
        notes = list(self._cautions(nodes, training, fresh, network.clock))
        if ends := int((np.diff(network.edge_start)[nodes] == 0).sum()):
            notes.append(Finding("sentinels_at_dead_ends", count=ends))
        return nodes, fresh, setting, notes

    def on_the_halves(self, network: TemporalNetwork) -> tuple[list[pl.DataFrame], list[Finding]]:
        """The scores on the second half of lists made on the first, if there are any, and notes."""
        if (half := network.period // 2) == 0:
            return [], [Finding("sentinels_one_step")]
        first, second = network.during(0, half), network.during(half, network.period)
        try:
            training = self._finds(first, "first half", 1 / 2)
            nodes = best_list(training, self.aim, self.budget, self.watch.eligible)
            del training
            later = self._finds(second, "second half", 1 / 4)
        except NoOutbreaks:
            return [], [Finding("sentinels_empty_half")]
        repeated = Finding("sentinels_short_half", half=network.clock.duration(half))
        notes = [repeated] if half < self.watch.horizon else []
        return [self.scored(wording.LATER, first, nodes, later)], notes

    def scored(self, trial: str, known: TemporalNetwork, nodes: Ints, finds: Finds) -> pl.DataFrame:
        """The simple rankings see the same contacts as the choice did, which are those `known`."""
        lists = {CHOSEN: nodes, **simple_lists(known, self.budget, self.watch.eligible)}
        table = score_table(finds, lists, int(self.watch.eligible.sum()), self.aim)
        return table.select(pl.lit(trial).alias("trial"), pl.all())

    def _finds(self, network: TemporalNetwork, label: str, share: float = 1.0) -> Finds:
        outbreaks = max(
            math.ceil(share * self.effort.outbreaks), _FEWEST_SCORED if share < 1 / 2 else 1
        )
        effort = replace(self.effort, outbreaks=outbreaks, cases=share * self.effort.cases)
        if (finds := self.watch.finds(network, effort, label)) is None:
            horizon = network.clock.duration(self.watch.horizon)
            raise NoOutbreaks(
                Finding("sentinels_no_outbreak", size=self.watch.min_size, horizon=horizon)
            )
        return finds

    def _cautions(
        self, nodes: Ints, training: Finds, fresh: Finds, clock: Clock
    ) -> Iterator[Finding]:
        column = MEASURES[self.aim]
        means = progress(training, nodes)[column].to_numpy()
        if (needed := int(np.argmax(means == means[-1])) + 1) < len(nodes):
            yield Finding("sentinels_add_nothing", rank=needed)
        [seen], [unseen] = (
            [measured(finds, worth)[column] for worth in list_benefits(finds, nodes, [len(nodes)])]
            for finds in (training, fresh)
        )
        drop = (seen.mean() - unseen.mean()) * (1 if self.aim == "often" else -1)
        noise = wording.Z * math.hypot(standard_error(seen), standard_error(unseen))
        if drop > max(noise, _OVERFITTED * unseen.mean()):
            yield Finding("sentinels_overfitted", outbreaks=training.outbreaks)
        if fresh.outbreaks < _FEWEST_SCORED:
            yield Finding("sentinels_few_scored", outbreaks=fresh.outbreaks)
        if self.watch.horizon > clock.period:
            yield Finding("sentinels_short_records", period=clock.duration(clock.period))


def _horizon(clock: Clock, horizon: Span | None) -> int:
    if horizon is None:
        steps = 90 * DAY / clock.step_seconds if clock.step_seconds else math.inf
        return max(1, round(min(steps, clock.period)))
    return _steps(clock, horizon, "horizon")


def _steps(clock: Clock, span: Span, name: str) -> int:
    if (steps := clock.steps_in(span, name, 1)) > _MOST_STEPS:
        raise InputError(f"{name} must be at most {_MOST_STEPS:,} steps, not {steps:,}.")
    return steps


def _eligible(network: TemporalNetwork, candidates: Any, exclude: Any) -> Bools:
    def named(labels: Any) -> Bools:
        positions = [network.index(label) for label in named_nodes(network, labels)]
        return np.isin(np.arange(network.n_nodes), positions)

    eligible = ~named(exclude) & (True if candidates is None else named(candidates))
    if not eligible.any():
        raise InputError("No holding may be chosen. Name more candidates, or exclude fewer.")
    return eligible
