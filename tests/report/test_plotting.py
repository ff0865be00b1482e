"""`plot` draws what Python results hold."""

import io
import subprocess
import sys

import numpy as np
import pytest

import epicore
from epicore.report.figures.style import METHODS
from epicore.report.plotting import plot

ORIGIN = ("farm", 0)


@pytest.fixture(scope="module")
def network():
    """Its labels are tuples, which Polars can hold only as objects."""
    rng = np.random.default_rng(1)
    source = rng.integers(30, size=400)
    ends = source, (source + rng.integers(1, 30, size=400)) % 30
    labels = ([("farm", int(node)) for node in end] for end in ends)
    return epicore.TemporalNetwork.from_arrays(rng.integers(20, size=400), *labels)


@pytest.fixture(scope="module")
def paths(network):
    return [epicore.integrate(network, 0.2, 0.1, model, ORIGIN, 30) for model in ("cb", "ib")]


def lines(figure):
    return {line.get_label(): line for line in figure.axes[0].lines}


def test_sweep_with_a_threshold_and_beta_zero(network):
    result = epicore.sweep(network, 0.1, runs=200, beta=[0])
    cb = epicore.threshold(network, 0.1)
    drawn = lines(plot(result, "sizes", thresholds=cb))
    assert drawn[f"CB threshold {cb.beta:.3g}"].get_xdata()[0] == cb.beta
    assert list(drawn["Mean size (MC)"].get_ydata()) == [p.mean_size for p in result.points[1:]]


def test_trajectories_in_total_and_for_a_node(network, paths):
    total, single = lines(plot(paths, time_unit=("days", 7))), lines(plot(paths, node=("farm", 3)))
    for path in paths:
        label = METHODS[path.model].label
        np.testing.assert_allclose(total[label].get_xdata(), 7 * path.steps)
        np.testing.assert_allclose(total[label].get_ydata(), 30 - path.total_susceptible)
        reached = 1 - path.susceptible[:, network.index(("farm", 3))]
        np.testing.assert_allclose(single[label].get_ydata(), reached)


def test_sizes(network, paths):
    sizes = epicore.outbreak_sizes(network, 0.2, 0.1, ORIGIN, 30, runs=200)
    drawn = lines(plot(sizes, trajectories=paths))
    np.testing.assert_allclose(drawn["MC, major outbreaks"].get_ydata(), sizes.major_mean)
    runs = epicore.simulate(network, 0.2, 0.1, runs=200)
    (bars,) = plot(runs).axes[0].patches
    np.testing.assert_allclose(bars.get_data().values, np.bincount(runs.sizes) / 200)


def test_final_sizes_keep_beta_zero_in_view(network):
    result = epicore.final_sizes(network, [0, 0.001, 0.3], 0.1, runs=100)
    figure = plot(result)
    for model, style in METHODS.items():
        np.testing.assert_allclose(lines(figure)[style.label].get_ydata(), getattr(result, model))
    assert figure.axes[0].get_xlim()[0] < 0


def test_deviations_count_every_node(network):
    risk = epicore.node_risk(network, 0.2, 0.1, ORIGIN, runs=200)
    histograms = plot(risk, "arrival_deviation").axes[0].patches
    assert [steps.get_data().values.sum() for steps in histograms] == [29, 29]


def test_a_sample_of_curves_keeps_the_mean_of_all(network, monkeypatch):
    monkeypatch.setattr("epicore.report.figures.node_risk.MOST_CURVES", 2)
    result = epicore.vulnerability(network, [0.01, 0.1], 0.1)
    axes = plot(result, degree=np.arange(30, 0, -1)).axes[0]
    heights = np.array(axes.collections[0].get_segments())[:, :, 1]
    np.testing.assert_allclose(heights, result.values.T[[-1, 0]])
    np.testing.assert_allclose(axes.lines[0].get_ydata(), result.values.mean(axis=1))


def test_a_figure_shows_and_saves_outside_the_style(paths):
    figure = plot(paths, time_unit=("$a_$", 1))
    assert figure._repr_png_().startswith(b"\x89PNG")
    figure.savefig(pdf := io.BytesIO(), format="pdf")
    assert b"/FontFile2" in pdf.getvalue()  # TrueType, which journals ask for


def test_other_input_is_refused(paths):
    for result, options, message in (
        (3, {}, "this int"),
        ([], {}, "this list"),
        ([paths[0]] * 2, {}, "at most one"),
        (paths, {"kind": "map"}, "kind is one of"),
        (paths, {"kind": "states"}, "single trajectory"),
        (paths, {"node": "nobody"}, "does not follow"),
        (paths, {"degree": [1]}, "no use for degree"),
        (paths, {"time_unit": "days"}, "time_unit"),
    ):
        with pytest.raises(epicore.InputError, match=message):
            plot(result, **options)


def test_drawing_needs_no_numba():
    code = "import sys, epicore.report.plotting; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], timeout=120).returncode == 0
