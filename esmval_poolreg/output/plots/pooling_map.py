"""The maps of a pooling map."""

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.ticker import MaxNLocator

from esmval_poolreg.data.space.locations import Locations
from esmval_poolreg.errors import InputError, listing
from esmval_poolreg.output.plots import basemap, style

TITLES = {
    "pool_size": "Size of each location's pool",
    "return_level": "{period:g}-year level, pooled",
    "unpooled_return_level": "{period:g}-year level, unpooled",
    "return_level_se": "Standard error, pooled",
    "unpooled_return_level_se": "Standard error, unpooled",
}


def plot_field(dataset: xr.Dataset, quantity: str, ax: Axes | None) -> Axes:
    """A pooled quantity and its unpooled twin share one colour scale."""
    if quantity not in TITLES:
        raise InputError(f"quantity must be one of {listing(TITLES)}, not {quantity!r}.")
    ax = style.axes(ax, style.MAP)
    twins = [dataset[n].values for n in TITLES if n.endswith(quantity.removeprefix("unpooled_"))]
    is_count = quantity == "pool_size"
    limits = np.nanpercentile(twins, [0, 100] if is_count else [1, 99])
    look = {"norm": Normalize(*limits), "cmap": colormaps["cividis"].with_extremes(bad="#E6E6E6")}
    locations, values = Locations.of(dataset), np.ma.masked_invalid(dataset[quantity].values)
    if (shapes := locations.shapes()) is None:
        x, y = basemap.positions(locations).T
        size = basemap.marker_size(locations)
        drawn = ax.scatter(x, y, s=size, c=values, plotnonfinite=True, **look)  # type: ignore[arg-type]
    else:
        drawn = basemap.fill(ax, shapes, array=values, edgecolors="face", linewidths=0.2, **look)
    ax.figure.colorbar(
        drawn,
        cax=ax.inset_axes((1.03, 0.1, 0.04, 0.8)),
        extend="neither" if is_count else "both",
        ticks=MaxNLocator(6, integer=is_count),
        label="locations"
        if is_count
        else style.with_units(dataset.attrs["variable"], dataset[quantity].attrs["units"]),
    )
    return basemap.frame(ax, locations, TITLES[quantity].format(period=dataset.attrs["period"]))
