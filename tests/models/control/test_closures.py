import numpy as np
import pytest

import epicore
from tests.networks import clique, from_records, random_network

MU = 0.05


@pytest.fixture(scope="module", params=[1, 5])
def network(request):
    return random_network(request.param, nodes=40, period=20, records=300)


def without(network, closed):
    rows = network.to_polars().rows()
    gone = {
        *closed,
        *(link[::-1] for link in closed if isinstance(link, tuple) and not network.directed),
    }
    kept = [row for row in rows if not {row[1], row[2], row[1:3]} & gone]
    return from_records(kept, period=network.period)


@pytest.mark.parametrize("close", ["holdings", "links"])
@pytest.mark.parametrize("batch", [None, 3])
def test_each_threshold_is_that_of_the_records_without_the_closed(network, close, batch):
    plan = epicore.plan_closures(network, MU, 7, close=close, batch=batch, exclude=[0, 1])
    assert (len(set(plan.closed)), plan.outcome) == (7, "budget_spent")
    assert not {0, 1} & set(np.ravel(plan.closed))
    expected = [
        epicore.threshold(without(network, plan.closed[: n + 1]), MU).beta for n in range(7)
    ]
    assert plan.beta_crit == pytest.approx(expected, rel=1e-6)
    assert plan.beta_crit[-1] > plan.alternatives["random"][7] >= plan.beta_before
    assert plan.apply(network).to_polars().equals(without(network, plan.closed).to_polars())


def test_the_rankings_beside_the_plan(network):
    plan = epicore.plan_closures(network, MU, 1)
    assert plan.nodes == (network.nodes[epicore.sensitivity(network, MU).by_node.argmax()],)
    volume = sum(
        np.bincount(e, network.contact_weight, 40)
        for e in (network.contact_source, network.contact_target)
    )
    expected = epicore.threshold(without(network, [volume.argmax()]), MU).beta
    assert plan.alternatives["volume"] == {1: pytest.approx(expected, rel=1e-6)}


def test_threads_change_neither_a_plan_nor_its_holdout(network):
    def results(threads):
        plan = epicore.plan_closures(network, 0.1, 3, threads=threads)
        return plan.alternatives, epicore.holdout_plan(network, 0.1, 3, threads=threads)

    assert results(3) == results(1)
    with pytest.raises(epicore.InputError, match="threads"):
        epicore.plan_closures(network, 0.1, 3, threads=0)


def test_a_plan_stops_at_its_target_or_when_nothing_is_left(network):
    start = epicore.threshold(network, MU).beta
    plan = epicore.plan_closures(network, MU, target=1.5 * start, compare=False)
    assert (plan.outcome, plan.beta_crit[-2] <= 1.5 * start < plan.beta_crit[-1]) == (
        "target_met",
        True,
    )
    assert epicore.plan_closures(network, MU, target=start / 2).closed == ()
    dense = from_records(clique("abcd", [0]))
    assert epicore.plan_closures(dense, MU, 3).beta_crit == (None,)
    assert (
        epicore.plan_closures(dense, MU, 3, exclude=list("abcd")).outcome == "nothing_left_to_close"
    )
    with pytest.raises(epicore.InputError, match="no node 'z'"):
        epicore.plan_closures(dense, MU, 3, exclude=["z"])


def test_simulation_confirms_a_plan(network):
    checked = epicore.confirm_plan(network, epicore.plan_closures(network, MU, 10), MU, runs=2000)
    assert checked.mc_after > checked.mc_before
    assert checked.size_after + 4 * checked.size_after_error < checked.size_before


def test_a_plan_is_no_use_on_trade_that_has_moved_elsewhere():
    moved = from_records(clique("abcde", [0]) + clique("vwxyz", [1]))
    judged = epicore.holdout_plan(moved, 0.1, 1)
    assert judged.second_half_open == judged.second_half_planned == pytest.approx(1 / 21)
    assert judged.second_half_hindsight == pytest.approx(1 / 11)
    steady = epicore.holdout_plan(from_records(clique("abcde", [0, 1])), 0.1, 1)
    assert steady.second_half_planned == pytest.approx(1 / 11)
