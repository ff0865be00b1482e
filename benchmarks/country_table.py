"""Print the synthetic country's sizes beside those of Koher et al. (2019), as Markdown."""

import argparse
import time

import polars as pl

import epicore
from epicore.network.synthetic import Country, generate_country
from epicore.network.synthetic.states import STATES


def home_shares(country: Country) -> dict[str, float]:
    """For each state, the share of the animals it receives that come from within it."""
    state = country.holdings.select("holding", "state")
    shares = (
        country.movements.join(state, left_on="target", right_on="holding")
        .join(state, left_on="source", right_on="holding", suffix="_from")
        .with_columns(home=pl.col("animals") * (pl.col("state") == pl.col("state_from")))
        .group_by("state")
        .agg(pl.sum("home") / pl.sum("animals"))
    )
    return dict(shares.iter_rows())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scale", type=float, default=1.0)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--thresholds", action="store_true", help="add CB thresholds at μ = 1/28")
    options = parser.parse_args()

    start = time.perf_counter()
    try:
        country = generate_country(options.scale, options.seed)
    except epicore.InputError as error:
        parser.error(str(error))
    print(
        f"{country.holdings.height:,} holdings, {country.movements.height:,} movements and "
        f"{country.movements['animals'].sum():,} animals in {time.perf_counter() - start:.1f} s\n"
    )
    columns = ["state", "nodes", "paper", "edges", "paper", "contacts", "paper", "home share"]
    columns += ["β_crit"] * options.thresholds
    print(f"| {' | '.join(columns)} |\n|---|{'--:|' * (len(columns) - 1)}")
    shares = home_shares(country)
    for state in sorted(STATES, key=lambda state: -state.core.nodes):
        core, paper = country.network(state.code).gscc(), state.core
        sizes = core.n_nodes, paper.nodes, core.n_edges, paper.edges
        cells = [f"{size:,}" for size in (*sizes, core.n_contacts, paper.contacts)]
        cells.append(f"{shares[state.code]:.2f}")
        if options.thresholds and state.analysed:
            beta = epicore.threshold(core, mu=1 / 28).beta
            cells.append("none" if beta is None else f"{beta:.3g}")
        elif options.thresholds:
            cells.append("")
        print(f"| {state.code} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
