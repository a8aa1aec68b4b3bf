"""The map of what partial pooling borrowed."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from esmval_poolreg.data.forms.locations import Locations
from esmval_poolreg.errors import ConflictError, UnknownNameError, listing
from esmval_poolreg.output.plots import basemap, style

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_weights(dataset: xr.Dataset, parameter: str | None, ax: Axes | None) -> Axes:
    from matplotlib.colors import Normalize

    if "weight" not in dataset:
        raise ConflictError("Only partial pooling has weights. Fit with pooling='partial'.")
    if parameter not in (None, *(names := dataset.attrs["parameters"].split())):
        raise UnknownNameError(f"parameter must be one of {listing(names)}, not {parameter!r}.")
    ax, locations = style.axes(ax), Locations.of(dataset)
    percent = 100.0 * dataset[f"weight_{parameter}" if parameter else "weight"].values
    is_target = np.array(locations.names) == str(dataset.attrs["reference"])
    # The target's own weight would wash out the others'.
    most = max(np.abs(percent[~is_target]).max(), 1e-3)
    norm = Normalize(-most if percent.min() < 0 else 0.0, most)
    colours = "RdBu" if percent.min() < 0 else "Blues"
    extend = "max" if percent.max() > most else "neither"
    basemap.shade(ax, locations, percent, norm, colours, label="weight (%)", extend=extend)
    basemap.hatch_the_rest(ax, locations)
    label = f"target, with {percent[is_target][0]:.0f} %"
    x, y = basemap.positions(locations)[is_target].T
    ax.scatter(x, y, 220, style.INK, marker="*", edgecolors="white", zorder=4, label=label)
    style.legend_below(ax)
    title = f"Partial pooling: weights in the target's {parameter or 'parameters'}"
    return basemap.frame(ax, locations, title)
