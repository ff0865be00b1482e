"""The report's section on the network itself."""

from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from epicore.report.activity import activity_and_gaps
from epicore.report.blocks import Panel, Section, Table
from epicore.report.figures import network
from epicore.report.figures.axes import deferred
from epicore.report.source import Source
from epicore.report.text import amount, counted, duration, percent, shortened

MOST_LINKS = 1500
MOST_REGIONS = 16
_BUSIEST = 10
_MEASURES = {"animals": "animals moved", "records": "number of records"}
_EVIDENCE = ("flow-map", "activity", "region-shares")
_WEIGHT = "summed over the period"
_OF_A_NODE = {
    "degree": "Degree (links of a node)",
    "strength": f"Strength (a node's weight, {_WEIGHT})",
}


def network_section(source: Source) -> Section:
    """Figures of all the contacts, not only of the cores that were analysed."""
    directed, nodes = source.run["directed"], source.view("node_statistics")
    link = "a sender and a receiver that trade" if directed else f"two {source.many} in contact"
    lead = (
        f"This shows all {len(nodes):,} {source.many}, not only the cores that were analysed. A "
        f"link is {link} at least once. Its weight is the sum of its records' weights, or their "
        "number if they have none."
    )
    panels = [replace(p, in_appendix=p.name not in _EVIDENCE) for p in network_panels(source)]
    title = f"The {'trade' if directed else 'contact'} network"
    return Section(title, lead, [*panels, _busiest(source, nodes)])


def _busiest(source: Source, nodes: pl.DataFrame) -> Table:
    top = nodes.sort(-pl.col("total_strength"), "node").head(_BUSIEST)
    columns = {"total_degree": "Partners", "total_strength": "Total"}
    if source.run["directed"]:
        columns = {
            "in_degree": "Suppliers", "out_degree": "Customers",
            "in_strength": "Received", "out_strength": "Sent",
        }  # fmt: skip
    measure = _MEASURES.get(source.run["weight_counts"], "weight")
    reading = f"By {measure} over the period. A busy one need not carry much of the risk."
    cells = {heading: lambda row, key=key: amount(row[key]) for key, heading in columns.items()}
    holding = source.names.columns(source.one)
    return Table.of(f"The busiest {source.many}", reading, top, holding, cells)


def network_panels(source: Source) -> Iterator[Panel]:
    """Each query runs only when its turn comes."""
    nodes = source.view("node_statistics")
    yield from _maps(source, nodes)
    yield from _distributions(source)
    yield from _net_flux(nodes)
    yield from _timing(source)
    yield from _regions(source)


def _maps(source: Source, nodes: pl.DataFrame) -> Iterator[Panel]:
    """A pseudonymised report has none, since a dot on a map identifies a node."""
    if source.pseudonymised:
        return
    places = source.query("figure_places").join(nodes.select("node", "net_flux"), on="node")
    if places.select("x", "y").n_unique() < 2:
        return
    missing = len(nodes) - len(places)
    why = "with missing or far outlying coordinates"
    left_out = f" ({counted(missing, 'node')} {why} left out)" if missing else ""
    directed = source.run["directed"]
    x, y = places["x"], places["y"]
    bounds = {"west": x.min(), "east": x.max(), "south": y.min(), "north": y.max()}
    links = network.legible_links(places, source.query("figure_flows", most=MOST_LINKS, **bounds))
    if len(links):
        share = round(float(links["share"].sum()), 9)
        yield Panel(
            "flow-map",
            "Trade flows" if directed else "Contacts on the map",
            f"The map shows the heaviest {counted(len(links), 'link')}, with {percent(share)} of "
            f"the network's weight{left_out}. The grey dots are the {source.many}."
            + " The weight is the number of animals moved."
            * ("animal" in source.beta_unit),
            deferred(network.draw_flow_map, places, links, directed),
        )
    if (places["net_flux"] != 0).any():
        flux = places["net_flux"].to_numpy()
        yield Panel(
            "net-flux-map",
            "Net flux on the map",
            "Purple nodes receive more than they send and orange ones send more, with balances "
            f"from {amount(flux.min())} to {amount(flux.max())}{left_out}.",
            deferred(network.draw_flux_map, places),
        )


def _median_and_top(tail: pl.DataFrame) -> tuple[float, float]:
    """The largest value that at least half reach, and the largest of all."""
    tail = tail.sort("value")
    return tail.filter(pl.col("share_at_least") >= 0.5)["value"][-1], tail["value"][-1]


def _distributions(source: Source) -> Iterator[Panel]:
    directed = source.run["directed"]
    sides = {"total": "Total"} | ({"in": "Incoming", "out": "Outgoing"} if directed else {})
    both = ", in and out together" if directed else ""
    for quantity, label in _OF_A_NODE.items():
        rows = source.view(f"{quantity}_distribution").rename({quantity: "value"})
        tails = {name: rows.filter(direction=side) for side, name in sides.items()}
        median, top = _median_and_top(tails["Total"])
        yield Panel(
            quantity,
            f"Distribution of {quantity}",
            f"At least half of the nodes have a {quantity} of {amount(median)} or more, and the "
            f"highest is {amount(top)}{both}.",
            deferred(network.draw_tails, tails, label, "nodes"),
        )
    weights = source.view("weight_distribution").rename({"weight": "value"})
    median, top = _median_and_top(weights)
    yield Panel(
        "weight",
        "Distribution of link weight",
        f"At least half of the {counted(int(weights['edges'].sum()), 'link')} have a weight of "
        f"{amount(median)} or more, and the heaviest has {amount(top)}.",
        deferred(network.draw_tails, {"Links": weights}, f"Weight of a link, {_WEIGHT}", "links"),
    )


def _net_flux(nodes: pl.DataFrame) -> Iterator[Panel]:
    flux = nodes["net_flux"]
    sides = {"Net receivers": flux.filter(flux > 0), "Net senders": -flux.filter(flux < 0)}
    if not all(map(len, sides.values())):
        return
    tails = {
        name: values.rename("value")
        .value_counts()
        .sort("value", descending=True)
        .select("value", share_at_least=pl.col("count").cum_sum() / len(nodes))
        for name, values in sides.items()
    }
    receivers, senders = (percent(len(values) / len(nodes)) for values in sides.values())
    yield Panel(
        "net-flux",
        "Net flux",
        f"Over the period {receivers} of the nodes receive more than they send, and {senders} "
        "send more than they receive.",
        deferred(network.draw_tails, tails, "Difference between weight received and sent", "nodes"),
    )


def _timing(source: Source) -> Iterator[Panel]:
    unit, (activity, gaps) = source.time_unit, activity_and_gaps(source)
    doing = "trade" if source.run["directed"] else "have a contact"
    active = activity["active_nodes"].to_numpy()
    step = "a step" if unit[0] == "steps" else f"a step of {duration(1, unit)}"
    busiest = activity.sort(-pl.col("active_nodes"), "step")["step"][0]
    peak = f", on {source.clock.spell(busiest)}" if source.clock.has_dates else ""
    silent = f"; {percent((active == 0).mean())} of the steps are silent" * (not active.all())
    yield Panel(
        "activity",
        "Activity over time",
        f"In {step}, {amount(active.mean())} {source.many} {doing} on average and "
        f"{active.max():,} at most{peak}{silent}.",
        deferred(network.draw_activity, activity, unit, source.axis_clock, source.many),
    )
    gaps = gaps.rename({"gap": "value"})
    if len(gaps):
        median, top = _median_and_top(gaps)
        tail = gaps.with_columns(pl.col("value") * unit[1])
        yield Panel(
            "inter-event-times",
            "Time between a node's " + ("trades" if source.run["directed"] else "contacts"),
            f"The median gap between a node's active steps is {duration(median, unit)}, and the "
            f"longest {duration(top, unit)}.",
            deferred(
                network.draw_tails, {"Gaps": tail}, f"Gap between active steps ({unit[0]})", "gaps"
            ),
        )


def _regions(source: Source) -> Iterator[Panel]:
    directed, every = source.run["directed"], source.view("region_trade_shares")
    if len(every) < 2:
        return
    noun = "trade" if directed else "contact"
    title = "Trade" if directed else "Contacts"
    volume = pl.col("within") + pl.col("incoming") + pl.col("outgoing") * int(directed)
    shares = every.sort(-volume, "region").head(MOST_REGIONS)
    which = "the regions"
    if len(shares) < len(every):
        which = f"the {len(shares)} busiest of {len(every):,} regions"
    regions, trade = shares["region"].to_list(), source.view("region_trade")
    sender, receiver = pl.col("source_region"), pl.col("target_region")
    between = trade.filter(sender.is_in(regions), receiver.is_in(regions), sender != receiver)
    if len(between):
        top = between.sort(-pl.col("weight"), sender, receiver).row(0, named=True)
        ends = (
            shortened(source.names.region(top[end]), 60)
            for end in ("source_region", "target_region")
        )
        pair = ("from {} to {}" if directed else "between {} and {}").format(*ends)
        yield Panel(
            "region-flows",
            f"{title} from region to region",
            f"Among {which}, the heaviest {noun} across a border is {pair}, with a weight of "
            f"{amount(top['weight'])}; a white cell means none.",
            deferred(network.draw_region_flows, trade, regions, directed, source.names.regions),
        )
    shares = shares.sort(-pl.col("within_share"), "region")
    low, high = (percent(shares["within_share"][end]) for end in (-1, 0))
    span = low if low == high else f"from {low} to {high}"
    yield Panel(
        "region-shares",
        f"{title} within and between regions",
        f"Among {which}, {span} of a region's {noun} weight stays "
        "within it, and its threshold ignores the rest.",
        deferred(network.draw_region_shares, shares, directed, source.names.regions),
    )
