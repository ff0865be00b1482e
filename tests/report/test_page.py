import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

from epicore.report.figures.areas import region_areas
from epicore.report.figures.style import new_axes, plain_log_ticks
from epicore.report.sections.headline import headline_section
from epicore.report.sections.quality import quality_section
from epicore.report.sections.regions import risk_section
from epicore.report.sections.thresholds import limits_section, threshold_section
from tests.report.edits import CLEAR, COORDINATES, NOTHING_ANALYSED, SECOND_RUN, absent, found


def said(source, title):
    box = next(item for item in headline_section(source).items if title in item.title)
    return " ".join(box.sentences)


def test_the_table_is_in_the_order_of_the_calculated_thresholds(edited):
    rows = threshold_section(edited(*CLEAR, found("north", "mc", 0.01, 0.009, 0.011))).items[0].rows
    assert [row[0] for row in rows] == ["Whole network", "south", "north", "isle"]


def test_without_simulation_there_is_no_column_for_it(edited):
    source = edited(*CLEAR, "DELETE FROM all_runs.thresholds WHERE model = 'mc'")
    assert "MC" not in threshold_section(source).items[0].header


def test_no_threshold_anywhere_shows_no_figure(edited):
    assert not risk_section(edited(COORDINATES, absent("no_threshold"))).items


def test_nothing_analysed(edited):
    source = edited(*NOTHING_ANALYSED)
    assert threshold_section(source).items[0].rows[0][1] == "too small to analyse"


def test_hundreds_of_regions_are_all_in_the_table_and_the_riskiest_in_the_figure(edited):
    source = edited(
        *CLEAR,
        """INSERT INTO all_runs.region_networks SELECT r.* REPLACE ('r' || i AS region)
            FROM all_runs.region_networks r, range(397) t(i) WHERE region = 'north'""",
        *(
            f"""INSERT INTO all_runs.{table} SELECT r.* REPLACE ('r' || i AS region)
                FROM all_runs.{table} r, range(397) t(i) WHERE region = 'north'"""
            for table in ("thresholds", "lowest_thresholds")
        ),
    )
    assert len(threshold_section(source).items[0].rows) == 401
    ranking = risk_section(source).items[0]
    assert "30 of 400 regions" in ranking.reading
    assert ranking.draw().axes[0].get_yticklabels()[0].get_text() == "south"


def test_moves_are_told_from_noise(edited):
    source = edited(*CLEAR, SECOND_RUN, found("south", "mc", 0.021, 0.019, 0.023))
    assert said(source, "since run 1").startswith(
        "No threshold moved by 1% or more, beyond the chance"
    )
    source = edited(
        found("south", "cb", 0.008),
        "DELETE FROM all_runs.lowest_thresholds WHERE run_id = 2 AND region = 'north'",
    )
    assert "fell by 20.0%, from 0.0100 to 0.00800, so more risk" in said(source, "since run 1")
    assert "No longer analysed: north." in said(source, "since run 1")
    source = edited(
        "UPDATE all_runs.runs SET study = replace(study, 'compound', 'none') WHERE run_id = 1"
    )
    assert "not comparable" in said(source, "since run 1")


@pytest.mark.parametrize(
    ("study", "weight", "unit"),
    [
        ('{"model": {"weighting": "none"}, "contacts": {"weight": "animals"}}', 2, "per contact"),
        ('{"contacts": {"weight": "animals"}}', 2, "per animal moved"),
        ('{"contacts": {"weight": "minutes"}}', 2, "per unit of weight"),
        ("{}", 1, "per contact"),
    ],
)
def test_the_unit_of_beta_in_a_run_of_format_7(edited, study, weight, unit):
    source = edited(
        f"UPDATE all_runs.runs SET study = '{study}', weight_counts = NULL",
        f"UPDATE all_runs.whole_contacts SET weight = {weight}",
    )
    assert source.beta_unit == unit


def test_durations(edited):
    source = edited("UPDATE all_runs.graphs SET step_seconds = 20")
    assert [source.duration(n) for n in (1, 3509, 8640)] == ["20 seconds", "19.5 hours", "2 days"]


def test_warnings_follow_the_briefing_and_all_are_listed(edited):
    source = edited(
        "DELETE FROM all_runs.notes",
        """INSERT INTO all_runs.notes (run_id, level, message)
            SELECT 1, 'warning', 'Gap ' || i FROM range(9) t(i)""",
    )
    assert said(source, "9 warnings").startswith("Gap 0")
    assert len(quality_section(source).items[-1].rows) == 9


def test_missing_limits_and_huge_radii(edited):
    source = edited(
        found("all", "cb", 0.25),
        "INSERT INTO all_runs.limits VALUES (1, 'all', 1/28, '1/28', 0.01, NULL, 0.02, NULL, 2, 1)",
        "INSERT INTO all_runs.critical_mu VALUES (1, 'all', 0.1, '0.1', 'cb', 0.125, 'found')",
        """INSERT INTO all_runs.spectral_radii
            VALUES (1, 'all', 0.01, '0.01', 1, '1', 'ib', ln(2) + 500 * ln(10))""",
    )
    limits, critical, radii = (table.rows[0] for table in limits_section(source).items)
    assert limits[2:] == ["0.250", "0.0100", "no threshold", "0.0200", "no bound"]
    assert critical[3:] == ["0.125", "8 days"]
    assert radii[4:] == ["2.00e+500", "grows"]


def areas_of(source):
    return region_areas(source.view("boundaries"), source.view("nodes"))


def test_the_binned_maps_share_a_scale_and_drop_stray_nodes(edited):
    assert areas_of(edited()) is None
    source = edited(*CLEAR, COORDINATES)
    ground = areas_of(source)
    assert "coordinates: 2 nodes" in ground.remark
    assert ground.aspect == pytest.approx(1.6, abs=0.05)
    maps = [panel.draw() for panel in risk_section(source).items[:3]]
    assert len({figure.axes[1].get_ylim() for figure in maps}) == 1
    assert maps[0].axes[1].get_yscale() == "log"
    assert areas_of(edited("UPDATE all_runs.whole_nodes SET x = x * 1e5, y = y * 1e5")).aspect == 1


def test_an_enclave_shows_through_and_the_riskier_region_is_darker(edited):
    hole, around = "[[4,4],[6,4],[6,6],[4,6]]", "[[0,0],[10,0],[10,10],[0,10]]"
    source = edited(
        *CLEAR,
        "INSERT INTO all_runs.run_parts VALUES (1, 'a')",
        f"""INSERT INTO all_runs.boundary_parts VALUES
            ('a', 'south', '{{"coordinates": [[{hole}]]}}'),
            ('a', 'north', '{{"coordinates": [[{around}, {hole}]]}}')""",
    )
    section = risk_section(source)
    assert "Not on the map: isle." in section.lead
    figure = section.items[0].draw()
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba())[::-1]
    spots = figure.axes[0].transData.transform([(4.2, 4.2), (1, 1)]).astype(int)
    south, north = (pixels[y, x, :3].sum() for x, y in spots)
    assert south < north < 3 * 255


@pytest.mark.parametrize("limits", [(1.2, 2.9), (0.003, 0.0115), (0.002, 0.6), (1e-5, 1)])
def test_logarithmic_ticks_say_where_they_stand(limits):
    axes = new_axes()
    axes.set(xscale="log", xlim=limits)
    plain_log_ticks(axes.xaxis)
    ticks = [x for x in axes.get_xticks() if limits[0] <= x <= limits[1]]
    assert 3 <= len(ticks) <= 7
    assert [float(axes.xaxis.get_major_formatter()(x)) for x in ticks] == pytest.approx(ticks)


@pytest.mark.parametrize("directed", [True, False])
def test_a_plan_costs_the_weight_of_the_links_that_it_removes(edited, directed):
    weights = {(s, t): w for s, t, w in edited().view("edges")["source", "target", "weight"].rows()}
    link = next((s, t) for s, t in weights if (t, s) in weights and "001" not in (s, t))
    case = "1, 'all', 0.1, '0.1', 'cb', 'plan'"
    source = edited(
        f"UPDATE all_runs.graphs SET directed = {directed}",
        f"""INSERT INTO all_runs.closures VALUES
            ({case}, 'sensitivity', 1, '001', NULL, NULL, 0.1),
            ({case}, 'sensitivity', 2, NULL, '{link[0]}', '{link[1]}', 0.1),
            ({case}, 'degree', 1, '002', NULL, NULL, 0.1)""",
    )
    cut = {link} if directed else {link, link[::-1]}
    lost = sum(weight for ends, weight in weights.items() if "001" in ends or ends in cut)
    cost = source.query("closure_cost", region="all", mu_label="0.1", model="cb", plan="plan")
    assert cost.item() == pytest.approx(lost / sum(weights.values()))
