"""The visiting list, against literal simulations of each visit."""

from datetime import date

import numpy as np
import pytest

from epicore import Disease, InputError
from epicore.models.investigation import visits as module
from epicore.models.investigation.inference import infer
from epicore.models.investigation.visits import visiting_list
from tests.literal_outbreaks import advanced, infectious, states_given
from tests.networks import from_records

# The likeliest case sells nothing. The dealer reaches x by two routes, and sells to the positive.
PAST = [(3, "r", "sure", 9), (4, "r", "farm", 3), (5, "r", "dealer", 1), (3, "r", "idle", 1)]
PAST += [(4, "r", "ill", 2)]
AHEAD = [(7, "farm", "f1", 2), (8, "farm", "f1", 2), (9, "farm", "ill", 5), (13, "r", "far", 9)]
AHEAD += [(8, "dealer", f"d{i}", 5) for i in range(4)] + [(8, "dealer", "r", 9)]
AHEAD += [(12, "d0", "x", 3), (13, "d1", "x", 3)]
NETWORK = from_records(PAST + AHEAD, start="2024-03-01", step="1d")
POSITIVE = [("r", 3, "positive")]


def inferred(disease):
    return infer(NETWORK, POSITIVE, 0.3, disease=disease, introduced=(0, 0), now=7)


@pytest.mark.parametrize(
    ("disease", "latent_sensitivity"),
    [(Disease(9), 0), (Disease(9, latent=2), 0), (Disease(6, 3, stages=3, latent_stages=2), 0.5)],
)
def test_prevented_is_what_a_literal_visit_prevents(disease, latent_sensitivity):
    seen, rng = inferred(disease), np.random.default_rng(1)
    course, root = seen.course, NETWORK.index("r")
    options = {"sensitivity": 0.8, "latent_sensitivity": latent_sensitivity, "runs": 20_000}
    visits = visiting_list(seen, 7, trade="recorded", **options)
    state, _ = states_given(NETWORK, root, 7, 0.3, course, 40_000, rng, POSITIVE)

    def cases(*closed):
        def kept(_, source, target):
            return source not in closed and target not in closed

        after = advanced(
            state, NETWORK, range(7, 14), 0.3, course, np.random.default_rng(2), kept=kept
        )
        return (after >= 0).sum(axis=1)

    unvisited = cases(root)
    assert set(visits.nodes[:2]) == {"dealer", "farm"}
    for label, prevented in zip(visits.nodes[:2], visits.prevented, strict=False):
        own = state[:, NETWORK.index(label)]
        found = 0.8 * infectious(own, course)
        found += latent_sensitivity * ((own >= 0) & (own < course.latent_stages))
        literal = (found * (unvisited - cases(root, NETWORK.index(label)))).mean()
        assert prevented == pytest.approx(literal, rel=0.08)
    assert any("latent" in note for note in visits.notes) == (disease == Disease(9, latent=2))


def test_the_list_gives_the_reason_and_breaks_ties_by_probability():
    seen = inferred(Disease(9))
    facts = {"types": {"dealer": "dealer"}, "regions": {"dealer": 7}}
    table = visiting_list(seen, 7, trade="recorded", **facts).to_polars()
    assert table["node"].to_list() == ["dealer", "farm", "sure", "ill", "idle"]
    assert table["prevented"].to_list()[2:] == [0, 0, 0]
    first = table.row(0, named=True)
    assert first.pop("infected") == pytest.approx(0.3 * (8 / 9) ** 2, abs=0.005)
    assert first.pop("infectious") == pytest.approx(0.3 * (8 / 9) ** 3, abs=0.005)
    assert first.pop("prevented") > 0
    assert first == {
        "rank": 1, "node": "dealer", "type": "dealer", "region": "7",
        "source": "r", "step": 5, "time": date(2024, 3, 6), "weight": 1,
    }  # fmt: skip


def test_the_error_is_the_scatter_between_seeds():
    seen = inferred(Disease(9))
    lists = [visiting_list(seen, 7, trade="recorded", runs=200, seed=seed) for seed in range(60)]
    scatter = np.std([visits.prevented[0] for visits in lists])
    assert lists[0].error[0] == pytest.approx(scatter, rel=0.3)


def test_a_holding_that_the_rough_count_underrates_still_gets_all_the_runs(monkeypatch):
    seen = inferred(Disease(9))
    full = visiting_list(seen, 7, trade="recorded")
    monkeypatch.setattr(module, "_IN_FULL", 1)
    rough = -1.0 * (NETWORK.nodes == "dealer")
    monkeypatch.setattr(module, "branching_cases", lambda *_: rough)
    visits = visiting_list(seen, 7, trade="recorded")
    assert visits.nodes[0] == "dealer"
    assert visits.error[0] == pytest.approx(full.error[0], rel=0.1)


def test_a_holding_that_has_not_sold_lately_is_valued_like_others_of_its_type():
    # Five times a farm is silent in the other of the two periods, and one of these has a sale.
    trade = [(0, "shop", "seller"), (0, "shop", "idle"), (1, "seller", "abattoir")]
    trade += [(2, "shop", "quiet"), (3, "r", "quiet")]
    network, types = from_records(trade), dict.fromkeys(("seller", "idle", "quiet"), "farm")
    seen = infer(network, POSITIVE, 1.0, 1e-9, introduced=3, now=4)
    visits = visiting_list(seen, 2, types=types)
    assert dict(zip(visits.nodes, visits.prevented, strict=True)) == pytest.approx({"quiet": 1 / 5})
    assert not visiting_list(seen, 2, types={"quiet": "abattoir"}).prevented.any()
    assert not visiting_list(seen, 2, trade="latest").prevented.any()


def test_the_list_may_be_empty():
    pair = from_records([(0, "a", "b")], period=4)
    results = [("a", 0, "positive"), ("b", 1, "positive")]
    visits = visiting_list(infer(pair, results, 0.5, 0.1, introduced=(0, 0), now=3), 3)
    assert len(visits.nodes) == len(visits.to_polars()) == 0


@pytest.mark.parametrize("options", [{"sensitivity": 0}, {"latent_sensitivity": 2}, {"types": [1]}])
def test_what_cannot_be_used_is_refused(options):
    with pytest.raises(InputError, match=next(iter(options))):
        visiting_list(inferred(Disease(9)), 7, **options)
