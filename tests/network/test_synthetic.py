import json
from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from epicore.errors import InputError
from epicore.network.synthetic import generate_country
from epicore.network.synthetic.generate import deal
from epicore.network.synthetic.outbreak import generate_outbreak
from epicore.network.temporal import TemporalNetwork

# Nodes, edges and contacts of each state's GSCC in Koher et al. (2019), Appendix B.
PAPER = {
    "SH": (3570, 13541, 49748),
    "NI": (12838, 61044, 272579),
    "NW": (9826, 42835, 209677),
    "HE": (3622, 12498, 51287),
    "RP": (1526, 5386, 29184),
    "BW": (9168, 34434, 150171),
    "BY": (27863, 128596, 550047),
    "BB": (715, 2144, 11535),
    "MV": (844, 2852, 21864),
    "SN": (690, 1935, 12369),
    "ST": (254, 714, 3422),
    "TH": (344, 957, 5361),
}
TOO_SMALL = ("HH", "HB", "BE", "SL")


@pytest.fixture(scope="module")
def full():
    return generate_country(scale=1, seed=7)


@pytest.fixture(scope="module")
def small():
    return generate_country(scale=0.02)


@pytest.fixture(scope="module")
def located(small):
    """Movements with the source's columns, and the target's with the suffix `_to`."""
    return small.movements.join(small.holdings, left_on="source", right_on="holding").join(
        small.holdings, left_on="target", right_on="holding", suffix="_to"
    )


def test_full_scale_has_the_papers_totals(full):
    assert full.holdings["holding"].n_unique() == full.holdings.height == 183_454
    assert full.movements.height == pytest.approx(3.2e6, rel=0.001)
    assert full.movements["animals"].sum() == pytest.approx(13.4e6, rel=0.001)


@pytest.mark.parametrize("state", PAPER)
def test_full_scale_has_the_papers_components(full, state):
    core = full.network(state).gscc()
    assert (core.n_nodes, core.n_edges, core.n_contacts) == PAPER[state]


@pytest.mark.parametrize("state", TOO_SMALL)
def test_the_smallest_states_are_too_small_to_analyse(full, state):
    assert full.network(state).gscc().n_nodes < 27


def test_all_trade_and_degrees_and_head_counts_are_heavy_tailed(full):
    network = full.network()
    sells, buys = (
        np.bincount(end, minlength=network.n_nodes)
        for end in (network.edge_source, network.edge_target)
    )
    assert (sells + buys).min() >= 1
    for values in (sells, buys, network.contact_weight):
        assert np.quantile(values, 0.999) > 20 * np.median(values) > 0
    assert network.n_contacts > 3 * network.n_edges


@pytest.mark.parametrize(("scale", "seed"), [(0.005, 0), (0.005, 3), (0.0137, 2**70), (0.02, 5)])
def test_tables_are_consistent(scale, seed):
    country = generate_country(scale, seed)
    holdings, movements = country.holdings, country.movements
    assert holdings.columns == ["holding", "state", "type", "lon", "lat"]
    assert movements.columns == ["date", "source", "target", "animals"]
    assert holdings.height == round(183_454 * scale)
    assert movements.height == pytest.approx(3.2e6 * scale, rel=0.01)
    assert movements["animals"].sum() == pytest.approx(13.4e6 * scale, rel=0.01)
    assert set(holdings["state"]) == {*PAPER, *TOO_SMALL}
    assert set(holdings["type"]) == {"farm", "trader", "slaughterhouse"}
    assert (holdings["holding"].str.extract(r"^SYN-(..)-\d{6}$") == holdings["state"]).all(
        ignore_nulls=False
    )
    assert sorted({*movements["source"], *movements["target"]}) == holdings["holding"].to_list()
    assert not set(holdings.filter(type="slaughterhouse")["holding"]) & set(movements["source"])
    assert movements["date"].is_sorted()
    assert set(movements["date"].dt.year()) == {2010}
    assert movements["animals"].min() >= 1
    assert (movements["source"] != movements["target"]).all()
    assert movements.drop("animals").is_unique().all()


def test_the_seed_decides_everything(small):
    again, other = generate_country(0.02, seed=1), generate_country(0.02, seed=2)
    assert_frame_equal(again.holdings, small.holdings)
    assert_frame_equal(again.movements, small.movements)
    assert not other.holdings.equals(small.holdings)
    assert not other.movements.equals(small.movements)


def test_weekends_are_quiet_and_seasons_mild(small):
    dates = small.movements["date"]
    by_weekday = np.bincount(dates.dt.weekday() - 1)
    assert by_weekday[5:].max() < 0.3 * by_weekday[:5].min()
    by_month = np.bincount(dates.dt.month() - 1)
    assert 1.15 < by_month.max() / by_month.min() < 1.7


def test_holdings_trade_at_weekly_intervals(small):
    network = small.network()
    node = np.concatenate([network.contact_source, network.contact_target])
    gaps = np.bincount(np.diff(np.unique(node * 1000 + np.tile(network.contact_step, 2))))
    for days in (7, 14, 21):
        assert gaps[days] > 2 * max(gaps[days - 1], gaps[days + 1])


def test_most_animals_come_from_the_same_state(located):
    home = pl.col("animals").filter(pl.col("state") == pl.col("state_to")).sum()
    shares = dict(located.group_by("state_to").agg(home / pl.sum("animals")).iter_rows())
    assert all(0.59 < shares[state] < 0.91 for state in PAPER)
    assert (shares["NW"], shares["BY"]) == pytest.approx((0.6, 0.9), abs=0.01)


def test_trade_is_local_and_imports_come_from_neighbours(located):
    east, north = pl.col("lon") - pl.col("lon_to"), pl.col("lat") - pl.col("lat_to")
    assert located.select(((70 * east) ** 2 + (111 * north) ** 2).sqrt().median()).item() < 70
    imports = located.filter(pl.col("state") != "NW", state_to="NW")
    assert imports["state"].is_in(["NI", "HE", "RP"]).mean() > 0.8


def reproduces(network, beta, mu=1 / 28):
    """Whether the linearised individual-based model grows from one year to the next."""
    chance = 1 - (1 - beta) ** network.contact_weight
    days = np.split(
        np.arange(network.n_contacts), np.searchsorted(network.contact_step, range(1, 365))
    )
    infected = np.ones(network.n_nodes)
    for _ in range(3):
        infected /= infected.max()
        for day in days:
            sent = chance[day] * infected[network.contact_source[day]]
            received = np.bincount(network.contact_target[day], sent, network.n_nodes)
            infected = (1 - mu) * infected + received
    return infected.max() > 1


def test_bavaria_is_at_far_higher_risk_than_the_east(full):
    bavaria = full.network("BY").gscc()
    assert reproduces(bavaria, 0.02)
    assert not reproduces(bavaria, 0.004)
    for state in ("BB", "MV", "SN", "ST", "TH"):
        assert not reproduces(full.network(state).gscc(), 0.05)


@pytest.mark.parametrize("state", [None, "NI", "BE"])
def test_network_agrees_with_the_tables(small, located, state):
    rows = located if state is None else located.filter(state=state, state_to=state)
    holdings = small.holdings if state is None else small.holdings.filter(state=state)
    expected = TemporalNetwork.from_arrays(
        (rows["date"] - date(2010, 1, 1)).dt.total_days(),
        rows["source"],
        rows["target"],
        rows["animals"],
        period=365,
        nodes=holdings["holding"],
    )
    assert small.network(state).fingerprint == expected.fingerprint


def test_files_read_back_and_say_they_are_synthetic(small, tmp_path):
    folder = tmp_path / "new" / "raw"
    small.write(folder)
    for name, table in (("holdings", small.holdings), ("movements", small.movements)):
        read = pl.read_csv(folder / f"synthetic_{name}.csv", try_parse_dates=True)
        assert_frame_equal(read, table, check_dtypes=False)
    assert "SYNTHETIC" in (folder / "README.txt").read_text()


def test_an_unusable_folder_is_refused(small, tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="Choose another folder"):
        small.write(tmp_path / "file")


@pytest.mark.parametrize("scale", [0, 0.0049, 10.1, -1, float("nan"), "1", None])
def test_a_bad_scale_is_refused(scale):
    with pytest.raises(InputError, match=r"scale must be a number from 0\.005 to 10"):
        generate_country(scale)


@pytest.mark.parametrize("seed", [-1, 1.5, "1", None])
def test_a_bad_seed_is_refused(seed):
    with pytest.raises(InputError, match="seed must be a whole number"):
        generate_country(0.01, seed)


def test_an_unknown_state_is_refused(small):
    with pytest.raises(InputError, match=r"no state 'Bavaria'.*BY"):
        small.network("Bavaria")


@pytest.mark.parametrize(("total", "parts"), [(0, [1, 1, 1]), (11, [5, 5, 1]), (99, [5, 5, 5])])
def test_dealing_passes_on_what_exceeds_the_limit(total, parts):
    weight = np.array([1, 1e-8, 1e-16])
    assert deal(np.random.default_rng(1), total, weight, most=5).tolist() == parts


def inside(points, geometry):
    """Even-odd test of each point against all rings of a GeoJSON geometry."""
    polygons = geometry["coordinates"]
    x, y = points.T[:, :, None]
    crossings = 0
    for polygon in [polygons] if geometry["type"] == "Polygon" else polygons:
        for ring in map(np.array, polygon):
            (x0, y0), (x1, y1) = ring[:-1].T, ring[1:].T
            left = ((x1 - x0) * (y - y0) > (x - x0) * (y1 - y0)) == (y1 > y0)
            crossings += (((y0 > y) != (y1 > y)) & left).sum(axis=1)
    return crossings % 2 == 1


def test_holdings_lie_in_their_own_state(full, shared):
    path = shared / "data" / "boundaries" / "germany_states.geojson"
    shares = {}
    for feature in json.loads(path.read_text(encoding="utf-8"))["features"]:
        state = feature["properties"]["iso"].removeprefix("DE-")
        points = full.holdings.filter(state=state).select("lon", "lat").head(1000).to_numpy()
        shares[state] = inside(points, feature["geometry"]).mean()
    assert len(shares) == 16
    assert min(shares.values()) > 0.88
    assert np.mean(list(shares.values())) > 0.93


def test_the_synthetic_outbreak_follows_movements_and_its_positives_are_cases(small):
    outbreak = generate_outbreak(small, seed=1)
    infected = dict(outbreak.cases.rows())
    assert len(infected) > 5
    moves = small.movements.filter(pl.col("source").is_in(infected)).drop("animals").rows()
    explained = {
        target
        for day, source, target in moves
        if infected.get(source, date.max) < day and infected.get(target) == day + timedelta(1)
    }
    assert set(infected) - explained == {outbreak.cases["holding"][0]}
    positives = outbreak.tests.filter(result="positive").select("holding", "date").rows()
    assert positives
    assert all(infected[holding] < day for holding, day in positives)
    assert_frame_equal(generate_outbreak(small, seed=1).tests, outbreak.tests)
