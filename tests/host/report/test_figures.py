import pytest

import faultstream


def test_the_membership_plot_has_the_cuts(examples):
    figures = faultstream.exact(examples / "radiation.yaml", alphas=[0, 0.5, 1]).figures()
    assert list(figures) == ["membership"]
    x, y = figures["membership"].axes[0].lines[0].get_data()
    ends = [0.03688096, 0.12331075, 0.22729654, 0.22729654, 0.40941841, 0.58611816]
    assert (list(x), list(y)) == (pytest.approx(ends), [0, 0.5, 1, 1, 0.5, 0])


def test_the_curve_has_the_values(examples):
    figures = faultstream.exact(examples / "ageing.yaml", time=[0, 10, 50]).figures()
    assert list(figures) == ["curve", "distribution"]
    x, y = figures["curve"].axes[0].lines[0].get_data()
    assert (list(x), list(y)) == ([0, 10, 50], pytest.approx([1, 0.96736189, 0.82324176]))


def test_levels_below_the_demand_fall_short(examples):
    axes = faultstream.exact(examples / "three-units.yaml").figures()["distribution"].axes[0]
    (short,) = (lines for lines in axes.collections if lines.get_label() == "falls short")
    tops = [list(top) for _, top in short.get_segments()]
    assert tops == [pytest.approx([0, 0.0496]), pytest.approx([1, 0.0096])]


def test_samples_give_two_triangles_and_a_ranking(examples):
    figures = faultstream.exact(examples / "grinding.yaml", gates=True).figures()
    outer, inner = figures["membership"].axes[0].patches
    assert list(outer.get_xy()[1]) == pytest.approx([0.840390, 0.98], abs=1e-6)
    assert list(inner.get_xy()[0]) == pytest.approx([0.833059, 0], abs=1e-6)
    assert [label.get_text() for label in figures["gates"].axes[0].get_yticklabels()] == [*"UVXZ"]


def test_convergence_ends_at_the_answer(examples):
    result = faultstream.run(examples / "pumps.yaml", rare="off", rel_error=0.005)
    samples, values = result.figures()["convergence"].axes[0].lines[0].get_data()
    assert (samples[-1], values[-1]) == (result.samples, result.value)
