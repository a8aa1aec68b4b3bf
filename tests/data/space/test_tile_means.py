import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from esmval_poolreg import InputError
from tests import samples

RAIN = samples.daily_grid(end="2000-01-10")


@given(st.floats(4, 5.9), st.floats(6, 8), st.floats(47, 48.9), st.floats(49, 51))
def test_a_tile_is_the_mean_weighted_by_spherical_overlap(west, east, south, north):
    def overlap(centres, low, high, measure):
        return measure(np.clip(centres + 0.5, low, high)) - measure(
            np.clip(centres - 0.5, low, high)
        )

    rows = overlap(RAIN.lat, south, north, lambda x: np.sin(np.radians(x)))
    expected = RAIN.weighted(rows * overlap(RAIN.lon, west, east, lambda x: x)).mean(["lat", "lon"])
    found = RAIN.poolreg.tiles(lon=(west, east), lat=(south, north))
    np.testing.assert_allclose(found.isel(location=0), expected, rtol=1e-3)


def test_tiles_are_numbered_row_by_row_from_the_south_west():
    tiles = RAIN.poolreg.tiles(lon=(4, 8, 1), lat=(47, 51, 1))
    assert tiles.location.values.tolist() == list(range(1, 17))
    assert (tiles.lat.sel(location=7), tiles.lon.sel(location=7)) == (48.5, 6.5)
    np.testing.assert_allclose(tiles.values, RAIN.values.reshape(-1, 16), rtol=1e-12)


def test_means_come_before_maxima():
    rain = samples.daily_grid(end="2000-12-31") * 0
    rain[10, 0, 0] = rain[20, 0, 1] = 40
    assert rain.poolreg.block_maxima(
        tiles={"lon": (4, 6), "lat": (47, 48)}
    ).item() == pytest.approx(20)


def test_a_coast_needs_the_least_valid_share():
    coast = RAIN.where(RAIN.lon > 5)
    box = {"lon": (4, 8), "lat": (47, 48)}
    np.testing.assert_allclose(coast.poolreg.tiles(**box)[:, 0], RAIN[:, 0, 1:].mean("lon"))
    assert coast.poolreg.tiles(**box, min_valid=0.75).notnull().all()
    assert coast.poolreg.tiles(**box, min_valid=0.8).isnull().all()


@pytest.mark.parametrize(
    ("box", "message"),
    [
        ({"lon": (20, 24, 2), "lat": (47, 51, 2)}, "No tile meets the grid"),
        ({"lon": (4, 8, 3), "lat": (47, 51, 2)}, "whole number of steps"),
        ({"lon": (4, 8, 2)}, "both lon and lat"),
    ],
)
def test_bad_tiles(box, message):
    with pytest.raises(InputError, match=message):
        RAIN.poolreg.tiles(**box)


def test_tiles_of_maxima_are_refused():
    with pytest.raises(InputError, match="Pass the daily field"):
        samples.daily_grid().poolreg.block_maxima().poolreg.tiles(lon=(4, 8), lat=(47, 51))
