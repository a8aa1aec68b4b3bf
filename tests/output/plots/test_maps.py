import socket

import numpy as np
import pytest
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


@samples.needs("cartopy")
@pytest.mark.parametrize("at_hand", [True, False])
def test_coastlines_are_drawn_if_at_hand_and_never_downloaded(tmp_path, monkeypatch, at_hand):
    import cartopy
    import shapefile

    attempts = []
    monkeypatch.setattr(socket, "getaddrinfo", lambda *address: attempts.append(address) or [])
    for key in ("data_dir", "pre_existing_data_dir"):
        monkeypatch.setitem(cartopy.config, key, tmp_path)
    if at_hand:
        with shapefile.Writer(
            tmp_path / "shapefiles/natural_earth/physical/ne_50m_coastline"
        ) as file:
            file.field("name", "C")
            file.line([[[7, 50], [8, 50.5]]])
            file.record("synthetic")
    ax = samples.stations().poolreg.select(target="S0", covariate="gistemp", n_resamples=99).plot()
    assert any(isinstance(item, LineCollection) for item in ax.collections) == at_hand
    assert not attempts


def test_a_selection_prints_as_a_table(selection16):
    assert "The pool has 14 of 16 locations" in repr(selection16)
    assert any(
        line.split()[:4] == ["8", "rejected", "72", "31.8"]
        for line in repr(selection16).splitlines()
    )
    assert "<td>8</td><td>rejected</td>" in selection16._repr_html_()
