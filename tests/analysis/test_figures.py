"""What the figures show, and the best compromise of a front."""

import numpy as np
import pytest

import dispatch_ray
from dispatch_ray.analysis.axes import magnitude_axis
from dispatch_ray.analysis.baseline import Baseline
from dispatch_ray.analysis.curves import Curve
from dispatch_ray.analysis.figures import escape_text, new_figure, to_png
from dispatch_ray.analysis.indicators import best_compromise
from dispatch_ray.analysis.legends import styles_for
from dispatch_ray.analysis.plots import plot_bands
from dispatch_ray.studies.display.answer_lines import answer_lines
from tests.support import case

HERE = {"backend": "local", "store": False, "prove": False}


def labelled(figure, label):
    return next(each for each in figure.axes[0].get_children() if each.get_label() == label)


def test_the_best_compromise_by_hand():
    # The memberships add up to 1, 0.8 + 0.5, 0.4 + 0.8 and 1. The last point is dominated.
    points = np.array([[0, 100], [2, 50], [6, 20], [10, 0], [50, 60]], float)
    assert best_compromise(points) == (1, pytest.approx(1.3 / 4.5))
    assert best_compromise(points[:1]) == (0, 1)


def test_a_front_gives_its_compromise_in_the_result_the_terminal_and_the_plot():
    def objectives(x):
        return x[0], x[0] ** 2

    # The first is maximised, so the sum of the memberships is x + 1 − x², and greatest at 0.5.
    model = dispatch_ray.Model(objectives, [(0, 1)], maximize=[True, False])
    result = dispatch_ray.check(model, [[0], [0.2], [0.5], [0.9], [1]], store=False)
    best = result.best_compromise
    assert (best["index"], best["objectives"], best["x"]) == (2, [0.5, 0.25], [0.5])
    assert any(line.text.startswith("point 3: ") for line in answer_lines(result))
    assert labelled(result.plot("front"), "best compromise").get_xydata().tolist() == [[0.5, 0.25]]


@pytest.mark.parametrize(("delay", "expected"), [(0, [5, 10, 15]), (1, [10, 15])])
def test_migrations_are_marked(delay, expected):
    islands = {"islands": 2, "migrate_every": 5, "migration_delay": delay}
    result = dispatch_ray.solve("sinha13", algorithm="de", generations=20, **islands, **HERE)
    marks = labelled(result.plot("convergence"), "migration").get_segments()
    assert [segment[0, 0] for segment in marks] == expected


def test_a_band_holds_the_quartiles_and_one_infeasible_run_does_not_hide_it():
    ends = [1.0, 2.0, 4.0, 8.0, np.nan]
    curves = [Curve(np.arange(2), np.array([1.0, 9.0]), np.array([end, end])) for end in ends]
    figure = plot_bands(case("sinha3"), {"a": curves}, styles_for("a", "a"), Baseline(), False)
    assert set(labelled(figure, "a").get_ydata()) == {4}
    assert set(figure.axes[0].collections[0].get_paths()[0].vertices[:, 1]) == {2, 8}


def test_a_figure_that_shows_nothing_is_drawn_only_on_request():
    flat = dispatch_ray.Model(lambda x: 1.0, [(0, 1)])
    result = dispatch_ray.solve(flat, algorithm="de", generations=20, runs=3, **HERE)
    assert list(result.plot()) == ["convergence"]
    assert "There is no curve" in result.plot("acr").axes[0].texts[0].get_text()


def test_the_figures_of_a_search_with_no_feasible_point_can_be_saved():
    result = dispatch_ray.solve("g13", algorithm="de", generations=2, **HERE)
    assert result.status == "infeasible"
    for name in ("convergence", "objective", "acr"):
        assert to_png(result.plot(name)).startswith(b"\x89PNG")


def test_named_series_differ_without_colour():
    names = [f"algorithm {number}" for number in range(50)]
    for count in (8, 50):
        named = [s for s in styles_for(names[:count], names[:count]).values() if "marker" in s]
        assert 6 <= len(named) == len({style["marker"] for style in named})
    assert escape_text("x" * 100 + " (tuned)").endswith("x (tuned)")


@pytest.mark.parametrize("values", [[0, 1e-80, 1e4], [3, 200], [0.5, 0.6], [0, 5, 5000], [0, 0]])
def test_an_axis_has_few_ticks_but_enough(values):
    _, axes = new_figure()
    axes.plot(values)
    magnitude_axis(axes, np.array(values, float))
    low, high = axes.get_ylim()
    assert 2 <= sum(low <= tick <= high for tick in axes.get_yticks()) <= 7
