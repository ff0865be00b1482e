"""From a study's measures and node table to those of the models."""

from epicore.models.control.measures import (
    BanTrade,
    Close,
    Detect,
    Holdings,
    Measure,
    Reduce,
    Register,
    Standstill,
    Stop,
)
from epicore.network.moments import parse_moment
from epicore.store.graph import Graph
from epicore.study.measures import Measures, Selection


def register_of(graph: Graph) -> Register:
    """The graph's network with the types and regions of all holdings, with or without contacts."""
    labels, *facts = (graph.holdings[name].to_list() for name in ("node", "type", "region"))
    types, regions = (dict(zip(labels, values, strict=True)) for values in facts)
    return Register(graph.network, types, regions)


def measures_of(given: Measures, date_format: str | None = None) -> list[Measure]:
    """The measures of a study's entry. Their names and dates are checked when they are applied.

    `date_format` is that of the contacts, and says whether 01/02/2024 has the day first.
    """
    measures: list[Measure] = [Close(_holdings(chosen)) for chosen in given.close]
    if ban := given.ban:
        measures.append(BanTrade(regions=ban.regions, pairs=ban.pairs))
    for cut in given.reduce:
        ends = (cut.source, cut.target, cut.either)
        measures.append(Reduce(cut.factor, *(_holdings(end) if end else None for end in ends)))
    measures += [Detect(watch.mu.text, _some_or_all(watch)) for watch in given.detect]
    for stop in given.stop:
        start = parse_moment(stop.start, date_format) or stop.start
        measures.append(Stop(start, stop.duration, _some_or_all(stop)))
    if rule := given.standstill:
        measures.append(Standstill(rule.length, rule.exempt, rule.exempt_to))
    return measures


def _holdings(chosen: Selection) -> Holdings:
    return Holdings(node=chosen.node, type=chosen.type, region=chosen.region)


def _some_or_all(chosen: Selection) -> Holdings | None:
    return _holdings(chosen) if chosen.node or chosen.type or chosen.region else None
