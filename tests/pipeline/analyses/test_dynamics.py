import pytest

import epicore
from tests.studies import ANALYSES, STUDY, query, region_core, write_study


@pytest.fixture(scope="module")
def north(analysed):
    return region_core(analysed.parents[2], "north")


def test_trajectories_are_those_of_the_python_calls(analysed, north):
    for model in ("ib", "cb", "mc"):
        path = epicore.integrate(
            north, 0.2, 1 / 28, model, "001", 100, points=11, nodes=["007"], runs=300
        )
        where = "WHERE model = ? AND outbreak = 'from 001' ORDER BY step"
        assert query(analysed, f"SELECT step, infected FROM trajectories {where}", model) == list(
            zip(path.steps, path.total_infected, strict=True)
        )
        stored = query(analysed, f"SELECT recovered FROM node_trajectories {where}", model)
        assert [value for (value,) in stored] == path.recovered[:, 0].tolist()


def test_the_distribution_over_time_has_the_simulated_mean(analysed):
    rows = query(
        analysed,
        """SELECT t.size, sum(s.size * outbreaks) / sum(outbreaks)
           FROM trajectories t JOIN sizes_over_time s USING (region, mu, outbreak, beta_label, step)
           WHERE model = 'mc' GROUP BY outbreak, step, t.size""",
    )
    assert len(rows) > 11
    assert [row[0] for row in rows] == pytest.approx([row[1] for row in rows])


def test_node_risk_sizes_and_vulnerability(analysed, north):
    risk = (
        epicore.node_risk(north, 0.2, 0.01, ["001", "002"], runs=300)
        .to_polars()
        .drop("arrival_time")
    )
    columns = ", ".join(risk.columns)
    assert query(analysed, f"SELECT {columns} FROM node_risk") == risk.rows()
    sizes = epicore.final_sizes(north, [0.02, 0.2], 0.01, runs=300).to_polars()
    assert (
        query(analysed, "SELECT * EXCLUDE (region, mu, mu_label) FROM final_sizes") == sizes.rows()
    )
    curves = epicore.vulnerability(north, [0.02, 0.2], 0.01).to_polars()
    assert (
        query(analysed, f"SELECT {', '.join(curves.columns)} FROM vulnerability") == curves.rows()
    )


def test_limits_radii_and_critical_mu(analysed, north):
    static = epicore.limits(north, 0.01)
    assert query(
        analysed,
        "SELECT temporal, quenched, annealed FROM limits WHERE region = 'north' AND mu = 0.01",
    ) == [(epicore.threshold(north, 0.01).beta, static.quenched, static.annealed)]
    [(radius,)] = query(analysed, "SELECT radius FROM spectral_radii WHERE model = 'cb'")
    assert radius == pytest.approx(epicore.spectral_radius(north, 0.05, 0.01))
    assert query(
        analysed, "SELECT mu_crit FROM critical_mu WHERE region = 'north' AND model = 'cb'"
    ) == [(epicore.critical_mu(north, 0.05).mu,)]


def test_beta_by_edge(tmp_path):
    study = write_study(tmp_path)
    core = region_core(tmp_path, "north")
    beta = dict.fromkeys(core.to_polars().select("source", "target").rows(), 0.05)
    source, target = next(iter(beta))
    table = f"{{name = 'leaky', default = 0.05, edges = [['{source}', '{target}', 1]]}}"
    study.write_text(f"{STUDY.replace('500', '0')}[critical_mu]\nregions = 'north'\nbeta = {table}")
    database = epicore.run_study(study, direct=True).database
    assert query(
        database, "SELECT beta, beta_label, mu_crit FROM critical_mu WHERE model = 'cb'"
    ) == [(None, "leaky", epicore.critical_mu(core, beta | {(source, target): 1}).mu)]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('origin = "001"', 'origin = "050"', "'050', which the core of region 'north'"),
        ('nodes = "007"', 'nodes = "x"', "'x'"),
        ('regions = "north"', 'regions = "nroth"', "'nroth'"),
        ("mu = 0.01", "mu = 0.5", "model.mu does not list"),
        ("beta = 0.2", "beta = 2", "probability from 0 to 1"),
        ("beta = 0.05", "beta = {default = 0.1, edges = [['a', 'b', 1]]}", "no edge"),
        ('origin = "001"', "", "either origin or initial"),
    ],
)
def test_a_name_or_value_that_does_not_fit_is_named(tmp_path, old, new, message):
    with pytest.raises(epicore.InputError, match=message):
        epicore.run_study(write_study(tmp_path, STUDY + ANALYSES.replace(old, new)), direct=True)
