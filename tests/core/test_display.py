"""Results in a user's axes, and in a notebook."""

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import geofish
from geofish.core.quantity import Quantity
from geofish.figures import charts
from geofish.figures.contents import Contents


def test_a_lone_panel_is_drawn_in_the_axes_themselves():
    figure = Figure()
    ax, other = figure.subplots(1, 2)
    table = pd.DataFrame({"year": [2001, 2002], "a": [3.0, 4.0]})
    assert charts.series(table, Quantity("a", "$a^$", "t")).figure(False, ax) is figure
    assert ax.lines[0].get_xydata().tolist() == [[2001, 3], [2002, 4]]
    assert [text.get_text() for text in ax.texts] == ["NOT CONVERGED"]
    assert not ax.child_axes and not other.has_data() and not figure.texts
    figure.draw_without_rendering()  # The title is not read as mathematics.


@pytest.mark.parametrize("layout", [None, "constrained"])
def test_every_figure_keeps_to_the_place_of_the_axes(index, layout):
    settings = dict(mpl.rcParams.copy())
    for name in index.figures:
        figure = Figure((14, 7), layout=layout)
        other, ax = figure.subplots(1, 2)
        assert index.plot(name, ax=ax) is figure
        figure.draw_without_rendering()
        assert figure.axes == [other, ax]
        assert ax.axison + len(ax.child_axes) == len(index.plot(name).axes)
        assert all(panel.bbox.x0 > other.bbox.x1 for panel in ax.child_axes)
    assert dict(mpl.rcParams.copy()) == settings


def test_a_map_keeps_its_shape_in_wide_axes(index):
    ax = Figure((12, 4)).subplots()
    index.plot_map(2016, ax=ax).draw_without_rendering()
    across, up = np.diff(ax.transData.transform([(0, 0), (1, 1)]), axis=0)[0]
    assert across == pytest.approx(up, rel=1e-3)


def test_several_axes_are_refused(index):
    with pytest.raises(geofish.InputError, match="one matplotlib Axes"):
        index.plot(ax=Figure().subplots(2))


def test_a_notebook_shows_the_verdict_a_table_and_a_figure(index, fit):
    shown = index._repr_html_()
    assert "Density of plaice<" in shown and "Converged." in shown
    assert shown.count("<img") == 1 and shown.count("<tr") == 6
    assert len(shown) < 200_000
    assert f"{fit.nll:.3f}" in fit._repr_html_()


def test_a_users_text_stays_text_in_a_notebook():
    text = "<b>bold</b>"
    tables = {text: pd.DataFrame({text: [text]})}
    shown = geofish.Result(Contents("", text, {}, [text], tables, []))._repr_html_()
    assert "<b>" not in shown and shown.count("&lt;b&gt;bold") == 5
    assert "onverged" not in shown
