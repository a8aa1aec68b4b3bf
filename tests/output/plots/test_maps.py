import numpy as np
import pytest
import xarray as xr
from matplotlib import pyplot
from matplotlib.collections import LineCollection

from tests import samples


def test_the_map_marks_classes_target_and_pool(selection16):
    ax = pyplot.subplots()[1]
    assert selection16.plot(ax) is ax
    legend = [text.get_text() for text in ax.get_legend().get_texts()]
    assert legend == ["p ≤ 0.05", "0.05 < p ≤ 0.1", "p > 0.1", "pool", "target"]
    points, star = ax.collections
    np.testing.assert_array_equal(star.get_offsets(), [[1, 2]])
    assert (
        np.flatnonzero(np.array(points.get_linewidths()) > 1) + 1
    ).tolist() == selection16.pooled


def test_coasts_and_borders_are_where_they_belong():
    ax = samples.stations().poolreg.select(target="S0", covariate="gistemp", n_resamples=99).plot()
    lines = {
        item.get_gid(): item.get_paths()[0].vertices
        for item in ax.collections
        if isinstance(item, LineCollection)
    }

    def distance(name, lon, lat):
        return np.nanmin(np.hypot(*(lines[name] - (lon, lat)).T))

    assert distance("borders", 6.02, 50.75) < 0.1 < 1 < distance("coasts", 6.02, 50.75)  # Vaals
    assert distance("coasts", 4.73, 52.96) < 0.1 < 1 < distance("borders", 4.73, 52.96)  # Helder


@pytest.mark.parametrize("cells", [False, True])
def test_a_location_without_a_value_does_not_look_unchanged(grid16, gmst16, cells):
    data = grid16.value.transpose("location", ...).copy()
    data[5] = np.nan
    if cells:
        places = {"lat": [50.0, 51, 52, 53], "lon": [5.0, 6, 7, 8], "year": grid16.year.values}
        data = xr.DataArray(data.values.reshape(4, 4, -1), places, name="value")
    mapped = data.poolreg.pooling_map(radius=130 if cells else 1.5, covariate=gmst16)
    ax = mapped.plot(quantity="probability_ratio")
    assert ax.get_legend().get_texts()[0].get_text() == "no value"
    coloured, marked = ax.collections[:2]
    assert coloured.to_rgba(coloured.get_array())[:, 3].tolist() == [1] * 5 + [0] + [1] * 10
    if cells:
        (outline,) = marked.get_paths()
        assert marked.get_hatch()
        assert outline.contains_point((6, 51))
    else:
        np.testing.assert_array_equal(marked.get_offsets(), [[grid16.x[5], grid16.y[5]]])


def test_a_selection_prints_as_a_table(selection16):
    assert "The pool has 14 of 16 locations" in repr(selection16)
    assert any(
        line.split()[:4] == ["8", "rejected", "72", "31.8"]
        for line in repr(selection16).splitlines()
    )
    assert "<td>8</td><td>rejected</td>" in selection16._repr_html_()
