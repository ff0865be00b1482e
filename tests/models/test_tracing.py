from datetime import date
from functools import partial

import numpy as np
import polars as pl
import pytest

from epicore import TemporalNetwork, read_network
from epicore.errors import InputError
from epicore.models.tracing import Reached, contact_chains, trace


def random_network(seed, nodes=12, contacts=45, steps=7):
    rng = np.random.default_rng(seed)
    columns = (rng.integers(size, size=contacts) for size in (steps, nodes, nodes))
    return TemporalNetwork.from_arrays(*columns, directed=seed % 4 != 3, nodes=range(nodes))


def every_path(network, start, end, same_step):
    """All paths in order of time that visit no holding twice, as (holdings, steps)."""
    contacts = [row[:3] for row in network.to_polars().rows() if start <= row[0] <= end]
    paths = [((source, target), (step,)) for step, source, target in contacts]
    for stops, steps in paths:
        for step, source, target in contacts:
            in_time = step > steps[-1] or (same_step and step == steps[-1])
            if source == stops[-1] and target not in stops and in_time:
                paths.append(((*stops, target), (*steps, step)))
    return paths


@pytest.mark.parametrize("same_step", [True, False])
@pytest.mark.parametrize("seed", range(12))
def test_traces_and_chains_agree_with_a_list_of_every_path(seed, same_step):
    network = random_network(seed)
    paths, chains = every_path(network, 1, 5, same_step), contact_chains(network, 1, 5, same_step)
    for root in range(12):
        found = trace(network, root, 1, 5, same_step)
        for rows, near, far, best, degree, chain in (
            (found.forward, 0, -1, min, chains.out_degree, chains.outgoing_chain),
            (found.backward, -1, 0, max, chains.in_degree, chains.ingoing_chain),
        ):
            own = [path for path in paths if path[0][near] == root]
            assert sorted(row.node for row in rows) == sorted({stops[far] for stops, _ in own})
            assert chain[root] == len(rows)
            assert degree[root] == len({stops[far] for stops, _ in own if len(stops) == 2})
            for row in rows:
                linking = [path for path in own if path[0][far] == row.node]
                assert (row.path, row.path_steps) in linking
                assert row.moves == min(len(steps) for _, steps in linking)
                assert row.step == best(steps[far] for _, steps in linking)


def test_a_longer_path_that_is_quicker_sets_the_arrival_and_leads_on():
    network = TemporalNetwork.from_arrays([0, 1, 2, 5], "abca", "bcdc")
    assert trace(network, "a", 0, 5).forward[1:] == (
        Reached("c", 1, ("a", "c"), (5,)),
        Reached("d", 2, ("a", "b", "c", "d"), (0, 1, 2)),
    )


@pytest.mark.parametrize("same_step", [True, False])
def test_chains_add_up_over_blocks_of_origins(monkeypatch, same_step):
    monkeypatch.setattr("epicore.models.kernels.chains._WORDS", 2)
    network = random_network(0, nodes=200, contacts=700, steps=3)
    chains = contact_chains(network, 0, 2, same_step)
    assert np.count_nonzero(chains.out_degree) > 128
    traces = [trace(network, root, 0, 2, same_step) for root in range(200)]
    assert chains.ingoing_chain.tolist() == [len(found.backward) for found in traces]
    assert chains.outgoing_chain.tolist() == [len(found.forward) for found in traces]


def test_labels_of_mixed_types_survive_in_a_frame():
    network = TemporalNetwork.from_arrays([0, 1], [1, "b"], ["b", (2, 3)])
    rows = trace(network, 1, 0, 1).to_polars()
    assert rows["path"].to_list() == [[1, "b"], [1, "b", (2, 3)]]


@pytest.mark.parametrize(
    ("holding", "start", "end", "message"),
    [
        ("z", 0, 5, "no node 'z'"),
        ("a", 1, 4, "holds no contact"),
        ("a", 6, 10**12, "holds no contact"),
        ("a", 5, 0, "before it starts"),
        ("a", 0.5, 5, "whole step"),
    ],
)
def test_meaningless_questions_are_refused(holding, start, end, message):
    with pytest.raises(InputError, match=message):
        trace(TemporalNetwork.from_arrays([0, 5], "ab", "bc"), holding, start, end)


def test_chains_equal_those_of_epicontacttrace(shared):
    file = shared / "data/transfers/transfers.csv"
    origin = pl.read_csv(file, try_parse_dates=True)["t"].min()
    start, end = ((day - origin).days for day in (date(2005, 8, 2), date(2005, 10, 31)))
    rows = contact_chains(read_network(file), start, end).to_polars()
    expected = pl.read_csv(shared / "expected/transfers_contact_chains.csv")
    assert expected.height == 11_904
    assert rows.cast({"node": pl.Int64}).sort("node").rows() == expected.sort("root").rows()


@pytest.mark.parametrize("call", [partial(trace, holding="a"), contact_chains])
def test_a_date_out_of_range_is_quoted_as_a_date(call):
    network = TemporalNetwork.from_arrays([0, 5], "ab", "bc", start="2024-01-01", step="1d")
    with pytest.raises(InputError, match="from 2014-12-01 to 2014-12-31 holds no contact"):
        call(network, start="2014-12-01", end="2014-12-31")
    with pytest.raises(InputError, match="ends at 2014-12-31, before it starts at 2024-01-01"):
        call(network, end="2014-12-31")
    with pytest.raises(InputError, match="to step 1000000000000 holds no contact"):
        call(network, start=6, end=10**12)
