"""The maps of a pooling map."""

import numpy as np
import xarray as xr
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
    ax = style.axes(ax)
    twins = [dataset[n].values for n in TITLES if n.endswith(quantity.removeprefix("unpooled_"))]
    is_count = quantity == "pool_size"
    limits = np.nanpercentile(twins, [0, 100] if is_count else [1, 99])
    units = style.values_label(dataset.attrs)
    bar = {"extend": "neither" if is_count else "both", "label": "locations" if is_count else units}
    locations = Locations.of(dataset)
    basemap.shade(
        ax,
        locations,
        dataset[quantity].values,
        Normalize(*limits),
        ticks=MaxNLocator(6, integer=is_count),
        **bar,
    )
    return basemap.frame(ax, locations, TITLES[quantity].format(period=dataset.attrs["period"]))
