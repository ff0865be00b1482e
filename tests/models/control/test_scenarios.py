"""Each scenario is compared with a study of files that were edited by hand."""

import shutil
from datetime import date

import duckdb
import numpy as np
import pytest

import epicore
from epicore.errors import InputError
from epicore.models.control.holdings import Holdings
from epicore.models.control.measures import Close, Reduce, Standstill
from epicore.models.control.scenarios import compare_scenario
from epicore.report.sections.scenarios import scenarios_section
from epicore.report.source import Source
from epicore.store.connections import open_database
from tests.studies import STUDY, holdings, movements, query, write_movements, write_study

PLAIN = (
    STUDY.replace('["1/28", 0.01]', '"1/28"')
    .replace("runs = 500", "runs = 0")
    .replace("[contacts]", '[contacts]\nstart = "2024-01-01"\nend = "2024-02-29"')
)
REGION = {node: region for node, region, _ in holdings()}
TYPE = {node: kind for node, _, kind in holdings()}
TRADERS = {node for node in TYPE if TYPE[node] == "trader"}


def without(dropped):
    return [row for row in movements() if not dropped(*row[1:3])]


def ends(source, target):
    return {REGION.get(source), REGION.get(target)}


def crosses(source, target):
    return None not in ends(source, target) and len(ends(source, target)) == 2


def scaled(factor, chosen):
    return [(day, s, t, w * (factor if chosen(s, t) else 1)) for day, s, t, w in movements()]


def standing_still(rows, days, exempt=(), exempt_to=()):
    kept = []
    for day, source, target, weight in rows:
        held = any(to == source and 0 < (day - when).days <= days for when, _, to, _ in kept)
        if not held or source in exempt or target in exempt_to:
            kept.append((day, source, target, weight))
    return kept


BY_HAND = {
    'close = [{ node = "001" }, { type = "trader", region = "north" }]': lambda: without(
        lambda *pair: {"001", "000", "010", "020", "030"} & set(pair)
    ),
    "ban = true": lambda: without(crosses),
    'ban.regions = "isle"': lambda: without(lambda *p: crosses(*p) and "isle" in ends(*p)),
    'ban.pairs = [["south", "north"]]': lambda: without(lambda *p: ends(*p) == {"north", "south"}),
    'reduce = { factor = 0.25, source.type = "trader", target.region = "north" }': lambda: scaled(
        0.25, lambda s, t: s in TRADERS and REGION.get(t) == "north"
    ),
    'detect = { mu = "1/7", type = "trader" }': movements,
    'standstill = { length = "2d", exempt = "trader" }': lambda: standing_still(
        movements(), 2, TRADERS
    ),
    'close.node = "002"\nstandstill = { length = 3, exempt_to = "trader" }': lambda: standing_still(
        without(lambda *pair: "002" in pair), 3, exempt_to=TRADERS
    ),
    'stop = { start = 2024-01-10, duration = "2w", region = "north" }': lambda: [
        row
        for row in movements()
        if not (date(2024, 1, 10) <= row[0] <= date(2024, 1, 23) and "north" in ends(*row[1:3]))
    ],
}


def run(folder, text):
    return epicore.run_study(write_study(folder, text), direct=True).database


@pytest.fixture(scope="module")
def database(tmp_path_factory):
    entries = (
        f'[[scenarios]]\nname = "{i}"\nregions = "*"\nbeta = 0.1\nruns = 200\n{measure}\n'
        for i, measure in enumerate(BY_HAND)
    )
    return run(tmp_path_factory.mktemp("scenarios"), PLAIN + "".join(entries))


@pytest.mark.parametrize(("name", "measure"), list(enumerate(BY_HAND)))
@pytest.mark.slow
def test_a_scenario_equals_editing_by_hand(database, tmp_path, name, measure):
    watched = '{ default = "1/28", type = { trader = "1/7" } }'
    study = write_study(
        tmp_path, PLAIN.replace('"1/28"', watched) if "detect" in measure else PLAIN
    )
    write_movements(tmp_path / "raw" / "moves.csv", BY_HAND[measure]())
    edited = epicore.run_study(study, direct=True).database
    columns = "SELECT region || model, beta_crit FROM"
    lowest = "all_runs.lowest_thresholds WHERE region <> 'isle'"
    expected = dict(query(edited, f"{columns} {lowest}"))
    found = dict(query(database, f"{columns} scenario_thresholds WHERE scenario = ?", str(name)))
    assert found == pytest.approx(expected, rel=1e-7)
    assert found != pytest.approx(dict(query(database, f"{columns} thresholds")), rel=1e-5)


def network_of(rows, nodes=()):
    days, sources, targets, weights = zip(*rows, strict=True)
    steps = [(day - date(2024, 1, 1)).days for day in days]
    return epicore.TemporalNetwork.from_arrays(
        steps, sources, targets, weights, period=60, nodes=nodes
    )


def test_sizes_are_simulated_on_the_nodes_of_the_baseline_core(database):
    north = [row for row in movements() if ends(*row[1:3]) == {"north"}]
    core = network_of(north).gscc()
    left = network_of([row for row in next(iter(BY_HAND.values()))() if row in north], core.nodes)
    assert left.gscc().n_nodes < left.n_nodes == core.n_nodes
    expected = [epicore.simulate(side, 0.1, 1 / 28, 200).mean_size for side in (core, left)]
    assert query(
        database,
        "SELECT baseline_size, mean_size FROM scenario_sizes WHERE scenario = '0' AND region = ?",
        "north",
    ) == [tuple(expected)]
    closures = [Close(Holdings(node="001")), Close(Holdings(type="trader", region="north"))]
    facts = {"types": TYPE, "regions": REGION, "region": "north"}
    found = compare_scenario(network_of(movements()), 1 / 28, closures, beta=0.1, runs=200, **facts)
    assert [found.size.baseline_size, found.size.mean_size] == expected
    assert found.to_polars()["beta_crit"][1] == pytest.approx(
        epicore.threshold(left.gscc(), 1 / 28).beta
    )


def test_a_scenario_without_effect_says_so(database):
    noted = query(database, "SELECT region FROM notes WHERE message LIKE '%''1'' changes nothing%'")
    assert sorted(noted) == [("north",), ("south",)]
    with open_database(database) as connection:
        north_sizes = scenarios_section(Source(connection)).items[len(BY_HAND) + 3]
    assert north_sizes.rows[1][-1] == "none"
    assert north_sizes.rows[0][-1].startswith("−")


def test_every_scenario_is_stored_and_reported_with_its_words_and_cost(database):
    stored = query(database, "SELECT scenario, trade_lost, description FROM scenarios ORDER BY 1")
    moved = sum(row[3] for row in movements())
    lost = [1 - sum(row[3] for row in edit()) / moved for edit in BY_HAND.values()]
    lost = [0 if "reduce" in text else share for text, share in zip(BY_HAND, lost, strict=True)]
    assert [row[1] for row in stored] == pytest.approx(lost)
    for view in ("scenario_thresholds", "scenario_sizes"):
        beside = f"SELECT DISTINCT scenario, trade_lost, description FROM {view} ORDER BY 1"
        assert query(database, beside) == stored
    assert "from 2024-01-10 to 2024-01-23" in stored[-1][2]
    assert "comes back every 60 days" in stored[-1][2]
    with open_database(database) as connection:
        boxes = scenarios_section(Source(connection)).items[: len(BY_HAND)]
    assert [(box.title, *box.sentences) for box in boxes] == [row[::2] for row in stored]


def test_a_run_stored_without_words_keeps_its_numbers(database, tmp_path):
    with duckdb.connect(shutil.copy(database, tmp_path)) as connection:
        before = scenarios_section(Source(connection)).items[len(BY_HAND) :]
        connection.execute("DELETE FROM all_runs.scenarios")
        advice, *tables = scenarios_section(Source(connection)).items
    assert tables == before
    assert "run the study again" in advice.sentences[0]


def test_closing_everything_leaves_no_number():
    network = network_of(movements())
    everyone = Close(Holdings(node=network.nodes.tolist()))
    found = compare_scenario(network, 0.1, everyone, beta=0.5, runs=10)
    assert (found.scenario["cb"].status, found.scenario["cb"].beta_crit) == ("no_threshold", None)
    assert found.size.mean_size == 1


def test_the_simulated_threshold_is_that_of_the_edited_core():
    network = network_of(movements())
    found = compare_scenario(network, 0.1, Close(Holdings(node="001")), monte_carlo=True, runs=500)
    edited = network_of(without(lambda *pair: "001" in pair)).gscc()
    assert found.scenario["mc"].beta_crit == pytest.approx(epicore.sweep(edited, 0.1, 500).beta)


def left_by(network, measures, weighting):
    return compare_scenario(network, 0.1, measures, weighting=weighting).network


def test_a_standstill_spares_the_same_step_and_a_dropped_move_starts_none():
    moves = [(0, "a", "b"), (0, "b", "x"), (2, "b", "c"), (3, "b", "y"), (3, "c", "d")]
    network = epicore.TemporalNetwork.from_arrays(*zip(*moves, strict=True))
    left = left_by(network, [Standstill(2)], "compound").to_polars()
    assert left.drop("weight").rows() == [move for move in moves if move != (2, "b", "c")]


def test_an_undirected_contact_is_reduced_in_both_directions():
    network = epicore.TemporalNetwork.from_arrays([0, 1], [0, 1], [1, 2], directed=False)
    left = left_by(network, [Reduce(0.5, Holdings(node=0))], "linear")
    assert np.array_equal(left.contact_weight, [0.5, 0.5, 1, 1])
    with pytest.raises(InputError, match="ignores"):
        left_by(network, [Reduce(0.5)], "none")
    with pytest.raises(InputError, match="directed"):
        left_by(network, [Standstill(1)], "none")


@pytest.mark.parametrize(
    ("measure", "message"),
    [
        ('close.node = "nobody"', "Scenario 'a': The network has no node 'nobody'"),
        ('close.type = "market"', "types are 'farm', 'trader'"),
        ("close = {}", "either by node"),
        ('ban.regions = "west"', "region 'west'"),
        ("ban.regions = []", "at least 1"),
        ('standstill.length = "36h"', "1.5 steps"),
        ('ban = true\n[[scenarios]]\nname = "a"\nban = true', "are called 'a'"),
        ("ban = true\nmonte_carlo = true", "monte_carlo.runs"),
        ('stop = { start = 2024-03-01, duration = "72h" }', "'a': The stop .* to 2024-02-29"),
        ("stop = { start = 1.5, duration = 3 }", "give a date"),
        ('standstill = { start = 2024-01-10, length = "72h" }', "write stop = "),
        ("ban = false", "give a measure"),
    ],
)
def test_unusable_scenarios_are_refused(tmp_path, measure, message):
    with pytest.raises(InputError, match=message):
        run(tmp_path, f'{PLAIN}[[scenarios]]\nname = "a"\n{measure}\n')


@pytest.mark.slow
def test_a_simulated_threshold_uses_the_random_streams_of_its_baseline(tmp_path):
    entry = '[[scenarios]]\nname = "a"\nban = true\nregions = "north"\nmonte_carlo = true\n'
    database = run(tmp_path, PLAIN.replace("runs = 0", "runs = 500") + entry)
    ratio = query(database, "SELECT threshold_ratio FROM scenario_thresholds WHERE model = 'mc'")
    assert ratio == [(1.0,)]
